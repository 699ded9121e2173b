"""The vocabulary and consistency rules of mzQC. They pass over whatever the schema layer has reported."""

import re
from collections import Counter
from difflib import get_close_matches
from typing import Any

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._model import plausibility
from qcml._mzqc.metric_rules import MetricRules
from qcml._mzqc.places import At, Object, inside, locate, objects_in, objects_under, text_under
from qcml._mzqc.repairs import OPTIONAL_LISTS, successor
from qcml._mzqc.term_uses import TermUses
from qcml._mzqc.usis import may_hold_usis
from qcml._rules import vocabulary_list
from qcml._rules.validation_job import ValidationJob

_MOST_IRREPLACEABLE = 2000
"""No more findings of one code are listed."""
# Identification formats, mzIdentML, mzTab, and text tables such as MaxQuant's.
_ID_FORMATS = ("MS:1002130", "MS:1002073", "MS:1002601", "MS:1000914", "MS:1001369", "MS:1001401")
_ID_EXTENSION = re.compile(
    r"\.(mzid|mzidentml|pep\.?xml|prot\.?xml|idxml|mztab|txt|tsv|csv|parquet|pin|msf|pdresult|dat)(\.gz|\.zip)?$",
    re.IGNORECASE,
)


class MzqcRules:
    def __init__(self, job: ValidationJob) -> None:
        self._known, self._findings = job.known, job.findings
        self._identify = job.identify
        self._labels: dict[str, str] = {}
        self._locations: dict[str, str] = {}
        self._has_entries = False
        self.irreplaceable: set[str | None] = set()
        """The paths of the obsolete metrics whose successor would stand twice in their run or set."""
        self._uses = TermUses(job.known, job.findings)
        self._metrics = MetricRules(job.known, job.findings, self._uses, self._is_named)
        alone = job.findings.is_fixable
        job.findings.is_fixable = lambda fault: alone(fault) or self._is_spare_list(fault)

    def _is_spare_list(self, fault: Fault) -> bool:
        """An empty list of runs or of sets can go only if the other has some."""
        return self._has_entries and fault.code == "SCHEMA_EMPTY" and fault.subject in OPTIONAL_LISTS

    def _is_named(self, name: str) -> bool:
        return name in self._labels or name in self._locations

    def check_entry(self, entry: Any, at: At) -> None:
        self._has_entries |= isinstance(entry, dict)
        self._uses.may_hold_usis = may_hold_usis(at[0].text)
        metadata = entry.get("metadata") if isinstance(entry, dict) else None
        files = self._check_metadata(metadata, inside(at, "metadata"))
        seen: set[str] = set()
        obsolete: list[tuple[str, At]] = []
        needs_identifications = bool(files)
        for metric, metric_at in objects_under(entry, "qualityMetrics", at):
            heading = self._metrics.heading(metric, metric_at)
            if heading is None:
                continue
            accession, term = heading.expected.accession, heading.expected.term
            if accession in seen:
                self._findings.add(
                    Fault("METRIC_REPEATED", f"{accession} is here for the second time", subject=accession),
                    metric_at,
                )
            seen.add(accession)
            if term and term.obsolete and (new := successor(term, self._known)):
                obsolete.append((new.accession, metric_at))
            self._metrics.check(heading, metric.get("value"), metric_at)
            if needs_identifications and heading.is_id_based and term:
                needs_identifications = False
                if not any(map(self._holds_identifications, files)):
                    message = (
                        f"{accession} {quoted(term.name)} needs identifications, but no input file holds any"
                    )
                    self._findings.add(Fault("ID_INPUT_MISSING", message), metric_at)
        if obsolete and len(self.irreplaceable) < _MOST_IRREPLACEABLE:
            counts = Counter([*seen, *(accession for accession, _ in obsolete)])
            self.irreplaceable.update(locate(at).place for accession, at in obsolete if counts[accession] > 1)

    def finish(self, vocabularies: At) -> None:
        """The checks that need the whole file."""
        self._check_vocabularies(vocabularies)
        names = [*self._labels, *self._locations]
        for name, places in self._metrics.references.items():
            if not self._is_named(name):
                near = (
                    get_close_matches(name, names[:1000], n=1) if len(self._metrics.references) < 200 else []
                )
                hint = f"did you mean {quoted(near[0])}?" if near else None
                fault = Fault(
                    "INPUT_REFERENCE_DANGLING", f"{quoted(name)} is no label or input file", hint, name, name
                )
                self._findings.add_remembered(fault, places)
        self._uses.checker.finish()

    def _check_metadata(self, metadata: Any, at: At) -> list[Object]:
        label = text_under(metadata, "label")
        if label in self._labels:
            message = f"{quoted(label)} is also the label of {self._labels[label]}"
            self._findings.add(Fault("LABEL_REPEATED", message, None, label, label), inside(at, "label"))
        elif label is not None:
            self._labels[label] = at[1].rpartition(".")[2]
        files: list[Object] = []
        locations: set[str] = set()
        for file, file_at in objects_under(metadata, "inputFiles", at):
            files.append(file)
            self._check_file(file, file_at, locations)
        for software, software_at in objects_under(metadata, "analysisSoftware", at):
            self._uses.check("software", software, software_at)
        for parameter, parameter_at in objects_under(metadata, "cvParameters", at):
            self._check_parameter(parameter, parameter_at)
        return files

    def _check_file(self, file: Object, at: At, locations: set[str]) -> None:
        name, location = text_under(file, "name"), text_under(file, "location")
        if location in locations:
            fault = Fault(
                "INPUT_LOCATION_REPEATED", f"{quoted(location, 120)} is listed twice", value=location
            )
            self._findings.add(fault, inside(at, "location"))
        if location is not None:
            locations.add(location)
            if name is not None and (first := self._locations.setdefault(name, location)) != location:
                message = f"{quoted(name)} is {quoted(location, 120)} here, but {quoted(first, 120)} earlier"
                self._findings.add(
                    Fault("INPUT_NAME_AMBIGUOUS", message, None, name, name), inside(at, "name")
                )
        self._uses.check("format", file.get("fileFormat"), inside(at, "fileFormat"))
        for parameter, parameter_at in objects_under(file, "fileProperties", at):
            self._check_parameter(parameter, parameter_at)

    def _check_parameter(self, parameter: Object, at: At) -> None:
        if accession := self._uses.check("any", parameter, at):
            for fault in plausibility.malformed_checksum(accession, parameter.get("value")):
                self._findings.add(fault, inside(at, "value"))
            if self._uses.may_hold_usis:
                self._uses.check_usis(accession, parameter.get("value"), at)

    def _holds_identifications(self, file: Object) -> bool:
        accession = text_under(file.get("fileFormat"), "accession") or ""
        names = (text_under(file, "name") or "", text_under(file, "location") or "")
        return any(map(_ID_EXTENSION.search, names)) or any(
            self._known.is_a(accession, each) for each in _ID_FORMATS
        )

    def _check_vocabularies(self, at: At) -> None:
        listed: list[str | None] = []
        for entry, entry_at in objects_in(at[0].value, at):
            name, uri = text_under(entry, "name") or "", text_under(entry, "uri") or ""
            prefix = self._identify(name, uri)
            ontology = self._known.ontology(prefix) if prefix and prefix != "QC" else None
            self._findings.add_all(
                vocabulary_list.address_faults(uri, ontology.uri if ontology else None),
                inside(entry_at, "uri"),
            )
            if prefix is None:
                message = f"we hold no copy of {quoted(name)}, so cannot tell whether it is an ontology"
                self._findings.add(Fault("CV_NOT_CHECKED", message, "give it with --cv FILE", name), entry_at)
            elif prefix in listed:
                self._findings.add(vocabulary_list.clash(prefix, name), entry_at)
            else:
                self._uses.checker.declared_versions[prefix] = text_under(entry, "version") or ""
            listed.append(prefix)
        covered = {*listed, *(vocabulary_list.EMBEDDED_IN_PSI_MS if "MS" in listed else ())}
        for prefix, place in self._uses.first_uses.items() if listed else ():
            ontology = self._known.ontology(prefix)
            if prefix not in covered and (ontology or None not in listed):
                hint = f"list {quoted(ontology.name)} with the uri {ontology.uri}" if ontology else None
                message = f"{prefix}: terms are used, but no listed vocabulary is known to hold them"
                self._findings.add(
                    Fault("CV_NOT_LISTED", message, hint, prefix, doubtful=None in listed), place
                )
