"""Headline metrics against what an instrument achieves when it is well."""

import math
from bisect import bisect_left, insort
from collections import defaultdict, deque
from collections.abc import Mapping
from typing import NamedTuple

from qcml_cv import Meaning
from qcml_generators.control_charts._monitor import amount
from qcml_generators.verdicts._words import Reason, stated

FEWEST, _MOST = 5, 100
"""The runs of a baseline."""
# The shares of the good level under which a run gets a warning, and fails.
_OF_IDENTIFICATIONS, _OF_OTHERS = (0.7, 0.5), (0.5, 0.2)
_COLLAPSE = 0.1
_SAME_METHOD = 1.15
"""Runs whose lengths are within this factor count as one method."""


class Standing(NamedTuple):
    """One headline number of one run."""

    metric: str
    value: float
    reason: Reason
    shortfall: float | None = None
    """0 at the good level, and 1 where a run fails."""
    low: float | None = None
    high: float | None = None


class _Values:
    """The latest values, in order of size too."""

    def __init__(self) -> None:
        self.latest: deque[float] = deque()
        self.ordered: list[float] = []

    def add(self, value: float, is_bounded: bool) -> None:
        self.latest.append(value)
        insort(self.ordered, value)
        if is_bounded and len(self.latest) > _MOST:
            del self.ordered[bisect_left(self.ordered, self.latest.popleft())]

    def quantile(self, share: float) -> float:
        place = (len(self.ordered) - 1) * share
        low, high = self.ordered[math.floor(place)], self.ordered[math.ceil(place)]
        return low + (high - low) * (place % 1)


def counts_identifications(meaning: Meaning) -> bool:
    return meaning.group == "identification" and meaning.bad == "low"


class Baselines:
    """The well runs of one instrument and role, by method."""

    def __init__(self, meanings: Mapping[str, Meaning], is_bounded: bool = True) -> None:
        self._meanings, self._is_bounded = meanings, is_bounded
        self._lengths: list[float] = []
        # The method None stands for all of them.
        self._values: dict[tuple[int | None, str], _Values] = defaultdict(_Values)
        self._vouched_for: set[int] = set()
        self._counts = {name for name, meaning in meanings.items() if counts_identifications(meaning)}

    def method_of(self, seconds: float | None) -> int:
        if not seconds or seconds < 0:
            return -1
        for number, length in enumerate(self._lengths):
            if 1 / _SAME_METHOD <= seconds / length <= _SAME_METHOD:
                return number
        self._lengths.append(seconds)
        return len(self._lengths) - 1

    def add(self, method: int, values: Mapping[str, float], is_vouched_for: bool) -> None:
        if is_vouched_for:
            self._vouched_for.add(method)
        for name, value in values.items():
            self._values[method, name].add(value, self._is_bounded)
            if name in self._counts:
                self._values[None, name].add(value, self._is_bounded)

    def fails(self, method: int, values: Mapping[str, float]) -> bool:
        """The short way for runs that only make the baseline: most need no words."""
        for name, value in values.items():
            own = self._values[method, name].ordered
            is_clear = len(own) >= FEWEST and self._share(name, value, method) > _OF_IDENTIFICATIONS[1]
            if not is_clear or (
                name in self._counts and value <= _COLLAPSE * self._values[None, name].ordered[-1]
            ):
                return any(each.reason.verdict == "fail" for each in self.judge(method, values))
        return False

    def judge(self, method: int, values: Mapping[str, float]) -> list[Standing]:
        # Where identifications can be judged, they decide; other metrics then say where to look.
        has_counts = any(
            len(self._values[method, name].ordered) >= FEWEST for name in self._counts & values.keys()
        )
        return [self._standing(name, value, method, has_counts) for name, value in values.items()]

    def lacking(self, method: int, values: Mapping[str, float]) -> str | None:
        """A count of identifications that the earlier runs have, if this run has none."""
        if self._counts & values.keys():
            return None
        return next(
            (name for name in sorted(self._counts) if len(self._values[method, name].ordered) >= FEWEST), None
        )

    def _level(self, name: str, method: int | None) -> float:
        values, bad = self._values[method, name], self._meanings[name].bad
        return values.quantile({"low": 0.75, "high": 0.25, "far": 0.5}[bad])

    def _share(self, name: str, value: float, method: int) -> float:
        """Of the good level; under 1 is worse. NaN where the level gives no scale."""
        meaning, level = self._meanings[name], self._level(name, method)
        if meaning.bad == "low":
            return value / level if level > 0 else math.nan
        if meaning.bad == "far":
            level, value = abs(level), abs(value)
        level = max(level, meaning.floor)
        return math.nan if level <= 0 else level / max(value, meaning.floor, level / 2)

    def _standing(self, name: str, value: float, method: int, has_counts: bool) -> Standing:
        meaning, own, is_count = self._meanings[name], self._values[method, name], name in self._counts
        share = self._share(name, value, method) if len(own.ordered) >= FEWEST else math.nan
        warn, fail = _OF_IDENTIFICATIONS if is_count else _OF_OTHERS
        usual = (None, None) if math.isnan(share) else (own.quantile(0.1), own.quantile(0.9))
        if is_count and not share < fail and (cause := self._collapse(name, value, method)):
            return Standing(
                name,
                value,
                Reason("fail", f"{stated(meaning, value)}{cause}", name, meaning.advice),
                3.3,
                *usual,
            )
        if math.isnan(share):
            return Standing(name, value, Reason("unknown", "", name))
        may_fail = is_count or not (has_counts or meaning.floor or meaning.bad == "far")
        verdict = "fail" if share < fail and may_fail else "warn" if share < warn else "pass"
        text = f"{stated(meaning, value)}, where a good run has {amount(self._level(name, method), meaning.unit)}"
        shortfall = math.log(max(share, 1e-3)) / math.log(fail)
        return Standing(name, value, Reason(verdict, text, name, meaning.advice), shortfall, *usual)

    def _collapse(self, name: str, value: float, method: int) -> str | None:
        """Needs no baseline of the run's own method: a run that was cut short looks like a new one."""
        if self._values[None, name].ordered and method not in self._vouched_for:
            level = self._level(name, None)
            if value < _COLLAPSE * level:
                return f", under a tenth of the {amount(level)} of recent good runs"
        return ", so nothing was identified" if value <= 0 else None
