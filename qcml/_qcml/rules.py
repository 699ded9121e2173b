"""The ID, vocabulary and consistency rules of qcML."""

import re
from collections import Counter, defaultdict

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Places
from qcml._io.xml import Element, local_name
from qcml._model import plausibility
from qcml._model.value_checks import Expected, ValueChecker
from qcml._qcml.cells import number_or_text, parse_table, words
from qcml._rules import vocabulary_list
from qcml._rules.terms import TermChecker
from qcml._rules.validation_job import ValidationJob

_SET_MEMBER = ("QC:0000005", "MS:1000577")
_COLUMN_ACCESSION = re.compile(r"(?:MS|QC|UO):\d+")


class QcmlRules:
    def __init__(self, job: ValidationJob) -> None:
        self._known, self._findings = job.known, job.findings
        self._identify = job.identify
        self._terms = TermChecker(job.known, job.findings)
        self._values = ValueChecker(job.known)
        self._names: dict[object, str] = {}
        self._kinds: dict[str, str] = {}
        """The element name behind each ID."""
        self._cv_references: defaultdict[tuple[str, str, str], Places] = defaultdict(Places)
        self._parent_references: defaultdict[str, Places] = defaultdict(Places)
        self._members: defaultdict[str, Places] = defaultdict(Places)
        self._run_names: set[str] = set()

    def check_entry(self, entry: Element) -> None:
        entry_kind = self._name(entry)
        self._check_id(entry, entry_kind)
        is_run = entry_kind == "runQuality"
        if is_run:
            self._run_names.add(entry.get("ID", ""))
        seen: set[str] = set()
        for child in entry.iterchildren("*"):
            kind = self._name(child)
            self._check_id(child, kind)
            accession, unit = self._check_term(child)
            if accession is None:
                continue
            value = child.get("value")
            if kind == "attachment":
                self._check_attachment(child, accession)
            elif accession in _SET_MEMBER:
                if is_run and value:
                    self._run_names.add(value)
                elif value and value not in self._run_names and kind == "qualityParameter":
                    self._findings.remember(self._members[value], child)
            elif kind == "qualityParameter":
                if accession in seen:
                    message = f"{accession} is here for the second time"
                    self._findings.add(
                        Fault("METRIC_REPEATED", message, subject=accession, doubtful=True), child
                    )
                seen.add(accession)
                if value is not None:
                    self._check_value(child, self._values.expected(accession, unit), value, unit)
                for threshold in child.iterchildren("*") if len(child) else ():
                    self._check_term(threshold)
            else:
                self._findings.add_all(plausibility.malformed_checksum(accession, value), child)

    def finish(self, root: Element) -> None:
        """The checks that need the whole file."""
        self._check_cv_references(self._check_vocabularies(root))
        for reference, places in self._parent_references.items():
            if self._kinds.get(reference) != "qualityParameter":
                self._findings.add_remembered(
                    self._misdirected("qualityParameterRef", reference, None), places
                )
        for member, places in self._members.items():
            if member not in self._run_names:
                message = f"the set names the member {quoted(member)}, which is no run in this file"
                fault = Fault("INPUT_REFERENCE_DANGLING", message, None, member, member, doubtful=True)
                self._findings.add_remembered(fault, places)
        self._terms.finish()

    def _name(self, element: Element) -> str:
        """One shared string per element name, since every ID keeps one."""
        tag = element.tag
        return self._names.get(tag) or self._names.setdefault(tag, local_name(element))

    def _check_id(self, element: Element, kind: str) -> None:
        if identifier := element.get("ID", "").strip():
            if identifier in self._kinds:
                message = f"{quoted(identifier)} is already the ID of a <{self._kinds[identifier]}>"
                self._findings.add(Fault("ID_REPEATED", message, None, kind, identifier), element)
            # A reference may mean either, so keep the kinds that can be referred to.
            if kind in ("cv", "qualityParameter") or identifier not in self._kinds:
                self._kinds[identifier] = kind

    def _check_term(self, element: Element) -> tuple[str | None, str | None]:
        """The accessions of the term and of its unit."""
        get = element.get
        accession, reference, unit, unit_reference = (
            get("accession"),
            get("cvRef"),
            get("unitAccession"),
            get("unitCvRef"),
        )
        if reference:
            self._findings.remember(
                self._cv_references["cvRef", reference, (accession or "").partition(":")[0]], element
            )
        if unit_reference:
            self._findings.remember(
                self._cv_references["unitCvRef", unit_reference, (unit or "").partition(":")[0]], element
            )
        if accession is not None:
            self._terms.check(("any", accession, get("name"), None, reference), element)
        # On an attachment the unit may be a media type.
        if unit and (":" in unit or self._name(element) != "attachment"):
            role = "any" if self._name(element) == "attachment" else "unit"
            self._terms.check((role, unit, get("unitName"), None, unit_reference), element)  # type: ignore[arg-type]
        return accession, unit or None

    def _check_value(self, element: Element, expected: Expected, text: str, unit: str | None) -> None:
        if not (expected.shape or expected.kinds or expected.bounds):
            return
        value = text if "text" in expected.kinds else number_or_text(text.strip())
        # qcML has no tuples or booleans, so text may spell one in any way.
        if not isinstance(value, str) or (
            expected.shape in ("scalar", None) and "boolean" not in expected.kinds
        ):
            for fault in self._values.value(expected, value):
                self._findings.add(fault, element)
        if unit or (expected.shape and element.get("unitAcc") is None):
            for fault in self._values.unit(expected, unit):
                self._findings.add(fault._replace(doubtful=unit is None), element)

    def _check_attachment(self, attachment: Element, accession: str) -> None:
        reference = attachment.get("qualityParameterRef", "").strip()
        if reference and self._kinds.get(reference) != "qualityParameter":
            self._findings.remember(self._parent_references[reference], attachment)
        header = next(attachment.iter("{*}tableColumnTypes"), None)
        if header is None:
            return
        columns = words(header.text or "")
        for name, count in Counter(columns).items():
            if count > 1:
                self._findings.add(
                    Fault(
                        "TABLE_COLUMN_REPEATED",
                        f"{accession} has {count} columns {quoted(name)}",
                        None,
                        accession,
                        name,
                    ),
                    header,
                )
            if term := _COLUMN_ACCESSION.match(name):
                self._terms.check(("any", term[0], None, None, attachment.get("cvRef")), header)
        rows = list(attachment.iter("{*}tableRowValues"))
        lines = [row.text or "" for row in rows]
        widths = list(map(len, map(words, lines)))
        if widths.count(len(columns)) != len(rows):
            self._report_ragged(accession, len(columns), rows, widths)
        elif (expected := self._values.expected(accession)).shape:
            value = parse_table([header.text or "", *lines])
            # Only this toolkit marks which tables stand for tuples and matrices.
            if expected.shape == "table" or not isinstance(value, dict):
                self._findings.add_all(self._values.value(expected, value), attachment)

    def _report_ragged(self, accession: str, wanted: int, rows: list[Element], widths: list[int]) -> None:
        for row, width in zip(rows, widths, strict=True):
            if width != wanted:
                hint = (
                    "write null for an empty cell" if width < wanted else "write _ for a space inside a cell"
                )
                message = (
                    f"a row of {accession} fills {width} of its {wanted} columns"
                    if width < wanted
                    else f"a row of {accession} has {width} cells for {wanted} columns"
                )
                self._findings.add(Fault("TABLE_RAGGED", message, hint, accession, row.text), row)

    def _check_vocabularies(self, root: Element) -> dict[str, str | None]:
        """The prefix behind each vocabulary's ID."""
        prefixes: dict[str, str | None] = {}
        for cv in root.iterfind("{*}cvList/{*}cv"):
            self._check_id(cv, "cv")
            identifier, name = cv.get("ID", "").strip(), cv.get("fullName", "")
            prefix = self._identify(name, cv.get("uri", ""))
            if prefix is None:
                self._terms.foreign_vocabularies.add(identifier)
            elif prefix in prefixes.values() and prefix != "QC":
                self._findings.add(vocabulary_list.clash(prefix, name)._replace(doubtful=True), cv)
            else:
                self._terms.declared_versions[prefix] = cv.get("version", "")
            prefixes[identifier] = prefix
        return prefixes

    def _check_cv_references(self, prefixes: dict[str, str | None]) -> None:
        for (attribute, reference, prefix), places in self._cv_references.items():
            fitting = next((identifier for identifier, each in prefixes.items() if each == prefix), None)
            listed = prefixes.get(reference.strip())
            if reference.strip() not in prefixes:
                hint = (
                    f"write {attribute}={quoted(fitting)}"
                    if fitting
                    else f"add <cv ID={quoted(reference)} ...> to <cvList>"
                )
                self._findings.add_remembered(self._misdirected(attribute, reference.strip(), hint), places)
            elif (
                listed not in (None, prefix)
                and self._known.ontology(prefix)
                and (listed != "MS" or prefix not in vocabulary_list.EMBEDDED_IN_PSI_MS)
            ):
                message = f"{attribute} {quoted(reference)} is the vocabulary {listed}, not {prefix}"
                hint = (
                    f"write {attribute}={quoted(fitting)}"
                    if fitting
                    else f"list the {prefix} vocabulary, and refer to it"
                )
                self._findings.add_remembered(
                    Fault("CV_WRONG_VOCABULARY", message, hint, reference, reference), places
                )

    def _misdirected(self, attribute: str, reference: str, hint: str | None) -> Fault:
        shown = f"{attribute} {quoted(reference)}"
        if reference in self._kinds:
            return Fault(
                "REFERENCE_WRONG_KIND",
                f"{shown} is the ID of a <{self._kinds[reference]}>",
                hint,
                reference,
                reference,
            )
        return Fault("REFERENCE_DANGLING", f"{shown} is no ID in this file", hint, reference, reference)
