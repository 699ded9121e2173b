"""The histogram of mass differences, with the Unimod modifications that could explain each."""

from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

import qcml_cv
from qcml.chemistry import NEUTRON_STEP
from qcml_generators.matches._batch import Floats

_WIDTH = 0.01
"""In dalton, to each side. It keeps a deamidation apart from a wrong isotope, which is 0.019 heavier."""
_MOST_NAMES, _LAST_UNIMOD = 3, 5000
_LOSS_PENALTY = 100


class _Cause(NamedTuple):
    order: int
    name: str
    mass: float


@cache
def _causes() -> tuple[list[str], Floats]:
    """The likeliest first. Unimod entered the common modifications first, so its numbers serve as the order."""
    known = qcml_cv.load()
    causes = [_Cause(0, f"isotope {step:+d}", step * NEUTRON_STEP) for step in (1, 2, 3, -1, -2)]
    for number in range(1, _LAST_UNIMOD):
        term = known.get(f"UNIMOD:{number}")
        if term and term.mass and not term.obsolete:
            causes.append(_Cause(number, term.name, term.mass))
            causes.append(_Cause(number + _LOSS_PENALTY, f"without {term.name}", -term.mass))
    causes.sort()
    return [each.name for each in causes], np.array([each.mass for each in causes])


def likely_names(difference: float) -> list[str]:
    names, masses = _causes()
    return [names[each] for each in np.flatnonzero(np.abs(masses - difference) <= _WIDTH)[:_MOST_NAMES]]


def histogram(differences: Floats) -> pl.DataFrame:
    """Bins around the densest values, the fullest first. Fixed bins would cut a modification in two."""
    values = np.sort(differences)
    starts, ends = values.searchsorted(values - _WIDTH), values.searchsorted(values + _WIDTH, "right")
    is_free = np.ones(len(values), bool)
    rows = []
    for seed in np.argsort(starts - ends, kind="stable"):
        if is_free[seed]:
            near = slice(starts[seed], ends[seed])
            members = values[near][is_free[near]]
            is_free[near] = False
            centre = float(np.median(members))
            rows.append((round(centre, 4), len(members), "; ".join(likely_names(centre))))
    schema = {"mass_difference": pl.Float64, "spectra": pl.Int64, "unimod": pl.String}
    return pl.DataFrame(rows, schema, orient="row").sort("spectra", descending=True, maintain_order=True)
