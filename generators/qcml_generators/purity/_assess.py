"""The table with a row per MS2 spectrum, computed in batches of bounded size."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from qcml_generators.purity._envelopes import FIRST, LAST, Peaks, anchored, explain, fit
from qcml_generators.purity._scans import IsolationScans
from qcml_generators.purity._surveys import Flags, Floats, Integers, Surveys
from qcml_sdk.isotopes import NEUTRON_STEP

_ROWS_PER_BATCH = 2000
_PEAKS_PER_BATCH = 2_000_000
_HIGHEST_MZ = 1e6
_HIGHEST_CHARGE = 100
_WIDEST_SELECTION = 8.0
_MEASURES = ("window_intensity", "purity", "kl_divergence", "charge", "monoisotopic_mz", "isotope_shift")


def assess(run: IsolationScans, surveys: Surveys, ppm: float, fallback_width: float) -> pl.DataFrame:
    is_stated = np.isfinite(run.below + run.above)
    lower = run.target - np.where(is_stated, run.below, fallback_width / 2)
    upper = run.target + np.where(is_stated, run.above, fallback_width / 2)
    charge = np.where(run.charge <= _HIGHEST_CHARGE, run.charge, np.nan)
    obstacles = {
        "no survey scan": run.survey < 0,
        "no precursor m/z": ~((run.mz > 0) & (run.target > 0) & (np.maximum(run.mz, upper) < _HIGHEST_MZ)),
        "data-independent acquisition": _is_independent(run.target, upper - lower, charge, is_stated),
    }
    skipped = np.select(list(obstacles.values()), range(len(obstacles)), -1)
    measures, seen = np.full((len(_MEASURES), len(run.mz)), np.nan), np.zeros(len(run.mz), bool)
    for rows in _batches(np.flatnonzero(skipped < 0), run.survey, surveys.peak_counts()):
        ions = run.mz[rows], charge[rows], lower[rows], upper[rows]
        measures[:, rows], seen[rows] = _measure(surveys, run.survey[rows], *ions, ppm)
    is_empty = measures[0] == 0
    measures[1:, is_empty], skipped[is_empty] = np.nan, len(obstacles)
    columns = {
        "native_id": pl.Series(run.native_ids, dtype=pl.String),
        "index": run.index,
        "time_s": run.time,
        "survey_id": pl.Series([*run.survey_ids, None], dtype=pl.String).gather(run.survey),
        "precursor_mz": run.mz,
        "stated_charge": run.charge,
        "window_lower": lower,
        "window_upper": upper,
        "window_stated": is_stated,
        **dict(zip(_MEASURES, measures, strict=True)),
        "precursor_seen": seen,
        "skipped": pl.Series([*obstacles, "no survey signal in the window", None]).gather(skipped),
    }
    return pl.DataFrame(columns, nan_to_null=True).with_columns(
        pl.col("index", "stated_charge", "charge", "isotope_shift").cast(pl.Int64, strict=False),
        pl.when(pl.col("skipped").is_null()).then("precursor_seen"),
    )


def _is_independent(target: Floats, width: Floats, charge: Floats, is_stated: Flags) -> Flags:
    """Windows that are wide and aim at no charge, or that recur and lie side by side."""
    usable = np.isfinite(target)
    centres, first = np.unique(target[usable].round(2), return_index=True)
    if 4 <= len(centres) <= usable.sum() / 2:
        widths = width[usable][first]
        strides = np.diff(centres) / ((widths[1:] + widths[:-1]) / 2)
        if np.mean((strides > 0.4) & (strides < 1.1)) > 0.9:
            return usable
    return is_stated & (width > _WIDEST_SELECTION) & np.isnan(charge)


def _batches(rows: Integers, survey: Integers, peak_counts: Integers) -> Iterator[Integers]:
    """A survey scan counts for each of its rows, since a wide window can take all of its peaks."""
    if len(rows):
        rows = rows[np.argsort(survey[rows], kind="stable")]
        load = np.cumsum(np.maximum(peak_counts[survey[rows]], _PEAKS_PER_BATCH // _ROWS_PER_BATCH))
        yield from np.split(rows, np.flatnonzero(np.diff(load // _PEAKS_PER_BATCH)) + 1)


def _measure(
    surveys: Surveys, survey: Integers, mz: Floats, charge: Floats, lower: Floats, upper: Floats, ppm: float
) -> tuple[tuple[Floats | Integers, ...], Flags]:
    spacing = NEUTRON_STEP / np.nan_to_num(charge, nan=1)
    start, stop = mz + (FIRST - 0.5) * spacing, mz + (LAST + 0.5) * spacing
    peaks = _peaks_between(surveys, survey, np.minimum(start, lower), np.maximum(stop, upper))
    anchor, seen = anchored(peaks, mz, ppm)
    charge, shift = fit(peaks, anchor, charge, ppm)
    offset = shift * NEUTRON_STEP / charge
    inside = peaks.where((peaks.mz >= lower[peaks.row]) & (peaks.mz <= upper[peaks.row]))
    explained = explain(inside, anchor + offset, charge, lower, upper, ppm)
    # Writers may state a monoisotopic peak that is too low to be seen, and the window shows its isotopes.
    return (*explained, charge, mz + offset, shift), seen | (explained[1] > 0)


def _peaks_between(surveys: Surveys, survey: Integers, start: Floats, stop: Floats) -> Peaks:
    numbers, slot = np.unique(survey, return_inverse=True)
    scans = [surveys.read(number) for number in numbers.tolist()]
    mz, intensity = np.concatenate(scans, axis=1)
    # With the scans laid end to end on one axis, a single search serves all rows.
    origins = np.arange(len(scans)) * 2 * _HIGHEST_MZ
    axis = np.repeat(origins, [scan.shape[1] for scan in scans]) + np.clip(mz, 0, _HIGHEST_MZ)
    first = axis.searchsorted(origins[slot] + np.maximum(start, 0))
    counts = axis.searchsorted(origins[slot] + stop, "right") - first
    row = np.repeat(np.arange(len(survey)), counts)
    chosen = np.arange(len(row)) + (first - np.cumsum(counts) + counts)[row]
    return Peaks(row, mz[chosen].astype(float), intensity[chosen].astype(float)).where(intensity[chosen] > 0)
