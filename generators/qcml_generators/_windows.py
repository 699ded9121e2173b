"""The signal of a spectrum in narrow m/z windows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcml.spectra import Spectrum

Floats = NDArray[np.float64]


class Signal(NamedTuple):
    """A row per window that holds any."""

    window: NDArray[np.intp]
    intensity: Floats
    mz: Floats
    """The mean, weighted by intensity. It is thus right for profile spectra too."""


class Windows:
    def __init__(self, centres: Floats, ppm: float) -> None:
        self.count = len(centres)
        self._lower, self._upper = centres * (1 - ppm * 1e-6), centres * (1 + ppm * 1e-6)

    def signal(self, spectrum: Spectrum) -> Signal:
        mz, intensity = spectrum.mz, spectrum.intensity
        if (mz[1:] < mz[:-1]).any():  # as in spectra with an ion mobility array
            order = np.argsort(mz)
            mz, intensity = mz[order], intensity[order]
        first = mz.searchsorted(self._lower)
        counts = mz.searchsorted(self._upper, "right") - first
        filled = np.flatnonzero(counts)
        first, counts = first[filled], counts[filled]
        # The peaks of all windows, one window after the other.
        starts = counts.cumsum() - counts
        peaks = np.arange(counts.sum()) + np.repeat(first - starts, counts)
        heights = intensity[peaks].astype(np.float64)
        sums, moments = np.add.reduceat(heights, starts), np.add.reduceat(heights * mz[peaks], starts)
        kept = (sums > 0) & np.isfinite(moments)
        return Signal(filled[kept], sums[kept], moments[kept] / sums[kept])
