"""What a format's validator is given, and the checks that open every file."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import qcml_cv
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Findings, Place
from qcml._findings.finding import Report
from qcml._io.text import Text
from qcml._model.embedded import embedded, identify


@dataclass
class ValidationJob:
    text: Text
    report: Report
    findings: Findings
    known: qcml_cv.Vocabularies
    user_schema: Path | None = None
    embedded: list[str] = field(default_factory=list)
    """The vocabularies that the file carries itself, and that `known` lacks."""

    def lines(self) -> Iterator[str]:
        """The file's lines, without their ends."""
        return self.text.lines()

    def error(self, message: str, line: int | None = None) -> None:
        """Report a fault of a format that another package added."""
        self.findings.add(Fault("FORMAT_RULE_BROKEN", message), Place(line))

    def identify(self, name: str, uri: str) -> str | None:
        """The prefix behind an entry of the file's vocabulary list."""
        prefix = identify(name, uri, self.known)
        if (text := embedded(uri)) and not self.known.ontology(prefix or ""):
            self.embedded.append(text)
        return prefix

    def report_undecodable(self) -> None:
        """For the formats that must be UTF-8 unless they say otherwise."""
        if self.text.guessed_at:
            line, around = self.text.guessed_at
            message = f"a character in {quoted(around)} is not UTF-8; the file may be in a Windows code page"
            self.findings.add(Fault("FILE_ENCODING", message, value=around), Place(line))

    def report_not_plain_utf8(self, guess_too: bool = False) -> None:
        """`guess_too` is for a format that names no encoding, where a code page is no error."""
        if self.text.marked:
            found = (
                "starts with a byte-order mark"
                if self.text.marked == "utf-8-sig"
                else "is in UTF-16 or UTF-32"
            )
            self.findings.add(Fault("FILE_NOT_PLAIN_UTF8", f"the file {found}", doubtful=guess_too), Place(1))
        if self.text.guessed_at and guess_too:
            line, around = self.text.guessed_at
            message = f"{quoted(around)} is not UTF-8, and was read as Windows-1252"
            self.findings.add(Fault("FILE_NOT_PLAIN_UTF8", message, value=around, doubtful=True), Place(line))

    def report_draft(self, name: str, line: int, hint: str | None = None) -> None:
        """Replace all findings by the one that names the draft."""
        self.findings.clear()
        self.findings.add(
            Fault("FORMAT_DRAFT", f"this is {name}", hint, value=self.report.version), Place(line)
        )
