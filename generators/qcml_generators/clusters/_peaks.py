"""A spectrum's peaks as centroids, and the resolution that a run's peaks show."""

import numpy as np
from numpy.typing import NDArray

from qcml.spectra import Spectrum

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

_SAME_ION_PPM = 15
_LIGHT_MZ, _LIGHT_PEAKS = 500, 10
_NEAR, _BESIDE = 0.01, (0.04, 0.08)
"""In m/z: how far apart two readings of one ion lie at high resolution, and where only other ions lie."""
_FEWEST_PAIRS, _SHARP_RATIO = 30, 2.5


def centroids(spectrum: Spectrum) -> tuple[Floats, Floats]:
    """One peak for each ion, in order of m/z. Otherwise a single ion could be all of the five strongest peaks."""
    mz, intensity = spectrum.mz, spectrum.intensity
    if not np.isfinite(mz @ intensity):
        usable = np.isfinite(mz) & np.isfinite(intensity)
        mz, intensity = mz[usable], intensity[usable]
    gaps = mz[1:] - mz[:-1]
    if not len(gaps) or gaps.min() > 0.3:
        return mz, intensity
    if gaps.min() < 0:
        order = mz.argsort(kind="stable")
        mz, intensity = mz[order], intensity[order]
        gaps = mz[1:] - mz[:-1]
    if not spectrum.centroided and _is_profile(gaps):
        return _merged(mz, intensity, _ends_of_profile_peaks(gaps, intensity))
    # The mobility scans of a frame each read the same ion.
    is_apart = gaps > mz[1:] * (_SAME_ION_PPM * 1e-6)
    return (mz, intensity) if is_apart.all() else _merged(mz, intensity, is_apart)


def _is_profile(gaps: Floats) -> bool:
    """Files label this wrongly or not at all, so the even steps of a profile decide."""
    is_even = (gaps[1:] < 0.3) & (np.abs(gaps[1:] - gaps[:-1]) < gaps[1:] / 10)
    return len(is_even) > 2 and int(np.count_nonzero(is_even)) > 0.4 * len(is_even)


def _ends_of_profile_peaks(gaps: Floats, intensity: Floats) -> Flags:
    """Valleys, and places where the file leaves points out."""
    is_rising = intensity[1:] > intensity[:-1]
    is_valley = is_rising & ~np.append(True, is_rising[:-1])
    is_end: Flags = is_valley | (gaps > 2.5 * np.minimum(np.roll(gaps, 1), np.roll(gaps, -1)))
    return is_end


def _merged(mz: Floats, intensity: Floats, is_break: Flags) -> tuple[Floats, Floats]:
    starts = np.append(0, np.flatnonzero(is_break) + 1)
    heights = np.maximum(intensity, 0)
    sums, moments = np.add.reduceat(heights, starts), np.add.reduceat(mz * heights, starts)
    return moments[sums > 0] / sums[sums > 0], sums[sums > 0]


def light_fragments(mz: Floats, intensity: Floats) -> Floats:
    """The m/z of the strongest light peaks, which recur from peptide to peptide."""
    end = mz.searchsorted(_LIGHT_MZ)
    return mz[intensity[:end].argsort()[-_LIGHT_PEAKS:]]


def is_rounded(mz: Floats, step: float) -> bool:
    return len(mz) > 0 and bool(np.mean(np.abs(mz / step - np.rint(mz / step)) < 0.01) > 0.9)


def is_blurred(light: Floats) -> bool | None:
    """Whether the light fragments of many spectra have low resolution; None if they are too few to tell.

    At high resolution the readings of one ion pile up within 0.01 m/z. An ion trap's lie about as often 0.06 apart.
    """
    if is_rounded(light, 0.1):
        return True
    mz = np.sort(light)
    near = (mz.searchsorted(mz + _NEAR) - np.arange(len(mz)) - 1).sum()
    beside = (mz.searchsorted(mz + _BESIDE[1]) - mz.searchsorted(mz + _BESIDE[0])).sum()
    if near + beside < _FEWEST_PAIRS:
        return None
    return bool(near / _NEAR < _SHARP_RATIO * beside / (_BESIDE[1] - _BESIDE[0]))
