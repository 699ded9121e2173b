"""The summaries that several metrics share. `what` names the values in the reason for a missing result."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qcml_sdk import Unavailable

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
QUARTERS = (0.25, 0.5, 0.75)
_FREQUENCY_WINDOW = 60.0


def known(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def over_time(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The pairs in which both are known, in order of time."""
    kept = np.flatnonzero(np.isfinite(time) & np.isfinite(values))
    kept = kept[np.argsort(time[kept], kind="stable")]
    return time[kept], values[kept]


def groups(numbers: Floats) -> list[Indices]:
    """The positions of each known number, in their order."""
    order = np.argsort(numbers, kind="stable")[: len(known(numbers))]
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(order) else []


def times_of_shares(times: Floats, tic: Floats, shares: Sequence[float]) -> Floats:
    """The first of the sorted times at which each share of the signal has passed; NaN without signal."""
    running = np.cumsum(tic)
    if not len(running) or running[-1] <= 0:
        return np.full(len(shares), np.nan)
    return times[[np.argmax(running >= share * running[-1]) for share in shares]]


def quartiles(values: Floats) -> list[float]:
    return [float(value) for value in np.quantile(values, QUARTERS)]


def extremes(values: Floats, reason: str) -> list[float] | Unavailable:
    return [float(values.min()), float(values.max())] if len(values) else Unavailable(reason)


def log_ratios(values: Floats, what: str) -> list[float] | Unavailable:
    """ln(Q2/Q1), ln(Q3/Q2) and ln(maximum/Q3)."""
    if len(values) < 2:
        return Unavailable(f"there are fewer than two {what}")
    levels = [*quartiles(values), values.max()]
    if levels[0] <= 0:
        return Unavailable(f"the first quartile of the {what} is not above 0")
    return [float(ratio) for ratio in np.diff(np.log(levels))]


def span_fractions(times: Floats, cuts: Floats | list[float]) -> list[float]:
    """The shares of the span of sorted times that lie before, between and after the cuts."""
    return [float(part) for part in np.diff([times[0], *cuts, times[-1]]) / (times[-1] - times[0])]


def fastest_frequency(times: Floats) -> float:
    """The highest rate over a minute, or over all the sorted times if that is higher."""
    ends = np.searchsorted(times, times + _FREQUENCY_WINDOW)
    starts = np.flatnonzero(ends < len(times))
    rates = (ends[starts] - starts) / (times[ends[starts]] - times[starts])
    return float(rates.max(initial=len(times) / (times[-1] - times[0])))
