"""The signal of a spectrum in narrow m/z windows."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcml.spectra import Spectrum, sample_spectra

Floats = NDArray[np.float64]


class Signal(NamedTuple):
    """A row per window that holds any."""

    window: NDArray[np.intp]
    intensity: Floats
    mz: Floats
    """The mean, weighted by intensity. It is thus right for profile spectra too."""


_NOTHING = Signal(np.empty(0, np.intp), np.empty(0), np.empty(0))


def survey_scans(spectra: Iterable[Spectrum]) -> Iterator[Spectrum]:
    """The sample's MS1 spectra, with the mobility scans of a frame as one."""
    return sample_spectra(each for each in spectra if each.ms_level == 1)


class Windows:
    def __init__(self, centres: Floats, ppm: float) -> None:
        # A search for sorted values is several times quicker.
        self._order = np.argsort(centres)
        self._lower, self._upper = (centres[self._order] * (1 + sign * ppm * 1e-6) for sign in (-1, 1))

    def signal(self, spectrum: Spectrum) -> Signal:
        mz, intensity = spectrum.mz, spectrum.intensity
        if not len(mz):
            return _NOTHING
        if (mz[1:] < mz[:-1]).any():  # as in spectra with an ion mobility array
            order = np.argsort(mz)
            mz, intensity = mz[order], intensity[order]
        first = mz.searchsorted(self._lower)
        nearest = mz.take(first, mode="clip")
        (filled,) = ((nearest <= self._upper) & (nearest >= self._lower)).nonzero()
        if not len(filled):
            return _NOTHING
        first = first[filled]
        counts = mz.searchsorted(self._upper[filled], "right") - first
        sums, means = intensity[first].astype(np.float64), nearest[filled].astype(np.float64)
        if counts.max() > 1:
            # The peaks of all windows, one window after the other.
            starts = counts.cumsum() - counts
            peaks = np.arange(counts.sum()) + (first - starts).repeat(counts)
            heights = intensity[peaks].astype(np.float64)
            sums = np.add.reduceat(heights, starts)
            means = np.add.reduceat(heights * mz[peaks], starts) / np.where(sums > 0, sums, 1)
        kept = (sums > 0) & (sums < np.inf)
        return Signal(self._order[filled[kept]], sums[kept], means[kept])
