"""Validates an mzQC file in one pass."""

from collections.abc import Iterator
from typing import Any

from qcml._core.errors import Malformed
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Place
from qcml._findings.finding import Finding
from qcml._io.json_stream import Piece, RepeatedKeys
from qcml._mzqc.places import locate
from qcml._mzqc.repairs import gets_name, is_fixable
from qcml._mzqc.rules import MzqcRules
from qcml._mzqc.schema import Path, schema_faults
from qcml._mzqc.walk import ENTRY_KEYS, Member, members
from qcml._rules.validation_job import ValidationJob

_ENTRY_LISTS = ("runQualities", "setQualities")
_NEED_THEIR_TERM = ("CV_TERM_OBSOLETE", "CV_UNIT_MISSING", "CV_VALUE_TYPE")
_TERM = {"accession": "MS:0", "name": "", "version": ""}
_FILE = {"name": "", "location": "urn:none", "fileFormat": _TERM}
_PLACEHOLDER = {
    "metadata": {"label": "", "inputFiles": [_FILE], "analysisSoftware": [_TERM]},
    "qualityMetrics": [_TERM],
}


def validate(job: ValidationJob) -> None:
    _Validation(job).run()


class _Validation:
    def __init__(self, job: ValidationJob) -> None:
        self._job, self._findings = job, job.findings
        self._findings.locate = locate
        self._findings.is_fixable = lambda fault: is_fixable(fault, job.known)
        self._rules = MzqcRules(job)
        self._root: dict[str, Member] = {}
        self._headers: dict[str | None, dict[str, Member]] = {None: self._root}

    def run(self) -> None:
        try:
            for member in members(self._job.text):
                self._take(member)
        except Malformed:
            # Until the syntax is repaired, other findings may be mere consequences.
            self._findings.clear()
            self._report_draft()
            raise
        if self._report_draft():
            return
        self._job.report_undecodable()
        self._job.report_not_plain_utf8()
        if self._check_root():
            self._check_header()
        self._correct_marks()
        if self._job.user_schema:
            from qcml._rules.user_schema import check_json

            check_json(self._job, self._job.user_schema)

    def _correct_marks(self) -> None:
        """`fix` leaves a whole file with a repeated key, and a term whose name is another's."""
        findings = self._findings.result()
        has_repeats = any(each.code == "JSON_KEY_REPEATED" for each in findings)
        misnamed = {_owner(each) for each in findings if each.code == "CV_NAME_MISMATCH"}
        self._findings.unmark(
            lambda each: (
                has_repeats
                or (each.code in _NEED_THEIR_TERM and _owner(each) in misnamed)
                or (each.code == "CV_TERM_OBSOLETE" and _owner(each) in self._rules.irreplaceable)
            )
        )

    def _take(self, member: Member) -> None:
        siblings = self._headers.setdefault(member.wrapper, {})
        start = f"{member.wrapper}.{member.key}" if member.wrapper else member.key
        if not member.index:
            if member.key in siblings:
                self._findings.add(_repeated(member.key), Place(member.line, start))
            siblings[member.key] = member
        if member.index is not None:
            start += f"[{member.index}]"
        piece = member.piece
        for key, path in _repeated_keys(piece.value) if piece.has_repeated_keys else ():
            self._findings.add(_repeated(key), (piece, start, (*path, key)))
        if member.index is not None and member.key in _ENTRY_LISTS:
            for fault, path in schema_faults(piece.value, "quality"):
                if fault.subject == "name" and gets_name(piece.value, path, self._job.known):
                    fault = fault._replace(fixable=fault.code in ("SCHEMA_MISSING", "SCHEMA_TYPE"))
                self._findings.add(fault, (piece, start, path))
            self._rules.check_entry(piece.value, (piece, start, ()))

    @property
    def _header(self) -> dict[str, Member]:
        wrapper = next((key for key in ("mzQC", *self._headers) if key and key in self._headers), None)
        return self._headers[wrapper] if wrapper else {} if "mzQC" in self._root else self._root

    def _report_draft(self) -> bool:
        member = self._header.get("version") or self._header.get("_version")
        version = member.piece.value if member else None
        self._job.report.version = version if isinstance(version, str) else None
        is_early = "qcML" in self._headers and "mzQC" not in self._headers
        if not (is_early or (isinstance(version, str) and version.startswith("0."))):
            return False
        name = " ".join(filter(None, ("draft", self._job.report.version, "of mzQC")))
        self._job.report_draft(
            name + (", from when it was called qcML" if is_early else ""), member.line if member else 1
        )
        return True

    def _check_root(self) -> bool:
        """Whether there is a header to go on with."""
        if "mzQC" in self._root:
            for key, member in self._root.items():
                if key != "mzQC":
                    fault = Fault(
                        "SCHEMA_UNEXPECTED",
                        f'the root has the key {quoted(key)} beside "mzQC"',
                        "remove it",
                        key,
                        key,
                    )
                    self._findings.add(fault, Place(member.line, key))
            wrapper = self._root["mzQC"]
            if not isinstance(wrapper.piece.value, dict):
                self._findings.add(
                    Fault("SCHEMA_TYPE", '"mzQC" must be an object', subject="mzQC"),
                    Place(wrapper.line, "mzQC"),
                )
            return isinstance(wrapper.piece.value, dict)
        is_mzqc = len(self._headers) > 1 or any(key.casefold() in ENTRY_KEYS for key in self._root)
        hint = (
            'put the content under one root key: {"mzQC": {...}}'
            if is_mzqc
            else "check that this is the right file"
        )
        self._findings.add(Fault("SCHEMA_MISSING", 'the root has no "mzQC"', hint, "mzQC"), Place(1))
        return is_mzqc

    def _check_header(self) -> None:
        header = self._header
        # The runs and sets have been checked, so one placeholder stands for each list.
        values = {
            key: [_PLACEHOLDER] if member.index is not None else member.piece.value
            for key, member in header.items()
        }
        for fault, path in schema_faults(values, "document"):
            if not path:
                self._findings.add(
                    fault, Place(self._root["mzQC"].line if "mzQC" in self._root else 1, "mzQC")
                )
            else:
                member = header[str(path[0])]
                at = (member.piece, f"mzQC.{path[0]}", path[1:])
                self._findings.add(fault, at if path[1:] else Place(member.line, at[1]))
        version = self._job.report.version
        if version and version.count(".") == 2 and version != "1.0.0":
            self._findings.add(
                Fault(
                    "VERSION_UNKNOWN",
                    f"mzQC has no version {quoted(version)}",
                    value=version,
                    doubtful=version.startswith("1.0."),
                ),
                Place(header["version"].line),
            )
        listed = header.get("controlledVocabularies")
        piece = listed.piece if listed else Piece([], "[]", 1)
        self._rules.finish((piece, "mzQC.controlledVocabularies", ()))


def _owner(finding: Finding) -> str:
    """The path of the term at whose accession, value or unit the finding stands."""
    return (finding.place or "").rpartition(".")[0]


def _repeated(key: str) -> Fault:
    return Fault("JSON_KEY_REPEATED", f"{quoted(key)} stands twice", None, key, key)


def _repeated_keys(value: Any) -> Iterator[tuple[str, Path]]:
    pending: list[tuple[Any, Path]] = [(value, ())]
    while pending:
        value, path = pending.pop()
        if isinstance(value, RepeatedKeys):
            yield from ((key, path) for key in value.repeated)
        children = (
            value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
        )
        pending.extend((child, (*path, step)) for step, child in children if isinstance(child, dict | list))
