"""Findings grouped for a reader: by severity, then code, then subject."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import qcml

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
    return report._summary()
