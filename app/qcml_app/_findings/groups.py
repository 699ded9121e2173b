"""Findings grouped for a reader: by severity, then code, then subject."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import qcml
from qcml_app._console import plural

_SEVERITIES = ("info", "warning", "error")
Located = tuple[str, qcml.Finding]


@dataclass
class Group:
    severity: str
    code: qcml.Code
    subjects: dict[str | None, list[Located]] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return sum(map(count_places, self.subjects.values()))


def count_places(findings: Iterable[Located]) -> int:
    return sum(finding.count for _, finding in findings)


def group(reports: Sequence[qcml.Report]) -> list[Group]:
    """The same finding in several files is one group. Errors come last, nearest the prompt."""
    groups: dict[tuple[int, str], Group] = {}
    for report in reports:
        for finding in report.findings:
            key = (_SEVERITIES.index(finding.severity), finding.code)
            if key not in groups:
                groups[key] = Group(finding.severity, qcml.explain(finding.code))
            groups[key].subjects.setdefault(finding.subject, []).append((report.path, finding))
    return [groups[key] for key in sorted(groups)]


def verdict(report: qcml.Report) -> str:
    """Such as `invalid mzQC 1.0.0, 2 errors, 1 warning`."""
    counts = {
        severity: sum(each.count for each in report.findings if each.severity == severity)
        for severity in _SEVERITIES
    }
    if not report.checked:
        return ": ".join(("not checked", *report.not_checked[:1]))
    parts = [" ".join(filter(None, ("valid" if report.valid else "invalid", report.format, report.version)))]
    parts += [plural(counts[severity], severity) for severity in ("error", "warning") if counts[severity]]
    if report.not_checked:
        parts.append("not everything could be checked")
    return ", ".join(parts)
