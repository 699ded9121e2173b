"""The vocabulary and consistency rules of mzQC. They pass over whatever the schema layer has reported."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Place, Places
from qcml._io.json_stream import Piece
from qcml._mzqc.repairs import OPTIONAL_LISTS, unboxed
from qcml._mzqc.schema import Path
from qcml._mzqc.usis import usi_faults
from qcml._rules import plausibility, vocabulary_list
from qcml._rules.json_formats import ACCESSION
from qcml._rules.terms import ACCESSION_LIKE, Role, TermChecker
from qcml._rules.validation_job import ValidationJob
from qcml._rules.values import Expected, ValueChecker

Object = dict[str, Any]
At = tuple[Piece, str, Path]
"""A piece of the file, its own path as text, and a path inside it."""

_ID_BASED = "MS:4000008"
_INPUT_REFERENCE = "MS:4000086"
# Identification formats, mzIdentML, mzTab, and text tables such as MaxQuant's.
_ID_FORMATS = ("MS:1002130", "MS:1002073", "MS:1002601", "MS:1000914", "MS:1001369", "MS:1001401")
_ID_EXTENSION = re.compile(
    r"\.(mzid|mzidentml|pep\.?xml|prot\.?xml|idxml|mztab|txt|tsv|csv|parquet|pin|msf|pdresult|dat)(\.gz|\.zip)?$",
    re.IGNORECASE,
)


def locate(at: At) -> Place:
    piece, start, path = at
    steps = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)
    return Place(piece.line_at(path), (start + steps).lstrip("."))


def _inside(at: At, *steps: str | int) -> At:
    return at[0], at[1], (*at[2], *steps)


def _objects(parent: Any, key: str, at: At) -> Iterator[tuple[Object, At]]:
    return _items(parent.get(key) if isinstance(parent, dict) else None, _inside(at, key))


def _items(items: Any, at: At) -> Iterator[tuple[Object, At]]:
    for index, item in enumerate(items) if isinstance(items, list) else ():
        if isinstance(item, dict):
            yield item, _inside(at, index)


def _text(parent: Any, key: str) -> str | None:
    value = parent.get(key) if isinstance(parent, dict) else None
    return value if isinstance(value, str) else None


class MzqcRules:
    def __init__(self, job: ValidationJob) -> None:
        self._known, self._findings = job.known, job.findings
        self._identify = job.identify
        self._terms = TermChecker(job.known, job.findings)
        self._values = ValueChecker(job.known)
        self._first_uses: dict[str, Place] = {}
        self._labels: dict[str, str] = {}
        self._locations: dict[str, str] = {}
        self._references: dict[str, Places] = {}
        self._has_entries = False
        alone = job.findings.is_fixable
        job.findings.is_fixable = lambda fault: alone(fault) or self._is_spare_list(fault)

    def _is_spare_list(self, fault: Fault) -> bool:
        """An empty list of runs or of sets can go only if the other has some."""
        return self._has_entries and fault.code == "SCHEMA_EMPTY" and fault.subject in OPTIONAL_LISTS

    def check_entry(self, entry: Any, at: At) -> None:
        self._has_entries |= isinstance(entry, dict)
        metadata = entry.get("metadata") if isinstance(entry, dict) else None
        files = self._check_metadata(metadata, _inside(at, "metadata"))
        seen: set[str] = set()
        needs_identifications = bool(files)
        for metric, metric_at in _objects(entry, "qualityMetrics", at):
            accession = self._check_term("metric", metric, metric_at)
            if accession is None:
                continue
            if accession in seen:
                self._findings.add(
                    Fault("METRIC_REPEATED", f"{accession} is here for the second time", subject=accession),
                    metric_at,
                )
            seen.add(accession)
            term = self._check_metric(accession, metric, metric_at).term
            if needs_identifications and term and _ID_BASED in term.categories:
                needs_identifications = False
                if not any(map(self._holds_identifications, files)):
                    message = (
                        f"{accession} {quoted(term.name)} needs identifications, but no input file holds any"
                    )
                    self._findings.add(Fault("ID_INPUT_MISSING", message), metric_at)

    def finish(self, vocabularies: At) -> None:
        """The checks that need the whole file."""
        self._check_vocabularies(vocabularies)
        names = [*self._labels, *self._locations]
        for name, places in self._references.items():
            if name not in self._labels and name not in self._locations:
                near = get_close_matches(name, names[:1000], n=1) if len(self._references) < 200 else []
                hint = f"did you mean {quoted(near[0])}?" if near else None
                fault = Fault(
                    "INPUT_REFERENCE_DANGLING", f"{quoted(name)} is no label or input file", hint, name, name
                )
                self._findings.add_remembered(fault, places)
        self._terms.finish()

    def _check_metadata(self, metadata: Any, at: At) -> list[Object]:
        label = _text(metadata, "label")
        if label in self._labels:
            message = f"{quoted(label)} is also the label of {self._labels[label]}"
            self._findings.add(Fault("LABEL_REPEATED", message, None, label, label), _inside(at, "label"))
        elif label is not None:
            self._labels[label] = at[1].rpartition(".")[2]
        files: list[Object] = []
        locations: set[str] = set()
        for file, file_at in _objects(metadata, "inputFiles", at):
            files.append(file)
            self._check_file(file, file_at, locations)
        for software, software_at in _objects(metadata, "analysisSoftware", at):
            self._check_term("software", software, software_at)
        for parameter, parameter_at in _objects(metadata, "cvParameters", at):
            self._check_parameter(parameter, parameter_at)
        return files

    def _check_file(self, file: Object, at: At, locations: set[str]) -> None:
        name, location = _text(file, "name"), _text(file, "location")
        if location in locations:
            fault = Fault(
                "INPUT_LOCATION_REPEATED", f"{quoted(location, 120)} is listed twice", value=location
            )
            self._findings.add(fault, _inside(at, "location"))
        if location is not None:
            locations.add(location)
            if name is not None and (first := self._locations.setdefault(name, location)) != location:
                message = f"{quoted(name)} is {quoted(location, 120)} here, but {quoted(first, 120)} earlier"
                self._findings.add(
                    Fault("INPUT_NAME_AMBIGUOUS", message, None, name, name), _inside(at, "name")
                )
        self._check_term("format", file.get("fileFormat"), _inside(at, "fileFormat"))
        for parameter, parameter_at in _objects(file, "fileProperties", at):
            self._check_parameter(parameter, parameter_at)

    def _check_parameter(self, parameter: Object, at: At) -> None:
        if accession := self._check_term("any", parameter, at):
            self._findings.add_all(
                plausibility.malformed_checksum(accession, parameter.get("value")), _inside(at, "value")
            )
            self._check_usis(accession, parameter.get("value"), at)

    def _check_usis(self, accession: str, value: Any, at: At) -> None:
        for fault, path in usi_faults(accession, value, self._known):
            self._findings.add(fault, _inside(at, "value", *path))

    def _check_term(self, role: Role, term: Any, at: At) -> str | None:
        accession = _text(term, "accession")
        if accession is None or not ACCESSION.fullmatch(accession):
            return None
        self._use(role, accession, _text(term, "name"), _text(term, "description"), _inside(at, "accession"))
        return accession

    def _use(self, role: Role, accession: str, name: str | None, definition: str | None, at: At) -> None:
        self._terms.check((role, accession, name, definition, None), at)
        if (prefix := accession.partition(":")[0]) not in self._first_uses:
            self._first_uses[prefix] = locate(at)

    def _check_metric(self, accession: str, metric: Object, at: At) -> Expected:
        value, unit, unit_at = metric.get("value"), metric.get("unit"), _inside(at, "unit")
        if isinstance(unit, list):
            units = [self._check_term("unit", each, _inside(unit_at, n)) for n, each in enumerate(unit)]
        else:
            units = [self._check_term("unit", unit, unit_at)] if "unit" in metric else []
        expected = self._values.expected(accession, units[0] if len(units) == 1 else None)
        if value is None:
            if expected.shape:
                self._findings.add(
                    Fault(
                        "CV_VALUE_MISSING",
                        f"{accession} {quoted(expected.name)} has no value",
                        subject=accession,
                    ),
                    at,
                )
            elif units:
                self._findings.add(
                    Fault(
                        "CV_UNIT_SHAPE", f"{accession} has a unit but no value", "remove the unit", accession
                    ),
                    unit_at,
                )
            return expected
        for fault in self._values.value(expected, value):
            is_boxed = fault.code == "CV_VALUE_SHAPE" and unboxed(value, expected.shape) is not None
            self._findings.add(fault._replace(fixable=is_boxed), _inside(at, "value"))
        self._check_usis(accession, value, at)
        if isinstance(value, dict):
            self._check_columns(expected, value, _inside(at, "value"))
        if None not in units and unit != []:
            self._findings.add_all(
                self._unit_faults(expected, value, list(filter(None, units)), isinstance(unit, list)), unit_at
            )
        return expected

    def _unit_faults(
        self, expected: Expected, value: Any, units: list[str], is_list: bool
    ) -> Iterator[Fault]:
        accession = expected.accession
        if isinstance(value, dict) and units and not is_list:
            yield Fault(
                "CV_UNIT_SHAPE", f"the table {accession} has one unit, not a list of them", subject=accession
            )
        elif isinstance(value, dict):
            yield from self._values.table_units(expected, list(value), units)
        else:
            if is_list:
                yield Fault(
                    "CV_UNIT_SHAPE",
                    f"{accession} is no table, but has a list of units",
                    "give one unit",
                    accession,
                )
            for unit in dict.fromkeys(units) or [None]:
                yield from self._values.unit(expected, unit)

    def _check_columns(self, expected: Expected, table: Object, at: At) -> None:
        declared = (*expected.term.columns, *expected.term.optional_columns) if expected.term else ()
        for key, cells in table.items():
            if key not in declared and ACCESSION_LIKE.fullmatch(key):
                self._use("any", key, None, None, _inside(at, key))
            if isinstance(cells, list) and self._values.column_accession(expected, key) == _INPUT_REFERENCE:
                for row, name in enumerate(cells):
                    if isinstance(name, str) and name not in self._labels and name not in self._locations:
                        self._findings.remember(
                            self._references.setdefault(name, Places()), _inside(at, key, row)
                        )

    def _holds_identifications(self, file: Object) -> bool:
        accession = _text(file.get("fileFormat"), "accession") or ""
        names = (_text(file, "name") or "", _text(file, "location") or "")
        return any(map(_ID_EXTENSION.search, names)) or any(
            self._known.is_a(accession, each) for each in _ID_FORMATS
        )

    def _check_vocabularies(self, at: At) -> None:
        listed: list[str | None] = []
        for entry, entry_at in _items(at[0].value, at):
            name, uri = _text(entry, "name") or "", _text(entry, "uri") or ""
            prefix = self._identify(name, uri)
            ontology = self._known.ontology(prefix) if prefix and prefix != "QC" else None
            self._findings.add_all(
                vocabulary_list.address_faults(uri, ontology.uri if ontology else None),
                _inside(entry_at, "uri"),
            )
            if prefix is None:
                message = f"we hold no copy of {quoted(name)}, so cannot tell whether it is an ontology"
                self._findings.add(Fault("CV_NOT_CHECKED", message, "give it with --cv FILE", name), entry_at)
            elif prefix in listed:
                self._findings.add(vocabulary_list.clash(prefix, name), entry_at)
            else:
                self._terms.declared_versions[prefix] = _text(entry, "version") or ""
            listed.append(prefix)
        covered = {*listed, *(vocabulary_list.EMBEDDED_IN_PSI_MS if "MS" in listed else ())}
        for prefix, place in self._first_uses.items() if listed else ():
            ontology = self._known.ontology(prefix)
            if prefix not in covered and (ontology or None not in listed):
                hint = f"list {quoted(ontology.name)} with the uri {ontology.uri}" if ontology else None
                message = f"{prefix}: terms are used, but no listed vocabulary is known to hold them"
                self._findings.add(
                    Fault("CV_NOT_LISTED", message, hint, prefix, doubtful=None in listed), place
                )
