"""Peaks made ready for comparison: filtered, scaled, and packed many spectra to an array."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qcml._core.errors import UsageError
from qcml.spectra._model import Array

Peaks = tuple[Array, Array]
Positions = NDArray[np.int64]
Scaling = Literal["sqrt", "rank", "none"]
_WINDOW_BLOCK = 128


def prepare_peaks(
    mz: ArrayLike,
    intensity: ArrayLike,
    *,
    min_mz: float = 0.0,
    max_mz: float = np.inf,
    remove: Iterable[float] = (),
    remove_within: float = 2.0,
    min_intensity: float = 0.0,
    window_top: int | None = None,
    window: float = 50.0,
    top: int | None = None,
    scaling: Scaling = "sqrt",
) -> Peaks:
    """Filter and scale one spectrum's peaks for `cosine`. The steps run in the order of the arguments.

    Peaks without a finite m/z and a finite, positive intensity are always dropped.

    Args:
        mz: The m/z values, in any order.
        intensity: Their intensities.
        min_mz: Peaks below this m/z are dropped.
        max_mz: Peaks above this m/z are dropped.
        remove: The m/z values to clear, such as the precursor's and those of its losses.
        remove_within: How far from these values peaks are dropped.
        min_intensity: Keep only peaks above this share of the strongest that is left.
        window_top: Keep a peak only if fewer than this many peaks within `window` are stronger.
        window: How far that window reaches to each side, in m/z.
        top: Keep only this many of the strongest peaks. Of equal ones, those of lower m/z stay.
        scaling: Take square roots, or ranks (1 for the weakest), or leave the intensities.

    Returns:
        New arrays: the m/z values in rising order, and intensities whose squares add up to 1. Both may be empty.

    Raises:
        UsageError: The arrays differ in length, or the scaling is unknown.
    """
    mz, intensity = np.asarray(mz, np.float64), np.asarray(intensity, np.float64)
    if mz.ndim != 1 or mz.shape != intensity.shape:
        raise UsageError(f"a spectrum has {mz.size} m/z values and {intensity.size} intensities")
    keep = (mz >= min_mz) & (mz <= max_mz) & (intensity > 0) & np.isfinite(mz + intensity)
    for centre in remove:
        keep &= np.abs(mz - centre) > remove_within
    kept = keep.nonzero()[0]
    kept = kept[mz[kept].argsort(kind="stable")]
    if min_intensity and kept.size:
        kept = kept[intensity[kept] > min_intensity * intensity[kept].max()]
    if window_top is not None and kept.size > window_top:
        kept = kept[_stronger_nearby(mz[kept], intensity[kept], window) < window_top]
    if top is not None and kept.size > top:
        strongest = (-intensity[kept]).argsort(kind="stable")[:top]
        kept = kept[np.sort(strongest)]
    return mz[kept], _scaled(intensity[kept], scaling)


def _stronger_nearby(mz: Array, intensity: Array, window: float) -> Positions:
    """For each peak, the number of stronger ones within the window. Blocks keep long spectra from squaring."""
    counts = np.empty(mz.size, np.int64)
    for start in range(0, mz.size, _WINDOW_BLOCK):
        block = slice(start, start + _WINDOW_BLOCK)
        lows, highs = mz[block] - window, mz[block] + window
        reach = slice(mz.searchsorted(lows[0]), mz.searchsorted(highs[-1], "right"))
        near = (mz[reach] >= lows[:, None]) & (mz[reach] <= highs[:, None])
        near &= intensity[reach] > intensity[block, None]
        counts[block] = near.sum(axis=1)
    return counts


def _scaled(intensity: Array, scaling: Scaling) -> Array:
    if scaling == "sqrt":
        intensity = np.sqrt(intensity)
    elif scaling == "rank":
        intensity = np.sort(intensity).searchsorted(intensity, "right").astype(np.float64)
    elif scaling != "none":
        raise UsageError(f'the scaling "{scaling}" is not one of sqrt, rank and none')
    if not intensity.size:
        return intensity
    return np.asarray(intensity / np.sqrt(intensity @ intensity))


@dataclass(frozen=True, eq=False)
class PackedPeaks:
    """The prepared peaks of many spectra, end to end. `packed[i]` gives one spectrum's two arrays.

    The arrays may be 32-bit, and may be mapped from a file.

    Args:
        mz: All m/z values, rising within each spectrum.
        intensity: All intensities.
        offsets: Where each spectrum starts, followed by the total number of peaks.
    """

    mz: NDArray[np.floating[Any]]
    intensity: NDArray[np.floating[Any]]
    offsets: Positions

    @classmethod
    def of(cls, spectra: Iterable[Peaks]) -> Self:
        """Pack spectra.

        Args:
            spectra: The m/z values and intensities of each, as `prepare_peaks` gives them.

        Returns:
            The spectra in the same order.
        """
        listed = [(np.empty(0), np.empty(0)), *spectra]
        offsets = np.cumsum([len(mz) for mz, _ in listed], dtype=np.int64)
        return cls(
            np.concatenate([each[0] for each in listed]),
            np.concatenate([each[1] for each in listed]),
            offsets,
        )

    def take(self, rows: ArrayLike) -> Self:
        """Copy some of the spectra.

        Args:
            rows: Their positions, from 0. One may come several times.

        Returns:
            These spectra, in the order of `rows`.
        """
        rows = np.asarray(rows, np.int64)
        starts = self.offsets[rows]
        sizes = self.offsets[rows + 1] - starts
        offsets = np.concatenate([[0], sizes.cumsum()])
        places = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], sizes)
        return type(self)(self.mz.take(places), self.intensity.take(places), offsets)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> Peaks:
        row = range(len(self))[row]
        peaks = slice(self.offsets[row], self.offsets[row + 1])
        return np.asarray(self.mz[peaks], np.float64), np.asarray(self.intensity[peaks], np.float64)
