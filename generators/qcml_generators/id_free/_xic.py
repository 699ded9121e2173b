"""Extracted ion chromatograms of the precursors, evenly resampled, in batches of bounded size.

Precursors of one stretch of time share their MS1 spectra and one grid, and those of equal m/z share their sums.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qcml_generators.id_free._ms1_store import Catalogue, Ms1Store
from qcml_generators.id_free._resampling import Resampler
from qcml_generators.id_free._statistics import Floats, Indices

_REACH = 300.0
"""Seconds that an XIC spans on either side of its parent spectrum."""
_STRETCH = 200.0
_FEWEST_SPECTRA = 4
_MOST_GRID_POINTS = 8000
_SUMS_AT_ONCE = 4_000_000
_POINTS_AT_ONCE = 400_000


class Batch(NamedTuple):
    traces: Floats
    """A row per XIC. What follows a row's length has no meaning."""
    lengths: Indices
    targets: Floats
    """Where each MS2 was taken, in points."""
    step: float
    """Seconds per point."""


class Precursors(NamedTuple):
    time: Floats
    lower_mz: Floats
    upper_mz: Floats

    def take(self, rows: Indices) -> "Precursors":
        return Precursors(*(column[rows] for column in self))


class Stretch(NamedTuple):
    """Precursors in order of m/z, and the MS1 spectra around them in order of time."""

    precursors: Precursors
    parents: Floats
    """The time of the last MS1 spectrum before each precursor."""
    spectra: Indices


def stretches(
    catalogue: Catalogue, precursors: Precursors, kinds: Floats, surveys: Mapping[int, list[int]]
) -> Iterator[Stretch]:
    """`surveys` gives for each kind of MS2 spectrum the kinds of MS1 spectra that its XICs are taken from."""
    by_time = np.argsort(catalogue.time, kind="stable")
    for kind in np.unique(kinds):
        # Where only one level states polarity or voltage, there is nothing to match.
        alike = by_time[np.isin(catalogue.kind[by_time], surveys[int(kind)])]
        spectra = alike if len(alike) else by_time
        times = catalogue.time[spectra]
        members = precursors.take(np.flatnonzero(kinds == kind))
        parents = times[np.maximum(np.searchsorted(times, members.time, "right") - 1, 0)]
        for rows in _by_stretch(members, parents, times[0]):
            first = np.searchsorted(times, parents[rows].min() - _REACH)
            last = np.searchsorted(times, parents[rows].max() + _REACH, "right")
            yield Stretch(members.take(rows), parents[rows], spectra[first:last])


def _by_stretch(precursors: Precursors, parents: Floats, start: float) -> list[Indices]:
    """The precursors of each stretch of time, in order of m/z."""
    stretch = (parents - start) // _STRETCH
    order = np.lexsort((precursors.lower_mz, stretch))
    return np.split(order, np.flatnonzero(np.diff(stretch[order])) + 1)


def _parts(count: int, size: int) -> Iterator[Indices]:
    size = max(size, 1)
    return (np.arange(start, min(start + size, count)) for start in range(0, count, size))


def batches(store: Ms1Store, catalogue: Catalogue, stretch: Stretch) -> Iterator[Batch]:
    precursors, parents, spectra = stretch
    times = np.unique(catalogue.time[spectra])
    if len(times) < _FEWEST_SPECTRA:
        return
    step = _step(times)
    # The peak filter needs even steps, but MS1 spectra come at uneven times.
    grid = np.arange(times[0], times[-1] + step / 1000, step)
    resampler = Resampler(times, grid)
    starts = np.minimum(np.searchsorted(grid, parents - _REACH), len(grid) - 1)
    lengths = np.maximum(np.searchsorted(grid, parents + _REACH, "right") - starts, 1)
    targets = (precursors.time - grid[starts]) / step
    lower, firsts, windows = np.unique(precursors.lower_mz, return_index=True, return_inverse=True)
    upper = precursors.upper_mz[firsts]
    for part in _parts(len(lower), _SUMS_AT_ONCE // len(spectra)):
        sums = _extract(store, catalogue, spectra, lower[part], upper[part])
        first, last = np.searchsorted(windows, [part[0], part[-1] + 1])
        # Neighbours in time need nearly the same points of the grid.
        by_time = first + np.argsort(parents[first:last], kind="stable")
        for offsets in _parts(len(by_time), _POINTS_AT_ONCE // lengths.max()):
            rows = by_time[offsets]
            traces = _traces(resampler, sums, windows[rows] - part[0], starts[rows], lengths[rows])
            yield Batch(traces, lengths[rows], targets[rows], step)


def _step(times: Floats) -> float:
    """The first percentile of the gaps, unless bursts of spectra would make the grid needlessly fine."""
    gaps = np.sort(np.diff(times))
    return float(max(gaps[len(times) // 100], (times[-1] - times[0]) / _MOST_GRID_POINTS))


def _extract(store: Ms1Store, catalogue: Catalogue, spectra: Indices, lower: Floats, upper: Floats) -> Floats:
    """A row per m/z window, a column per distinct time."""
    sums = store.sums(spectra, lower, upper)
    times, firsts = np.unique(catalogue.time[spectra], return_index=True)
    if len(times) < len(spectra):
        # Such as the ion mobility slices of one frame.
        sums = np.add.reduceat(sums, firsts, axis=1)
    # A spectrum that scanned another range says nothing about this window.
    lowest, highest = catalogue.lowest_mz[spectra], catalogue.highest_mz[spectra]
    for row in np.flatnonzero((upper < lowest.max()) | (lower > highest.min())):
        seen = np.logical_or.reduceat((lowest <= upper[row]) & (highest >= lower[row]), firsts)
        if seen.any():
            sums[row] = np.interp(times, times[seen], sums[row, seen])
    return sums


def _traces(resampler: Resampler, sums: Floats, rows: Indices, starts: Indices, lengths: Indices) -> Floats:
    """Those rows of `sums` on the grid, each from its own start."""
    first, last, width = int(starts.min()), int((starts + lengths).max()), int(lengths.max())
    # With padding, every trace has one width, and one indexing step cuts them all out.
    padded = np.empty((len(rows), starts.max() - first + width))
    padded[:, last - first :] = 0
    resampler.resample(sums, rows, slice(first, last), padded[:, : last - first])
    traces: Floats = sliding_window_view(padded, width, axis=1)[np.arange(len(rows)), starts - first]
    return traces
