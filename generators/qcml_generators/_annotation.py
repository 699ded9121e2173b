"""How well a peptide explains a spectrum: the filters and measures of Pullman (2022), chapter 2."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcml import proforma
from qcml.chemistry import (
    AMMONIA,
    CARBON_MONOXIDE,
    NEUTRON_STEP,
    OXYGEN,
    PHOSPHORIC_ACID,
    PROTON,
    WATER,
    fragment_masses,
)

Floats = NDArray[np.float64]

_PHOSPHO, _SULFENIC_ACID = PHOSPHORIC_ACID - WATER, 63.998285
_PRECURSOR_WINDOW, _WINDOW, _TOP, _ENVELOPES, _HIGHEST_CHARGE = 1.5, 50.0, 8, 2, 8
_TMT = np.linspace(126.128, 135.152, 10)
_ITRAQ = np.array([113.107, 114.111, 115.108, 116.111, 117.114, 118.112, 119.115, 121.122])
_REPORTERS = {
    224.1525: _TMT,
    225.1558: _TMT,
    229.1629: _TMT,
    295.1896: _TMT,
    304.2071: _TMT,
    144.1021: _ITRAQ,
    304.2054: _ITRAQ,
}
_REPORTER_WIDTH = 0.01


class Peptide(NamedTuple):
    ions: Floats
    """m/z by kind, charge and site. Kinds 0 and 1 are b and y. NaN for a loss that this peptide cannot have."""
    precursors: Floats
    immonium: Floats
    reporters: Floats


class Peaks(NamedTuple):
    mz: Floats
    intensity: Floats
    ion: NDArray[np.intp]
    """The flat position of the one ion that explains each peak, or -1."""
    breaks: int


@cache
def tag_mass(tag: str) -> float | None:
    """The mass of a ProForma tag, if it can be told."""
    try:
        modified, plain = (proforma.parse(text).ions[0].mass() for text in (f"G[{tag}]", "G"))
    except proforma.ProFormaError:
        return None
    return None if modified is None or plain is None else modified - plain


@lru_cache(maxsize=4096)
def peptide_of(peptidoform: str, charge: int) -> Peptide | None:
    """None where a mass is unknown."""
    try:
        ion = proforma.parse(peptidoform).ions[0]
    except proforma.ProFormaError:
        return None
    masses, total = ion.residue_masses(), ion.mass()
    if masses is None or total is None or charge < 1:
        return None
    residues = np.array(masses)
    tags = [mass for tag in re.findall(r"\[([^\]#]+)", peptidoform) if (mass := tag_mass(tag)) is not None]
    phospho = PHOSPHORIC_ACID if any(abs(mass - _PHOSPHO) < 0.05 for mass in tags) else np.nan
    b, y = fragment_masses(residues)
    shifts = (0, NEUTRON_STEP, -WATER, -AMMONIA, -phospho, -phospho - WATER)
    neutral = np.array([*(series + shift for shift in shifts for series in (b, y)), b - CARBON_MONOXIDE])
    charges = np.arange(1, min(charge, _HIGHEST_CHARGE) + 1)
    is_oxidised = any(abs(mass - OXYGEN) < 0.05 for mass in tags) and "M[" in peptidoform
    losses = np.array(
        [0, WATER, AMMONIA, phospho, phospho + WATER, _SULFENIC_ACID if is_oxidised else np.nan]
    )
    labels = [
        [*ions, mass + PROTON]
        for mass, ions in _REPORTERS.items()
        if any(abs(tag - mass) < 0.05 for tag in tags)
    ]
    return Peptide(
        neutral[:, None, :] / charges[:, None] + PROTON,
        (total - losses[~np.isnan(losses)]) / charge + PROTON,
        np.concatenate([_immonium_ions(), residues - CARBON_MONOXIDE + PROTON]),
        np.array([mz for label in labels for mz in label]),
    )


def annotate(mz: Floats, intensity: Floats, peptide: Peptide, tolerance: float) -> Peaks:
    """The peaks that pass the filters, each with its ion."""
    usable = np.flatnonzero((intensity > 0) & np.isfinite(intensity + mz))
    usable = usable[np.argsort(mz[usable], kind="stable")]
    mz, intensity = mz[usable], intensity[usable]
    kept = ~(
        _near(mz, peptide.precursors, max(_PRECURSOR_WINDOW, tolerance))
        | _near(mz, peptide.reporters, tolerance + _REPORTER_WIDTH)
        | _near(mz, peptide.immonium, tolerance)
    )
    mz, intensity = mz[kept], intensity[kept]
    kept = _in_top_of_window(mz, intensity)
    mz, intensity = mz[kept], intensity[kept]
    fits = np.abs(mz[:, None] - peptide.ions.ravel()) <= tolerance
    # The first ion that fits is the plainest. Only that one counts, so that a peak cannot prove two breaks.
    ion = np.where(fits.any(axis=1), fits.argmax(axis=1), -1) if fits.size else np.full(len(mz), -1)
    backbone = ion[(ion >= 0) & (ion < peptide.ions[:2].size)]
    return Peaks(mz, intensity, ion, len(np.unique(backbone % max(peptide.ions.shape[2], 1))))


def explained_intensity(peaks: Peaks, charge: int, tolerance: float) -> float:
    """The explained share, once the two strongest unexplained isotope envelopes are gone."""
    explained = float(peaks.intensity[peaks.ion >= 0].sum())
    mz, rest = peaks.mz[peaks.ion < 0], peaks.intensity[peaks.ion < 0]
    if not explained or not len(mz):
        return float(explained > 0)
    successors = [
        _nearest(mz, mz + NEUTRON_STEP / z, min(tolerance, 0.25 / z))
        for z in range(1, min(charge, _HIGHEST_CHARGE) + 1)
    ]
    left = [*rest.tolist(), 0.0]  # -1, for no successor, points at the 0
    for _ in range(_ENVELOPES):
        envelopes = (
            _envelope(start, after, left)
            for after in map(np.ndarray.tolist, successors)
            for start in range(len(mz))
        )
        for peak in max(envelopes, key=lambda peaks: sum(left[each] for each in peaks)):
            left[peak] = 0.0
    return explained / (explained + sum(left))


def annotated_cosine(observed: Peaks, peptide: Peptide, synthetic: Peaks, tolerance: float) -> float:
    """Over the ions seen in the synthetic spectrum, each sought at its m/z in the observed peptidoform."""
    ions, group = np.unique(synthetic.ion[synthetic.ion >= 0], return_inverse=True)
    if not len(ions) or not len(observed.mz):
        return 0.0
    expected = np.bincount(group, synthetic.intensity[synthetic.ion >= 0])
    fits = np.abs(observed.mz[:, None] - peptide.ions.ravel()[ions]) <= tolerance
    seen = np.bincount(fits.argmax(axis=1), observed.intensity * fits.any(axis=1), len(ions))
    norm = np.linalg.norm(expected) * np.linalg.norm(seen)
    return min(float(expected @ seen / norm), 1.0) if norm else 0.0


@cache
def _immonium_ions() -> Floats:
    return np.array(
        [
            mass - CARBON_MONOXIDE + PROTON
            for mass in proforma.parse("GASPVTCLNDQKEMHFRYW").ions[0].residue_masses() or ()
        ]
    )


def _near(mz: Floats, targets: Floats, tolerance: float) -> NDArray[np.bool_]:
    return np.asarray((np.abs(mz[:, None] - targets) <= tolerance).any(axis=1))


def _in_top_of_window(mz: Floats, intensity: Floats) -> NDArray[np.bool_]:
    # A peak's own bin lies within its window, so only each bin's top peaks need the full comparison.
    bins = mz // _WINDOW
    order = np.lexsort((-intensity, bins))
    eighth = intensity[order][
        np.minimum(np.searchsorted(bins, bins) + _TOP, np.searchsorted(bins, bins, "right")) - 1
    ]
    hopeful = np.flatnonzero(intensity >= eighth)
    kept = np.zeros(len(mz), bool)
    for part in np.array_split(hopeful, len(hopeful) * len(mz) // 2_000_000 + 1):
        stronger = (np.abs(mz[part, None] - mz) <= _WINDOW) & (intensity > intensity[part, None])
        kept[part] = stronger.sum(axis=1) < _TOP
    return kept


def _nearest(mz: Floats, targets: Floats, tolerance: float) -> NDArray[np.intp]:
    distances = np.abs(targets[:, None] - mz)
    return np.where(distances.min(axis=1) <= tolerance, distances.argmin(axis=1), -1)


def _envelope(start: int, successor: list[int], left: list[float]) -> list[int]:
    peaks = [start]
    while left[successor[peaks[-1]]]:
        peaks.append(successor[peaks[-1]])
    return peaks
