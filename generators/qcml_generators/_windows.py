"""The signal of MS1 spectra in narrow m/z windows."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcml.spectra import Spectrum, sample_spectra
from qcml_generators._bins import Bins

Floats = NDArray[np.float64]
_PEAKS_AT_ONCE, _SPECTRA_AT_ONCE = 100_000, 500


class Signal(NamedTuple):
    """A row for each spectrum and window that holds any."""

    spectrum: NDArray[np.intp]
    """A position among the spectra."""
    window: NDArray[np.intp]
    intensity: Floats
    mz: Floats
    """The mean, weighted by intensity. It is thus right for profile spectra too."""


def survey_scans(spectra: Iterable[Spectrum]) -> Iterator[Spectrum]:
    """The sample's MS1 spectra, with the mobility scans of a frame as one."""
    return sample_spectra(each for each in spectra if each.ms_level == 1)


def in_batches(spectra: Iterable[Spectrum]) -> Iterator[list[Spectrum]]:
    """One spectrum has too few peaks to be worth numpy's calls."""
    batch, peaks = [], 0
    for spectrum in spectra:
        batch.append(spectrum)
        peaks += spectrum.peak_count
        if peaks >= _PEAKS_AT_ONCE or len(batch) >= _SPECTRA_AT_ONCE:
            yield batch
            batch, peaks = [], 0
    if batch:
        yield batch


class Windows:
    """They include their ends, and may overlap."""

    def __init__(self, centres: Floats, ppm: float) -> None:
        self._order = np.argsort(centres)
        ordered = np.maximum(centres[self._order], 0)
        starts, ends = ordered * (1 - ppm * 1e-6), np.nextafter(ordered * (1 + ppm * 1e-6), np.inf)
        edges = np.unique([starts, ends])
        self._bins = Bins(edges)
        # A bin lies in the windows that have started and not yet ended.
        self._first = np.append(0, ends.searchsorted(edges, "right"))
        self._counts = np.append(0, starts.searchsorted(edges, "right")) - self._first

    def signal(self, spectra: Sequence[Spectrum]) -> Signal:
        mzs = [each.mz for each in spectra]
        mz = np.concatenate(mzs, dtype=np.float64)
        peaks, windows = self._matches(mz)
        heights = np.concatenate([each.intensity for each in spectra], dtype=np.float64)[peaks]
        owners = np.cumsum(list(map(len, mzs))).searchsorted(peaks, "right")
        pairs, rows = np.unique(owners * len(self._order) + windows, return_inverse=True)
        sums, moments = np.bincount(rows, heights), np.bincount(rows, heights * mz[peaks])
        kept = (sums > 0) & (sums < np.inf)
        spectrum, window = np.divmod(pairs[kept], len(self._order))
        return Signal(
            spectrum, self._order[window], sums[kept].astype(np.float64), moments[kept] / sums[kept]
        )

    def _matches(self, mz: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Each peak with each of the sorted windows that it lies in."""
        bins = self._bins.of(mz)
        peaks = np.flatnonzero((self._counts > 0).take(bins))
        first, counts = self._first[bins[peaks]], self._counts[bins[peaks]]
        starts = counts.cumsum() - counts
        return peaks.repeat(counts), np.arange(counts.sum()) + (first - starts).repeat(counts)
