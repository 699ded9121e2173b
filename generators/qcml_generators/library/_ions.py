"""MassIVE-KB's annotation of peaks. It is plainer than that of `hpp`, which follows another paper."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcml import proforma
from qcml.chemistry import AMMONIA, CARBON_MONOXIDE, NEUTRON_STEP, PROTON, WATER

Floats = NDArray[np.float64]

_AROUND_PRECURSOR = 20.0
# The authors' code steps to the isotope by a proton's mass, and the explained intensity follows it.
_KINDS = (
    ("b", "", 0.0),
    ("y", "", 0.0),
    ("a", "", -CARBON_MONOXIDE),
    ("b", "+i", PROTON),
    ("y", "+i", PROTON),
    ("b", "-H2O", -WATER),
    ("y", "-H2O", -WATER),
    ("b", "-NH3", -AMMONIA),
    ("y", "-NH3", -AMMONIA),
)


class Ions(NamedTuple):
    precursor_mz: float
    mz: Floats
    """Ascending, and each value once."""
    places: NDArray[np.intp]
    """For each value, the flat position of its plainest ion in an array of `shape`."""
    shape: tuple[int, ...]
    """Charges, kinds and lengths."""


@lru_cache(maxsize=4096)
def ions_of(peptidoform: str, charge: int) -> Ions | None:
    """None where a mass is unknown. The ladders include the whole peptide."""
    try:
        ion = proforma.parse(peptidoform).ions[0]
    except proforma.ProFormaError:
        return None
    residues, mass = ion.residue_masses(), ion.mass()
    if residues is None or mass is None:
        return None
    b, y = np.cumsum(residues), np.cumsum(residues[::-1]) + WATER
    neutral = np.array([(y if series == "y" else b) + shift for series, _, shift in _KINDS])
    mz = neutral / np.arange(1, charge + 1)[:, None, None] + PROTON
    distinct, places = np.unique(mz.round(7), return_index=True)
    return Ions(mass / charge + PROTON, distinct, places, mz.shape)


def without_precursor(mz: Floats, intensity: Floats, precursor_mz: float) -> tuple[Floats, Floats]:
    """The peaks that a library keeps, in order of m/z."""
    is_kept = (np.abs(mz - precursor_mz) > _AROUND_PRECURSOR) & (intensity > 0) & np.isfinite(mz + intensity)
    kept = np.flatnonzero(is_kept)
    kept = kept[np.argsort(mz[kept], kind="stable")]
    return mz[kept].astype(np.float64), intensity[kept].astype(np.float64)


def nearest_ions(mz: Floats, ions: Ions, tolerance: float) -> NDArray[np.intp]:
    """For each peak a position in `ions.mz`, or -1."""
    nearest = np.searchsorted((ions.mz[1:] + ions.mz[:-1]) / 2, mz)
    return np.where(np.abs(ions.mz[nearest] - mz) < tolerance, nearest, -1)


def annotations(mz: Floats, ions: Ions, tolerance: float) -> tuple[str, ...]:
    """In mzPAF, with the distance from the ion, since a wide tolerance also takes chance neighbours."""
    nearest = nearest_ions(mz, ions, tolerance)
    peaks = np.flatnonzero(nearest >= 0)
    charges, kinds, lengths = (
        each.tolist() for each in np.unravel_index(ions.places[nearest[peaks]], ions.shape)
    )
    errors = (mz[peaks] - ions.mz[nearest[peaks]]).tolist()
    labels = ["?"] * len(mz)
    for peak, charge, kind, length, error in zip(peaks, charges, kinds, lengths, errors, strict=True):
        series, change, _ = _KINDS[kind]
        if change == "+i":
            error += (PROTON - NEUTRON_STEP) / (charge + 1)
        power = f"^{charge + 1}" if charge else ""
        labels[peak] = f"{series}{length + 1}{change}{power}/{round(error, 4) + 0.0:.4f}"
    return tuple(labels)
