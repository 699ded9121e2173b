"""Charge, m/z and time of the identified precursors."""

import numpy as np
import polars as pl

from qcml_generators.id_based import _terms
from qcml_generators.id_based._results import Results, described, quartiles, unavailable
from qcml_sdk import Unavailable

POINTS = "The data points are the accepted PSMs."
_HIGHEST_CHARGE = 6


def charges(psms: pl.DataFrame, level: str, not_spectra: str) -> Results:
    known = psms["charge"].filter(psms["charge"] != 0).abs().to_numpy()
    of_spectra = (*_terms.CHARGES, *_terms.CHARGE_RATIOS.values())
    if not len(known):
        yield from unavailable((*of_spectra, _terms.PRECURSOR_CHARGES), "no PSM has a charge")
        return
    counts = np.bincount(np.minimum(known, _HIGHEST_CHARGE), minlength=_HIGHEST_CHARGE + 1)
    table = {_terms.CHARGE: list(range(1, len(counts))), _terms.FRACTION: (counts[1:] / len(known)).tolist()}
    if level == "precursor":
        yield described(_terms.PRECURSOR_CHARGES, table, _points(level))
        yield from unavailable(of_spectra, not_spectra)
        return
    yield from zip(_terms.CHARGES, (table, float(known.mean()), float(np.median(known))), strict=True)
    for charge, term in _terms.CHARGE_RATIOS.items():
        yield term, float(counts[charge] / counts[2]) if counts[2] else Unavailable("no PSM has charge 2")


def _points(level: str) -> str:
    return POINTS if level == "psm" else "The data points are the accepted precursors."


def spread(psms: pl.DataFrame, level: str) -> Results:
    # The calculated m/z is as good as the observed one for where the precursors lie.
    mz = psms["exp_mz" if psms["exp_mz"].count() else "calc_mz"]
    mz = mz.filter(mz.is_between(0, np.inf, closed="none"))
    if len(mz):
        yield described(_terms.MEDIAN_MZ, quartiles(mz.to_numpy())[1], _points(level))
    else:
        yield _terms.MEDIAN_MZ, Unavailable("the file states no m/z")
    times = known_times(psms)
    first, _, third = quartiles(times) if len(times) else (0, 0, 0)
    if first == third:
        yield from unavailable(_terms.ELUTION, "too few PSMs have distinct retention times")
        return
    period, inside = float(third - first), int(((times >= first) & (times <= third)).sum())
    for term, value in zip(_terms.ELUTION, (period, inside / period), strict=True):
        yield described(term, value, _points(level))


def known_times(psms: pl.DataFrame) -> np.ndarray:
    """In ascending order."""
    times = psms["time"].to_numpy()
    return np.sort(times[np.isfinite(times) & (times >= 0)])
