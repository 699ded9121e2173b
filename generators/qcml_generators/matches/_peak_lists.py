"""Lists of the spectra that have a peak at each m/z, and the bound on the cosine that they give (Pullman 2022).

The constants here are part of the index's format.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from qcml.spectra import PackedPeaks
from qcml_generators.matches._batch import Floats, Integers, owners, spans

_BIN, _PARTS, _LEVELS = 0.05, 256, 255
# A neutral loss is negative where a fragment is heavier than its precursor.
_LOWEST, _LAST_PLACE = -5000.0, 2**32 - 2 * _PARTS


def _places(values: Floats) -> Integers:
    """Each value's bin times 256, plus its part of the bin. Clipping keeps the order, so no match is lost by it."""
    return np.clip((values - _LOWEST) * (_PARTS / _BIN), 0, _LAST_PLACE).astype(np.int64)


@dataclass(frozen=True)
class PeakLists:
    """The peaks of one block by bin, and within a bin by falling intensity."""

    keys: NDArray[np.uint32]
    """The bin times 256, plus 255 minus the intensity in 255ths, rounded up."""
    parts: NDArray[np.uint8]
    rows: NDArray[np.uint16]

    @classmethod
    def of(cls, values: Floats, peaks: PackedPeaks) -> Self:
        """`values` are the peaks' m/z or neutral losses."""
        bins, parts = np.divmod(_places(values), _PARTS)
        levels = np.minimum(np.ceil(peaks.intensity.astype(np.float64) * _LEVELS), _LEVELS).astype(np.int64)
        keys = (bins * _PARTS + _LEVELS - levels).astype(np.uint32)
        order = keys.argsort(kind="stable")
        return cls(keys[order], parts[order].astype(np.uint8), owners(peaks)[order].astype(np.uint16))

    def find(self, keys: Integers) -> Integers:
        return self.keys.searchsorted(keys.astype(np.uint32))


class Windows(NamedTuple):
    """For each query, the rows of a block that lie in its precursor window. Each such pair is a cell."""

    first: Integers
    size: Integers

    @property
    def first_cell(self) -> Integers:
        return np.asarray(self.size.cumsum() - self.size)


class _Lookup:
    """The bins that the queries' peaks reach in one set of lists."""

    def __init__(self, lists: PeakLists, values: Floats, tolerance: float) -> None:
        self.lists = lists
        self.lowest = np.maximum(_places(values - tolerance) - 1, 0)
        self.highest = _places(values + tolerance) + 1
        counts = self.highest // _PARTS - self.lowest // _PARTS + 1
        self.peak = np.repeat(np.arange(len(values)), counts)
        self.base = spans(self.lowest // _PARTS, counts) * _PARTS
        self.start = lists.find(self.base)
        ends = lists.find((self.highest // _PARTS + 1) * _PARTS)
        self.length = ends - self.start[counts.cumsum() - counts]

    def above(self, bounds: Integers, first: Integers, size: Integers) -> tuple[Integers, Integers, Integers]:
        """The entries above each peak's bound and in its window: the peak, the place in the window, the excess."""
        sizes = self.lists.find(self.base + _LEVELS - bounds[self.peak]) - self.start
        entry, peak = spans(self.start, sizes), np.repeat(self.peak, sizes)
        row = self.lists.rows[entry] - first[peak]
        inside = np.flatnonzero((row >= 0) & (row < size[peak]))
        entry, peak, row = entry[inside], peak[inside], row[inside]
        keys = self.lists.keys[entry].astype(np.int64)
        weakness = keys & _LEVELS
        place = keys - weakness + self.lists.parts[entry]
        near = np.flatnonzero((place >= self.lowest[peak]) & (place <= self.highest[peak]))
        peak = peak[near]
        return peak, row[near], _LEVELS - weakness[near] - bounds[peak]


def upper_bounds(
    queries: PackedPeaks,
    sought: Sequence[tuple[PeakLists, NDArray[np.floating[Any]]]],
    windows: Windows,
    slack: Floats,
    tolerance: float,
) -> Floats:
    """For each cell, a number that its cosine cannot exceed.

    Each query peak q gets a bound b, and only list entries t above it are read. A peak is matched once at most, so
    the cosine is at most sum(q b) + sum(q (t - b)) over what was read. The first sum is held under the query's
    `slack`, which goes to the peaks in proportion to the length of their lists.

    `sought` has each set of lists with the values that the queries' peaks have in it.
    """
    query = owners(queries)
    heights = queries.intensity.astype(np.float64)
    lookups = [_Lookup(lists, values.astype(np.float64), tolerance) for lists, values in sought]
    lengths = np.sum([each.length for each in lookups], axis=0)
    allowance = slack[query] * lengths / np.maximum(np.bincount(query, lengths), 1)[query]
    bounds = (np.minimum(allowance / np.maximum(heights, 1e-9), 1) * _LEVELS).astype(np.int64)
    totals = np.repeat(np.bincount(query, heights * bounds) / _LEVELS, windows.size)
    first_cell = windows.first_cell[query]
    for lookup in lookups:
        peak, row, excess = lookup.above(bounds, windows.first[query], windows.size[query])
        np.add.at(totals, first_cell[peak] + row, heights[peak] * excess / _LEVELS)
    return totals
