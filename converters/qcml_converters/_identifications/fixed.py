"""Finds the fixed modifications that a table leaves out, from its calculated masses."""

from itertools import product

import polars as pl

from qcml.chemistry import peptide_masses
from qcml.proforma._engines import N_TERM, Modifications, Placed, mass_of

_ON_CYSTEINE = (None, "UNIMOD:4", "UNIMOD:39", "UNIMOD:24", "UNIMOD:108")
_ON_AMINES = (None, "UNIMOD:737", "UNIMOD:2016", "UNIMOD:214", "UNIMOD:730", "UNIMOD:36")
_TOLERANCE, _SHARE, _SAMPLE = 0.02, 0.9, 2000
Peptide = tuple[str, list[Placed]]


def unlisted(peptides: list[Peptide], masses: pl.Series) -> dict[str, str]:
    """The modification of each site that explains the masses of nearly all peptides, and of more than none does."""
    is_weighed = pl.Series(
        [all(mass_of(name) is not None for _, name in each[1]) for each in peptides], dtype=pl.Boolean
    )
    rows = (masses.is_not_null() & is_weighed).arg_true()
    rows = rows.gather_every(len(rows) // _SAMPLE + 1)
    sample = [peptides[row] for row in rows]
    gaps = masses.gather(rows) - peptide_masses(pl.Series([each[0] for each in sample], dtype=pl.String))
    gaps -= pl.Series([sum(mass_of(name) or 0.0 for _, name in each[1]) for each in sample], dtype=pl.Float64)
    counts = {
        site: pl.Series([len(_free(each, site)) for each in sample], dtype=pl.Float64)
        for site in ("C", "K", N_TERM)
    }

    def misfit(choice: dict[str, str]) -> tuple[int, float]:
        rest = gaps
        for site, name in choice.items():
            rest = rest - counts[site] * (mass_of(name) or 0.0)
        close = rest.abs().filter(rest.abs() <= _TOLERANCE)
        return len(sample) - len(close), round(float(close.sum()), 4)

    choices = [
        {site: name for site, name in (("C", cysteine), ("K", amine), (N_TERM, amine)) if name}
        for cysteine, amine in product(_ON_CYSTEINE, _ON_AMINES)
    ]
    best = min(choices, key=misfit)
    return best if misfit(best)[0] <= (1 - _SHARE) * len(sample) else {}


def with_fixed(peptide: Peptide, fixed: dict[str, str], known: Modifications) -> list[Placed]:
    sequence, placed = peptide
    return placed + [
        known.place(sequence, at, name) for site, name in fixed.items() for at in _free(peptide, site)
    ]


def _free(peptide: Peptide, site: str) -> list[int]:
    sequence, placed = peptide
    if site != N_TERM and site not in sequence:
        return []
    positions = [0] if site == N_TERM else [at for at, residue in enumerate(sequence, 1) if residue == site]
    return [at for at in positions if all(at != position for position, _ in placed)]
