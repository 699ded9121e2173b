"""Every tryptic peptide of the database, as stretches of one array of residues."""

import numpy as np
from numpy.typing import NDArray

from qcml.chemistry import WATER
from qcml_sdk.simulation._chemistry import Chemistry
from qcml_sdk.simulation._proteins import SimulatedProteins
from qcml_sdk.simulation._settings import Indices

SHORTEST, LONGEST = 7, 30
_MOST_MISSED = 2
Letters = NDArray[np.uint8]


def is_any(letters: Letters, wanted: str) -> NDArray[np.bool_]:
    table = np.zeros(256, bool)
    table[list(wanted.encode())] = True
    return table[letters]


class Digest:
    """The peptides in order of mass, with fixed modifications only."""

    def __init__(self, database: SimulatedProteins, chemistry: Chemistry) -> None:
        self.database, self.chemistry = database, chemistry
        # mzTab's sign for a protein's end also parts the proteins here.
        self._text = "-" + "-".join(each.sequence for each in database.proteins) + "-"
        self._residues = residues = np.frombuffer(self._text.encode(), np.uint8)
        self._gaps = np.flatnonzero(is_any(residues, "-"))
        sites = np.flatnonzero(is_any(residues[:-1], "KR") & ~is_any(residues[1:], "P")) + 1
        cuts = np.unique(np.concatenate([sites, self._gaps, self._gaps[:-1] + 1]))
        spans = range(1, _MOST_MISSED + 2)
        start = np.concatenate([cuts[:-span] for span in spans])
        end = np.concatenate([cuts[span:] for span in spans])
        missed = np.concatenate([np.full(len(cuts[span:]), span - 1) for span in spans])

        masses = chemistry.masses[residues]
        unknown, total = (np.concatenate([[0], np.cumsum(each)]) for each in (masses == 0, masses))
        mass = total[end] - total[start] + WATER + chemistry.n_terminus
        kept = np.flatnonzero(
            (end - start >= SHORTEST) & (end - start <= LONGEST) & (unknown[end] == unknown[start])
        )
        kept = kept[np.argsort(mass[kept], kind="stable")]
        self.start, self.end, self.missed, self.mass = start[kept], end[kept], missed[kept], mass[kept]
        self.cleaved_ends = 2 - is_any(residues[self.start - 1], "-") - is_any(residues[self.end], "-")
        """A protein's own ends need no cleavage."""
        self.protein = np.searchsorted(self._gaps, self.start) - 1

    def sequence(self, peptide: int) -> str:
        return self._text[self.start[peptide] : self.end[peptide]]

    def letters(self, peptides: Indices) -> Letters:
        """A row per peptide, padded with zeros."""
        at = self.start[peptides, None] + np.arange(LONGEST)
        letters: Letters = self._residues.take(at, mode="clip") * (at < self.end[peptides, None])
        return letters

    def occurrences(self, peptide: int) -> list[int]:
        """The peptides of the same sequence, one per protein."""
        low, high = np.searchsorted(self.mass, self.mass[peptide] + np.array([-1e-4, 1e-4]))
        sequence = self.sequence(peptide)
        same = {self.protein[each]: each for each in range(low, high) if self.sequence(each) == sequence}
        return [same[protein] for protein in sorted(same)]

    def place(self, peptide: int) -> tuple[str, str, int, int]:
        """The residues before and after, and the first and last position in the protein."""
        start, end, offset = self.start[peptide], self.end[peptide], self._gaps[self.protein[peptide]]
        return self._text[start - 1], self._text[end], int(start - offset), int(end - offset - 1)
