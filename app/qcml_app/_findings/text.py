"""Findings for a terminal."""

from collections.abc import Iterator, Sequence

import typer

import qcml
from qcml_app._console import harmless, plural
from qcml_app._findings.groups import Group, count_places, group, verdict

_COLOURS = {"error": "red", "warning": "yellow", "info": "blue"}
_SUBJECTS_SHOWN = 5
_PLACES_SHOWN = 2


def render(reports: Sequence[qcml.Report], verbose: bool, colour: bool) -> str:
    def painted(text: str, shade: str) -> str:
        return typer.style(text, fg=shade, bold=True) if colour else text

    lines = []
    for each in group(reports):
        heading = painted(f"{each.severity} {each.code.name}", _COLOURS[each.severity])
        lines.append(f"{heading}: {each.code.title}" + (f", {each.count:,} places" if each.count > 1 else ""))
        lines += [*map(harmless, _places(each, verbose)), ""]
    errors, warnings = (
        [each for report in reports for each in getattr(report, kind)] for kind in ("errors", "warnings")
    )
    if fixable := sum(finding.count for finding in errors or warnings if finding.fixable):
        flag, kind = ("", "error") if errors else (" --warnings", "warning")
        lines.append(f"`qcml fix{flag} FILE -o OUT` can repair {plural(fixable, kind)}.")
    for report in reports:
        shade = "yellow" if not report.checked else "green" if report.valid else "red"
        lines.append(f"{harmless(report.path)}: {painted(harmless(verdict(report)), shade)}")
    if len(reports) > 1:
        checked = [report for report in reports if report.checked]
        valid, unchecked = sum(report.valid for report in checked), len(reports) - len(checked)
        lines.append(
            f"{plural(len(reports), 'file')}: {valid:,} valid, {len(checked) - valid:,} invalid"
            + f", {unchecked:,} not checked" * bool(unchecked)
        )
    return "\n".join(lines)


def summary(submission: "qcml.Submission") -> str:
    lines = ["", "", submission.taken_for]
    lines += [
        f"Not checked for {each.repository}: {'; '.join(each.not_checked)}."
        for each in submission.verdicts
        if each.not_checked
    ]
    lines.append("The submission has no errors." if submission.valid else "The submission is not ready.")
    lines += [f"  {each}" for each in submission.verdicts]
    if submission.first_steps:
        lines += [
            "Repair first:",
            *(f"  {number}. {step}" for number, step in enumerate(submission.first_steps, 1)),
        ]
    return harmless("\n".join(lines))


def _places(group: Group, verbose: bool) -> Iterator[str]:
    subjects = list(group.subjects.values())
    if not verbose:
        subjects = [
            findings[: _PLACES_SHOWN if len(subjects) < 3 else 1] for findings in subjects[:_SUBJECTS_SHOWN]
        ]
    shown = [located for findings in subjects for located in findings]
    for (path, finding), following in zip(shown, [*shown[1:], None], strict=True):
        place = "".join(f":{number}" for number in (finding.line, finding.column) if number)
        yield f"  {path}{place}  {finding.message}"
        if following is None or following[1].hint != finding.hint:
            yield (
                f"    fix: {finding.hint}"
                + f" (qcml fix{'' if finding.severity == 'error' else ' --warnings'} does this)"
                * finding.fixable
            )
    if rest := group.count - len(shown):
        is_listed = not verbose and count_places(shown) < group.count
        yield f"  {rest:,} more" + ("; --verbose lists them" if is_listed else ", counted but not listed")
