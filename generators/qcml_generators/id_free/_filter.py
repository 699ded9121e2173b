"""Crawdad's filter: a Gaussian's second derivative, whose width follows that of each trace's tallest peak."""

from functools import lru_cache
from math import log, sqrt

import numpy as np
from numpy.typing import NDArray

from qcml_generators.id_free._statistics import Floats, Indices

_NARROWEST = 6
_SIGMA_PER_WIDTH = 3 / sqrt(8 * log(2))
"""The filter's FWHM is three times that of the tallest peak."""
_FILTER_SIGMAS = 4.0
"""Beyond this, the filter's weights are under 0.5% of the largest."""


def above_baseline(traces: Floats, lengths: Indices) -> Floats:
    """Each trace less its minimum, and 0 after its end."""
    common = lengths.min()
    inside = np.arange(common, traces.shape[1]) < lengths[:, None]
    lowest = traces[:, common:].min(axis=1, where=inside, initial=np.inf)
    raised: Floats = traces - np.minimum(lowest, traces[:, :common].min(axis=1))[:, None]
    raised[:, common:] *= inside
    return raised


def tallest_widths(raised: Floats, lengths: Indices) -> Indices:
    """The distance between the nearest points under half height on either side of the tallest point."""
    rows, size = np.arange(len(raised)), raised.shape[1]
    top = raised.argmax(axis=1)
    low = raised < raised[rows, top, None] / 2
    starts = np.append(run_starts(low), low.size)
    after = np.searchsorted(starts, rows * size + top, "right")
    left = np.maximum(starts[after - 1] - rows * size - 1, 0)
    right = starts[after] - rows * size
    right = np.where(right < size, right, lengths - 1)
    widths: Indices = np.maximum(right - left, _NARROWEST)
    return widths


def run_starts(holds: NDArray[np.bool_]) -> Indices:
    """The positions at which a trace begins or the value changes."""
    begins = np.ones_like(holds)
    np.not_equal(holds[:, 1:], holds[:, :-1], out=begins[:, 1:])
    return np.flatnonzero(begins)


def reach(width: int) -> int:
    """How many points the filter for this width takes in on either side."""
    return int(width * _SIGMA_PER_WIDTH * _FILTER_SIGMAS)


@lru_cache(maxsize=1024)
def _response(width: int, length: int) -> Floats:
    """The transform of a Gaussian's negated second derivative. It is real because the filter is symmetric."""
    offsets = np.arange(-reach(width), reach(width) + 1)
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


@lru_cache(maxsize=4096)
def _padded_length(width: int, size: int) -> int:
    """Long enough that the filter never wraps around from one end of a trace to the other."""
    return _fast_length(size + min(reach(width), size) + 2)


def filtered(raised: Floats, widths: Indices) -> Floats:
    size = raised.shape[1]
    lengths = np.array([_padded_length(width, size) for width in widths.tolist()])
    smooth = np.empty_like(raised)
    for length in set(lengths.tolist()):
        rows = np.flatnonzero(lengths == length)
        padded = np.zeros((len(rows), length))
        padded[:, :size] = raised[rows]
        smooth[rows] = filtered_in_a_circle(padded, widths[rows])[:, :size]
    return smooth


def filtered_in_a_circle(raised: Floats, widths: Indices) -> Floats:
    """Within the filter's reach of either end, the other end leaks in."""
    length = raised.shape[1]
    transform = np.fft.rfft(raised)
    transform *= np.array([_response(width, length) for width in widths.tolist()])
    return np.fft.irfft(transform, length)
