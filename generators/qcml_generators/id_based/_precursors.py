"""Mass error, charge, m/z and time of the identified precursors."""

import numpy as np
import polars as pl

from qcml.chemistry import NEUTRON_STEP
from qcml_generators.id_based import _terms
from qcml_generators.id_based._results import Results, described, unavailable
from qcml_sdk import Remark, Unavailable

POINTS = "The data points are the accepted PSMs."
_MOST_STEPS = 3
_ISOTOPE_TOLERANCE_PPM = 50
_HIGHEST_CHARGE = 6


def errors(psms: pl.DataFrame) -> Results:
    known = psms.filter(pl.all_horizontal(pl.col("exp_mz", "calc_mz").is_between(0, np.inf, closed="none")))
    observed, expected = known["exp_mz"].to_numpy(), known["calc_mz"].to_numpy()
    if known.is_empty():
        yield from unavailable(_terms.ERRORS, "no PSM has both m/z values")
        return
    if known.height > 1 and (observed == expected).all():
        yield from unavailable(
            _terms.ERRORS, "the file's observed m/z values are copies of the calculated ones"
        )
        return
    ppm = 1e6 * (observed - expected) / expected
    yield described(
        _terms.ERROR_QUARTILES, np.percentile(ppm, [25, 50, 75]).tolist(), "Not corrected for isotope errors."
    )

    step = 1e6 * NEUTRON_STEP / (known["charge"].abs().fill_null(1).clip(1).to_numpy() * expected)
    steps = np.rint(ppm / step)
    near = np.abs(steps) <= _MOST_STEPS
    if not near.any():
        yield from unavailable(_terms.ERRORS[1:], "every precursor is over 3.5 Da from its peptide's mass")
        return
    if not near.all():
        yield Remark(
            f"left out of the corrected mass error, being over 3.5 Da off: {(~near).sum()} of {len(near)} PSMs"
        )
    # The tolerance keeps the plain scatter of a low-resolution instrument from passing for isotope errors.
    shifted = (steps != 0) & (np.abs(ppm - steps * step) <= _ISOTOPE_TOLERANCE_PPM)
    corrected = (ppm - shifted * steps * step)[near]
    note = "Corrected for isotope errors."
    yield _terms.ERROR_MEDIAN, float(np.median(corrected))
    yield described(_terms.ERROR_MEAN, float(corrected.mean()), note)
    if len(corrected) > 1:
        yield described(_terms.ERROR_SIGMA, float(corrected.std(ddof=1)), note)
    else:
        yield _terms.ERROR_SIGMA, Unavailable("only one PSM has a mass error")
    yield _terms.ISOTOPE_ERRORS, float(shifted[near].mean())


def charges(psms: pl.DataFrame) -> Results:
    known = psms.filter(pl.col("charge") != 0)["charge"].abs().to_numpy()
    if not len(known):
        yield from unavailable((*_terms.CHARGES, *_terms.CHARGE_RATIOS.values()), "no PSM has a charge")
        return
    counts = np.bincount(np.minimum(known, _HIGHEST_CHARGE), minlength=_HIGHEST_CHARGE + 1)
    table = {_terms.CHARGE: list(range(1, len(counts))), _terms.FRACTION: (counts[1:] / len(known)).tolist()}
    yield from zip(_terms.CHARGES, (table, float(known.mean()), float(np.median(known))), strict=True)
    for charge, term in _terms.CHARGE_RATIOS.items():
        yield term, float(counts[charge] / counts[2]) if counts[2] else Unavailable("no PSM has charge 2")


def spread(psms: pl.DataFrame) -> Results:
    mz = psms.filter(pl.col("exp_mz").is_between(0, np.inf, closed="none"))["exp_mz"].to_numpy()
    if len(mz):
        yield described(_terms.MEDIAN_MZ, float(np.median(mz)), POINTS)
    else:
        yield _terms.MEDIAN_MZ, Unavailable("no PSM has an observed m/z")
    times = known_times(psms)
    first, third = np.percentile(times, [25, 75]) if len(times) else (0, 0)
    if first == third:
        yield from unavailable(_terms.ELUTION, "too few PSMs have distinct retention times")
        return
    period, inside = float(third - first), int(((times >= first) & (times <= third)).sum())
    for term, value in zip(_terms.ELUTION, (period, inside / period), strict=True):
        yield described(term, value, POINTS)


def known_times(psms: pl.DataFrame) -> np.ndarray:
    """In ascending order."""
    return psms.filter(pl.col("time").is_between(0, np.inf, closed="left"))["time"].sort().to_numpy()
