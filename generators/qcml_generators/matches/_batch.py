"""Spectra prepared for the search, as Pullman (2022) does it for queries and indexed spectra alike."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qcml.chemistry import AMMONIA, WATER
from qcml.spectra import PackedPeaks, prepare_peaks

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_MOST_PEAKS = 400
_USUAL_CHARGES = (2, 3)


class Filters(NamedTuple):
    name: str
    min_mz: float
    window_top: int
    fewest_peaks: int
    """Spectra with fewer would match each other by chance."""


PEPTIDES = Filters("peptides", 200.0, 8, 5)
SMALL_MOLECULES = Filters("small molecules", 0.0, 5, 3)


class Label(NamedTuple):
    """What a spectrum is called. In a run, its name is its native id."""

    name: str
    peptidoform: str | None = None
    usi: str | None = None
    decoy: bool = False


class Prepared(NamedTuple):
    label: Label
    precursor_mz: float
    charge: int
    """Negative for anions, and 0 if it is not known."""
    mz: NDArray[np.float32]
    intensity: NDArray[np.float32]


def prepare(
    label: Label, precursor_mz: float, charge: int, mz: ArrayLike, intensity: ArrayLike, filters: Filters
) -> Prepared | None:
    """None if too few peaks are left."""
    charges = (abs(charge),) if charge else _USUAL_CHARGES
    losses = [precursor_mz - loss / each for loss in (WATER, AMMONIA) for each in charges]
    kept, scaled = prepare_peaks(
        mz,
        intensity,
        min_mz=filters.min_mz,
        remove=[precursor_mz, *losses],
        window_top=filters.window_top,
        top=_MOST_PEAKS,
    )
    if len(kept) < filters.fewest_peaks:
        return None
    return Prepared(label, precursor_mz, charge, kept.astype(np.float32), scaled.astype(np.float32))


@dataclass(frozen=True)
class Batch:
    """Prepared spectra as columns."""

    precursor_mz: Floats
    charge: Integers
    peaks: PackedPeaks

    @classmethod
    def of(cls, spectra: Sequence[Prepared]) -> Self:
        nothing = np.empty(0, np.float32)
        peaks = PackedPeaks(
            np.concatenate([nothing, *(each.mz for each in spectra)]),
            np.concatenate([nothing, *(each.intensity for each in spectra)]),
            np.cumsum([0, *(len(each.mz) for each in spectra)], dtype=np.int64),
        )
        precursors = np.array([each.precursor_mz for each in spectra], np.float64)
        return cls(precursors, np.array([each.charge for each in spectra], np.int64), peaks)

    def __len__(self) -> int:
        return len(self.charge)

    def take(self, rows: Integers) -> Self:
        return type(self)(self.precursor_mz[rows], self.charge[rows], self.peaks.take(rows))

    def by_precursor(self, most: int) -> Iterator[Integers]:
        """The rows in even parts of one charge each, by rising precursor m/z."""
        for charge in np.unique(self.charge):
            rows = np.flatnonzero(self.charge == charge)
            rows = rows[self.precursor_mz[rows].argsort(kind="stable")]
            yield from np.array_split(rows, -(-len(rows) // most))


def owners(peaks: PackedPeaks) -> Integers:
    """The position of each peak's spectrum."""
    return np.repeat(np.arange(len(peaks)), np.diff(peaks.offsets))


def spans(starts: Integers, sizes: Integers) -> Integers:
    """`start, start + 1, ...` for each start, one run after the other."""
    return np.asarray(np.arange(sizes.sum()) + np.repeat(starts - (sizes.cumsum() - sizes), sizes))


def in_parts(spectra: Iterable[Prepared], most_peaks: int) -> Iterator[list[Prepared]]:
    """Lists small enough to hold in memory."""
    part: list[Prepared] = []
    peaks = 0
    for spectrum in spectra:
        part.append(spectrum)
        peaks += len(spectrum.mz)
        if peaks >= most_peaks:
            yield part
            part, peaks = [], 0
    if part:
        yield part
