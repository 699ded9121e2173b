"""A spectrum's peaks as centroids, and the resolution that a run's fragments show."""

from math import isfinite

import numpy as np
from numpy.typing import NDArray

from qcml.spectra._model import Spectrum

Floats = NDArray[np.float64]
_LIGHT_MZ, _LIGHT_PEAKS = 500, 10
_NEAR, _BESIDE = 0.01, (0.04, 0.08)
"""In m/z: how far apart two readings of one ion lie at high resolution, and where only other ions lie."""
_FEWEST_PAIRS, _SHARP_RATIO = 30, 2.5


def centroids(spectrum: Spectrum) -> tuple[Floats, Floats]:
    """Give a spectrum's finite peaks in order of m/z, and centroid them if they are a profile.

    Args:
        spectrum: Unless it is marked as centroided, the spacing of its points decides whether it is a profile.

    Returns:
        The m/z values and intensities. A profile peak gives its mean m/z and its summed intensity. They may be the
        spectrum's own arrays, so do not change them.
    """
    mz, intensity = spectrum.mz, spectrum.intensity
    if not isfinite(mz @ intensity):
        usable = np.isfinite(mz) & np.isfinite(intensity)
        mz, intensity = mz[usable], intensity[usable]
    if (mz[1:] < mz[:-1]).any():
        order = np.argsort(mz, kind="stable")
        mz, intensity = mz[order], intensity[order]
    if not spectrum.centroided and _is_sampled_evenly(mz):
        return _centroids(mz, intensity)
    return mz, intensity


def _is_sampled_evenly(mz: Floats) -> bool:
    """Files call centroids a profile, or say nothing, so the spacing decides."""
    gaps = np.diff(mz)
    even = (np.abs(np.diff(gaps)) < 0.1 * gaps[1:]) & (gaps[1:] < 0.3)
    return len(even) > 2 and bool(even.mean() > 0.4)


def _centroids(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """The mean m/z and the summed intensity of each stretch between valleys or left-out points."""
    intensity = np.maximum(intensity, 0)
    gaps, rises = np.diff(mz), np.diff(intensity)
    beside = np.minimum(np.r_[np.inf, gaps[:-1]], np.r_[gaps[1:], np.inf])
    is_break = (gaps > 2.5 * beside) | ((rises > 0) & np.r_[False, rises[:-1] <= 0])
    starts = np.flatnonzero(np.r_[True, is_break])
    sums, moments = np.add.reduceat(intensity, starts), np.add.reduceat(mz * intensity, starts)
    return moments[sums > 0] / sums[sums > 0], sums[sums > 0]


class ResolutionSurvey:
    """Tells an ion trap's fragment spectra from sharp ones, for files that do not name their analyzer.

    Light fragments recur from peptide to peptide. At high resolution their readings pile up within 0.01 m/z, while
    an ion trap's lie about as often 0.06 apart.
    """

    def __init__(self) -> None:
        self._light: list[Floats] = [np.empty(0)]

    def add(self, mz: Floats, intensity: Floats) -> None:
        """Take note of one MS2 spectrum of peptides.

        Args:
            mz, intensity: Its peaks, as `centroids` gives them.
        """
        end = mz.searchsorted(_LIGHT_MZ)
        self._light.append(mz[intensity[:end].argsort()[-_LIGHT_PEAKS:]])

    @property
    def is_low(self) -> bool | None:
        """Whether the spectra so far have low resolution, or are rounded to 0.1; None if they are too few to tell."""
        mz = np.sort(np.concatenate(self._light))
        if len(mz) and np.mean(np.abs(mz * 10 - np.rint(mz * 10)) < 0.01) > 0.9:
            return True
        near = (mz.searchsorted(mz + _NEAR) - np.arange(len(mz)) - 1).sum()
        beside = (mz.searchsorted(mz + _BESIDE[1]) - mz.searchsorted(mz + _BESIDE[0])).sum()
        if near + beside < _FEWEST_PAIRS:
            return None
        return bool(near / _NEAR < _SHARP_RATIO * beside / (_BESIDE[1] - _BESIDE[0]))
