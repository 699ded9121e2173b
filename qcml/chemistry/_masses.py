"""Monoisotopic masses of residues and modifications."""

import re
from typing import TYPE_CHECKING

import qcml_cv

if TYPE_CHECKING:
    import polars as pl

PROTON = 1.007276466621
"""The mass of a proton, in dalton."""
ELECTRON = 0.000548579909
NEUTRON_STEP = 1.00335483507
"""Carbon 13 minus carbon 12: the spacing of an isotope envelope."""
# Importing pyteomics takes longer than most commands, so the usual elements are here. A test compares the two.
_ELEMENTS = {
    "C": 12.0,
    "H": 1.00782503223,
    "N": 14.00307400443,
    "O": 15.99491461957,
    "P": 30.97376199842,
    "S": 31.9720711744,
    "Se": 79.9165218,
}
RESIDUE_FORMULAS = {
    "G": "C2H3NO", "A": "C3H5NO", "S": "C3H5NO2", "P": "C5H7NO", "V": "C5H9NO", "T": "C4H7NO2", "C": "C3H5NOS",
    "L": "C6H11NO", "I": "C6H11NO", "J": "C6H11NO", "N": "C4H6N2O2", "D": "C4H5NO3", "Q": "C5H8N2O2",
    "K": "C6H12N2O", "E": "C5H7NO3", "M": "C5H9NOS", "H": "C6H7N3O", "F": "C9H9NO", "U": "C3H5NOSe",
    "R": "C6H12N4O", "Y": "C9H9NO2", "W": "C11H10N2O", "O": "C12H19N3O2",
}  # fmt: skip


def formula_mass(formula: str) -> float | None:
    """Compute the monoisotopic mass of a formula.

    Args:
        formula: A plain formula such as `C2H3NO`. Counts may be negative.

    Returns:
        The mass in dalton, or None if the text is not such a formula.
    """
    if not re.fullmatch(r"(?:[A-Z][a-z]?(?:-?[0-9]{1,6})?)+", formula):
        return None
    total = 0.0
    for element, count in re.findall(r"([A-Z][a-z]?)(-?[0-9]*)", formula):
        mass = _ELEMENTS.get(element) or _rare_element(element)
        if mass is None:
            return None
        total += mass * int(count or 1)
    return total


def _rare_element(symbol: str) -> float | None:
    from pyteomics.mass import nist_mass

    return float(nist_mass[symbol][0][0]) if symbol in nist_mass else None


def atom_mass(symbol: str, isotope: int | None = None) -> float | None:
    """Give the mass of an atom.

    Args:
        symbol: The element, such as `C`.
        isotope: The mass number. By default, the most abundant isotope.

    Returns:
        The mass in dalton, or None if there is no such element or isotope.
    """
    if isotope is None:
        return _ELEMENTS.get(symbol) or _rare_element(symbol)
    from pyteomics.mass import nist_mass

    entry = nist_mass.get(symbol, {}).get(isotope) if isotope else None
    return float(entry[0]) if entry else None


RESIDUES = {letter: formula_mass(formula) or 0.0 for letter, formula in RESIDUE_FORMULAS.items()}
"""The monoisotopic mass of each amino acid residue, by its letter."""
HYDROGEN = _ELEMENTS["H"]
"""The mass of a hydrogen-1 atom, in dalton."""
OXYGEN = _ELEMENTS["O"]
"""The mass of an oxygen-16 atom, in dalton."""
WATER = 2 * HYDROGEN + OXYGEN
"""The monoisotopic mass of H2O, in dalton."""
AMMONIA = 3 * HYDROGEN + _ELEMENTS["N"]
"""The monoisotopic mass of NH3, in dalton."""
CARBON_MONOXIDE = _ELEMENTS["C"] + OXYGEN
"""The monoisotopic mass of CO, in dalton."""
PHOSPHORIC_ACID = 3 * HYDROGEN + _ELEMENTS["P"] + 4 * OXYGEN
"""The monoisotopic mass of H3PO4, in dalton."""


def modification_mass(identifier: str, known: qcml_cv.Vocabularies) -> float | None:
    """Give the mass shift of a modification as mzTab writes it.

    Args:
        identifier: For example `UNIMOD:35`, `MOD:00412`, `CHEMMOD:+15.99` or `CHEMMOD:-H2O`.
        known: The vocabularies, from `qcml_cv.load`.

    Returns:
        The monoisotopic shift in dalton, or None if it is not known.
    """
    if not identifier.startswith("CHEMMOD:"):
        term = known.get(identifier)
        return term.mass if term else None
    change = identifier.removeprefix("CHEMMOD:")
    if re.fullmatch(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?", change):
        return float(change)
    total = 0.0
    for sign, formula in re.findall(r"([+-]?)([^+-]+)", change):
        if (mass := formula_mass(formula)) is None:
            return None
        total += -mass if sign == "-" else mass
    return total


def peptide_masses(sequences: "pl.Series") -> "pl.Series":
    """Compute the neutral monoisotopic masses of unmodified peptides.

    Args:
        sequences: The sequences, in capitals.

    Returns:
        A mass for each. It is NaN for a null, and where a letter is not in `RESIDUES`.
    """
    import numpy as np
    import polars as pl

    table = np.full(256, np.nan)
    table[[ord(letter) for letter in RESIDUES]] = list(RESIDUES.values())
    table[0] = WATER
    if sequences.is_empty():
        return pl.Series(dtype=pl.Float64)
    # A zero byte ends each sequence and stands for its water.
    texts = sequences.fill_null("?")
    letters = np.frombuffer((texts.str.join("\0").item() + "\0").encode(), np.uint8)
    lengths = texts.str.len_bytes().to_numpy().astype(np.int64) + 1
    return pl.Series(np.add.reduceat(table[letters], np.cumsum(lengths) - lengths))


ROOT_MODIFICATIONS = ("UNIMOD:0", "MOD:00000", "XLMOD:00000")
"""Each stands for all the modifications of its ontology, and so for none."""
