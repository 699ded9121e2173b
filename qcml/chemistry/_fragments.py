"""The b and y ions of peptides."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qcml.chemistry._masses import WATER


def fragment_masses(residues: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Compute the neutral masses of the b and y ions. An ion's m/z is `mass / charge + PROTON`.

    Args:
        residues: A peptide's residue masses with their modifications, or a row of them per peptide.

    Returns:
        The b ions and the y ions, each with a mass per peptide bond, from the N terminus on. The y ions thus run
        from the longest to y1.
    """
    prefixes = np.cumsum(np.asarray(residues, np.float64), axis=-1)
    return prefixes[..., :-1], prefixes[..., -1:] + WATER - prefixes[..., :-1]
