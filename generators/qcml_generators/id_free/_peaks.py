"""Peak picking after Crawdad, the peak finder in QuaMeter, for many traces at once.

The traces are laid end to end, so that a position is one index, and each step is a few array operations.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qcml_generators.id_free._filter import (
    above_baseline,
    filtered,
    filtered_in_a_circle,
    reach,
    run_starts,
    tallest_widths,
)
from qcml_generators.id_free._statistics import Floats, Indices

_ROUNDING_NOISE = 1e-10
_LEAST_SHARE_ABOVE_BACKGROUND = 0.02
_NEARBY, _MARGIN = 384, 128
"""The points around a target that are searched first, and those on either side that the filter needs for them."""


class Peaks(NamedTuple):
    fwhm: Floats
    """In points."""
    height: Floats


class _Lobes(NamedTuple):
    """The runs of one sign in the filtered traces."""

    starts: Indices
    extremes: Indices
    is_positive: NDArray[np.bool_]


class _Spans:
    """Ranges of positions, ends included, gathered so that one operation covers them all."""

    def __init__(self, first: Indices, last: Indices) -> None:
        self.sizes = last - first + 1
        self.offsets = np.cumsum(self.sizes) - self.sizes
        self.positions = np.repeat(first - self.offsets, self.sizes) + np.arange(self.sizes.sum())

    def first_where(self, holds: NDArray[np.bool_]) -> Indices:
        """It must hold somewhere in each span."""
        hits = np.flatnonzero(holds)
        first: Indices = self.positions[hits[np.searchsorted(hits, self.offsets)]]
        return first


def nearest_peaks(traces: Floats, lengths: Indices, targets: Floats) -> Peaks:
    """The peak nearest to each trace's target position. Traces that have no peak are left out."""
    size = traces.shape[1]
    raised = above_baseline(traces, lengths)
    widths = tallest_widths(raised, lengths)
    nearby = _nearby_peaks(traces, raised, lengths, widths, targets)
    is_open = np.ones(len(traces), bool)
    is_open[nearby[1] // size] = False
    rows = np.flatnonzero(is_open)
    lobes = _lobes(filtered(raised[rows], widths[rows]))
    others = _nearest(traces[rows], lobes, lengths[rows], widths[rows], targets[rows])
    found = np.hstack([nearby, rows[others[1] // size] * size + others % size])
    return _measured(traces.ravel(), *found[:, np.argsort(found[1])])


def _nearby_peaks(
    traces: Floats, raised: Floats, lengths: Indices, widths: Indices, targets: Floats
) -> Indices:
    """As `_nearest`, for the traces in which the points around the target settle it. Most are such."""
    size, firsts = traces.shape[1], targets.astype(np.intp) - _NEARBY // 2
    is_narrow = np.array([reach(width) <= _MARGIN for width in widths.tolist()])
    rows = np.flatnonzero(is_narrow & (firsts >= _MARGIN) & (firsts + _NEARBY + _MARGIN <= lengths))
    if not len(rows):
        return np.empty((3, 0), np.intp)
    firsts, widths = firsts[rows], widths[rows]
    with_margins = sliding_window_view(raised, _NEARBY + 2 * _MARGIN, axis=1)[rows, firsts - _MARGIN]
    lobes = _lobes(filtered_in_a_circle(with_margins, widths)[:, _MARGIN:-_MARGIN])
    cut = sliding_window_view(traces, _NEARBY, axis=1)[rows, firsts]
    targets = targets[rows] - firsts
    found = _nearest(cut, lobes, np.full(len(rows), _NEARBY), widths, targets)
    owners, apex = np.divmod(found[1], _NEARBY)
    is_settled = np.abs(apex - targets[owners]) < _sure_distances(lobes, targets)[owners]
    positions: Indices = found % _NEARBY + (rows * size + firsts)[owners]
    return positions[:, is_settled]


def _sure_distances(lobes: _Lobes, targets: Floats) -> Floats:
    """How far from its target a cut trace has the candidates of the whole one: up to its outermost whole valleys."""
    rows, starts = np.divmod(lobes.starts, _NEARBY)
    sizes = np.diff(lobes.starts, append=len(targets) * _NEARBY)
    # The sign of the outermost point is not sure, since its neighbour is unknown.
    is_valley = ~lobes.is_positive & (starts > 1) & (starts + sizes < _NEARBY - 1)
    rows = rows[is_valley]
    offsets = lobes.extremes[is_valley] % _NEARBY - targets[rows]
    before, after = np.zeros((2, len(targets)))
    np.maximum.at(before, rows, -offsets)
    np.maximum.at(after, rows, offsets)
    sure: Floats = np.minimum(before, after)
    return sure


def _nearest(traces: Floats, lobes: _Lobes, lengths: Indices, widths: Indices, targets: Floats) -> Indices:
    """Three rows: the left bound, the apex and the right bound of each trace's nearest real peak."""
    signal, size = traces.ravel(), traces.shape[1]
    aims = np.arange(len(traces)) * size + targets
    left, right = _candidates(traces, lobes, lengths, widths)
    rows = left // size
    # An apex lies within its bounds. So the candidates at the target are looked at first, and then only the nearer ones.
    least = np.maximum(left - aims[rows], aims[rows] - right)
    is_at_target = least <= 0
    first = _real_peaks(signal, left[is_at_target], right[is_at_target])
    best = np.full(len(aims), np.inf)
    np.minimum.at(best, first[1] // size, np.abs(first[1] - aims[first[1] // size]))
    may_be_nearer = ~is_at_target & (least <= best[rows])
    left, apex, right = np.hstack([first, _real_peaks(signal, left[may_be_nearer], right[may_be_nearer])])
    rows = apex // size
    # Sorted by trace and then by distance, each trace's first peak is its nearest.
    order = np.lexsort((left, np.abs(apex - aims[rows]), rows))
    nearest = order[np.unique(rows[order], return_index=True)[1]]
    return np.array([left[nearest], apex[nearest], right[nearest]])


def _lobes(smooth: Floats) -> _Lobes:
    positive = smooth > _ROUNDING_NOISE * smooth.max(axis=1, keepdims=True)
    # A change of sign must hold for two points.
    before, middle, after = positive[:, :-2], positive[:, 1:-1], positive[:, 2:]
    is_lone = (middle != before) & (middle != after)
    middle ^= is_lone
    starts = run_starts(positive)
    return _Lobes(starts, _first_maxima(np.abs(smooth).ravel(), starts), positive.ravel()[starts])


def _first_maxima(values: Floats, starts: Indices) -> Indices:
    """Where each of the consecutive runs that begin at `starts` is highest."""
    highest = np.repeat(np.maximum.reduceat(values, starts), np.diff(starts, append=len(values)))
    hits = np.flatnonzero(values == highest)
    return hits[np.searchsorted(hits, starts)]


def _candidates(traces: Floats, lobes: _Lobes, lengths: Indices, widths: Indices) -> tuple[Indices, Indices]:
    """The bounds of each positive lobe: the minima beside it, or nearer points without signal."""
    size = traces.shape[1]
    positive = np.flatnonzero(lobes.is_positive)
    centres = lobes.extremes[positive]
    rows = centres // size
    # The added ends give the first and last lobe a neighbour too.
    beside = np.concatenate([[0], lobes.extremes, [traces.size]])
    zero_before, zero_after = _zeros_around(traces, centres)
    left = np.maximum.reduce([beside[positive], zero_before, rows * size])
    right = np.minimum.reduce([beside[positive + 2], zero_after, rows * size + lengths[rows] - 1])
    wide_enough = right - left + 1 >= np.maximum(np.round(widths[rows] / 4), 3)
    return left[wide_enough], right[wide_enough]


def _zeros_around(traces: Floats, positions: Indices) -> tuple[Indices, Indices]:
    """The nearest points without signal, on either side; or else the points just outside the trace."""
    is_empty = traces <= 0
    starts = np.append(run_starts(is_empty), is_empty.size)
    after = np.searchsorted(starts, positions, "right")
    is_itself = is_empty.ravel()[positions]
    return np.where(is_itself, positions, starts[after - 1] - 1), np.where(
        is_itself, positions, starts[after]
    )


def _real_peaks(signal: Floats, left: Indices, right: Indices) -> tuple[Indices, Indices, Indices]:
    """The bounds and apex of the candidates that stand out from their background."""
    spans = _Spans(left, right)
    values = signal[spans.positions]
    apex = spans.positions[_first_maxima(values, spans.offsets)]
    background = np.minimum(signal[left], signal[right])
    area = np.add.reduceat(values, spans.offsets)
    has_apex_inside = signal[apex] > np.maximum(signal[left], signal[right])
    is_high_enough = signal[apex] - background > _LEAST_SHARE_ABOVE_BACKGROUND * signal[apex]
    is_large_enough = area - background * spans.sizes > _LEAST_SHARE_ABOVE_BACKGROUND * area
    real = has_apex_inside & is_high_enough & is_large_enough
    return left[real], apex[real], right[real]


def _measured(signal: Floats, left: Indices, apex: Indices, right: Indices) -> Peaks:
    height = signal[apex] - np.minimum(signal[left], signal[right])
    half = signal[apex] - height / 2
    rising, falling = _Spans(left, apex), _Spans(apex, right)
    up = rising.first_where(signal[rising.positions] >= np.repeat(half, rising.sizes))
    under = signal[falling.positions] < np.repeat(half, falling.sizes)
    # A peak that never falls under half its height ends at its bound.
    down = falling.first_where(under | (falling.positions == np.repeat(right, falling.sizes)))
    start = _crossing(signal, up, half, up > left)
    return Peaks(_crossing(signal, down, half, signal[down] < half) - start, height)


def _crossing(signal: Floats, after: Indices, level: Floats, crosses: NDArray[np.bool_]) -> Floats:
    """Where the signal passes `level` just before `after`; `after` itself where it does not."""
    rise = signal[after] - signal[after - 1]
    back: Floats = np.divide(signal[after] - level, rise, out=np.zeros(len(after)), where=crosses)
    return after - back
