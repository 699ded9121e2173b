"""Gathers a file's findings in bounded memory."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from qcml._findings.codes import explain
from qcml._findings.finding import Finding, Profile

LISTED_PER_SUBJECT = 100
_LISTED_PER_CODE = 2000


class Place(NamedTuple):
    line: int | None
    place: str | None = None
    column: int | None = None


class Fault(NamedTuple):
    """A finding that has no place yet: what a rule yields."""

    code: str
    message: str
    hint: str | None = None
    subject: str | None = None
    value: str | None = None
    doubtful: bool = False
    """At most a warning, in any profile."""
    fixable: bool = False
    """Whether `qcml.fix` repairs it with no further option."""


@dataclass
class Places:
    """Where something was seen whose verdict has to wait for the end of the file."""

    listed: list[Place] = field(default_factory=list)
    count: int = 0


class Findings:
    def __init__(self, profile: Profile = "default", ignore: Iterable[str] = ()) -> None:
        self.strict = profile == "strict"
        self.locate: Callable[[Any], Place] = Place
        """Turns a validator's own notion of a position into a place. It is called only when needed."""
        self.is_fixable: Callable[[Fault], bool] = lambda fault: False
        """For a format whose rules do not mark their own faults."""
        self._ignored = {explain(code).name for code in ignore}
        self._groups: dict[tuple[str, str | None], list[Finding]] = {}
        self._listed: Counter[str] = Counter()
        self._last_group: dict[str, tuple[str, str | None]] = {}
        self._unlisted: Counter[tuple[str, str | None]] = Counter()

    def add(self, fault: Fault, at: Any, count: int = 1) -> None:
        """Record a fault at a `Place`, or at a position that `locate` understands."""
        if fault.code in self._ignored:
            return
        key = (fault.code, fault.subject)
        if self.is_full(*key):
            self.add_unlisted(fault, count)
            return
        code = explain(fault.code)
        severity = code.strict_severity if self.strict else code.severity
        place = at if isinstance(at, Place) else self.locate(at)
        finding = Finding(
            code.name,
            "warning" if fault.doubtful and severity == "error" else severity,
            code.layer,
            fault.message,
            place.line,
            fault.hint or code.hint,
            place.column,
            place.place,
            fault.subject,
            fault.value and fault.value[:200],
            count,
            fault.fixable or self.is_fixable(fault),
        )
        self._groups.setdefault(key, []).append(finding)
        self._listed[fault.code] += 1
        self._last_group[fault.code] = key

    def add_unlisted(self, fault: Fault, count: int) -> None:
        """Count further places of a kind of fault that has been listed."""
        key = (fault.code, fault.subject)
        if fault.code in self._last_group:
            self._unlisted[key if key in self._groups else self._last_group[fault.code]] += count

    def add_all(self, faults: Iterable[Fault], at: Any) -> None:
        for fault in faults:
            self.add(fault, at)

    def is_full(self, code: str, subject: str | None) -> bool:
        """Whether further findings of this kind are only counted."""
        listed = len(self._groups.get((code, subject), ()))
        return code in self._ignored or listed >= LISTED_PER_SUBJECT or self._listed[code] >= _LISTED_PER_CODE

    def remember(self, places: Places, at: Any) -> None:
        places.count += 1
        if places.count <= LISTED_PER_SUBJECT:
            places.listed.append(at if isinstance(at, Place) else self.locate(at))

    def add_remembered(self, fault: Fault, places: Places) -> None:
        for place in places.listed[:-1]:
            self.add(fault, place)
        self.add(fault, places.listed[-1], places.count - len(places.listed) + 1)

    def unmark(self, stays: Callable[[Finding], bool]) -> None:
        """Take back the mark `fixable` where another fault, seen later, keeps `fix` from a finding."""
        for group in self._groups.values():
            group[:] = [
                replace(each, fixable=False) if each.fixable and stays(each) else each for each in group
            ]

    def clear(self) -> None:
        for held in (self._groups, self._listed, self._last_group, self._unlisted):
            held.clear()

    def result(self) -> list[Finding]:
        """All findings in the order of their lines."""
        findings = []
        for key, (*listed, last) in self._groups.items():
            findings += [*listed, replace(last, count=last.count + self._unlisted[key])]
        return sorted(findings, key=lambda finding: (finding.line or 0, finding.column or 0))
