"""All metrics but the XIC ones, from the per-spectrum numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qcml import Metric
from qcml.spectra import Chromatogram
from qcml_generators.id_free import _terms as terms
from qcml_generators.id_free._precursors import precursor_metrics
from qcml_generators.id_free._scans import RunScans, Scans
from qcml_generators.id_free._statistics import (
    QUARTERS,
    Floats,
    extremes,
    fastest_frequency,
    groups,
    known,
    log_ratios,
    over_time,
    quartiles,
    span_fractions,
    times_of_shares,
)
from qcml_generators.id_free._totals import total_metrics
from qcml_generators.id_free._windows import window_metrics
from qcml_sdk import Unavailable

_JUMP = 10
_DETECTOR_COUNTS = "MS:1000131"
_TIC_CHROMATOGRAM = "MS:1000235"

Metrics = dict[str, Any]


def run_metrics(run: RunScans, chromatograms: Sequence[Chromatogram]) -> Metrics:
    has_spectra = any(map(len, run.levels))
    return {
        **_level(run.ms1, terms.MS1, "MS1"),
        **_level(run.ms2, terms.MS2, "MS2"),
        **({terms.EMPTY_MS3: _empty(run.ms3)} if len(run.ms3) else {}),
        **_ranges(run),
        **_signal(run.ms1),
        **precursor_metrics(run),
        **total_metrics(run),
        **window_metrics(run),
        terms.CHROMATOGRAMS: len(chromatograms),
        **({} if has_spectra else _stored_chromatograms(chromatograms)),
    }


def _missing(reason: str, *accessions: str) -> Metrics:
    return dict.fromkeys(accessions, Unavailable(reason))


def _empty(scans: Scans) -> int:
    return int(np.count_nonzero(scans.tic == 0))


def _trace(time: Floats, values: Floats, column: str, what: str) -> dict[str, list[float]] | Unavailable:
    time, values = over_time(time, values)
    if not len(time):
        return Unavailable(f"no {what} has a retention time")
    return {terms.SECOND: time.tolist(), column: values.tolist()}


def _spans_time(times: Floats) -> bool:
    return len(times) > 1 and bool(times[-1] > times[0])


def _level(scans: Scans, level: terms.LevelTerms, name: str) -> Metrics:
    if not len(scans):
        return _missing(f"there are no {name} spectra", *level) | {level.spectra: 0}
    return {
        level.spectra: len(scans),
        level.empty: _empty(scans),
        # PSI-MS types the densities as integers.
        level.density: [int(value + 0.5) for value in quartiles(scans.peaks)],
        **_pace(np.sort(known(scans.time)), level, name),
        **_injection(known(scans.injection_time), level, name),
        level.tic_chromatogram: _trace(scans.time, scans.tic, terms.TOTAL_ION_CURRENT, f"{name} spectrum"),
    }


def _pace(times: Floats, level: terms.LevelTerms, name: str) -> Metrics:
    if not _spans_time(times):
        return _missing(f"the {name} spectra span no time", level.time_fractions, level.frequency)
    return {
        level.time_fractions: span_fractions(times, quartiles(times)),
        level.frequency: fastest_frequency(times),
    }


def _injection(times: Floats, level: terms.LevelTerms, name: str) -> Metrics:
    # Some converters write 0 throughout for instruments that trap no ions.
    if not times.any():
        accessions = level.injection_quartiles, level.injection_mean, level.injection_sigma
        return _missing(f"no {name} spectrum states an injection time", *accessions)
    alone = Unavailable(f"only one {name} spectrum states an injection time")
    return {
        level.injection_quartiles: quartiles(times),
        level.injection_mean: float(times.mean()),
        level.injection_sigma: float(times.std(ddof=1)) if len(times) > 1 else alone,
    }


def _ranges(run: RunScans) -> Metrics:
    times = known(np.concatenate([scans.time for scans in run.levels]))
    precursors = known(np.concatenate([scans.precursor_mz for scans in run.levels]))
    span = extremes(times, "no spectrum has a retention time")
    return {
        terms.DURATION: span if isinstance(span, Unavailable) else span[1] - span[0],
        terms.TIME_RANGE: span,
        terms.PRECURSOR_RANGE: extremes(precursors, "no spectrum has a precursor m/z"),
    }


def _signal(ms1: Scans) -> Metrics:
    changes = terms.TIC_CHANGE_RATIOS, terms.JUMPS, terms.FALLS
    if not len(ms1):
        others = terms.TIC_TIME_FRACTIONS, terms.TIC_RATIOS, terms.BASE_PEAK_CHROMATOGRAM
        return _missing("there are no MS1 spectra", *others, *changes)
    metrics = {
        terms.TIC_TIME_FRACTIONS: _tic_time_fractions(*over_time(ms1.time, ms1.tic)),
        terms.TIC_RATIOS: log_ratios(ms1.tic, "MS1 total ion currents"),
        terms.BASE_PEAK_CHROMATOGRAM: _base_peaks(ms1),
    }
    if len(ms1) == 1:
        return metrics | _missing("there is only one MS1 spectrum", *changes)
    alike = groups(ms1.kind)
    before = ms1.tic[np.concatenate([rows[:-1] for rows in alike])]
    after = ms1.tic[np.concatenate([rows[1:] for rows in alike])]
    if not len(before):
        return metrics | _missing("no two MS1 spectra are of one kind", *changes)
    return metrics | {
        terms.TIC_CHANGE_RATIOS: log_ratios(np.abs(after - before), "changes in MS1 total ion current"),
        terms.JUMPS: int(np.count_nonzero(after > _JUMP * before)),
        terms.FALLS: int(np.count_nonzero(before > _JUMP * after)),
    }


def _base_peaks(ms1: Scans) -> Metric | Unavailable:
    trace = _trace(ms1.time, ms1.base_peak, terms.BASE_PEAK_INTENSITY, "MS1 spectrum")
    if isinstance(trace, Unavailable):
        return trace
    return Metric.of(terms.BASE_PEAK_CHROMATOGRAM, trace, unit=[terms.SECOND, _DETECTOR_COUNTS])


def _tic_time_fractions(times: Floats, tic: Floats) -> list[float] | Unavailable:
    if not _spans_time(times):
        return Unavailable("the MS1 spectra span no time")
    cuts = times_of_shares(times, tic, QUARTERS)
    if np.isnan(cuts).any():
        return Unavailable("the MS1 spectra hold no signal")
    return span_fractions(times, cuts)


def _stored_chromatograms(chromatograms: Sequence[Chromatogram]) -> Metrics:
    """What can be said of a run, such as an SRM one, whose file holds nothing else."""
    times = known(np.concatenate([np.empty(0), *(each.time for each in chromatograms)]))
    tic = next((each for each in chromatograms if each.kind_accession == _TIC_CHROMATOGRAM), None)
    return {
        terms.CHROMATOGRAM_TIME_RANGE: extremes(times, "the file holds no chromatogram points"),
        terms.STORED_TIC: _trace(tic.time, tic.values, terms.TOTAL_ION_CURRENT, "point of the stored TIC")
        if tic
        else Unavailable("the file holds no total ion current chromatogram"),
    }
