"""Modifications and labels. In a sequence, a small letter is a residue with its variable modification."""

from typing import NamedTuple

import numpy as np

from qcml.chemistry import RESIDUES

N_TERMINUS = "N-term"


class Modification(NamedTuple):
    accession: str
    name: str
    mass: float
    sites: tuple[str, ...]
    is_fixed: bool = False


_ALWAYS = [
    Modification("UNIMOD:4", "Carbamidomethyl", 57.021464, ("C",), is_fixed=True),
    Modification("UNIMOD:35", "Oxidation", 15.994915, ("M",)),
]
_OF_LABEL: dict[str | None, list[Modification]] = {
    "TMT": [Modification("UNIMOD:737", "TMT6plex", 229.162932, ("K", N_TERMINUS), is_fixed=True)],
    "iTRAQ": [Modification("UNIMOD:214", "iTRAQ4plex", 144.102063, ("K", N_TERMINUS), is_fixed=True)],
    "SILAC": [
        Modification("UNIMOD:259", "Label:13C(6)15N(2)", 8.014199, ("K",)),
        Modification("UNIMOD:267", "Label:13C(6)15N(4)", 10.008269, ("R",)),
    ],
    "phospho": [Modification("UNIMOD:21", "Phospho", 79.966331, ("S", "T", "Y"))],
}
_REPORTERS: dict[str | None, list[float]] = {
    "TMT": [126.127726, 127.124761, 128.134436, 129.131471, 130.141145, 131.138180],
    "iTRAQ": [114.110680, 115.107715, 116.111069, 117.114424],
}


class Chemistry:
    """The masses and modifications that hold under one label."""

    def __init__(self, label: str | None) -> None:
        self.modifications = _ALWAYS + _OF_LABEL.get(label, [])
        self.reporters = np.array(_REPORTERS.get(label, []))
        self._at = {
            site if each.is_fixed else site.lower(): each
            for each in self.modifications
            for site in each.sites
        }
        self.n_terminus = self._at[N_TERMINUS].mass if N_TERMINUS in self._at else 0.0
        self.masses = np.zeros(256)
        """By a letter's byte; 0 for what is no definite residue."""
        for letter, mass in RESIDUES.items():
            self.masses[ord(letter)] = mass
        for letter, each in self._at.items():
            if letter != N_TERMINUS:
                self.masses[ord(letter)] = RESIDUES[letter.upper()] + each.mass

    def mztab_cell(self, sequence: str) -> str:
        sites = enumerate([N_TERMINUS, *sequence])
        return ",".join(f"{at}-{self._at[site].accession}" for at, site in sites if site in self._at) or "0"
