"""Minimises equation 4.4: |y - Ax| + l1 sum(x) + l2 sum over t of |y_t - A_t x_t|, for x >= 0.

No norm is squared. The method is accelerated proximal gradient descent (Beck and Teboulle, 2009) with restarts
(O'Donoghue and Candès, 2015). The two penalties are a sum of functions of one weight each, so their proximal step is
a root of one variable. The gap to the dual problem proves how near the minimum the result is.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from qcml_deconvolve._peaks import Floats

TOLERANCE = 5e-4
"""The result is proved to be within this share of the minimum."""
_STEPS_PER_CHECK, _MOST_CHECKS = 6, 1000
_TINY = 1e-12


class Solution(NamedTuple):
    weights: Floats
    is_proved: bool


def solve(matrix: csc_array, y: Floats, lambda1: float, lambda2: float) -> Solution:
    """The weight of each column. `matrix` and `y` must not be negative, and no column may be empty."""
    scale = sqrt(y @ y)
    if not scale or not matrix.shape[1]:
        return Solution(np.zeros(matrix.shape[1]), True)
    problem = _Problem(matrix, y / scale, lambda1, lambda2)
    x = ahead = np.zeros(matrix.shape[1])
    steps, bound = 0, 0.0
    for _ in range(_MOST_CHECKS):
        for _ in range(_STEPS_PER_CHECK):
            start, before = ahead, x
            x = problem.step(start, before)
            change = x - before
            steps = 0 if (start - x) @ change > 0 else steps + 1
            ahead = x + steps / (steps + 3) * change
        value, lowest = problem.value_and_bound(x)
        bound = max(bound, lowest)
        if value - bound <= TOLERANCE * bound + _TINY:
            return Solution(x * scale, True)
    return Solution(x * scale, False)


class _Problem:
    """A template's last term is written `slope * sqrt((alone - x)**2 + misfit**2)`.

    `alone` is the weight that fits it best by itself. No weight of the solution is higher, since other templates
    only add intensity.
    """

    def __init__(self, matrix: csc_array, y: Floats, lambda1: float, lambda2: float) -> None:
        self.matrix, self.transposed, self.y, self.lambda1 = matrix, matrix.T, y, lambda1
        starts = matrix.indptr[:-1]
        squares = np.add.reduceat(matrix.data**2, starts)
        self.alone = self.transposed @ y / squares
        touched = np.add.reduceat(y[matrix.indices] ** 2, starts)
        self.misfit_squared = np.maximum(touched / squares - self.alone**2, _TINY**2)
        self.slope = lambda2 * np.sqrt(squares) + _TINY
        # A diagonal that bounds A'A gives each weight a step of its own. Weighting it by `alone` lets tall
        # peaks, which have far to go, take long steps.
        size = self.alone + 1e-3 * self.alone.mean() + _TINY
        self.stride = size / (self.transposed @ (matrix @ size))

    def step(self, start: Floats, guess: Floats) -> Floats:
        """A gradient step on the first term from `start`, then the proximal step on the others."""
        residual = self.y - self.matrix @ start
        length = max(sqrt(residual @ residual), 1e-6)
        stride = self.stride * length
        # The shortfall d = alone - x solves d + pull * d / sqrt(d**2 + misfit**2) = target.
        target = self.alone - start + self.stride * (self.lambda1 * length - self.transposed @ residual)
        pull = stride * self.slope
        shortfall = self.alone - guess
        # That side is concave, so one Newton step from the last solution lands just below the root.
        squared = shortfall * shortfall + self.misfit_squared
        ratio = pull / np.sqrt(squared)
        shortfall -= (shortfall * (1 + ratio) - target) / (1 + ratio * self.misfit_squared / squared)
        shortfall = np.maximum(np.maximum(shortfall, target - pull), 0)
        weights: Floats = np.maximum(self.alone - shortfall, 0)
        return weights

    def value_and_bound(self, x: Floats) -> tuple[float, float]:
        """The objective at `x`, and a value that its minimum cannot be below."""
        residual = self.y - self.matrix @ x
        length = sqrt(residual @ residual)
        direction = residual / max(length, 1e-6)
        # With the first norm replaced by its tangent, each weight has a minimum in closed form.
        gain = self.transposed @ direction - self.lambda1
        sine = np.clip(-gain / self.slope, 0, 1)
        shortfall = sine * np.sqrt(self.misfit_squared / np.maximum(1 - sine * sine, _TINY**4))
        best = np.maximum(self.alone - shortfall, 0)
        value = length + self.lambda1 * x.sum() + self._misfits(x)
        return float(value), float(direction @ self.y - gain @ best + self._misfits(best))

    def _misfits(self, x: Floats) -> float:
        return float(self.slope @ np.sqrt((self.alone - x) ** 2 + self.misfit_squared))
