"""Verdicts on runs in memory."""

from collections.abc import Mapping, Sequence

import polars as pl

import qcml
from qcml.db import Event, Limit
from qcml_generators.control_charts import Rules
from qcml_generators.control_charts._monitor import in_series, monitor
from qcml_generators.control_charts._sources import described, numbers_of
from qcml_generators.verdicts._evidence import Evidence, meanings, resolved
from qcml_generators.verdicts._judge import Verdicts, judge
from qcml_sdk.times import as_utc


def judge_runs(
    runs: Sequence[qcml.Run],
    rules: Rules | None = None,
    *,
    limits: Sequence[Limit] = (),
    labels: Mapping[int, bool] | None = None,
    databases: Sequence["qcml.db.Database"] = (),
) -> Verdicts:
    """Judge every run. A dated run is judged only by what came before it.

    Args:
        runs: The runs, in any order.
        rules: The guide set, and the settings of the control charts.
        limits: The lab's limits.
        labels: Whether a run is poor, by its position. They help to judge other runs; no run is judged by its own.
        databases: They add their limits, marks and events. A stored mark decides the verdict of its run.

    Returns:
        The verdicts. A `run_id` is a position in `runs`.

    Raises:
        qcml.UsageError: If a limit's metric is misspelt.
    """
    rules, remarks = rules or Rules(), list[str]()
    events: list[Event] = [event for each in databases for event in each.events.find(type="maintenance")]
    frame, numbers = described(runs, rules), numbers_of(runs)
    dated = in_series(frame, events, rules)
    ordered = pl.concat([dated, in_series(frame.join(dated, "run_id", how="anti"), events, rules)])
    stored = _stored_marks(runs, databases)
    marks = {n: ("poor" if is_poor else "good", "") for n, is_poor in (labels or {}).items()} | stored
    facts = pl.DataFrame(
        [
            (
                n,
                run.annotations.get("role"),
                run.annotations.get("method"),
                *marks.get(n, (None, None)),
                n in stored,
            )
            for n, run in enumerate(runs)
        ],
        {
            "run_id": pl.Int64,
            **dict.fromkeys(("role", "method", "mark", "comment"), pl.String),
            "is_final": pl.Boolean,
        },
        orient="row",
    )
    ordered = ordered.join(facts, "run_id", maintain_order="left").with_columns(
        is_current=True, is_baseline=True
    )
    metrics = [
        (n, each) for n, run in enumerate(runs) for each in run.metrics if each.definition or each.thresholds
    ]
    known = meanings(numbers, {each.accession: each.definition for _, each in metrics if each.definition})
    thresholds: dict[int, list[qcml.Metric]] = {}
    for n, metric in metrics:
        thresholds.setdefault(n, []).append(metric)
    own = [limit for each in databases for limit in each.limits.find()]
    charts = monitor(dated, numbers, rules)
    return judge(
        Evidence(
            ordered,
            numbers,
            known,
            resolved(limits, own, known, ordered, remarks),
            thresholds,
            charts,
            rules._has_guide,
            remarks,
        )
    )


def _stored_marks(
    runs: Sequence[qcml.Run], databases: Sequence["qcml.db.Database"]
) -> dict[int, tuple[str, str]]:
    """Runs that were read from a database have lost their IDs, so they are known by label, instrument and time."""
    marks = {}
    for database in databases:
        by_id = {mark.run_id: (mark.quality, mark.comment) for mark in database.marks.find()}
        marked = database.runs(qcml.db.Selection(run_ids=list(by_id)))
        for run_id, *key in marked.select("run_id", "label", "instrument", "acquired_at").iter_rows():
            marks[tuple(key)] = by_id[run_id]
    keys = (
        (run.label, run.instrument, (time := run.acquired) and as_utc(time))
        for run in (runs if marks else ())
    )
    return {n: marks[key] for n, key in enumerate(keys) if key in marks}
