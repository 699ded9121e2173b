"""The isolation windows of a DIA run, after DIAMetric."""

from typing import Any

import numpy as np

from qcml import Metric
from qcml_generators.id_free import _terms as terms
from qcml_generators.id_free._scans import RunScans, Window
from qcml_generators.id_free._statistics import Floats, extremes, groups, known, over_time, times_of_shares
from qcml_sdk import Unavailable

_MOST_ROWS = 2000


def window_metrics(run: RunScans) -> dict[str, Any]:
    if run.acquisition != "DIA":
        return dict.fromkeys(terms.OF_WINDOWS, Unavailable("the run is not DIA"))
    ms2 = run.ms2
    members = groups(ms2.window)
    windows = [run.windows[int(ms2.window[rows[0]])] for rows in members]
    traces = [over_time(ms2.time[rows], ms2.tic[rows]) for rows in members]
    gaps = [np.diff(time) for time, _ in traces]
    counts = [len(rows) for rows in members]
    tics = np.array([ms2.tic[rows].sum() for rows in members])
    # PSI-MS types the peak counts as integers.
    peaks = [int(np.median(ms2.peaks[rows]) + 0.5) for rows in members]
    halves = np.array([times_of_shares(*trace, [0.5])[0] / 60 for trace in traces])
    widths = np.array([round(each.below + each.above, 6) or np.nan for each in windows])
    cycles = np.concatenate(gaps)
    columns = {
        terms.WINDOW_LOW: np.array([each.target - each.below for each in windows]) + 0 * widths,
        terms.WINDOW_HIGH: np.array([each.target + each.above for each in windows]) + 0 * widths,
        terms.WINDOW_SPECTRA: np.array(counts),
        terms.WINDOW_CYCLE: np.array([np.median(each) if len(each) else np.nan for each in gaps]),
        terms.TOTAL_ION_CURRENT: tics,
        terms.WINDOW_HALF_TIME: halves,
        terms.WINDOW_PEAKS: np.array(peaks),
    }
    once = Unavailable("no window was measured twice")
    return {
        terms.WINDOW_CYCLE_TIME: float(np.median(cycles)) if len(cycles) else once,
        terms.WINDOW_COUNT: len(windows),
        terms.WINDOW_WIDTHS: extremes(known(widths), "the file does not state the windows' widths"),
        terms.WINDOW_REPEATS: [min(counts), max(counts)],
        terms.WINDOW_HALF_TIMES: extremes(known(halves), "no window has both times and signal"),
        terms.WINDOW_TICS: [float(tics.min()), float(tics.max())],
        terms.WINDOW_PEAK_COUNTS: [min(peaks), max(peaks)],
        terms.WINDOWS: _table(windows, columns),
    }


def _table(windows: list[Window], columns: dict[str, Floats]) -> Metric | Unavailable:
    """In order of m/z, without the columns that are unknown throughout."""
    if len(windows) > _MOST_ROWS:
        return Unavailable(f"a table of {len(windows):,} windows is too long to store with each run")
    order = sorted(range(len(windows)), key=lambda row: windows[row].target)
    table: dict[str, list[Any]] = {terms.ROW_NAME: [_name(windows[row]) for row in order]}
    for accession, values in columns.items():
        if len(known(values)):
            table[accession] = [None if np.isnan(each) else each for each in values[order].tolist()]
    return Metric.of(terms.WINDOWS, table)


def _name(window: Window) -> str:
    """Whatever tells it from the others, so that a database follows each window from run to run."""
    parts = (
        f"{window.target - window.below:.7g}-{window.target + window.above:.7g}"
        if window.below + window.above
        else f"{window.target:.7g}",
        "negative" if window.is_negative else None,
        None if window.faims_voltage is None else f"CV {window.faims_voltage:g}",
        window.mobility,
    )
    return " ".join(filter(None, parts))
