"""Isotope distributions of precursors and fragments, with one peak per extra neutron."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qcml._core.errors import UsageError
from qcml.chemistry._masses import atom_mass

_Floats = NDArray[np.float64]

# Senko et al., J Am Soc Mass Spectrom 1995.
_AVERAGINE = {"C": 4.9384, "H": 7.7583, "N": 1.3577, "O": 1.4773, "S": 0.0417}
# IUPAC's representative abundances, by extra neutrons. Other elements come from pyteomics, which is slow to import.
_ABUNDANCES = {
    "C": (0.9893, 0.0107),
    "H": (0.999885, 0.000115),
    "N": (0.99636, 0.00364),
    "O": (0.99757, 0.00038, 0.00205),
    "S": (0.9499, 0.0075, 0.0425, 0, 0.0001),
}


def averagine(masses: ArrayLike, peaks: int = 5) -> _Floats:
    """Estimate the isotope distributions of average peptides.

    Atom counts are not rounded, so the result changes smoothly with the mass.

    Args:
        masses: Neutral monoisotopic masses.
        peaks: The number of isotope peaks, from the monoisotopic one.

    Returns:
        An array with a row per mass and a column per peak. Each row sums to 1.

    Raises:
        qcml.UsageError: If a mass is negative, or `peaks` is less than 1.
    """
    _check_peaks(peaks)
    mass = np.atleast_1d(np.asarray(masses, np.float64))
    if (mass < 0).any():
        raise UsageError(f"a mass cannot be negative, but one is {mass[mass < 0][0]}")
    # The distribution is the power series of exp(mass * L(x)). Each term follows from the earlier ones.
    slopes = _averagine_slopes(peaks)
    terms = np.ones((peaks, mass.size))
    for k in range(1, peaks):
        terms[k] = np.einsum("j,jn->n", slopes[k:0:-1] / k, terms[:k]) * mass.ravel()
    # A fraction of an atom can give a term just under 0.
    np.maximum(terms, 0, out=terms)
    terms /= terms.sum(axis=0)
    return terms.T.reshape(*mass.shape, peaks)


def formula_isotopes(formula: str | Mapping[str, int], peaks: int = 5) -> _Floats:
    """Compute the isotope distribution of a formula.

    Args:
        formula: Text such as `C62H89N17O14`, or the counts by element.
        peaks: The number of isotope peaks. Peak 0 has the lightest isotope of every element.

    Returns:
        The share of each peak. The shares sum to 1.

    Raises:
        qcml.UsageError: If the formula is not valid, or `peaks` is less than 1.
    """
    _check_peaks(peaks)
    total: _Floats = np.eye(1, peaks)[0]
    for element, count in (_atoms(formula) if isinstance(formula, str) else formula).items():
        if count < 0 or count != int(count):
            raise UsageError(f"a formula cannot have {count} atoms of {element}")
        power = np.array(_abundances(element))
        for bit in reversed(f"{int(count):b}"):
            if bit == "1":
                total = _combined(total, power, peaks)
            power = _combined(power, power, peaks)
    return total


def of_fragment(fragment: ArrayLike, complement: ArrayLike, isolated: Iterable[int]) -> _Floats:
    """Compute a fragment's isotope distribution when only some isotopes of the precursor were isolated.

    This is equation 3.5 of Goldfarb (2019).

    Args:
        fragment: The natural distribution of the fragment, or a row for each of several fragments.
        complement: The natural distribution of the rest of the precursor, in the same form.
        isolated: The isolated isotopes, counted from 0.

    Returns:
        The shares of the peaks 0 to `max(isolated)`, which sum to 1.

    Raises:
        qcml.UsageError: If `isolated` is empty or negative, or a distribution has too few peaks.
    """
    chosen = sorted(set(isolated))
    if not chosen or chosen[0] < 0:
        raise UsageError(f"the isolated isotopes are {chosen}; name at least one, counted from 0")
    own, rest = (np.atleast_1d(np.asarray(each, np.float64)) for each in (fragment, complement))
    peaks = chosen[-1] + 1
    if min(own.shape[-1], rest.shape[-1]) < peaks:
        raise UsageError(f"isotope {chosen[-1]} was isolated, so both distributions need {peaks} peaks")
    fitting = np.zeros((*rest.shape[:-1], peaks))
    for isotope in chosen:
        fitting[..., : isotope + 1] += rest[..., isotope::-1]
    joint = own[..., :peaks] * fitting
    shares: _Floats = joint / joint.sum(axis=-1, keepdims=True)
    return shares


def _check_peaks(peaks: int) -> None:
    if peaks < 1:
        raise UsageError(f"peaks is {peaks}; it must be at least 1")


def _combined(first: _Floats, second: _Floats, peaks: int) -> _Floats:
    both: _Floats = np.convolve(first, second)[:peaks]
    return both / float(both.sum())


def _atoms(formula: str) -> Counter[str]:
    if not re.fullmatch(r"(?:\s*[A-Z][a-z]?[0-9]*)+\s*", formula):
        raise UsageError(f'"{formula}" is no plain formula such as C2H3NO')
    atoms = Counter[str]()
    for element, count in re.findall(r"([A-Z][a-z]?)([0-9]*)", formula):
        atoms[element] += int(count or 1)
    return atoms


def _abundances(element: str) -> tuple[float, ...]:
    if element in _ABUNDANCES:
        return _ABUNDANCES[element]
    from pyteomics.mass import nist_mass

    natural = {number: share for number, (_, share) in nist_mass.get(element, {}).items() if number and share}
    if not natural:
        raise UsageError(f"{element} is no element with natural isotopes")
    return tuple(natural.get(number, 0.0) for number in range(min(natural), max(natural) + 1))


@cache
def _averagine_slopes(peaks: int) -> _Floats:
    """The coefficients of x L'(x), where L is the logarithm of the isotope polynomial of 1 Da of averagine."""
    slopes = np.zeros(peaks)
    for element, count in _AVERAGINE.items():
        ratios = np.pad(_ABUNDANCES[element], (0, peaks)) / _ABUNDANCES[element][0]
        own = np.zeros(peaks)
        for k in range(1, peaks):
            own[k] = k * ratios[k] - own[:k] @ ratios[k:0:-1]
        slopes += count * own
    return slopes / sum(count * (atom_mass(element) or 0) for element, count in _AVERAGINE.items())
