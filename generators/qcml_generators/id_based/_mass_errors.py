"""The precursors' mass errors, as the instrument measured them and after the search's recalibration."""

import numpy as np
import polars as pl

from qcml.chemistry import NEUTRON_STEP
from qcml_generators.id_based import _terms
from qcml_generators.id_based._results import NOT_STATED, Results, described, finite, quartiles, unavailable
from qcml_sdk import Remark, Unavailable

_MOST_STEPS = 3
_ISOTOPE_TOLERANCE_PPM = 50
# No instrument puts nearly all of this many precursors so close, but rounding a calculated m/z does.
_ROUNDING_PPM, _ENOUGH_TO_TELL = 0.15, 10


def with_errors(psms: pl.DataFrame, has_observed_mz: bool) -> pl.DataFrame:
    """Adds, in ppm: `mz_error` from the two m/z values, `plain_error`, and `error` without isotope errors.

    `is_copy` says that the observed m/z values are calculated ones, and `is_recalibrated` that the errors are not
    the instrument's.
    """
    unknown = np.full(psms.height, np.nan)
    from_mz = _from_mz(psms) if has_observed_mz and psms["exp_mz"].count() else unknown
    sources = [_column(psms, "error_ppm"), from_mz, _column(psms, "calibrated_error_ppm")]
    is_copy = _is_calculated(from_mz[np.isfinite(from_mz)])
    if is_copy:
        sources[0] = sources[1] = from_mz = unknown
    chosen = next((n for n, each in enumerate(sources) if np.isfinite(each).any()), None)
    if chosen is None:
        errors = dict.fromkeys(
            ("plain_error", "error", "calibrated_error", "isotope_error"), pl.lit(None, pl.Float64)
        )
        return psms.with_columns(**errors, is_copy=is_copy, is_recalibrated=False)
    mz = psms.select(pl.coalesce("calc_mz", "exp_mz")).to_series().to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
        step = 1e6 * NEUTRON_STEP / (psms["charge"].abs().fill_null(1).clip(1).to_numpy() * mz)
        error, _ = _corrected(sources[chosen], step)
        corrected_mz_error, is_shifted = _corrected(from_mz, step)
        calibrated, _ = _corrected(sources[2], step)
    has_mz = np.isfinite(from_mz).any()
    return psms.with_columns(
        plain_error=pl.Series(from_mz if has_mz else sources[chosen], nan_to_null=True),
        error=pl.Series(error, nan_to_null=True),
        calibrated_error=pl.Series(calibrated, nan_to_null=True),
        isotope_error=pl.Series(
            np.where(np.isfinite(corrected_mz_error), is_shifted, np.nan), nan_to_null=True
        ),
        is_copy=is_copy,
        is_recalibrated=chosen == 2,
    )


def _column(psms: pl.DataFrame, name: str) -> np.ndarray:
    return psms[name].cast(pl.Float64).to_numpy() if name in psms.columns else np.full(psms.height, np.nan)


def _from_mz(psms: pl.DataFrame) -> np.ndarray:
    observed, expected = _column(psms, "exp_mz"), _column(psms, "calc_mz")
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where((observed > 0) & (expected > 0), 1e6 * (observed - expected) / expected, np.nan)


def _is_calculated(ppm: np.ndarray) -> bool:
    if len(ppm) >= _ENOUGH_TO_TELL:
        return bool((np.abs(ppm) <= _ROUNDING_PPM).mean() >= 0.95)
    return len(ppm) > 1 and not ppm.any()


def _corrected(ppm: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The errors less whole isotope spacings, NaN where they are too large; and where a spacing was taken off."""
    steps = np.nan_to_num(np.rint(ppm / step))
    shift = np.nan_to_num(steps * step)
    # The tolerance keeps the plain scatter of a low-resolution instrument from passing for isotope errors.
    is_shifted = (steps != 0) & (np.abs(ppm - shift) <= _ISOTOPE_TOLERANCE_PPM)
    is_near = np.isfinite(ppm) & (np.abs(steps) <= _MOST_STEPS)
    return np.where(is_near, ppm - is_shifted * shift, np.nan), is_shifted


def metrics(psms: pl.DataFrame) -> Results:
    yield from _as_measured(psms)
    calibrated = finite(psms["calibrated_error"])
    if len(calibrated) < 2:
        yield from unavailable(_terms.CALIBRATED_ERRORS, NOT_STATED)
    else:
        values = quartiles(calibrated), float(calibrated.std(ddof=1))
        yield from zip(_terms.CALIBRATED_ERRORS, values, strict=True)


def _as_measured(psms: pl.DataFrame) -> Results:
    plain, corrected = finite(psms["plain_error"]), finite(psms["error"])
    if not len(plain):
        is_copy = psms["is_copy"][0]
        reason = "the file's observed m/z values are copies of the calculated ones"
        yield from unavailable(
            _terms.ERRORS, reason if is_copy else "the file states no mass error or no observed m/z"
        )
        return
    origin = ""
    if psms["is_recalibrated"][0]:
        origin = " After the search's recalibration."
        yield Remark(
            "the file has the mass errors only after recalibration, which hides the instrument's offset"
        )
    isotope_errors = finite(psms["isotope_error"])
    kind = "Not corrected for isotope errors." if len(isotope_errors) else "As the search states them."
    yield described(_terms.ERROR_QUARTILES, quartiles(plain), kind + origin)
    if not len(corrected):
        yield from unavailable(_terms.ERRORS[1:], "every precursor is over 3.5 Da from its peptide's mass")
        return
    if (far := len(plain) - len(corrected)) > 0:
        yield Remark(
            f"left out of the corrected mass error, being over 3.5 Da off or without one: {far} of {len(plain)} PSMs"
        )
    note = "Corrected for isotope errors." + origin
    yield described(_terms.ERROR_MEDIAN, float(np.median(corrected)), note)
    yield described(_terms.ERROR_MEAN, float(corrected.mean()), note)
    if len(corrected) > 1:
        yield described(_terms.ERROR_SIGMA, float(corrected.std(ddof=1)), note)
    else:
        yield _terms.ERROR_SIGMA, Unavailable("only one PSM has a mass error")
    # A producer's own error is free of isotope errors as a rule, so only the m/z values show them.
    yield (
        _terms.ISOTOPE_ERRORS,
        float(isotope_errors.mean()) if len(isotope_errors) else Unavailable(NOT_STATED),
    )
