"""Centroided peaks in order of m/z."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcml.spectra import Spectrum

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
    usable = np.isfinite(spectrum.mz) & np.isfinite(spectrum.intensity) & (spectrum.mz > 0)
    order = np.argsort(spectrum.mz[usable], kind="stable")
    mz, intensity = spectrum.mz[usable][order], np.maximum(spectrum.intensity[usable][order], 0.0)
    if not spectrum.centroided and _is_profile(mz):
        return _centroids(mz, intensity)
    return Peaks(mz[intensity > 0], intensity[intensity > 0])


def _is_profile(mz: Floats) -> bool:
    """Files label this wrongly or not at all, so the even steps of a profile decide."""
    steps = np.diff(mz)
    is_even = (steps[1:] < 0.3) & (np.abs(steps[1:] - steps[:-1]) < steps[1:] / 10)
    return len(is_even) > 2 and bool(is_even.mean() > 0.4)


def _centroids(mz: Floats, intensity: Floats) -> Peaks:
    """A peak ends in a valley, or where the file leaves points out."""
    steps = np.diff(mz, prepend=mz[0])
    usual = np.minimum(np.roll(steps, 1), np.roll(steps, -1))
    is_rising = np.diff(intensity, prepend=0) > 0
    is_start = (is_rising & ~np.roll(is_rising, 1)) | ((steps > 2.5 * usual) & (usual > 0))
    peak = np.cumsum(is_start)
    area, moment = np.bincount(peak, intensity), np.bincount(peak, intensity * mz)
    return Peaks(moment[area > 0] / area[area > 0], area[area > 0].astype(np.float64))
