"""Verdicts on a database's latest runs."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import polars as pl

import qcml
from qcml.db import Database, Limit, Mark, Selection
from qcml_generators.control_charts import Rules
from qcml_generators.control_charts._monitor import SERIES, TUNE_METHOD
from qcml_generators.control_charts._sources import check_series, stored_series
from qcml_generators.outliers._labels import read_verdicts
from qcml_generators.verdicts._evidence import OF_INSTRUMENT, Evidence, followed, meanings, resolved
from qcml_generators.verdicts._judge import Verdicts, judge
from qcml_generators.verdicts._learning import MOST_MARKS
from qcml_generators.verdicts._limits import Known, holds_for, metrics_of, unmatched

_LOOK_BACK = 500
_SERIAL_NUMBER = "instrument serial number"
_LEAST_SILENCE, _PAUSES = timedelta(days=4), 30


def judge_database(
    database: Database,
    selection: Selection | None = None,
    rules: Rules | None = None,
    last: int = 1,
    *,
    limits: Sequence[Limit] = (),
    silent_hours: float | None = None,
    now: datetime | None = None,
    strict: bool = True,
) -> Verdicts:
    """Judge the latest runs in a database by the 500 runs before them and by the stored marks and limits.

    Args:
        database: The open database.
        selection: The runs to consider. By default, all.
        rules: The guide set, and the settings of the control charts.
        last: The number of runs to judge for each instrument and group.
        limits: Limits besides the stored ones.
        silent_hours: The time without a run after which an instrument is silent. By default, three times its usual
            long pause, and at least 4 days.
        now: The time against which silence is measured. By default, the present.
        strict: Whether a misspelt metric in `limits` is an error. Otherwise it gives a remark.

    Returns:
        The verdicts, and the silent instruments.

    Raises:
        qcml.UsageError: With `strict`, if a limit's metric is misspelt.
    """
    rules, remarks = rules or Rules(), list[str]()
    ordered, given = stored_series(database, selection, rules)
    charts = check_series(database, ordered, given, rules, last)
    behind = (pl.len() - pl.int_range(pl.len())).over(SERIES)
    runs = ordered.with_columns(
        is_current=behind <= last, is_baseline=(behind <= last + _LOOK_BACK) | pl.col("is_guide")
    )
    runs = _with_marks(database, runs.filter("is_baseline"), rules)
    for key in ("role", "method"):
        runs = runs.join(
            database.facts(key).rename({"value": key}), "run_id", how="left", maintain_order="left"
        )
    known = _known(database)
    found = resolved(limits, database.limits.find(), known, runs, remarks, strict)
    wanted = {known[name][0] for name in followed(known, found)}
    is_learnt_from = pl.col("is_current") | pl.col("mark").is_not_null()
    unwanted = {accession for accession, _ in known.values()} - wanted
    numbers = pl.concat(
        database.numbers(Selection(run_ids=runs.filter(chosen)["run_id"].to_list()), without=list(without))
        for chosen, without in (
            (is_learnt_from, {*OF_INSTRUMENT, TUNE_METHOD} - wanted),
            (~is_learnt_from, unwanted),
        )
    )
    thresholds: dict[int, list[qcml.Metric]] = {}
    for run_id, metric in database.thresholds(
        Selection(run_ids=runs.filter("is_current")["run_id"].to_list())
    ):
        thresholds.setdefault(run_id, []).append(metric)
    remarks += _mixed_instruments(database, runs)
    verdicts = judge(Evidence(runs, numbers, known, found, thresholds, charts, rules._has_guide, remarks))
    is_past = selection is not None and (
        selection.until or selection.label or selection.document or selection.run_ids is not None
    )
    return replace(verdicts, silent=() if is_past else tuple(_silent(database, ordered, silent_hours, now)))


def mark_from_table(
    database: Database, path: str | os.PathLike[str], selection: Selection | None = None
) -> tuple[int, list[str]]:
    """Store the marks that a table gives.

    Args:
        database: The open database.
        path: A table with a column of run names and a column of `good`, `ok` or `poor`.
        selection: The runs among which the names are sought. By default, all.

    Returns:
        The number of marks stored, and the names that fit no run.

    Raises:
        qcml.UsageError: If no run is selected, or several have a name that the table gives.
    """
    runs = database.runs(selection).filter(kind="run")
    if runs.is_empty():
        raise qcml.UsageError("there is no run to mark")
    labels = read_verdicts(Path(path), runs["label"].to_list())
    if shared := [runs["label"][n] for n in runs["label"].is_duplicated().arg_true() if n in labels.is_poor]:
        raise qcml.UsageError(
            f'several runs are called "{shared[0]}"; choose among them with --instrument or --since'
        )
    database.marks.set(
        Mark(runs["run_id"][n], "poor" if is_poor else "good", labels.comments.get(n, ""))
        for n, is_poor in labels.is_poor.items()
    )
    return len(labels.is_poor), labels.unmatched


def store_limits(database: Database, limits: Sequence[Limit]) -> tuple[list[Limit], list[str]]:
    """Check limits and store them, all or none.

    Args:
        database: The open database.
        limits: The limits.

    Returns:
        The limits with their IDs, and remarks on those that fit no stored run yet.

    Raises:
        qcml.UsageError: If a limit's metric is misspelt.
    """
    known, names = _known(database), database.instruments()["instrument"].to_list()
    remarks = [unmatched(each, known, strict=True) for each in limits if not metrics_of(each, known)]
    remarks += [
        f'no run of the instrument "{each.instrument}" is stored yet'
        for each in limits
        if each.instrument and not any(holds_for(replace(each, role=None), name, None) for name in names)
    ]
    return database.limits.set(limits), remarks


def limits_on(
    database: Database, metric: str, instrument: str | None, role: str | None = None
) -> list[Limit]:
    """Find the stored limits that hold for one number.

    Args:
        database: The open database.
        metric: The number's name, as `Database.numbers` gives it.
        instrument: The instrument of the runs.
        role: The role of the runs.

    Returns:
        The limits.
    """
    stored = [each for each in database.limits.find() if holds_for(each, instrument, role)]
    known = _known(database) if stored else {}
    return [each for each in stored if metric in metrics_of(each, known)]


def _known(database: Database) -> Known:
    known = meanings(database.metrics(), database.definitions())
    # A tuple or table is listed beside its items, but is no number.
    wholes = {name.partition(" [")[0] for name in known if name.endswith("]")}
    return {name: each for name, each in known.items() if name not in wholes}


def _with_marks(database: Database, runs: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """Adds the marked runs that lie outside, since they teach too."""
    marks = pl.DataFrame(
        [(each.run_id, each.quality, each.comment) for each in database.marks.find()],
        {"run_id": pl.Int64, "mark": pl.String, "comment": pl.String},
        orient="row",
    )
    outside = marks.join(runs, "run_id", how="anti")["run_id"].to_list()
    if outside:
        others = database.runs(Selection(run_ids=outside), annotation=rules.by).rename(
            {"label": "run", "annotation": "group"}
        )
        others = (
            others.group_by("group").tail(2 * MOST_MARKS).with_columns(is_current=False, is_baseline=False)
        )
        runs = pl.concat([runs, others], how="diagonal")
    return runs.join(marks, "run_id", how="left", maintain_order="left").with_columns(is_final=True)


def _mixed_instruments(database: Database, runs: pl.DataFrame) -> Iterator[str]:
    serials = (
        runs.join(database.facts(_SERIAL_NUMBER).drop_nulls(), "run_id")
        .group_by("instrument")
        .agg(pl.col("value").unique().sort())
    )
    for name, numbers in sorted(serials.filter(pl.col("value").list.len() > 1).rows(), key=str):
        yield (
            f"the runs of {name or 'the unnamed instrument'} have the serial numbers {', '.join(numbers)}, and are judged "
            f'as one instrument; name each with --instrument, or follow them apart with --by "{_SERIAL_NUMBER}"'
        )


def _silent(
    database: Database, runs: pl.DataFrame, hours: float | None, now: datetime | None
) -> Iterator[dict[str, Any]]:
    times = pl.col("acquired_at").drop_nulls().sort()
    paces = runs.group_by("instrument", maintain_order=True).agg(
        last=times.last(), pause=times.tail(_PAUSES + 1).diff().quantile(0.9)
    )
    for instrument, last, pause in paces.drop_nulls("last").iter_rows():
        allowed = timedelta(hours=hours) if hours else max(3 * (pause or _LEAST_SILENCE), _LEAST_SILENCE)
        waited = (now or database.events.on_clock_of_runs(instrument or "")[0]) - last
        if waited > allowed:
            span = f"{waited.days:,} days" if waited.days > 1 else f"{waited / timedelta(hours=1):.0f} hours"
            yield {
                "instrument": instrument,
                "last": last,
                "reason": f"no run for {span}, since {last:%Y-%m-%d %H:%M}",
            }
