"""The run's signal in sum and over time, and what it scanned."""

from typing import Any

import numpy as np

from qcml_generators.id_free import _terms as terms
from qcml_generators.id_free._scans import RunScans, Scans
from qcml_generators.id_free._statistics import (
    QUARTERS,
    Floats,
    extremes,
    groups,
    known,
    over_time,
    times_of_shares,
)
from qcml_sdk import Unavailable


def total_metrics(run: RunScans) -> dict[str, Any]:
    if not any(map(len, run.levels)):
        return dict.fromkeys(terms.OF_TOTALS, Unavailable("there are no MS1 spectra"))
    ms1, ms2 = run.ms1, run.ms2
    no_ms1, no_ms2 = (Unavailable(f"there are no {name} spectra") for name in ("MS1", "MS2"))
    untold = Unavailable("the MS2 spectra do not tell how their precursors were chosen")
    polarities = [run.kinds[int(kind)].polarity for scans in run.levels for kind in scans.kind]
    unsigned = Unavailable("no spectrum states its polarity")
    widths = np.array([each.below + each.above for each in run.windows])[known(ms2.window).astype(int)]
    widths = widths[widths > 0]
    unstated = Unavailable("no MS2 spectrum states its isolation window") if len(ms2) else no_ms2
    return {
        terms.ACQUISITION: run.acquisition or untold,
        terms.MS1_TIC_TIMES: _tic_times(ms1, "MS1") if len(ms1) else no_ms1,
        terms.MS2_TIC_TIMES: _tic_times(ms2, "MS2") if len(ms2) else no_ms2,
        terms.MS1_CYCLE_TIME: _cycle_time(ms1) if len(ms1) else no_ms1,
        terms.MS1_AREA: _area(ms1, "MS1") if len(ms1) else no_ms1,
        terms.MS2_AREA: _area(ms2, "MS2") if len(ms2) else no_ms2,
        terms.AREA_QUARTERS: _area_by_quarter(ms1) if len(ms1) else no_ms1,
        terms.HIGHEST_PEAK: float(max(scans.base_peak.max(initial=0) for scans in run.levels)),
        terms.POSITIVE_SPECTRA: polarities.count(1) if any(polarities) else unsigned,
        terms.NEGATIVE_SPECTRA: polarities.count(-1) if any(polarities) else unsigned,
        terms.MS1_MZ_RANGE: extremes(known(np.array(run.ms1_mz_range)), "no MS1 spectrum has peaks")
        if len(ms1)
        else no_ms1,
        terms.ISOLATION_WIDTH: round(float(np.median(widths)), 6) if len(widths) else unstated,
    }


def _traces(scans: Scans) -> list[tuple[Floats, Floats]]:
    """The TIC of each kind of scan that has two times."""
    traces = (over_time(scans.time[rows], scans.tic[rows]) for rows in groups(scans.kind))
    return [(time, tic) for time, tic in traces if len(time) > 1 and time[-1] > time[0]]


def _tic_times(scans: Scans, name: str) -> list[float] | Unavailable:
    minutes = times_of_shares(*over_time(scans.time, scans.tic), QUARTERS) / 60
    if np.isnan(minutes).any():
        return Unavailable(f"no {name} spectrum has both a retention time and signal")
    return [float(each) for each in minutes]


def _cycle_time(ms1: Scans) -> float | Unavailable:
    gaps = [np.diff(time) for time, _ in _traces(ms1)]
    return float(np.median(np.concatenate(gaps))) if gaps else Unavailable("the MS1 spectra span no time")


def _area(scans: Scans, name: str) -> float | Unavailable:
    if not (traces := _traces(scans)):
        return Unavailable(f"the {name} spectra span no time")
    return float(sum(np.trapezoid(tic, time) for time, tic in traces))


def _area_by_quarter(ms1: Scans) -> list[float] | Unavailable:
    """The quarters are cut at the quartiles of the spectra's times."""
    if not (traces := _traces(ms1)):
        return Unavailable("the MS1 spectra span no time")
    cuts, areas = np.quantile(known(ms1.time), [0, *QUARTERS, 1]), np.zeros(4)
    for time, tic in traces:
        inside = np.clip(cuts, time[0], time[-1])
        places = np.searchsorted(time, inside)
        times = np.insert(time, places, inside)
        values = np.insert(tic, places, np.interp(inside, time, tic))
        running = np.r_[0, np.cumsum(np.diff(times) * (values[1:] + values[:-1]) / 2)]
        areas += np.diff(running[places + np.arange(len(cuts))])
    return [float(each) for each in areas]
