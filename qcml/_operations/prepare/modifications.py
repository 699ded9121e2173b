"""A searched modification, from the ways in which people and search engines write one."""

import re
from collections.abc import Callable
from typing import NamedTuple

import qcml_cv
from qcml.proforma._engines.modifications import C_TERM, MASS, N_TERM, Modifications

_MARKS = {"^": "Any N-term", "n": "Any N-term", "[": "Protein N-term", "*n": "Protein N-term",
          "$": "Any C-term", "c": "Any C-term", "]": "Protein C-term", "*c": "Protein C-term"}  # fmt: skip
# MSFragger follows a terminus with its residue, or with ^ or * for any.
_SITE = re.compile(r"(\*[nc]|[][$^nc])([A-Z*^]?)|([A-Z]+)")
_FORMS = (
    re.compile(r"(?P<what>.+?) \((?P<where>[^()]+)\)"),  # MaxQuant, Sage, and most people
    re.compile(r"(?P<what>[+-]?[0-9.]+) (?P<where>\S+)(?: [0-9]+)?"),  # MSFragger
    re.compile(r"(?P<what>[^,]+),(?P<mass>[+-]?[0-9.]+),(?P<where>[^,]+)(?:,label)?"),  # DIA-NN
)


class Searched(NamedTuple):
    accession: str
    is_fixed: bool
    residues: str = ""
    position: str = ""
    """Such as `Protein N-term`; empty for anywhere."""

    @property
    def name(self) -> str:
        term = qcml_cv.load().get(self.accession)
        return term.name.strip() if term else self.accession

    def cell(self) -> str:
        pairs = {
            "NT": self.name,
            "AC": self.accession,
            "MT": "Fixed" if self.is_fixed else "Variable",
            "TA": ",".join(self.residues),
            "PP": self.position,
        }
        return ";".join(f"{key}={value}" for key, value in pairs.items() if value)


def identified(what: str, residues: str, position: str, note: Callable[[str], None]) -> str | None:
    """The accession of a name or mass. `note` is told which term a mass was taken for."""
    known = Modifications(lambda kind, message: note(message) if kind == "mapped" else None)
    terminus = N_TERM if N_TERM in position else C_TERM if position else ""
    if MASS.fullmatch(what):
        found = {known.by_mass(what, site, False, terminus) for site in residues or [terminus]}
    else:
        found = {known.by_name(what, "") or known.by_tag(what, "")}
    term = qcml_cv.load().get(found.pop()) if len(found) == 1 else None
    return term.accession if term and term.mass is not None else None


def from_text(text: str, is_fixed: bool, note: Callable[[str], None]) -> list[Searched]:
    """One for each position. Empty where the modification or its site is not known."""
    match = next(filter(None, (form.fullmatch(text.strip()) for form in _FORMS)), None)
    parts = match.groupdict() if match else {"what": text.strip()}
    places = _places(parts["where"]) if "where" in parts else {"": ""}
    found = []
    for position, residues in places.items():
        names = filter(None, (parts["what"], parts.get("mass")))
        accession = next(filter(None, (identified(each, residues, position, note) for each in names)), None)
        if accession is None:
            return []
        found.append(Searched(accession, is_fixed, residues, position))
    return found


def in_words(text: str) -> str:
    """The position that a text such as `Protein N-term` or `Nterm` names; empty for any other."""
    end = re.search(r"(?i)\b([NC])[- _]?term", text)
    return f"{'Protein' if 'protein' in text.lower() else 'Any'} {end[1].upper()}-term" if end else ""


def _places(text: str) -> dict[str, str]:
    if position := in_words(text):
        return {position: "".join(re.findall(r"(?<= )[A-Z]$", text))}
    text = re.sub("[ ,]", "", text)
    places: dict[str, str] = {}
    for mark, at_end, anywhere in () if _SITE.sub("", text) else _SITE.findall(text):
        position = _MARKS.get(mark, "")
        places[position] = places.get(position, "") + (at_end.strip("*^") or anywhere)
    return places
