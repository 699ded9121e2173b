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
    quartiles,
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
    voltages = sorted({kind.faims_voltage for kind in run.kinds if kind.faims_voltage is not None})
    return {
        terms.ACQUISITION: run.acquisition or untold,
        terms.MS1_TIC_TIMES: _tic_times(ms1, "MS1") if len(ms1) else no_ms1,
        terms.MS2_TIC_TIMES: _tic_times(ms2, "MS2") if len(ms2) else no_ms2,
        terms.MS1_CYCLE_TIME: _cycle_time(ms1) if len(ms1) else no_ms1,
        terms.MS1_AREA: _area(ms1, "MS1") if len(ms1) else no_ms1,
        terms.MS2_AREA: _area(ms2, "MS2") if len(ms2) else no_ms2,
        terms.AREA: _whole_area(run),
        terms.AREA_QUARTERS: _area_by_quarter(ms1) if len(ms1) else no_ms1,
        terms.HIGHEST_PEAK: float(max(scans.base_peak.max(initial=0) for scans in run.levels)),
        terms.POSITIVE_SPECTRA: polarities.count(1) if any(polarities) else unsigned,
        terms.NEGATIVE_SPECTRA: polarities.count(-1) if any(polarities) else unsigned,
        terms.MS1_MZ_RANGE: extremes(known(np.array(run.ms1_mz_range)), "no MS1 spectrum has peaks")
        if len(ms1)
        else no_ms1,
        terms.MEDIAN_TIC: float(np.median(ms1.tic)) if len(ms1) else no_ms1,
        terms.TIC_VARIATION: _variation(ms1.tic) if len(ms1) else no_ms1,
        **({terms.FAIMS_VOLTAGES: voltages} if voltages else {}),
        **_selection(run),
    }


def _selection(run: RunScans) -> dict[str, Any]:
    """What the run isolated, and how often."""
    ms2 = run.ms2
    accessions = terms.ISOLATION_WIDTH, terms.DISTINCT_TARGETS, terms.DISTINCT_PRECURSORS, terms.MS2_PER_CYCLE
    if not len(ms2):
        return dict.fromkeys(accessions, Unavailable("there are no MS2 spectra"))
    windows = np.array([(each.target, each.below + each.above) for each in run.windows]).reshape(-1, 2)
    targets, widths = windows[known(ms2.window).astype(int)].T
    is_stated = widths > 0
    unstated = Unavailable("no MS2 spectrum states its isolation window")
    precursors = known(ms2.precursor_mz)
    return {
        terms.ISOLATION_WIDTH: round(float(np.median(widths[is_stated])), 6) if is_stated.any() else unstated,
        terms.DISTINCT_TARGETS: _distinct(targets[is_stated]) or unstated,
        terms.DISTINCT_PRECURSORS: _distinct(precursors) or Unavailable("no spectrum has a precursor m/z"),
        terms.MS2_PER_CYCLE: _per_cycle(run.ms1, ms2),
    }


def _distinct(mz: Floats) -> int:
    return len(np.unique(mz.round(2)))


def _per_cycle(ms1: Scans, ms2: Scans) -> list[float] | Unavailable:
    """A cycle reaches from one MS1 spectrum to the next, so the run's end cuts none short."""
    starts = np.unique(known(ms1.time))
    if len(starts) < 2 or np.isnan(ms2.time).any():
        return Unavailable("the spectra's times do not mark a whole cycle")
    return quartiles(np.diff(ms2.time.searchsorted(starts)).astype(np.float64))


def _variation(tic: Floats) -> float | Unavailable:
    if len(tic) < 2 or not tic.mean() > 0:
        return Unavailable("there are fewer than two MS1 spectra, or they hold no signal")
    return float(tic.std(ddof=1) / tic.mean())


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


def _whole_area(run: RunScans) -> float | Unavailable:
    """Level by level, since a line from an MS1 spectrum to an MS2 spectrum means nothing."""
    traces = [trace for scans in run.levels for trace in _traces(scans)]
    if not traces:
        return Unavailable("the spectra of no level span any time")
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
