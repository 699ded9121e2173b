"""A spectrum as the network's three inputs. Saved models depend on every constant here."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qcml.spectra import PackedPeaks, prepare_peaks

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Numbers = NDArray[np.int64]
Flags = NDArray[np.bool_]

_BITS, _CHARGES = 27, 7
_MZ_RANGE, _MASS_RANGE = (50.5, 2500.0), (400.0, 6000.0)
# GLEAMS takes the hydrogen atom's average mass, not the proton's.
_HYDROGEN = 1.00794
_BIN_WIDTH, _FINE_BIN_WIDTH = 1.0005079, 0.02
LOWEST_MZ, HIGHEST_MZ = 50.5 * _BIN_WIDTH, 2500.0
_LEAST_PEAKS, _LEAST_SPAN, _MOST_PEAKS = 10, 250, 150
_SPECTRA_AT_ONCE = 1000

PRECURSOR_FEATURES = 2 * _BITS + _CHARGES
FRAGMENT_BINS = math.ceil((HIGHEST_MZ - LOWEST_MZ) / _BIN_WIDTH)


class Inputs(NamedTuple):
    """A row per spectrum."""

    precursor: Singles
    fragments: Singles
    similarities: Singles


@dataclass(frozen=True)
class Ions:
    """Spectra with prepared peaks."""

    mz: Floats
    charge: Numbers
    peaks: PackedPeaks

    def take(self, rows: Numbers) -> "Ions":
        return Ions(self.mz[rows], self.charge[rows], self.peaks.take(rows))


class Encoded:
    """The inputs of many spectra. The fragments stay sparse until a batch is taken."""

    def __init__(self, ions: Ions, references: PackedPeaks, fragment_error: float) -> None:
        self._precursor = precursor_bits(ions.mz, ions.charge)
        self._fragments = fragment_bins(ions.peaks)
        self._similarities = similarities(ions.peaks, references, fragment_error)

    def __len__(self) -> int:
        return len(self._precursor)

    def batch(self, rows: Numbers) -> Inputs:
        fragments = self._fragments[rows].toarray().astype(np.float32)
        return Inputs(self._precursor[rows], fragments, self._similarities[rows])


def prepared(mz: Floats, intensity: Floats, precursor_mz: float, charge: int) -> tuple[Floats, Floats] | None:
    """None if too little is left."""
    mass = (precursor_mz - _HYDROGEN) * charge
    peaks = prepare_peaks(
        mz,
        intensity,
        min_mz=LOWEST_MZ,
        max_mz=HIGHEST_MZ,
        remove=[mass / each + _HYDROGEN for each in range(1, min(charge, 100) + 1)],
        min_intensity=0.01,
        top=_MOST_PEAKS,
    )
    return peaks if len(peaks[0]) >= _LEAST_PEAKS and np.ptp(peaks[0]) >= _LEAST_SPAN else None


def precursor_bits(mz: Floats, charge: Numbers) -> Singles:
    one_hot = np.minimum(charge, _CHARGES)[:, None] == np.arange(1, _CHARGES + 1)
    parts = _gray_code(mz, *_MZ_RANGE), _gray_code((mz - _HYDROGEN) * charge, *_MASS_RANGE), one_hot
    return np.hstack(parts).astype(np.float32)


def _gray_code(values: Floats, low: float, high: float) -> Numbers:
    index = np.floor((values - low) / (high - low) * 2**_BITS).clip(0, 2**_BITS - 1).astype(np.int64)
    bits: Numbers = (index ^ (index >> 1))[:, None] >> np.arange(_BITS)[::-1] & 1
    return bits


def fragment_bins(peaks: PackedPeaks) -> sparse.csr_array:
    bins = ((peaks.mz - LOWEST_MZ) / _BIN_WIDTH).astype(np.int64)
    return _unit_rows(peaks.intensity, bins, peaks.offsets, FRAGMENT_BINS)


def similarities(peaks: PackedPeaks, references: PackedPeaks, fragment_error: float) -> Singles:
    """The cosine of each spectrum to each reference, in fine bins that are blurred by the error."""
    columns = _blurred(references, fragment_error).T.tocsr()
    found = np.empty((len(peaks), len(references)), np.float32)
    for start in range(0, len(peaks), _SPECTRA_AT_ONCE):
        rows = np.arange(start, min(start + _SPECTRA_AT_ONCE, len(peaks)))
        found[rows] = (_blurred(peaks.take(rows), fragment_error) @ columns).toarray()
    return found


def _blurred(peaks: PackedPeaks, fragment_error: float) -> sparse.csr_array:
    reach = math.ceil(3 * fragment_error / _FINE_BIN_WIDTH)
    steps = np.arange(-reach, reach + 1)
    gaussian = np.exp(-0.5 * (steps * _FINE_BIN_WIDTH / fragment_error) ** 2)
    bins = (peaks.mz / _FINE_BIN_WIDTH).astype(np.int64)[:, None] + steps
    width = int(HIGHEST_MZ / _FINE_BIN_WIDTH) + reach + 2
    return _unit_rows(np.outer(peaks.intensity, gaussian), bins, peaks.offsets * len(steps), width)


def _unit_rows(values: np.ndarray, bins: Numbers, offsets: Numbers, width: int) -> sparse.csr_array:
    matrix = sparse.csr_array((values.ravel(), bins.ravel(), offsets), (len(offsets) - 1, width), copy=True)
    matrix.sum_duplicates()
    matrix.data /= np.repeat(np.sqrt(matrix.multiply(matrix).sum(axis=1)), np.diff(matrix.indptr))
    return matrix
