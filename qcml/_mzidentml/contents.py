"""What the folder check needs of an mzIdentML file. Faults are left to the validator; they give nulls here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from qcml._io.source import Source
from qcml._io.text import Text
from qcml._io.xml import Element, line_of, local_name
from qcml._mzidentml.parts import TRUE, finished, integer, number, readable_root, term_in

_TITLE, _SCANS = "MS:1000796", ("MS:1001115", "MS:1003057", "MS:1000797")
_ROWS_AT_ONCE = 50_000
_MATCHES = {
    "line": int, "spectra_data": str, "id": str, "title": str, "scan": int, "rank": int,
    "passes": bool, "exp": float, "calc": float, "charge": int, "sequence": str,
}  # fmt: skip
_PROTEINS = {"id": str, "accession": str, "has_sequence": bool, "line": int}
_EVIDENCE = {
    "protein": str, "accession": str, "sequence": str, "start": int, "end": int, "is_decoy": bool, "line": int,
}  # fmt: skip


class SpectraData(NamedTuple):
    id: str
    location: str
    name: str | None
    format: str | None
    """An accession, as is `id_format`."""
    id_format: str | None
    line: int


class Database(NamedTuple):
    location: str
    name: str | None
    line: int


@dataclass
class Contents:
    version: str | None
    """As the root states it."""
    spectra_data: list[SpectraData]
    databases: list[Database]
    software: list[str]
    matches: pl.DataFrame
    """A row per SpectrumIdentificationItem: line, spectra_data, id, title, scan, rank, passes, exp, calc, charge, sequence.

    `spectra_data` is the id of a SpectraData, and `id` the spectrumID as written: labelled crosslinks put two
    spectra there, with a comma. `exp` and `calc` are m/z values.
    """
    proteins: pl.DataFrame
    """A row per DBSequence: accession, is_decoy (all its evidence says so; null without any), line, has_sequence."""
    evidence: pl.DataFrame
    """A row per PeptideEvidence: accession, sequence, start, end, is_decoy, line."""
    is_crosslinking: bool = False


def read_contents(source: Source) -> Contents:
    """Read a file in one pass. Broken XML and version 1.0 raise `Malformed`."""
    text, reader = Text(source), _Reader()
    root = readable_root(text)
    handlers: dict[str, Callable[[Element], None]] = {
        "AnalysisSoftware": reader.software,
        "DBSequence": reader.protein,
        "Peptide": reader.peptide,
        "PeptideEvidence": reader.place,
        "AdditionalSearchParams": reader.settings,
        "SearchDatabase": reader.database,
        "SpectraData": reader.run,
        "SpectrumIdentificationResult": reader.result,
        "ProteinAmbiguityGroup": lambda element: None,
    }
    for element in finished(text, list(handlers)):
        handlers[local_name(element)](element)
    evidence = reader.evidence.frame()
    decoys = evidence.group_by(id="protein").agg(pl.col("is_decoy").all())
    proteins = reader.proteins.frame().join(decoys, on="id", how="left", maintain_order="left")
    return Contents(
        root.attributes.get("version"),
        reader.runs,
        reader.databases,
        reader.programs,
        reader.matches.frame(),
        proteins.select("accession", "is_decoy", "line", "has_sequence"),
        evidence.drop("protein"),
        reader.is_crosslinking,
    )


class _Rows:
    def __init__(self, columns: dict[str, Any]) -> None:
        self._columns = columns
        self._rows: list[tuple[Any, ...]] = []
        self._frames: list[pl.DataFrame] = []

    def add(self, *row: Any) -> None:
        self._rows.append(row)
        if len(self._rows) >= _ROWS_AT_ONCE:
            self._pack()

    def frame(self) -> pl.DataFrame:
        self._pack()
        return pl.concat(self._frames)

    def _pack(self) -> None:
        self._frames.append(pl.DataFrame(self._rows, self._columns, orient="row"))
        self._rows = []


class _Reader:
    def __init__(self) -> None:
        self.matches, self.proteins, self.evidence = _Rows(_MATCHES), _Rows(_PROTEINS), _Rows(_EVIDENCE)
        self.runs: list[SpectraData] = []
        self.databases: list[Database] = []
        self.programs: list[str] = []
        self.is_crosslinking = False
        self._accessions: dict[str | None, str | None] = {}
        self._peptides: dict[str | None, str] = {}
        self._evidenced: dict[str | None, str | None] = {}

    def software(self, element: Element) -> None:
        if name := _name_in(element, "SoftwareName") or element.get("name"):
            self.programs.append(name)

    def protein(self, element: Element) -> None:
        identifier, accession = element.get("id"), element.get("accession")
        self._accessions[identifier] = accession
        self.proteins.add(identifier, accession, bool(element.findtext("{*}Seq")), line_of(element))

    def peptide(self, element: Element) -> None:
        self._peptides[element.get("id")] = "".join((element.findtext("{*}PeptideSequence") or "").split())

    def place(self, element: Element) -> None:
        protein, sequence = element.get("dBSequence_ref"), self._peptides.get(element.get("peptide_ref"))
        self._evidenced[element.get("id")] = sequence
        start, end = integer(element.get("start")), integer(element.get("end"))
        is_decoy = element.get("isDecoy", "").strip().lower() in TRUE
        self.evidence.add(
            protein, self._accessions.get(protein), sequence, start, end, is_decoy, line_of(element)
        )

    def settings(self, element: Element) -> None:
        self.is_crosslinking |= any(each.get("accession") == "MS:1002494" for each in element)

    def database(self, element: Element) -> None:
        name = _name_in(element, "DatabaseName") or element.get("name")
        self.databases.append(Database(element.get("location", ""), name, line_of(element)))

    def run(self, element: Element) -> None:
        identity = element.get("id", ""), element.get("location", ""), element.get("name")
        formats = term_in(element, "FileFormat"), term_in(element, "SpectrumIDFormat")
        self.runs.append(SpectraData(*identity, *formats, line_of(element)))

    def result(self, element: Element) -> None:
        values = {each.get("accession"): each.get("value") for each in element.iterchildren("{*}cvParam")}
        scan = next((integer(values[term]) for term in _SCANS if term in values), None)
        spectrum = element.get("spectraData_ref"), element.get("spectrumID"), values.get(_TITLE), scan
        for item in element.iterchildren("{*}SpectrumIdentificationItem"):
            sequence = self._peptides.get(item.get("peptide_ref"))
            # Version 1.1 lets an item name its peptide through the evidence alone.
            if sequence is None and (evidence := item.find("{*}PeptideEvidenceRef")) is not None:
                sequence = self._evidenced.get(evidence.get("peptideEvidence_ref"))
            self.matches.add(
                line_of(item),
                *spectrum,
                integer(item.get("rank")),
                item.get("passThreshold", "true").strip().lower() in TRUE,
                number(item.get("experimentalMassToCharge")),
                number(item.get("calculatedMassToCharge")),
                integer(item.get("chargeState")),
                sequence,
            )


def _name_in(element: Element, child: str) -> str | None:
    found = element.find(f"{{*}}{child}/*")
    return None if found is None else found.get("name")
