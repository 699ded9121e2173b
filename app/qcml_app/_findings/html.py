"""Findings as a page, each with its line in context."""

import re
from collections.abc import Mapping, Sequence
from itertools import chain, islice, takewhile, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import qcml
from qcml._io import Source, Text
from qcml_app import _pages
from qcml_app._console import harmless, plural
from qcml_app._findings.groups import group, verdict

_PLACES_SHOWN = 25
_WIDTH = 110


class Line(NamedTuple):
    number: int
    before: str
    marked: str = ""
    after: str = ""


def findings_page(reports: Sequence[qcml.Report], submission: "qcml.Submission | None" = None) -> str:
    """Show findings as one self-contained HTML page.

    Args:
        reports: The results of validation. Their files are read again for the lines that findings point to.
        submission: The result of `qcml.check_submission`, which adds each repository's verdict.

    Returns:
        The page's HTML.
    """
    subject = Path(reports[0].path).name if len(reports) == 1 else plural(len(reports), "file")
    return _pages.standalone("findings.html", subject=subject, submission=submission, **page_values(reports))


def page_values(reports: Sequence[qcml.Report], stored_at: Mapping[str, Path] = {}) -> dict[str, Any]:
    """`stored_at` gives the file of a report whose path is only a name."""
    groups = group(reports)[::-1]
    # Subjects take turns, so that each is among the first places.
    chosen = [
        list(islice(filter(None, chain.from_iterable(zip_longest(*each.subjects.values()))), _PLACES_SHOWN))
        for each in groups
    ]
    wanted: dict[str, set[int]] = {}
    for path, finding in chain.from_iterable(chosen):
        if finding.line:
            wanted.setdefault(path, set()).update((finding.line - 1, finding.line, finding.line + 1))
    lines = {path: _read_lines(stored_at.get(path, Path(path)), numbers) for path, numbers in wanted.items()}
    places = [
        [(path, finding, _context(finding, lines.get(path, {}))) for path, finding in each] for each in chosen
    ]
    # A colleague has no use for the sender's folders.
    parts = {report.path: Path(report.path).parts for report in reports}
    levels = zip(*(each[:-1] for each in parts.values()), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return {
        "names": {path: "/".join(each[shared:]) or path for path, each in parts.items()},
        "verdicts": [
            (report, _badge(report), re.sub("^((in)?valid|not checked)[,:]? ?", "", verdict(report)))
            for report in reports
        ],
        "groups": list(zip(groups, places, strict=True)),
    }


def _badge(report: qcml.Report) -> tuple[str, str]:
    """Its tone and its words."""
    if not report.checked:
        return "warning", "not checked"
    return ("good", "valid") if report.valid else ("error", "invalid")


def _read_lines(path: Path, numbers: set[int]) -> dict[int, str]:
    found = {}
    try:
        for number, line in enumerate(islice(Text(Source(path)).lines(), max(numbers)), 1):
            if number in numbers:
                found[number] = line
    except (OSError, qcml.ReadError):
        pass  # the finding says what is wrong with the file
    return found


def _context(finding: qcml.Finding, lines: dict[int, str]) -> list[Line]:
    if finding.line not in lines:
        return []
    text = lines[finding.line]
    start, end = _span(finding, text)
    own = Line(finding.line, _tail(text[:start]), _head(text[start:end]), _head(text[end:]) if end else "")
    before, after = (
        [Line(n, _head(lines[n]))] if lines.get(n, "").strip() else []
        for n in (finding.line - 1, finding.line + 1)
    )
    return [*before, own if end else Line(finding.line, _head(text, 3 * _WIDTH)), *after]


def _span(finding: qcml.Finding, text: str) -> tuple[int, int]:
    cells = text.split("\t")
    if finding.column and re.match(r"[A-Z]{3}\t", text) and finding.column <= len(cells):
        start = sum(len(cell) + 1 for cell in cells[: finding.column - 1])
        return start, start + len(cells[finding.column - 1])
    if finding.column and finding.layer == "syntax" and finding.column <= len(text):
        return finding.column - 1, finding.column
    for sought in filter(None, (finding.value, finding.subject)):
        if (start := text.find(f'"{sought}"') + 1 or text.find(sought)) >= 0:
            return start, start + len(sought)
    return 0, 0


def _head(text: str, width: int = _WIDTH) -> str:
    return harmless(text[:width]) + "…" * (len(text) > width)


def _tail(text: str) -> str:
    return "…" * (len(text) > _WIDTH) + harmless(text[-_WIDTH:])
