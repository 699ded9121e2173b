"""Identifications, mass error and peak width along the gradient, and time against iRT."""

import numpy as np
import polars as pl

from qcml_generators.id_based import _terms
from qcml_generators.id_based._results import NOT_STATED, Results, described, finite, quartiles, unavailable
from qcml_sdk import Unavailable

_INTERVALS = 20
_FEWEST_FOR_A_LINE = 5
_WIDTHS = {"peak_width_s": _terms.PEAK_WIDTHS, "peak_length_s": _terms.PEAK_LENGTHS}


def metrics(psms: pl.DataFrame) -> Results:
    # Producers write 0 for a peak that they did not measure.
    psms = psms.with_columns(
        (pl.when(pl.col(name) > 0).then(name) if name in psms.columns else pl.lit(None, pl.Float64)).alias(
            name
        )
        for name in _WIDTHS
    )
    for name, term in _WIDTHS.items():
        widths = finite(psms[name])
        yield term, quartiles(widths) if len(widths) else Unavailable(NOT_STATED)
    wanted = [name for name in ("time", "error", "irt", *_WIDTHS) if name in psms.columns]
    timed = psms.select(wanted).filter(pl.col("time").is_between(0, np.inf, closed="left"))
    times = timed["time"].to_numpy()
    if not len(times) or not np.ptp(times):
        yield from unavailable((*_terms.OVER_TIME, *_terms.IRT), "too few PSMs have distinct retention times")
        return
    yield from _over_time(timed, times, is_recalibrated=psms["is_recalibrated"][0])
    yield from _against_irt(timed)


def _over_time(timed: pl.DataFrame, times: np.ndarray, is_recalibrated: bool) -> Results:
    width = np.ptp(times) / _INTERVALS
    intervals = np.minimum((times - times.min()) / width, _INTERVALS - 1).astype(np.uint8)
    middles = times.min() + width * (np.arange(_INTERVALS) + 0.5)
    counts = np.bincount(intervals, minlength=_INTERVALS)
    yield _terms.COUNT_OVER_TIME, {_terms.TIME: middles.tolist(), _terms.COUNT: counts.tolist()}

    medians = (
        timed.group_by(interval=pl.Series(intervals)).agg(pl.col("error", *_WIDTHS).median()).sort("interval")
    )

    def table(name: str, column: str) -> dict[str, list[float]]:
        known = medians.filter(pl.col(name).is_finite())
        return {_terms.TIME: middles[known["interval"].to_numpy()].tolist(), column: known[name].to_list()}

    if timed["error"].count():
        note = "Corrected for isotope errors." + " After the search's recalibration." * is_recalibrated
        yield described(_terms.ERROR_OVER_TIME, table("error", _terms.MEDIAN_ERROR), note)
    else:
        yield _terms.ERROR_OVER_TIME, Unavailable(NOT_STATED)
    if timed["peak_width_s"].count():
        yield _terms.WIDTH_OVER_TIME, table("peak_width_s", _terms.MEDIAN_WIDTH)
    elif timed["peak_length_s"].count():
        yield _terms.WIDTH_OVER_TIME, table("peak_length_s", _terms.MEDIAN_LENGTH)
    else:
        yield _terms.WIDTH_OVER_TIME, Unavailable(NOT_STATED)


def _against_irt(timed: pl.DataFrame) -> Results:
    if "irt" not in timed.columns or not timed["irt"].count():
        yield from unavailable(_terms.IRT, NOT_STATED)
        return
    irt, times = (timed[name].cast(pl.Float64).to_numpy() for name in ("irt", "time"))
    irt, times = irt[np.isfinite(irt)], times[np.isfinite(irt)]
    if len(irt) < _FEWEST_FOR_A_LINE or not np.ptp(irt) or not np.ptp(times):
        yield from unavailable(_terms.IRT, "too few precursors have distinct iRT values")
        return
    x, y = irt - irt.mean(), times - times.mean()
    slope = float((x * y).sum() / (x * x).sum())
    unexplained = float(((y - slope * x) ** 2).sum() / (y * y).sum())
    line = [slope, float(times.mean() - slope * irt.mean())]
    adjusted_r_squared = 1 - unexplained * (len(irt) - 1) / (len(irt) - 2)
    note = "Retention time in seconds from the library's iRT, by least squares over the accepted precursors."
    for term, value in zip(_terms.IRT, (line, adjusted_r_squared), strict=True):
        yield described(term, value, note)
