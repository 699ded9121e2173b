"""Levey-Jennings, moving-range and CUSUM charts of many metrics, with false alarms controlled across them."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d
from scipy.special import ndtri, stdtrit

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]

CHARTS = ("Levey-Jennings", "moving range", "CUSUM")
LEAST_HISTORY, LEAST_GUIDE = 15, 5
HISTORY, RECENT, STEP = 200, 30, 5
"""A baseline of up to 200 runs ends up to 30 runs back, and is renewed every 5 runs."""
_SLACK, _CLIP = 0.5, 3.0
_BULK = 0.8
_TOGETHER = 3
_MARGIN = 1.25
_EFFICIENCY = 0.4
"""The share of a sample SD's degrees of freedom that the robust spread is credited with."""
_MOST_LIKENESS = 0.7
_CROWD, _CROWD_WEIGHT, _USUAL_SUM = 8, 12.0, 2.5


class Baseline(NamedTuple):
    """By metric; NaN where there are too few values."""

    centre: Floats
    sd: Floats
    size: Floats


class Verdict(NamedTuple):
    """For each of `rows` and each metric."""

    rows: Rows
    baseline: Baseline
    z: Floats
    severity: Floats
    """The worst chart's statistic, as a multiple of its alert limit."""
    chart: NDArray[np.intp]


def baseline_of(values: Floats, is_guide: bool) -> Baseline:
    count = np.isfinite(values).sum(axis=0).astype(float)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a metric may have no value yet
        if is_guide:
            centre, sd = np.nanmean(values, axis=0), np.nanstd(values, axis=0, ddof=1)
        else:
            centre = _quantile(values, count, 0.5)
            distances = np.abs(values - centre)
            # Wider than the MAD, which is 0 for many counts and too narrow for runs that come in batches.
            sd = _quantile(distances, count, _BULK) / ndtri((1 + _BULK) / 2)
            sd = np.where(sd > 0, sd, np.nanmax(distances, axis=0, initial=0) / 2)
            # Winsorising keeps a few failed runs from widening the limits.
            held = np.clip(values, centre - _CLIP * sd, centre + _CLIP * sd)
            centre, sd = np.nanmean(held, axis=0), np.nanstd(held, axis=0, ddof=1)
        # A reading cannot be known better than its last digit, and one that never moved not better than 1%.
        steps = np.diff(np.sort(values, axis=0), axis=0)
        digit = np.where(steps > 0, steps, np.inf).min(axis=0, initial=np.inf)
    is_constant = np.isinf(digit) | (sd <= 1e-9 * np.abs(centre))
    sd = np.where(is_constant, np.where(centre == 0, 1, np.abs(centre) / 100), np.maximum(sd, digit / 2))
    is_known = count >= (min(LEAST_GUIDE, len(values)) if is_guide else 10)
    moves = np.diff(values, axis=0)
    # A counter, such as hours of operation, always drifts.
    is_known &= (moves > 0).sum(axis=0) < np.maximum(count - 1, 9)
    return Baseline(np.where(is_known, centre, np.nan), np.where(is_known, sd, np.nan), count)


def periods(count: int, guide: Rows | None) -> Iterator[tuple[Rows, Rows]]:
    """The rows of each baseline, and those that it judges. From history, a run is judged by earlier ones alone."""
    if guide is not None:
        if len(guide) >= LEAST_GUIDE:
            yield guide, np.arange(count)
        return
    for start in range(LEAST_HISTORY, count, STEP):
        yield history_before(start), np.arange(start, min(start + STEP, count))


def history_before(start: int) -> Rows:
    end = start - min(RECENT, (start - LEAST_HISTORY) // 2)
    return np.arange(max(end - HISTORY, 0), end)


def judge(values: Floats, reference: Rows, rows: Rows, is_guide: bool, false_alarms: float) -> Verdict:
    """A limit is what normal noise in this many metrics would pass, or what the baseline's own runs did if that is more."""
    baseline = baseline_of(values[reference], is_guide)
    first = min(reference[0], rows[0])
    with np.errstate(over="ignore"):
        z = np.clip(
            (values[first : max(reference[-1], rows[-1]) + 1] - baseline.centre) / baseline.sd, -1e9, 1e9
        )
    own, judged = reference - first, rows - first
    share = false_alarms / 3  # for a jump of one metric, a jump of several, and a drift
    metrics, count = max(int(np.isfinite(baseline.sd).sum()), 1), np.maximum(baseline.size, 3)
    freedom = (count - 1) * (1 if is_guide else _EFFICIENCY)
    # Bonferroni's split: each metric has two charts, and each chart two sides.
    t_quantile = -stdtrit(freedom, share / (4 * metrics))
    # The centre is an estimate too, with the variance of a median.
    limit = t_quantile * np.sqrt(1 + np.pi / 2 / count)
    level = np.abs(np.nan_to_num(z)) / limit
    is_outward = np.diff(level, axis=0, prepend=0) >= 0  # the step back to normal is no alarm
    # The difference of two runs has twice the variance of one.
    step = np.nan_to_num(np.abs(np.diff(z, axis=0, prepend=np.nan))) * is_outward / (limit * np.sqrt(2))
    alone = _raised(np.maximum(level, step)[own].max(axis=1), share)
    scale = np.full((len(judged), 1), alone)
    if metrics > _TOGETHER:
        # Three metrics that move together need not move as far as one alone.
        third = np.partition(level, -_TOGETHER, axis=1)[:, -_TOGETHER]
        together = min(alone, _raised(third[own], share))
        scale[third[judged] > together] = together
    drift = _drift(z, own, count, share / (2 * metrics))
    # Squares, since a CUSUM is a log-likelihood ratio and so is z squared.
    charts = np.stack(
        [
            (level[judged] / scale) ** 2,
            (step[judged] / alone) ** 2,
            drift[judged] / _raised(drift[own].max(axis=1), share),
        ]
    )
    return Verdict(rows, baseline, z[judged], charts.max(axis=0), charts.argmax(axis=0))


def _raised(scores: Floats, share: float) -> float:
    return max(1.0, _MARGIN * float(np.quantile(scores, 1 - share)))


def _cusum(z: Floats, slack: Floats | float = _SLACK) -> Floats:
    """Page's two-sided sums over the recent runs. Clipping keeps one wild run from looking like a drift."""
    sides = []
    for sign in (1, -1):
        sums = np.cumsum(np.vstack([np.zeros(z.shape[1]), np.clip(sign * z, -_CLIP, _CLIP) - slack]), axis=0)
        # A CUSUM is the running sum less its lowest value so far, here within the recent runs.
        sides.append(
            (sums - minimum_filter1d(sums, RECENT + 1, axis=0, mode="nearest", origin=RECENT // 2))[1:]
        )
    return np.asarray(np.maximum(*sides))


def _drift(z: Floats, own: Rows, count: Floats, share: float) -> Floats:
    """Each CUSUM as a multiple of its limit. With a slack of 0.5, normal noise passes h with a chance under exp(-h)."""
    error = 1 / np.sqrt(count)  # of the centre in SD, and of an autocorrelation
    sums, is_known = (
        _cusum(np.nan_to_num(z), _SLACK + error) * np.isfinite(z),
        np.isfinite(z[own]).any(axis=0),
    )
    clipped = np.clip(np.nan_to_num(z[own]), -_CLIP, _CLIP)
    autocorrelation = (clipped[1:] * clipped[:-1]).sum(axis=0) / np.maximum((clipped**2).sum(axis=0), 1e-9)
    likeness = np.clip(autocorrelation - error, 0, _MOST_LIKENESS)
    # The limit widens for runs that resemble their neighbours, and for a short baseline.
    limit = -np.log(share) * (1 + likeness) / (1 - likeness) * (1 + LEAST_HISTORY / count)
    if is_known.sum() >= _CROWD:
        # A new column or sample shifts many metrics for good. A failing part stands out from them.
        common = np.quantile(sums[:, is_known], 0.9, axis=1, keepdims=True, method="lower")
        limit = limit + _CROWD_WEIGHT * np.maximum(common - _USUAL_SUM, 0)
    return np.asarray(sums / limit)


def _quantile(values: Floats, count: Floats, share: float) -> Floats:
    """Like nanquantile, which loops over the columns."""
    ordered, place, columns = (
        np.sort(values, axis=0),
        np.maximum(count - 1, 0) * share,
        np.arange(values.shape[1]),
    )
    low, high = ordered[np.floor(place).astype(int), columns], ordered[np.ceil(place).astype(int), columns]
    return np.asarray(low + (high - low) * (place % 1))
