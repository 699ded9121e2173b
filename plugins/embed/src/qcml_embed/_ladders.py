"""Simulated spectra for training: b and y ions of random heights, where the thesis has MS2PIP's predictions."""

from typing import NamedTuple

import numpy as np

from qcml import proforma
from qcml.chemistry import PROTON, WATER, fragment_masses
from qcml_embed._features import Floats, prepared
from qcml_embed._pairs import MASS_WINDOW

_B_HEIGHT = 0.3


class Ladders(NamedTuple):
    mz: float
    """Of both precursors."""
    target: tuple[Floats, Floats]
    decoy: tuple[Floats, Floats]


def ladders(peptidoform: str, mass: float, charge: int, rng: np.random.Generator) -> Ladders | None:
    """None unless the peptide has the precursor's mass, which it lacks if its label omits a modification."""
    masses = proforma.parse(peptidoform).ions[0].residue_masses()
    if masses is None or abs(sum(masses) + WATER - mass) > MASS_WINDOW:
        return None
    residues = np.array(masses)
    shuffled = np.append(rng.permutation(residues[:-1]), residues[-1])
    mz = (sum(masses) + WATER) / charge + PROTON
    target, decoy = (_ladder(each, mz, charge, rng) for each in (residues, shuffled))
    if target is None or decoy is None or np.allclose(residues, shuffled):
        return None
    return Ladders(mz, target, decoy)


def _ladder(
    residues: Floats, mz: float, charge: int, rng: np.random.Generator
) -> tuple[Floats, Floats] | None:
    masses = np.concatenate(fragment_masses(residues))
    heights = np.repeat([_B_HEIGHT, 1.0], len(residues) - 1)
    charges = np.array([[1], [2]] if charge > 2 else [[1]])
    intensity = (heights / charges**2).ravel()
    return prepared(
        (masses / charges + PROTON).ravel(), intensity * rng.lognormal(0, 0.7, len(intensity)), mz, charge
    )
