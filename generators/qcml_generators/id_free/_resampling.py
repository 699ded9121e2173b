"""Monotone cubic interpolation (PCHIP; Fritsch and Butland, SIAM J Sci Stat Comput 1984) of many traces at once.

Unlike a spline, it never overshoots, and so makes no peaks of its own. SciPy's gives the same, but works out for each
trace what depends only on the times.
"""

import numpy as np

from qcml_generators.id_free._statistics import Floats, Indices

_POINTS_IN_CACHE = 32_000


class Resampler:
    """From at least three increasing times to a grid within them."""

    def __init__(self, times: Floats, grid: Floats) -> None:
        self._gaps = gaps = np.diff(times)
        self._before = np.clip(times.searchsorted(grid, "right") - 1, 0, len(gaps) - 1)
        width = gaps[self._before]
        part = (grid - times[self._before]) / width
        # Hermite's basis: the weights of the rise to the next point, and of the slopes at both points.
        self._of_rise = part**2 * (3 - 2 * part)
        self._of_first = width * part * (1 - part) ** 2
        self._of_second = width * part**2 * (part - 1)
        earlier, later = gaps[:-1], gaps[1:]
        self._of_earlier = (earlier + 2 * later) * earlier / (3 * (earlier + later))
        self._of_later = (2 * earlier + later) * later / (3 * (earlier + later))

    def resample(self, values: Floats, rows: Indices, points: slice, out: Floats) -> None:
        """Write into `out` these points of the grid, for these rows of `values`, which has a column per time."""
        # One more time on either side settles the slopes.
        first = max(int(self._before[points.start]) - 1, 0)
        last = min(int(self._before[points.stop - 1]) + 2, len(self._gaps))
        before = self._before[points] - first
        size = max(_POINTS_IN_CACHE // len(before), 1)
        for start in range(0, len(rows), size):
            known = values[rows[start : start + size], first : last + 1]
            rises = known[:, 1:] - known[:, :-1]
            slopes = self._slopes(rises, first, last)
            curve = _weighted(rises, before, self._of_rise[points])
            curve += _weighted(slopes, before, self._of_first[points])
            curve += _weighted(slopes, before + 1, self._of_second[points])
            curve += known.take(before, axis=1, mode="clip")
            np.maximum(curve, 0, out=out[start : start + size])

    def _slopes(self, rises: Floats, first: int, last: int) -> Floats:
        """A weighted harmonic mean of the secants on both sides; 0 at a summit or in a valley."""
        slopes = np.zeros((len(rises), rises.shape[1] + 1))
        earlier, later = rises[:, :-1], rises[:, 1:]
        product = earlier * later
        np.maximum(product, 0, out=product)
        divisor = later * self._of_earlier[first : last - 1]
        divisor += earlier * self._of_later[first : last - 1]
        divisor += divisor == 0
        np.divide(product, divisor, out=slopes[:, 1:-1])
        if first == 0:
            slopes[:, 0] = _end_slope(rises[:, :2], self._gaps[:2])
        if last == len(self._gaps):
            slopes[:, -1] = _end_slope(rises[:, :-3:-1], self._gaps[:-3:-1])
        return slopes


def _weighted(values: Floats, columns: Indices, weights: Floats) -> Floats:
    taken = values.take(columns, axis=1, mode="clip")
    taken *= weights
    return taken


def _end_slope(rises: Floats, gaps: Floats) -> Floats:
    """Of the parabola through the three outermost points, kept within what does not overshoot."""
    outer, inner = (rises / gaps).T
    slope = ((2 * gaps[0] + gaps[1]) * outer - gaps[0] * inner) / gaps.sum()
    kept: Floats = np.clip(slope, np.minimum(3 * outer, 0), np.maximum(3 * outer, 0))
    return kept
