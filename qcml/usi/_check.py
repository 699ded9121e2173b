"""Findings on USIs: given alone, in a list, or as values in a file."""

import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from functools import lru_cache
from typing import Any

import qcml_cv
from qcml import proforma
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Findings, Place
from qcml._findings.finding import Finding
from qcml._io.source import Source, SourceLike
from qcml._io.text import Text
from qcml.usi._errors import UsiError
from qcml.usi._grammar import INDEX_TYPES, PLACEHOLDER, PREFIX, Fields, split, split_run
from qcml.usi._interpretation import read

Placed = tuple[Fault, int]
"""A fault, and its position in the USI."""
_UNSIGNED = r"[0-9]{1,6}(?:\.[0-9]+)?"
_ENGINE_TERMINUS = re.compile(r"^n(?=\[[^\]]*\][A-Z])|(?<=[A-Z\]])c(?=\[[^\]]*\](?:/|$))")


@dataclass(frozen=True)
class UsiReport:
    """The verdict on one text. The fields are None where it could not be cut into them."""

    usi: str
    """The text that was checked."""
    collection: str | None = None
    """The data set."""
    ms_run: str | None = None
    """The run, with its subfolder and its extension."""
    index_type: str | None = None
    """The kind of index, such as `scan`."""
    index: str | None = None
    """The index, as it is written."""
    interpretation: str | None = None
    """The peptide and its charge."""
    provenance: str | None = None
    """The identifier of the PSM's source."""
    findings: tuple[Finding, ...] = ()
    """What is wrong or doubtful."""
    line: int | None = None
    """Its line in a list, counted from 1."""

    @property
    def valid(self) -> bool:
        """Whether no finding is an error."""
        return all(finding.severity != "error" for finding in self.findings)

    @property
    def precursor_mz(self) -> float | None:
        """As `Usi.precursor_mz`; None for an invalid USI."""
        return read(self.interpretation).parsed.ions[0].mz() if self.interpretation and self.valid else None

    def to_dict(self) -> dict[str, Any]:
        """The report as one item of the JSON output."""
        return {
            "usi": self.usi,
            "valid": self.valid,
            **{each.name: getattr(self, each.name) for each in fields(self)},
            "precursor_mz": self.precursor_mz,
            "findings": [asdict(finding) for finding in self.findings],
        }


def check(text: str) -> UsiReport:
    """Find everything that is wrong or doubtful about a USI.

    Args:
        text: The USI.

    Returns:
        The report. A finding's `column` is the character, counted from 1.
    """
    return _report(text, None)


def check_file(source: SourceLike) -> Iterator[UsiReport]:
    """Check a list of USIs.

    Args:
        source: A path or an open file in any encoding, with one USI on each line.

    Yields:
        A report for each line that is not blank.

    Raises:
        OSError: If the file cannot be opened.
        qcml.ReadError: If it cannot be read as text.
    """
    for number, line in enumerate(Text(Source(source)).lines(), 1):
        if line.strip():
            yield _report(line, number)


def value_faults(text: str, subject: str, known: qcml_cv.Vocabularies) -> list[Fault]:
    """The faults of a USI inside a file. The placeholder is what a file has before it is submitted."""
    return [fault._replace(subject=subject, value=text) for fault, _ in _examine(text, known)[1]]


def _report(text: str, line: int | None) -> UsiReport:
    parts, faults = _examine(text, None)
    if parts and parts.collection == PLACEHOLDER:
        faults.append((Fault("USI_PLACEHOLDER", f"{PLACEHOLDER} names no data set yet"), len(PREFIX)))
    found: tuple[Finding, ...] = ()
    if faults:
        findings = Findings()
        for fault, position in faults:
            findings.add(fault._replace(value=text), Place(line, None, position + 1))
        found = tuple(findings.result())
    return UsiReport(text, *parts, found, line) if parts else UsiReport(text, findings=found, line=line)


def _examine(text: str, known: qcml_cv.Vocabularies | None) -> tuple[Fields | None, list[Placed]]:
    parts = None
    faults: list[Placed] = []
    try:
        parts = split(text)
        faults += _form_faults(parts)
        if parts.interpretation:
            start = parts.interpretation_start
            faults += [(fault, start) for fault in _meaning_faults(parts.interpretation, start, known)]
    except UsiError as error:
        faults.append((Fault(error.code, error.cause, error.hint), error.position))
    return parts, faults


def _form_faults(parts: Fields) -> Iterator[Placed]:
    subfolder, name = split_run(parts.ms_run)
    if "/" in name or "\\" in name:
        folder, _, last = "/".join(filter(None, (subfolder, name))).replace("\\", "/").rpartition("/")
        folder = re.sub(r"^(?:[A-Za-z]:)?/*", "", folder)  # a drive means nothing in a data set
        hint = f"write {last}" + f", or [{folder}]{last} if another run has that name" * bool(folder)
        yield Fault("USI_FORM", f"the run {quoted(name)} is a path", hint), parts.run_start
    if parts.index_type is None or parts.index_value is None:
        if ":" in re.sub(r"^[A-Za-z]:(?=[/\\])", "", name):
            yield Fault("USI_RUN_ONLY", f"all of {quoted(name)} was read as a run's name"), parts.run_start
        return
    start, standard = parts.run_start + len(parts.ms_run) + 1, INDEX_TYPES[parts.index_type.lower()]
    if parts.index_type != standard:
        yield Fault("USI_FORM", f"the index type is written {parts.index_type}", f"write {standard}"), start
    if standard == "nativeId" and parts.index_value.startswith("0,1,") and parts.index_value.count(",") == 2:
        message = f"nativeId:{parts.index_value} looks like an ordinary Thermo scan"
        yield Fault("USI_FORM", message, f"write scan:{parts.index_value[4:]}", doubtful=True), start


def _meaning_faults(text: str, start: int, known: qcml_cv.Vocabularies | None) -> Iterator[Fault]:
    reading = read(text, start)
    if reading.repaired:
        message = f"{quoted(text)} has a bare mass offset, or a terminal tag without its hyphen"
        yield Fault("USI_FORM", message, f"write {reading.repaired}")
    if terminal := _ENGINE_TERMINUS.search(text):
        message = f'"{terminal[0]}" was read as a residue, but search engines mark a terminus like that'
        yield Fault(
            "USI_FORM", message, f"if the terminus is meant, write {_as_proforma(text)}", doubtful=True
        )
    if not reading.has_charges:
        yield Fault("USI_CHARGE_MISSING", f"the interpretation {quoted(text)} lacks a charge")
    if "[" in text or "{" in text:
        for unknown in _unknown_modifications(reading.parsed, known or qcml_cv.load()):
            name = quoted(unknown.tag)
            if unknown.checked:
                hint = f"did you mean {quoted(unknown.suggestion)}?" if unknown.suggestion else None
                if re.fullmatch(_UNSIGNED, unknown.tag) and (shifted := _as_proforma(text)) != text:
                    hint = f"if {unknown.tag} is a mass as search engines write it, write {shifted}"
                yield Fault("USI_MODIFICATION_UNKNOWN", f"there is no modification {name}", hint)
            else:
                yield Fault("USI_MODIFICATION_NOT_CHECKED", f"no installed ontology can tell of {name}")


def _as_proforma(text: str) -> str:
    """What a search engine's spelling means: M[147] is M[Oxidation]."""
    peptide, slash, charge = text.partition("/")
    try:
        return proforma.read_peptide(peptide, names=True) + slash + charge
    except ValueError:
        return text


def _unknown_modifications(
    parsed: proforma.ProForma, known: qcml_cv.Vocabularies
) -> tuple[proforma.UnknownModification, ...]:
    """Tag by tag where possible: many USIs share a few tags, and a search for near names is slow."""
    if "<" in str(parsed) or "{" in str(parsed):
        return parsed.unknown_modifications(known)
    tags = (each.tag for ion in parsed.ions for chain in ion.chains for each in chain.modifications)
    return tuple(dict.fromkeys(each for tag in tags if tag for each in _unknown_in_tag(tag, known)))


@lru_cache(maxsize=4096)
def _unknown_in_tag(tag: str, known: qcml_cv.Vocabularies) -> tuple[proforma.UnknownModification, ...]:
    return proforma.parse(f"X[{tag}]").unknown_modifications(known)
