"""A spectrum's peaks, one for each ion."""

import numpy as np
from numpy.typing import NDArray

from qcml.spectra import Spectrum, centroids

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

_SAME_ION_PPM = 15


def ions_of(spectrum: Spectrum) -> tuple[Floats, Floats]:
    """One peak for each ion, in order of m/z. Otherwise a single ion could be all of the five strongest peaks."""
    mz, intensity = centroids(spectrum)
    # The mobility scans of a frame each read the same ion.
    is_apart = mz[1:] - mz[:-1] > mz[1:] * (_SAME_ION_PPM * 1e-6)
    if is_apart.all():
        return mz, intensity
    starts = np.append(0, np.flatnonzero(is_apart) + 1)
    heights = np.maximum(intensity, 0)
    sums, moments = np.add.reduceat(heights, starts), np.add.reduceat(mz * heights, starts)
    return moments[sums > 0] / sums[sums > 0], sums[sums > 0]


def is_rounded(mz: Floats, step: float) -> bool:
    return len(mz) > 0 and bool(np.mean(np.abs(mz / step - np.rint(mz / step)) < 0.01) > 0.9)
