"""Reads mzIdentML 1.1 to 1.3 in one pass. The schema puts all that a result refers to before it."""

import re
from collections.abc import Iterator
from functools import cache

import qcml_cv
from qcml._core import base_name
from qcml._io import Element, local_name
from qcml.mztab import MzTab
from qcml.mztab._cells import spell
from qcml.proforma._engines import C_TERM, N_TERM, UNKNOWN, Placed, cell, site_at
from qcml_converters._conversion.context import Context
from qcml_converters._identifications import terms
from qcml_converters._identifications.results import Results, Rows
from qcml_converters._identifications.runs import SearchedRun
from qcml_converters._identifications.xml import (
    ElementError,
    integer,
    is_number,
    number,
    referred,
    required,
    stream,
    within,
)

_TIMES = ("MS:1000894", "MS:1000016", "MS:1001114")
_SECONDS_PER = {
    "UO:0000028": 0.001, "UO:0000010": 1, "UO:0000031": 60, "UO:0000032": 3600,
    "milli": 0.001, "sec": 1, "min": 60, "hour": 3600,
}  # fmt: skip
_TITLE, _SCANS = "MS:1000796", ("MS:1001115", "MS:1003057", "MS:1000797")
_SPECIFICITY = {
    "MS:1001189": "Any N-term",
    "MS:1001190": "Any C-term",
    "MS:1002057": "Protein N-term",
    "MS:1002058": "Protein C-term",
}
_LEFT_OUT = {
    "ProteinDetectionProtocol": "the settings of protein inference",
    "Person": "a contact",
    "Organization": "a contact",
    "Sample": "a sample",
    "BibliographicReference": "a publication",
}
_LEADING = ("MS:1002401", "MS:1002403", "MS:1001591")
_TRUE = ("true", "1")
Row = dict[str, str | None]


def read(name: str, context: Context) -> MzTab:
    reader = _Reader(name, context)
    handlers = {
        "AnalysisSoftware": reader.software,
        "DBSequence": reader.protein,
        "Peptide": reader.peptide,
        "PeptideEvidence": reader.evidence,
        "SpectrumIdentification": reader.search,
        "SpectrumIdentificationProtocol": reader.protocol,
        "SearchDatabase": reader.database,
        "SpectraData": reader.run,
        "SpectrumIdentificationResult": reader.result,
        "ProteinAmbiguityGroup": reader.group,
        **dict.fromkeys(_LEFT_OUT, lambda element: context.note("dropped", _LEFT_OUT[local_name(element)])),
    }
    reader.results.title = stream(name, "MzIdentML", handlers).get("name")
    return reader.results.document(reader.psms.frame(), reader.proteins.frame())


def _parameters(element: Element) -> Iterator[Element]:
    return element.iterchildren("{*}cvParam", "{*}userParam")


def _first(element: Element, child: str) -> tuple[str, str]:
    """The accession and name of the parameter inside a child."""
    found = next((each for holder in within(element, child) for each in _parameters(holder)), None)
    return ("", "") if found is None else (found.get("accession", ""), found.get("name", ""))


class _Reader:
    def __init__(self, name: str, context: Context) -> None:
        self.results, self.psms, self.proteins = Results(name, context), Rows(), Rows()
        self._note, self._known = context.note, self.results.modifications
        self._software: dict[str, int] = {}
        self._accessions: dict[str, tuple[str, str]] = {}
        self._peptides: dict[str, tuple[str, str]] = {}
        self._evidence: dict[str, tuple[tuple[str, str], tuple[str | None, ...], bool | None, str]] = {}
        self._databases: dict[str, Row] = {}
        self._runs: dict[str, str] = {}
        self._protocols: dict[str, str] = {}
        self._engines: dict[str, str] = {}
        self._column = cache(self._column_for)

    def software(self, element: Element) -> None:
        accession, name = _first(element, "SoftwareName")
        name, version = name or element.get("name") or "unknown", element.get("version")
        found = terms.term(accession, name, version) if accession else terms.software(name, version)
        self.results.add_software(found)
        self._software[required(element, "id")] = self.results.software.index(found)

    def protein(self, element: Element) -> None:
        accession = required(element, "accession")
        self._accessions[required(element, "id")] = (accession, element.get("searchDatabase_ref", ""))
        if any((each.text or "").strip() or each.get("value", accession) != accession for each in element):
            self._note("dropped", "a protein's description or sequence")

    def peptide(self, element: Element) -> None:
        sequence = "".join((element.findtext("{*}PeptideSequence") or "").split()).upper()
        placed: list[Placed] = []
        for each in within(element, "Modification"):
            position = integer(each, "location")
            site = "" if position is None else site_at(sequence, position)
            ends = {len(sequence): C_TERM, 1: N_TERM, 0: sequence[:1], None: ""}.get(position, "")
            identifier = self._identifier(each, number(each, "monoisotopicMassDelta"), site, ends)
            placed.append(self._known.place(sequence, position, identifier))
        for each in within(element, "SubstitutionModification"):
            placed.append(
                (integer(each, "location") or "null", f"SUBST:{required(each, 'replacementResidue')}")
            )
        self._peptides[required(element, "id")] = (sequence, cell(placed))

    def _identifier(self, element: Element, mass: str | None, site: str, other_site: str) -> str:
        accessions = [each.get("accession", "").upper() for each in _parameters(element)]
        if "MS:1002509" in accessions or "MS:1002510" in accessions:
            self._note("dropped", "a cross-link; its peptides are separate PSMs")
        for prefix in ("UNIMOD", "MOD"):
            for accession in accessions:
                is_usable = qcml_cv.load().get(accession) or mass is None
                if re.fullmatch(rf"{prefix}:[0-9]+", accession) and is_usable:
                    return accession
        if mass is not None:
            return self._known.by_mass(mass, site, False, other_site)
        names = [each.get("value") or each.get("name", "") for each in _parameters(element)]
        return self._known.by_tag(names[0] if names else UNKNOWN, site)

    def evidence(self, element: Element) -> None:
        start, end = integer(element, "start"), integer(element, "end")
        place = (
            element.get("pre"),
            element.get("post"),
            *(str(each) if each else None for each in (start, end)),
        )
        decoy = element.get("isDecoy")
        self._evidence[required(element, "id")] = (
            referred(element, "dBSequence_ref", self._accessions),
            place,
            None if decoy is None else decoy.lower() in _TRUE,
            element.get("peptide_ref", ""),
        )

    def search(self, element: Element) -> None:
        listed = element.get("spectrumIdentificationList_ref", "")
        self._protocols[listed] = element.get("spectrumIdentificationProtocol_ref", "")

    def protocol(self, element: Element) -> None:
        self._known.has_settings = True
        for each in within(element, "SearchModification"):
            self._declare(each)
        if next(within(element, "MassTable"), None) is not None:
            self._note("dropped", "a table of residue masses")
        index = self._software.get(element.get("analysisSoftware_ref", ""))
        if index is None:
            self._note("dropped", "the settings of a search that names no software")
            return
        self._engines[required(element, "id")] = spell(self.results.software[index])
        self.results.add_software(self.results.software[index], list(_settings(element)))

    def _declare(self, element: Element) -> None:
        position = _SPECIFICITY.get(_first(element, "SpecificityRules")[0], "")
        terminus = position.partition(" ")[2]
        for site in re.findall("[A-Z]", element.get("residues", "")) or [terminus]:
            identifier = self._identifier(element, number(element, "massDelta"), site, terminus)
            self._known.declare(identifier, site, element.get("fixedMod", "").lower() in _TRUE, position)

    def database(self, element: Element) -> None:
        name = base_name(element.get("location", "")) or _first(element, "DatabaseName")[1]
        self._databases[required(element, "id")] = {
            "database": name,
            "database_version": element.get("version"),
        }

    def run(self, element: Element) -> None:
        location = element.get("location", "").strip()
        formats = (_first(element, name)[0] for name in ("FileFormat", "SpectrumIDFormat"))
        file_format, id_format = (each if qcml_cv.load().get(each) else None for each in formats)
        is_named = location.lower() not in ("", "unknown", "null")
        self.results.runs.append(SearchedRun(location if is_named else None, file_format, id_format))
        self._runs[required(element, "id")] = str(len(self.results.runs))

    def result(self, element: Element) -> None:
        parent = element.getparent()
        protocol = self._protocols.get("" if parent is None else parent.get("id", ""), "")
        shared: Row = {
            "run": referred(element, "spectraData_ref", self._runs),
            "spectrum": required(element, "spectrumID").strip().removeprefix("mzMLid="),
            "search_engine": self._engines.get(protocol),
            **self._values(element),
        }
        for item in within(element, "SpectrumIdentificationItem"):
            self._match(item, shared)

    def group(self, element: Element) -> None:
        self._note("dropped", "the scores of a protein group")
        members = [
            each
            for each in within(element, "ProteinDetectionHypothesis")
            if each.get("passThreshold", "true").lower() in _TRUE
            and each.get("dBSequence_ref") in self._accessions
        ]
        members.sort(
            key=lambda each: not any(term.get("accession") in _LEADING for term in _parameters(each))
        )
        if names := [self._accessions[required(each, "dBSequence_ref")][0] for each in members]:
            self.results.groups.append(tuple(dict.fromkeys(names)))

    def _match(self, item: Element, shared: Row) -> None:
        evidence = [
            referred(each, "peptideEvidence_ref", self._evidence)
            for each in within(item, "PeptideEvidenceRef")
        ]
        if item.get("peptide_ref") is not None:
            sequence, modifications = referred(item, "peptide_ref", self._peptides)
        elif evidence and evidence[0][3] in self._peptides:
            sequence, modifications = self._peptides[evidence[0][3]]
        else:
            raise ElementError(item, "names no peptide")
        identifier, flags = str(self.psms.count + 1), {each[2] for each in evidence}
        for (accession, database), place, _, _ in evidence:
            where = dict(zip(("pre", "post", "start", "end"), place, strict=True))
            self.proteins.add(
                {"PSM_ID": identifier, "accession": accession, **self._databases.get(database, {}), **where}
            )
        if item.find("{*}Fragmentation") is not None:
            self._note("dropped", "a PSM's fragment ions")
        self.psms.add(
            {
                "PSM_ID": identifier,
                "sequence": sequence,
                "modifications": modifications,
                "charge": str(charge) if (charge := integer(item, "chargeState")) else None,
                "exp_mass_to_charge": number(item, "experimentalMassToCharge"),
                "calc_mass_to_charge": number(item, "calculatedMassToCharge"),
                "rank": number(item, "rank"),
                "pass_threshold": str(int(item.get("passThreshold", "true").lower() in _TRUE)),
                "decoy": None if flags <= {None} else str(int(flags == {True})),
                **shared,
                **self._values(item),
            }
        )

    def _values(self, element: Element) -> Row:
        values: Row = {}
        for each in _parameters(element):
            accession, value = each.get("accession", ""), each.get("value", "").strip()
            if accession in _TIMES and is_number(value):
                values["retention_time"] = self._in_seconds(value, each)
                continue
            if accession in _SCANS and value.isdecimal():
                values["scan"] = value
            column = self._column(accession, each.get("name", ""), is_number(value))
            if column in values and column.startswith("opt_"):
                value = f"{values[column]}|{value}"
            elif column in values and values[column] != value:
                self._note("dropped", f"a second value of {each.get('name')}")
                continue
            values[column] = value or ("1" if accession and each.get("value") is None else None)
        return values

    def _in_seconds(self, value: str, parameter: Element) -> str:
        name = parameter.get("unitName", "").lower()
        by_name = (factor for start, factor in _SECONDS_PER.items() if name.startswith(start))
        factor = _SECONDS_PER.get(parameter.get("unitAccession", "")) or next(by_name, None)
        if factor is None and any(each.name == "MetaMorpheus" for each in self.results.software):
            self._note("assumed", "a retention time without a unit is in minutes, as MetaMorpheus writes it")
            factor = 60
        elif factor is None:
            self._note("assumed", "a retention time without a known unit is in seconds")
        return value if not factor or factor == 1 else str(round(float(value) * factor, 6))

    def _column_for(self, accession: str, name: str, is_numeric: bool) -> str:
        if accession == _TITLE:
            return "title"
        found = terms.term(accession, name)
        if is_numeric and terms.is_score(accession):
            return self.results.score_column(found)
        column = terms.optional_column(found.name, found.accession)
        return column + "_2" if column in terms.OWN_COLUMNS else column


def _settings(protocol: Element) -> Iterator[str]:
    for part in protocol:
        if (kind := local_name(part)) in ("ModificationParams", "MassTable"):
            continue
        for each in part.iter("{*}cvParam", "{*}userParam"):
            value = " ".join(
                filter(None, (each.get("value"), each.get("unitAccession") and each.get("unitName")))
            )
            yield f"{kind}: {each.get('name')}" + (f" = {value}" if value else "")
        for enzyme in within(part, "Enzyme"):
            names = ("missedCleavages", "semiSpecific")
            yield from (f"{kind}: {name} = {enzyme.get(name)}" for name in names if enzyme.get(name))
