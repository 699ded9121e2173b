"""Finds a target's chromatographic peak, and measures it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcml.chemistry import PROTON, averagine
from qcml_generators._windows import Floats
from qcml_generators.targets._lists import Target
from qcml_generators.targets._traces import Trace

_FEWEST_POINTS = 3
_LEAST_COSINE = 0.95
_MOST_BESIDE = 0.3
_FOOT = 0.05
_STRAY_PPM = 5.0
_CANDIDATES = 12
_TIME_WINDOW = 240.0
# Savitzky and Golay's quadratic over five points. Unlike a mean, it leaves a peak's width as it is.
_SMOOTHING = np.array([-3, 12, 17, 12, -3]) / 35


class Peak(NamedTuple):
    """Of a peak that the run's start or end cuts off, only the highest point and the mass error are known."""

    apex_s: float
    area: float | None
    fwhm_s: float | None
    tailing: float | None
    points: int | None
    error_ppm: float


def best_peak(target: Target, traces: Iterable[Trace]) -> Peak | None:
    """The highest peak that has the target's isotope pattern; None if there is none."""
    expected = averagine(abs(target.charge) * (target.mz - PROTON), 3)[0]
    peaks = [peak for trace in traces for peak in _peaks(target, trace, expected)]
    return max(peaks, key=lambda each: each[0])[1] if peaks else None


def without_strays(peaks: list[Peak | None]) -> list[Peak | None]:
    """A peak that is far weaker than the others, and does not share their mass error, is another ion's."""
    measured = [(peak.area, peak.error_ppm) for peak in peaks if peak and peak.area]
    if len(measured) < 4:
        return peaks
    usual_area, usual_error = np.median(measured, axis=0)

    def is_stray(peak: Peak) -> bool:
        is_weak = peak.area is not None and peak.area < usual_area / 20
        return bool(is_weak and abs(peak.error_ppm - usual_error) > _STRAY_PPM)

    return [None if peak and is_stray(peak) else peak for peak in peaks]


def _peaks(target: Target, trace: Trace, expected: Floats) -> Iterator[tuple[float, Peak]]:
    if len(trace.time) < len(_SMOOTHING):
        return
    filled = _without_dropouts(trace.isotopes[0])
    smooth = np.convolve(np.pad(filled, 2, "edge"), _SMOOTHING, "valid")
    # An apex must show the second isotope too, unless the ion is a small molecule, whose second one is weak.
    open_heights = smooth * (trace.isotopes[0] > 0) * ((trace.isotopes[1] > 0) | (not target.is_peptide))
    if target.time is not None:
        open_heights *= np.abs(trace.time - target.time) <= _TIME_WINDOW
    for _ in range(_CANDIDATES):
        apex = int(open_heights.argmax())
        if open_heights[apex] <= 0:
            return
        first, last = _foot(smooth, apex, -1), _foot(smooth, apex, 1)
        open_heights[first : last + 1] = 0
        apex = first + int(smooth[first : last + 1].argmax())
        peak = _measured(target, trace, smooth, first, apex, last)
        top = first + np.flatnonzero(smooth[first : last + 1] >= smooth[apex] / 2)
        if peak and _has_pattern(target, trace, top, expected):
            yield float(smooth[apex]), peak


def _without_dropouts(intensity: Floats) -> Floats:
    """One spectrum without the peak, between two that have it, does not end the peak."""
    filled = intensity.copy()
    gaps = 1 + np.flatnonzero((intensity[1:-1] == 0) & (intensity[:-2] > 0) & (intensity[2:] > 0))
    filled[gaps] = (intensity[gaps - 1] + intensity[gaps + 1]) / 2
    return filled


def _foot(smooth: Floats, apex: int, step: int) -> int:
    """Where the signal has fallen to a twentieth, or the valley before a neighbouring peak."""
    at = lowest = apex
    while 0 <= at + step < len(smooth) and smooth[at] > _FOOT * smooth[apex]:
        at += step
        if smooth[at] < smooth[lowest]:
            lowest = at
        elif smooth[lowest] < smooth[apex] / 2 and smooth[at] > 2 * smooth[lowest] + _FOOT * smooth[apex]:
            return lowest
    return at


def _crossing(time: Floats, smooth: Floats, apex: int, end: int, share: float) -> float | None:
    """The time at which the flank towards `end` last passes that share of the height; None if it stays above."""
    level, step = share * smooth[apex], 1 if end > apex else -1
    if smooth[end] >= level:
        return None
    inner = next(at for at in range(end, apex - step, -step) if smooth[at] >= level)
    outer = inner + step
    return float(np.interp(level, smooth[[outer, inner]], time[[outer, inner]]))


def _measured(target: Target, trace: Trace, smooth: Floats, first: int, apex: int, last: int) -> Peak | None:
    time, span = trace.time, slice(first, last + 1)
    intensity = trace.isotopes[0, span]
    points = int(np.count_nonzero(intensity > _FOOT * smooth[apex]))
    rise, fall = (_crossing(time, smooth, apex, end, 0.5) for end in (first, last))
    if points < _FEWEST_POINTS:
        return None
    mz = float(np.average(trace.mz[span], weights=intensity))
    error = (mz - target.mz) / target.mz * 1e6
    if rise is None or fall is None:
        # A signal that falls to half on neither side is background.
        is_cut_off = (rise is not None and last == len(time) - 1) or (fall is not None and first == 0)
        return Peak(float(time[apex]), None, None, None, None, error) if is_cut_off else None
    # The vertex of the parabola through the three highest points.
    left, middle, right = smooth[apex - 1 : apex + 2]
    offset = (left - right) / (2 * (left - 2 * middle + right)) if left + right < 2 * middle else 0.0
    apex_time = float(np.interp(offset, [-1, 0, 1], time[apex - 1 : apex + 2]))
    start, end = (_crossing(time, smooth, apex, each, _FOOT) or float(time[each]) for each in (first, last))
    return Peak(
        apex_s=apex_time,
        area=float(np.trapezoid(trace.isotopes[:, span].sum(axis=0), time[span])),
        fwhm_s=fall - rise,
        tailing=(end - start) / (2 * (apex_time - start)),
        points=points,
        error_ppm=error,
    )


def _has_pattern(target: Target, trace: Trace, top: NDArray[np.intp], expected: Floats) -> bool:
    """Judged on the spectra above half the height."""
    seen = trace.isotopes[:, top].sum(axis=1)
    if max(trace.below[top].sum(), trace.between[top].sum()) > _MOST_BESIDE * seen[0]:
        return False
    if not target.is_peptide:
        return True
    has_second_isotope = np.count_nonzero(trace.isotopes[1, top]) >= max(2, len(top) / 2)
    cosine = seen @ expected / (np.linalg.norm(seen) * np.linalg.norm(expected))
    return bool(has_second_isotope and cosine >= _LEAST_COSINE)
