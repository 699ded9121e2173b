"""Monitoring of runs in memory and of a database."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

import qcml
from qcml.db import Database, Event, Selection
from qcml_generators.control_charts import _charts
from qcml_generators.control_charts._monitor import (
    OF_RUN,
    SERIES,
    TUNE_METHOD,
    Monitoring,
    in_series,
    monitor,
)
from qcml_generators.control_charts._rules import Rules
from qcml_sdk import metric_numbers
from qcml_sdk.times import as_utc


def monitor_runs(
    runs: Sequence[qcml.Run], rules: Rules | None = None, events: Sequence[Event] = ()
) -> Monitoring:
    """Chart every run. Undated runs are left out of a series that has dated ones.

    Args:
        runs: The runs, in any order.
        rules: The baseline, metrics and limits. By default, `Rules()`.
        events: The instruments' events, for `Rules.restart`.

    Returns:
        The alerts and the most changed metrics. A `run_id` is a position in `runs`.
    """
    rules = rules or Rules()
    ordered = in_series(described(runs, rules), events, rules)
    return _with_remarks(monitor(ordered, numbers_of(runs), rules), ordered, len(runs), rules)


def described(runs: Sequence[qcml.Run], rules: Rules) -> pl.DataFrame:
    rows = [
        (n, run.label, run.instrument, run.annotations.get(rules.by), (time := run.acquired) and as_utc(time))
        for n, run in enumerate(runs)
    ]
    return pl.DataFrame(rows, OF_RUN, orient="row")


def numbers_of(runs: Sequence[qcml.Run]) -> pl.DataFrame:
    return metric_numbers(runs).rename({"run": "run_id"}).cast({"run_id": pl.Int64})


def databases_among(sources: Sequence[str]) -> Iterator[Database]:
    """Open the databases among a generator's inputs.

    Args:
        sources: Paths and URLs. Those that do not open as a qcDB are skipped. So is the original layout, which has
            no events, marks or limits.

    Yields:
        Each database, which the caller must close.
    """
    for source in sources:
        try:
            yield Database(source.partition("#")[0])
        except (qcml.ReadError, OSError, qcml.db.DatabaseError):
            continue


def check_database(
    database: Database, selection: Selection | None = None, rules: Rules | None = None, last: int = 1
) -> Monitoring:
    """Chart the latest runs in a database. Only they and their baselines are read.

    Args:
        database: The open database.
        selection: The runs to consider. By default, all.
        rules: The baseline, metrics and limits. By default, `Rules()`.
        last: The number of runs to judge for each instrument and group.

    Returns:
        The alerts and the most changed metrics.
    """
    rules = rules or Rules()
    return check_series(database, *stored_series(database, selection, rules), rules, last)


def stored_series(database: Database, selection: Selection | None, rules: Rules) -> tuple[pl.DataFrame, int]:
    """The selected runs as `in_series` gives them, and their number before it left any out."""
    runs = (
        database.runs(selection, annotation=rules.by)
        .filter(kind="run")
        .rename({"label": "run", "annotation": "group"})
    )
    return in_series(runs, database.events.find(type="maintenance"), rules), runs.height


def check_series(
    database: Database, ordered: pl.DataFrame, given: int, rules: Rules, last: int
) -> Monitoring:
    position, count = pl.int_range(pl.len()), pl.len().cast(pl.Int64)
    # Whole steps are dropped, so that the baselines are those of the whole series.
    first = (count - last - _charts.HISTORY - _charts.RECENT - _charts.STEP) // _charts.STEP * _charts.STEP
    is_current = (position >= count - last).over(SERIES)
    ordered = ordered.with_columns(is_current=is_current)
    needed = ordered.filter(
        ((position >= first) & pl.col("is_current").any()).over(*SERIES, "period") | pl.col("is_guide")
    )
    numbers = database.numbers(
        Selection(run_ids=needed["run_id"].to_list()), without=() if rules.metrics else [TUNE_METHOD]
    )
    found, current = (
        monitor(needed, numbers, rules),
        pl.col("run_id").is_in(ordered.filter("is_current")["run_id"].implode()),
    )
    return _with_remarks(
        replace(found, runs=found.runs.filter(current), changes=found.changes.filter(current)),
        ordered,
        given,
        rules,
    )


def control_limits(values: Sequence[float] | pl.Series) -> tuple[float, float] | None:
    """Compute the centre and SD against which the last of a metric's values is judged.

    Args:
        values: The metric's values in time order.

    Returns:
        The centre and the SD of its history, or None while there are too few values.
    """
    series = np.asarray(values, float)[:, None]
    start = (len(series) - 1) // _charts.STEP * _charts.STEP
    if start < _charts.LEAST_HISTORY:
        return None
    centre, sd, _ = _charts.baseline_of(series[_charts.history_before(start)], is_guide=False)
    return (float(centre[0]), float(sd[0])) if np.isfinite(sd[0]) else None


def _with_remarks(found: Monitoring, ordered: pl.DataFrame, given: int, rules: Rules) -> Monitoring:
    """Says where a silence is no all-clear: a misspelt instrument would otherwise pass every check."""
    remarks = list(found.remarks)
    if not given:
        remarks.append(
            "there is no run to judge; check the instrument's name and the dates, if any were given"
        )
    elif rules.restart and not ordered["period"].max():
        remarks.append(
            "nothing restarts: no run follows a maintenance event with exactly its instrument's name"
        )
    if undated := given - ordered.height:
        remarks.append(f"runs left out because they have no acquisition time, unlike the others: {undated:,}")
    return replace(found, remarks=tuple(remarks))
