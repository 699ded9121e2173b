"""Pairs of identified spectra that the precursor alone cannot tell apart, and how well a distance does."""

from typing import NamedTuple

import numpy as np
import polars as pl

from qcml_embed._features import Flags, Floats, Numbers

MASS_WINDOW = 0.2
_MOST_PARTNERS = 50


class Pairs(NamedTuple):
    left: Numbers
    right: Numbers
    is_same: Flags

    @classmethod
    def joined(cls, parts: "list[Pairs]") -> "Pairs":
        return cls(*(np.concatenate(each) for each in zip(*parts, strict=True)))

    @property
    def has_both_kinds(self) -> bool:
        return bool(self.is_same.any() and not self.is_same.all())

    def take(self, rows: Numbers) -> "Pairs":
        return Pairs(self.left[rows], self.right[rows], self.is_same[rows])

    def distances(self, embedded: np.ndarray) -> Floats:
        return np.asarray(np.linalg.norm(embedded[self.left] - embedded[self.right], axis=1), np.float64)


def near_pairs(table: pl.DataFrame, rows: Numbers) -> Pairs:
    """Among these rows, each spectrum with up to 50 heavier ones of its charge within the mass window."""
    mass, charge = table["mass"].to_numpy(), table["charge"].to_numpy()
    sequence = table["sequence"].rank("dense").to_numpy()
    rows = rows[np.lexsort((mass[rows], charge[rows]))]
    parts = []
    for step in range(1, _MOST_PARTNERS + 1):
        left, right = rows[:-step], rows[step:]
        is_near = (charge[left] == charge[right]) & (mass[right] - mass[left] <= MASS_WINDOW)
        left, right = left[is_near], right[is_near]
        parts.append(Pairs(left, right, sequence[left] == sequence[right]))
    return Pairs.joined(parts)


def roc_area(distances: Floats, is_same: Flags, alpha: float = 0.0) -> float:
    """With `alpha`, the area under the concentrated ROC curve (Swamidass et al., 2010). Ties count half."""
    others = np.sort(distances[~is_same])
    # The false-positive rate at which each true pair is found, before and after its ties.
    rates = np.stack([others.searchsorted(distances[is_same], side) for side in ("left", "right")]) / len(
        others
    )
    if alpha:
        rates = np.expm1(-alpha * rates) / np.expm1(-alpha)
    return float(1 - rates.mean())
