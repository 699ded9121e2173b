"""Findings, their codes, and the report on one file."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal, get_args

from qcml._core.display import html_table, plural

Severity = Literal["error", "warning", "info"]
Layer = Literal["syntax", "schema", "vocabulary", "consistency", "submission"]
Profile = Literal["default", "strict", "submission"]


@dataclass(frozen=True)
class Code:
    """A kind of finding. Each is declared once; `qcml explain` and the manual show the declaration."""

    name: str
    """Such as `CV_NAME_MISMATCH`."""
    layer: Layer
    """The stage of validation that finds it."""
    severity: Severity
    """In the default profile."""
    strict_severity: Severity
    """In the strict profile."""
    title: str
    """What is wrong, in a few words."""
    explanation: str
    """Why it matters."""
    hint: str
    """How to repair it, where a finding has no more specific advice."""
    clause: str
    """The part of the standard behind it."""


@dataclass(frozen=True)
class Finding:
    """One fault or remark, at one place."""

    code: str
    """`qcml.explain` gives its declaration."""
    severity: Severity
    """Only an error makes a file invalid."""
    layer: Layer
    """The stage of validation that found it."""
    message: str
    """What was found."""
    line: int | None
    """From 1; None where the finding has no place."""
    hint: str
    """How to repair it."""
    column: int | None = None
    """The character in a syntax finding; the cell in a table."""
    place: str | None = None
    """The place in the format's own terms, such as a JSON path or a column's name."""
    subject: str | None = None
    """What findings of one code are grouped by: an accession, key or column."""
    value: str | None = None
    """The text that was found."""
    count: int = 1
    """More than 1 on the last listed finding of a long group: it stands for the unlisted places too."""
    fixable: bool = False
    """Whether `qcml.fix` repairs it with no further option."""


@dataclass
class Report:
    """What validation found in one file."""

    path: str
    """The file, as it was named."""
    format: str | None = None
    """None if it was not recognised."""
    version: str | None = None
    """The version that the file declares."""
    findings: list[Finding] = field(default_factory=list)
    """In the order of their lines."""
    unread: str | None = None
    """Why the content was not validated, for such a file in a submission."""

    @property
    def valid(self) -> bool:
        """Whether no finding is an error."""
        return not self.errors

    @property
    def checked(self) -> bool:
        """Whether the file can be called valid or invalid. One that was not checked has no error to show either."""
        codes = {finding.code for finding in self.findings}
        # A file of a known format that has no check is not invalid.
        if "CHECK_FAILED" in codes or (self.format and "FORMAT_UNKNOWN" in codes):
            return False
        return not self.valid or not (self.unread or self.format is None or "SCHEMA_NOT_CHECKED" in codes)

    @property
    def not_checked(self) -> list[str]:
        """The reasons why the file, or a part of it, was not checked."""
        whole = ("CHECK_FAILED", "FORMAT_UNKNOWN") if self.format else ("CHECK_FAILED",)
        parts = (each for each in self.findings if each.code in whole or each.code.endswith("NOT_CHECKED"))
        return list(dict.fromkeys(filter(None, (self.unread, *(each.message for each in parts)))))

    @property
    def errors(self) -> list[Finding]:
        """The findings that make the file invalid."""
        return [finding for finding in self.findings if finding.severity == "error"]

    @property
    def warnings(self) -> list[Finding]:
        """The findings of the severity `warning`."""
        return [finding for finding in self.findings if finding.severity == "warning"]

    def __repr__(self) -> str:
        return f"<Report on {self.path}: {self._summary()}>"

    def _repr_html_(self) -> str:
        ordered = sorted(self.findings, key=lambda each: get_args(Severity).index(each.severity))
        rows = (
            (each.severity, each.code, each.line or each.place, each.message, each.hint) for each in ordered
        )
        headers = ("severity", "code", "place", "message", "repair")
        return html_table(f"{self.path}: {self._summary()}", headers, rows, len(ordered))

    def _summary(self) -> str:
        """Such as `invalid mzQC 1.0.0, 2 errors, 1 warning`."""
        if not self.checked:
            return ": ".join(("not checked", *self.not_checked[:1]))
        parts = [" ".join(filter(None, ("valid" if self.valid else "invalid", self.format, self.version)))]
        for severity, findings in (("error", self.errors), ("warning", self.warnings)):
            if findings:
                parts.append(plural(sum(each.count for each in findings), severity))
        if self.not_checked:
            parts.append("not everything could be checked")
        return ", ".join(parts)

    def to_dict(self) -> dict[str, Any]:
        """The report as one item of `files` in the JSON output."""
        findings = [asdict(finding) for finding in self.findings]
        return {
            "path": self.path,
            "format": self.format,
            "version": self.version,
            "valid": self.valid,
            "checked": self.checked,
            "not_checked": self.not_checked,
            "findings": findings,
        }
