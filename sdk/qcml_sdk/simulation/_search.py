"""A placeholder for a database search: one match per MS2, right or wrong, with a score."""

from typing import NamedTuple

import numpy as np

from qcml.chemistry import PROTON
from qcml_sdk.simulation._acquisition import Scan, Selection
from qcml_sdk.simulation._digest import Digest
from qcml_sdk.simulation._ions import DETECTION_LIMIT, Ions
from qcml_sdk.simulation._settings import Floats, Indices

_SAME_MASS = 1e-4
_NEAR_PPM = 15


class Match(NamedTuple):
    scan: Scan
    selection: Selection
    peptide: int
    sequence: str
    """With small letters for variable modifications."""
    mz: float
    score: float
    is_correct: bool
    is_decoy: bool


def search(
    scans: list[Scan], ions: Ions, digest: Digest, false_share: float, rng: np.random.Generator
) -> list[Match]:
    pairs = [(scan, scan.selection) for scan in scans if scan.selection]
    count = len(pairs)
    quality = np.array(
        [2 * each.purity + 0.6 * np.log10(each.intensity / DETECTION_LIMIT) for _, each in pairs]
    )
    is_false = np.zeros(count, bool)
    is_false[np.argsort(quality + rng.normal(0, 0.7, count))[: round(false_share * count)]] = True
    scores = np.where(is_false, rng.gumbel(1.6, 0.3, count), 0.6 + quality + rng.normal(0, 0.55, count))
    # A fair coin, so that the decoys count the false targets without bias.
    sides = rng.integers(2, size=count)
    is_decoy = digest.protein >= digest.database.first_decoy
    pools = [(pool, digest.mass[pool]) for pool in (np.flatnonzero(~is_decoy), np.flatnonzero(is_decoy))]
    matches = []
    for at, (scan, selection) in enumerate(pairs):
        ion, charge = selection.ion, selection.charge
        peptide, sequence, mz = int(ions.peptide[ion]), ions.sequence(ion), float(ions.mz[ion])
        if is_false[at]:
            pool, masses = pools[sides[at]]
            peptide = _nearest(pool, masses, (selection.mz - PROTON) * charge, digest.mass[peptide])
            sequence, mz = digest.sequence(peptide), float(digest.mass[peptide]) / charge + PROTON
            # A small database may hold nothing near. Such matches rank last, or they would skew the mass error.
            scores[at] -= 0.5 * np.log1p(1e6 * abs(selection.mz / mz - 1) / _NEAR_PPM)
        score = round(float(scores[at]), 4)
        matches.append(
            Match(scan, selection, peptide, sequence, mz, score, not is_false[at], bool(is_decoy[peptide]))
        )
    return matches


def _nearest(pool: Indices, masses: Floats, observed: float, true_mass: float) -> int:
    """The peptide closest to the observed mass, other than the true one and its rearrangements."""
    low, high = np.searchsorted(masses, [true_mass - _SAME_MASS, true_mass + _SAME_MASS])
    above = np.searchsorted(masses, observed)
    near = [at for at in (above - 1, above, low - 1, high) if 0 <= at < len(pool) and not low <= at < high]
    return int(pool[min(near, key=lambda at: abs(masses[at] - observed))])
