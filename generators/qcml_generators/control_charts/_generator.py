"""The generator."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import polars as pl

import qcml
from qcml_generators.control_charts._monitor import SERIES
from qcml_generators.control_charts._rules import Rules
from qcml_generators.control_charts._sources import databases_among, monitor_runs
from qcml_sdk import NotApplicable, Remark, Table, generator

_ALERTS, _SHARE, _CHANGES = "QCTK:0007001", "QCTK:0007002", "QCTK:0007003"
_RUN = {"run": "MS:4000086", "severity": "QCTK:0007101"}
_OF_ALERT = _RUN | {"explanation": "QCTK:0007102"}
_OF_CHANGE = _RUN | {
    name: f"QCTK:000710{n}" for n, name in enumerate(("metric", "chart", "value", "centre", "sd"), 3)
}


@generator(emits=[_ALERTS, _SHARE, _CHANGES], version="1.0.0", scope="set")
def control_charts(
    runs: qcml.Document,
    sources: Sequence[str],
    guide: Annotated[str | None, "The labels of the runs that set the limits; * stands for anything."] = None,
    guide_since: Annotated[str | None, "The guide set's first date."] = None,
    guide_until: Annotated[
        str | None, "The guide set's last date. Without a guide set, limits come from history."
    ] = None,
    restart: Annotated[bool, "Start the history anew at each maintenance event in the database."] = False,
    by: Annotated[str, "The annotation whose values are followed apart."] = Rules.by,
    metric: Annotated[
        Sequence[str], "Follow only metrics with this accession or part of a name. Repeatable."
    ] = (),
    false_alarms: Annotated[float, "The share of usual runs that may get an alert."] = Rules.false_alarms,
    top: Annotated[int, "How many changed metrics to list."] = Rules.top,
) -> Iterator[Any]:
    """Follow each instrument's metrics over time, and rank those that changed."""
    rules = Rules(
        guide=guide,
        guide_since=guide_since,
        guide_until=guide_until,
        restart=restart,
        by=by,
        metrics=metric,
        false_alarms=false_alarms,
        top=top,
    )
    found = monitor_runs(runs.runs, rules, _events(sources) if restart else ())
    judged = found.runs.drop_nulls("alert")
    if judged.is_empty():
        raise NotApplicable(found.remarks[0])
    yield from map(Remark, found.remarks)
    latest = found.changes.filter(pl.col("run_id") == pl.col("run_id").last().over(SERIES))
    yield _SHARE, judged["alert"].mean()
    for term, frame, columns in (
        (_ALERTS, judged.filter("alert"), _OF_ALERT),
        (_CHANGES, latest, _OF_CHANGE),
    ):
        yield term, {accession: frame[name].to_list() for name, accession in columns.items()}
    yield Table("alerts", found.runs.drop("run_id"), main=True)
    yield Table("changes", found.changes.drop("run_id"))


def _events(sources: Sequence[str]) -> "list[qcml.db.Event]":
    logs = []
    for database in databases_among(sources):
        with database:
            logs.append(database.events.find())
    if not logs:
        raise qcml.UsageError("--restart needs a database among the inputs, since events are kept there")
    return [event for log in logs for event in log]
