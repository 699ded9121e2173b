"""Centroided peaks in order of m/z."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcml.spectra import Spectrum, centroids

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]


class Peaks(NamedTuple):
    mz: Floats
    intensity: Floats

    def between(self, lower: float, upper: float) -> "Peaks":
        """A copy, so that the whole spectrum need not be kept or sent."""
        start, stop = self.mz.searchsorted((lower, upper))
        return Peaks(self.mz[start:stop].copy(), self.intensity[start:stop].copy())

    def nearest(self, targets: Floats, ppm: float) -> Integers:
        """The position of the peak nearest to each target, or -1 where none is within the tolerance."""
        if not len(self.mz):
            return np.full(targets.shape, -1)
        above = np.minimum(self.mz.searchsorted(targets), len(self.mz) - 1)
        below = np.maximum(above - 1, 0)
        nearest = np.where(targets - self.mz[below] <= self.mz[above] - targets, below, above)
        return np.where(np.abs(self.mz[nearest] - targets) <= targets * ppm * 1e-6, nearest, -1)


def peaks_of(spectrum: Spectrum) -> Peaks:
    """The peaks above zero. A profile is centroided."""
    mz, intensity = centroids(spectrum)
    is_real = (mz > 0) & (intensity > 0)
    return Peaks(mz[is_real], intensity[is_real])
