"""Monoisotopic masses of what was parsed. NaN stands for an unknown mass until a result is handed out."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import qcml_cv
from qcml.chemistry._masses import ELECTRON, RESIDUE_FORMULAS, atom_mass
from qcml.proforma._chemistry import Formula, read_formula
from qcml.proforma._lookup import find
from qcml.proforma._tags import Meaning, Offset, is_link, read_tag

if TYPE_CHECKING:
    from qcml.proforma._model import Chain

_WATER = "water"
_SAME_MASS = 0.01


class Scale:
    """Weighs chains under one set of global isotopes."""

    def __init__(self, isotopes: tuple[tuple[str, int], ...], known: qcml_cv.Vocabularies | None) -> None:
        self._units = _unit_masses(isotopes)
        self._known = known
        self._shifts: dict[str, float] = {}

    def molecule(self, chains: "Sequence[Chain]") -> float | None:
        total = 0.0
        # A group belongs to its chain, a link to the whole molecule. Each counts once.
        labelled: dict[tuple[int | None, str], list[float]] = {}
        for index, chain in enumerate(chains):
            total += sum(self._backbone(chain)) + self._units[_WATER]
            for each in chain.modifications:
                if not each.label:
                    total += self._shift(each.tag) * each.count
                    continue
                shifts = labelled.setdefault((None if is_link(each.label) else index, each.label.lower()), [])
                if _meanings(each.tag):
                    shifts.append(self._shift(each.tag) * each.count)
        total += sum(map(_agreed, labelled.values()))
        return total if math.isfinite(total) else None

    def residues(self, chain: "Chain") -> tuple[float, ...] | None:
        labels = Counter(each.label.lower() for each in chain.modifications if each.label)
        defined = {each.label.lower() for each in chain.modifications if each.label and _meanings(each.tag)}
        if any(label not in defined or (sites > 1 and is_link(label)) for label, sites in labels.items()):
            return None
        masses = self._backbone(chain)
        for each in chain.modifications:
            if each.position is not None:
                masses[min(max(each.position, 1), len(masses)) - 1] += self._shift(each.tag)
            elif each.span and "X" in chain.sequence[each.span[0] - 1 : each.span[1]]:
                return None
        return tuple(masses) if math.isfinite(sum(masses)) else None

    def _backbone(self, chain: "Chain") -> list[float]:
        masses = [self._units.get(letter, math.nan) for letter in chain.sequence]
        if "X" in chain.sequence:
            # X weighs nothing where a tag gives the mass of the gap.
            tagged = (each for each in chain.modifications if _meanings(each.tag))
            for first, last in {each.span or (each.position or 0,) * 2 for each in tagged}:
                for index in range(max(first, 1) - 1, min(last, len(masses))):
                    if chain.sequence[index] == "X":
                        masses[index] = 0.0
        return masses

    def _shift(self, tag: str) -> float:
        """The mass of the most exact alternative that has one; nothing for a comment or a bare label."""
        if tag not in self._shifts:
            meanings = sorted(_meanings(tag), key=_inexactness)
            masses = (mass for mass in map(self._weigh, meanings) if not math.isnan(mass))
            self._shifts[tag] = next(masses, math.nan) if meanings else 0.0
        return self._shifts[tag]

    def _weigh(self, meaning: Meaning) -> float:
        if isinstance(meaning, Offset):
            return meaning.mass
        if isinstance(meaning, Formula):
            return _formula_mass(meaning, {})
        self._known = self._known or qcml_cv.load()
        term = find(meaning, self._known)
        return math.nan if term is None or term.mass is None else term.mass


def mass_to_charge(mass: float | None, carriers: Iterable[Formula], charge: int) -> float | None:
    if mass is None:
        return None
    total = mass + sum(_formula_mass(carrier, {}) for carrier in carriers) - charge * ELECTRON
    return total / abs(charge) if math.isfinite(total) else None


def _meanings(tag: str) -> tuple[Meaning, ...]:
    return read_tag(tag).meanings if tag else ()


def _inexactness(meaning: Meaning) -> int:
    return 1 + meaning.observed if isinstance(meaning, Offset) else 0


def _agreed(shifts: list[float]) -> float:
    """The mass of a label, which needs a definition and no second one that differs."""
    return shifts[0] if shifts and all(abs(each - shifts[0]) < _SAME_MASS for each in shifts) else math.nan


def _formula_mass(formula: Formula, isotopes: dict[str, int]) -> float:
    return sum(
        (atom_mass(element, isotopes.get(element) if isotope is None else isotope) or math.nan) * number
        for element, isotope, number in formula.atoms
    )


@lru_cache(maxsize=32)
def _unit_masses(isotopes: tuple[tuple[str, int], ...]) -> dict[str, float]:
    formulas = {**RESIDUE_FORMULAS, _WATER: "H2O"}
    return {unit: _formula_mass(read_formula(text, 0), dict(isotopes)) for unit, text in formulas.items()}
