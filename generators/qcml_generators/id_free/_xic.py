"""Extracted ion chromatograms of the precursors, evenly resampled, in batches of bounded size.

Precursors of one stretch of time share their MS1 spectra and one grid, and those of equal m/z share a trace.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import PchipInterpolator

from qcml_generators.id_free._ms1_store import Catalogue, Ms1Store
from qcml_generators.id_free._statistics import Floats, Indices

_REACH = 300.0
"""Seconds that an XIC spans on either side of its parent spectrum."""
_STRETCH = 200.0
_FEWEST_SPECTRA = 4
_MOST_GRID_POINTS = 8000
_SUMS_AT_ONCE = 4_000_000
_POINTS_AT_ONCE = 150_000
"""Few enough for a batch to stay in the processor's cache."""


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


def batches(
    store: Ms1Store, precursors: Precursors, kinds: Floats, surveys: Mapping[int, list[int]]
) -> Iterator[Batch]:
    """`surveys` gives for each kind of MS2 spectrum the kinds of MS1 spectra that its XICs are taken from."""
    catalogue = store.catalogue()
    by_time = np.argsort(catalogue.time, kind="stable")
    for kind in np.unique(kinds):
        # Where only one level states polarity or voltage, there is nothing to match.
        alike = by_time[np.isin(catalogue.kind[by_time], surveys[int(kind)])]
        spectra = alike if len(alike) else by_time
        times = catalogue.time[spectra]
        members = precursors.take(np.flatnonzero(kinds == kind))
        # A precursor's parent is the last MS1 spectrum before it.
        parents = times[np.maximum(np.searchsorted(times, members.time, "right") - 1, 0)]
        for rows in _stretches(members, parents, times[0]):
            first = np.searchsorted(times, parents[rows].min() - _REACH)
            last = np.searchsorted(times, parents[rows].max() + _REACH, "right")
            yield from _stretch(store, catalogue, spectra[first:last], members.take(rows), parents[rows])


def _stretches(precursors: Precursors, parents: Floats, start: float) -> list[Indices]:
    """The precursors of each stretch of time, in order of m/z."""
    stretch = (parents - start) // _STRETCH
    order = np.lexsort((precursors.lower_mz, stretch))
    return np.split(order, np.flatnonzero(np.diff(stretch[order])) + 1)


def _parts(count: int, size: int) -> Iterator[Indices]:
    size = max(size, 1)
    return (np.arange(start, min(start + size, count)) for start in range(0, count, size))


def _stretch(
    store: Ms1Store, catalogue: Catalogue, spectra: Indices, precursors: Precursors, parents: Floats
) -> Iterator[Batch]:
    times = np.unique(catalogue.time[spectra])
    if len(times) < _FEWEST_SPECTRA:
        return
    step = _step(times)
    # The peak filter needs even steps, but MS1 spectra come at uneven times.
    grid = np.arange(times[0], times[-1] + step / 1000, step)
    lower, firsts, windows = np.unique(precursors.lower_mz, return_index=True, return_inverse=True)
    upper = precursors.upper_mz[firsts]
    for part in _parts(len(lower), _SUMS_AT_ONCE // len(spectra)):
        sums = _extract(store, catalogue, spectra, lower[part], upper[part])
        start, stop = np.searchsorted(windows, [part[0], part[-1] + 1])
        for offsets in _parts(stop - start, _POINTS_AT_ONCE // len(grid)):
            rows = start + offsets
            columns = windows[rows] - part[0]
            # Unlike a spline, PCHIP never overshoots, and so makes no peaks of its own.
            traces = PchipInterpolator(times, sums[:, columns[0] : columns[-1] + 1])(grid).T
            yield _cropped(traces, columns - columns[0], grid, step, parents[rows], precursors.time[rows])


def _step(times: Floats) -> float:
    """The first percentile of the gaps, unless bursts of spectra would make the grid needlessly fine."""
    gaps = np.sort(np.diff(times))
    return float(max(gaps[len(times) // 100], (times[-1] - times[0]) / _MOST_GRID_POINTS))


def _extract(store: Ms1Store, catalogue: Catalogue, spectra: Indices, lower: Floats, upper: Floats) -> Floats:
    """A row per distinct time, a column per m/z window."""
    sums = store.sums(spectra, lower, upper)
    scanned = (catalogue.lowest_mz[spectra, None] <= upper) & (catalogue.highest_mz[spectra, None] >= lower)
    times, firsts = np.unique(catalogue.time[spectra], return_index=True)
    if len(times) < len(spectra):
        # Such as the ion mobility slices of one frame.
        sums, scanned = np.add.reduceat(sums, firsts), np.logical_or.reduceat(scanned, firsts)
    # A spectrum that scanned another range says nothing about this window.
    for column in np.flatnonzero(scanned.any(axis=0) & ~scanned.all(axis=0)):
        seen = scanned[:, column]
        sums[:, column] = np.interp(times, times[seen], sums[seen, column])
    return sums


def _cropped(
    traces: Floats, rows: Indices, grid: Floats, step: float, parents: Floats, times: Floats
) -> Batch:
    starts = np.minimum(np.searchsorted(grid, parents - _REACH), len(grid) - 1)
    lengths = np.maximum(np.searchsorted(grid, parents + _REACH, "right") - starts, 1)
    width = int(lengths.max())
    # With padding, every window has one width, and one indexing step cuts them all out.
    padded = np.zeros((len(traces), max(len(grid), starts.max() + width)))
    np.maximum(traces, 0, out=padded[:, : len(grid)])
    cropped = sliding_window_view(padded, width, axis=1)[rows, starts]
    return Batch(cropped, lengths, (times - grid[starts]) / step, step)
