"""Peak picking after Crawdad, the peak finder in QuaMeter, for many traces at once.

The traces are laid end to end, so that a position is one index, and each step is a few array operations.
"""

from functools import lru_cache
from math import log, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcml_generators.id_free._statistics import Floats, Indices

_NARROWEST = 6
_SIGMA_PER_WIDTH = 3 / sqrt(8 * log(2))
"""The filter's FWHM is three times that of the tallest peak."""
_FILTER_SIGMAS = 4.0
"""Beyond this, the filter's weights are under 0.5% of the largest."""
_ROUNDING_NOISE = 1e-10
_LEAST_SHARE_ABOVE_BACKGROUND = 0.02


class Peaks(NamedTuple):
    fwhm: Floats
    """In points."""
    height: Floats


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
    raised = _above_baseline(traces, lengths)
    widths = _tallest_widths(raised, lengths)
    smooth = _filtered(raised, widths)
    signal = traces.ravel()
    left, right = _candidates(signal, smooth, lengths, widths)
    if not len(left):
        return Peaks(np.empty(0), np.empty(0))
    left, apex, right = _real_peaks(signal, left, right)
    rows = apex // size
    # Sorted by trace and then by distance, each trace's first peak is its nearest.
    order = np.lexsort((np.abs(apex % size - targets[rows]), rows))
    nearest = order[np.unique(rows[order], return_index=True)[1]]
    return _measured(signal, left[nearest], apex[nearest], right[nearest])


def _above_baseline(traces: Floats, lengths: Indices) -> Floats:
    """Each trace less its minimum, and 0 after its end."""
    inside = np.arange(traces.shape[1]) < lengths[:, None]
    raised: Floats = traces - np.where(inside, traces, np.inf).min(axis=1, keepdims=True)
    raised *= inside
    return raised


def _tallest_widths(raised: Floats, lengths: Indices) -> Indices:
    """The distance between the nearest points under half height on either side of the tallest point."""
    rows, size = np.arange(len(raised)), raised.shape[1]
    top = raised.argmax(axis=1)
    low = raised < raised[rows, top, None] / 2
    later = np.arange(size) > top[:, None]
    after, before = low & later, (low & ~later)[:, ::-1]
    right = np.where(after.any(axis=1), after.argmax(axis=1), lengths - 1)
    left = np.where(before.any(axis=1), size - 1 - before.argmax(axis=1), 0)
    widths: Indices = np.maximum(right - left, _NARROWEST)
    return widths


def _reach(width: int) -> int:
    return int(width * _SIGMA_PER_WIDTH * _FILTER_SIGMAS)


@lru_cache(maxsize=512)
def _response(width: int, length: int) -> Floats:
    """The transform of a Gaussian's negated second derivative. It is real because the filter is symmetric."""
    offsets = np.arange(-_reach(width), _reach(width) + 1)
    squares = (offsets / (width * _SIGMA_PER_WIDTH)) ** 2
    weights = (1 - squares) * np.exp(-squares / 2)
    # Cutting the tails off must not make the filter respond to a level signal.
    weights[weights > 0] *= -weights[weights < 0].sum() / weights[weights > 0].sum()
    fits = np.abs(offsets) < length // 2
    kernel = np.zeros(length)
    kernel[offsets[fits]] = weights[fits]
    return np.fft.rfft(kernel).real.copy()


def _fast_length(least: int) -> int:
    # The FFT is quick for lengths with small prime factors.
    power = 1 << (least - 1).bit_length()
    return next(length for length in (power * 5 // 8, power * 3 // 4, power) if length >= least)


def _filtered(raised: Floats, widths: Indices) -> Floats:
    size = raised.shape[1]
    # Long enough that the filter never wraps around from one end of a trace to the other.
    lengths = np.array([_fast_length(size + min(_reach(width), size) + 2) for width in widths.tolist()])
    smooth = np.empty_like(raised)
    for length in np.unique(lengths).tolist():
        rows = np.flatnonzero(lengths == length)
        transform = np.fft.rfft(raised[rows], length)
        transform *= np.array([_response(width, length) for width in widths[rows].tolist()])
        smooth[rows] = np.fft.irfft(transform, length)[:, :size]
    return smooth


def _lobes(smooth: Floats) -> tuple[Indices, NDArray[np.bool_]]:
    """The extreme position of each run of one sign, and whether the run is positive."""
    positive = smooth > _ROUNDING_NOISE * smooth.max(axis=1, keepdims=True)
    # A change of sign must hold for two points.
    before, middle, after = positive[:, :-2], positive[:, 1:-1], positive[:, 2:]
    is_lone = (middle != before) & (middle != after)
    middle ^= is_lone
    begins = np.ones_like(positive)
    np.not_equal(positive[:, 1:], positive[:, :-1], out=begins[:, 1:])
    starts = np.flatnonzero(begins)
    return _first_maxima(np.abs(smooth).ravel(), starts), positive.ravel()[starts]


def _first_maxima(values: Floats, starts: Indices) -> Indices:
    """Where each of the consecutive runs that begin at `starts` is highest."""
    highest = np.repeat(np.maximum.reduceat(values, starts), np.diff(starts, append=len(values)))
    hits = np.flatnonzero(values == highest)
    return hits[np.searchsorted(hits, starts)]


def _candidates(signal: Floats, smooth: Floats, lengths: Indices, widths: Indices) -> tuple[Indices, Indices]:
    """The bounds of each positive lobe: the minima beside it, or nearer points without signal."""
    size = smooth.shape[1]
    extremes, positive = _lobes(smooth)
    lobes = np.flatnonzero(positive)
    centres = extremes[lobes]
    rows = centres // size
    # The added ends give the first and last lobe a neighbour too.
    beside = np.concatenate([[0], extremes, [len(signal)]])
    zeros = np.concatenate([[-1], np.flatnonzero(signal <= 0), [len(signal)]])
    zero_before = zeros[np.searchsorted(zeros, centres, "right") - 1]
    zero_after = zeros[np.searchsorted(zeros, centres)]
    left = np.maximum.reduce([beside[lobes], zero_before, rows * size])
    right = np.minimum.reduce([beside[lobes + 2], zero_after, rows * size + lengths[rows] - 1])
    wide_enough = right - left + 1 >= np.maximum(np.round(widths[rows] / 4), 3)
    return left[wide_enough], right[wide_enough]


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
