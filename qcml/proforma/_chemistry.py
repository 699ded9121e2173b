"""Reads elemental formulas and glycan compositions. Errors are placed relative to `at`."""

import re
from typing import NamedTuple

from qcml._core.limits import MOST_DIGITS
from qcml.proforma._error import ProFormaError, quoted

_PERIODIC_TABLE = """
    H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr
    Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu
    Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr
    Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og
"""
ELEMENTS = frozenset(_PERIODIC_TABLE.split())
_MONOSACCHARIDES = {
    "sug": "C2H2O", "tri": "C3H4O2", "tet": "C4H6O3", "pen": "C5H8O4", "hex": "C6H10O5", "hep": "C7H12O6",
    "oct": "C8H14O7", "non": "C9H16O8", "dec": "C10H18O9",
    "dhex": "C6H10O4", "d-hex": "C6H10O4", "fuc": "C6H10O4", "fucose": "C6H10O4",
    "ahex": "C6H8O6", "a-hex": "C6H8O6", "hexa": "C6H8O6",
    "en,ahex": "C6H6O5", "en,a-hex": "C6H6O5", "enhexa": "C6H6O5",
    "hexn": "C6H11NO4", "hexns": "C6H11NO7S", "hexs": "C6H10O8S", "hexp": "C6H11O8P",
    "hexnac": "C8H13NO5", "hexnacs": "C8H13NO8S", "hexnac(s)": "C8H13NO8S",
    "neu": "C9H15NO7", "neuac": "C11H17NO8", "neu5ac": "C11H17NO8", "neugc": "C11H17NO9", "neu5gc": "C11H17NO9",
    "sulfate": "O3S", "s": "O3S", "phosphate": "HO3P", "p": "HO3P",
}  # fmt: skip
_NAMES = "|".join(map(re.escape, sorted(_MONOSACCHARIDES, key=len, reverse=True)))
# The look-ahead keeps HexNeuAc from being read as HexN and a remainder.
_SUGAR = re.compile(rf"(?:({_NAMES})(?=[\s\d{{]|$|{_NAMES})|\{{([^{{}}]*)\}})\s*(\d*)\s*", re.I | re.A)
_ISOTOPE = re.compile(r"\[\s*(\d+)\s*([A-Za-z]{1,2})\s*(?:([+-]?\d+)\s*)?\]\s*", re.A)
_COUNT = re.compile(r"\s*([+-]?\d+)?\s*", re.A)
_CHARGE = re.compile(r"[zZ]([+-]?\d+)", re.A)


class Atoms(NamedTuple):
    element: str
    isotope: int | None
    number: int


class Formula(NamedTuple):
    atoms: tuple[Atoms, ...]
    charge: int = 0

    def times(self, factor: int) -> "Formula":
        atoms = tuple(each._replace(number=each.number * factor) for each in self.atoms)
        return Formula(atoms, self.charge * factor)


def integer(digits: str, at: int) -> int:
    if len(digits) > MOST_DIGITS:
        raise ProFormaError(f"the number has more than {MOST_DIGITS} digits", at)
    return int(digits)


def read_formula(text: str, at: int) -> Formula:
    """A formula such as `[13C2]H-2 O`, with an optional charge such as `:z+1`."""
    body, colon, suffix = text.partition(":")
    charge = _CHARGE.fullmatch(suffix)
    if colon and not charge:
        raise ProFormaError("a formula's charge is written like ':z+1'", at + len(body))
    atoms = []
    index = len(body) - len(body.lstrip())
    while index < len(body):
        found, index = _read_atoms(body, index, at)
        atoms.append(found)
    if not atoms:
        raise ProFormaError("the formula is empty", at)
    return Formula(tuple(atoms), integer(charge[1], at + len(body)) if charge else 0)


def _read_atoms(text: str, index: int, at: int) -> tuple[Atoms, int]:
    place = at + index
    if (found := _ISOTOPE.match(text, index)) and found[2].capitalize() in ELEMENTS:
        isotope, number = integer(found[1], place), integer(found[3] or "1", place)
        return Atoms(found[2].capitalize(), isotope, number), found.end()
    element = _element(text[index : index + 2])
    if element and (found := _COUNT.match(text, index + len(element))):
        return Atoms(element, None, integer(found[1] or "1", place)), found.end()
    raise ProFormaError(f"expected an element, or an isotope like [13C2], at {quoted(text[index:])}", place)


def _element(letters: str) -> str | None:
    """The element that two letters start with. Case is free, but CO and co are not cobalt."""
    if letters in ELEMENTS:
        return letters
    pair, single = letters.capitalize(), letters[0].upper()
    two_elements = set(letters.upper()) <= (ELEMENTS if letters.isupper() else set("CHNOPS"))
    if pair in ELEMENTS and letters.isascii() and not two_elements:
        return pair
    return single if single in ELEMENTS and letters[0].isascii() else None


def read_glycan(text: str, at: int) -> Formula:
    """The summed formula of a composition such as `Hex5HexNAc4`."""
    parts = []
    index = len(text) - len(text.lstrip())
    while index < len(text):
        found = _SUGAR.match(text, index)
        if not found:
            cause = f"expected a monosaccharide and its count, like HexNAc2, at {quoted(text[index:])}"
            raise ProFormaError(cause, at + index)
        formula = read_formula(_MONOSACCHARIDES[found[1].lower()] if found[1] else found[2], at + index + 1)
        parts.append(formula.times(integer(found[3] or "1", at + index)))
        index = found.end()
    if not parts:
        raise ProFormaError("the glycan composition is empty", at)
    return Formula(tuple(atoms for part in parts for atoms in part.atoms), sum(part.charge for part in parts))
