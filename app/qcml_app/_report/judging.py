"""The verdicts of a report's runs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl

import qcml
from qcml.db import Database, Limit, Selection
from qcml_app import _alerts
from qcml_app._report.shapes import compact
from qcml_generators.control_charts import Rules
from qcml_generators.verdicts import Verdicts, judge_database, judge_runs

_FEW, _MOST_HEADLINES = 4, 8
_OF_RUN = ("run", "instrument", "group", "verdict", "reason", "advice", "mark")


def judged(
    runs: Sequence[qcml.Run],
    databases: Sequence[Database],
    selection: Selection | None,
    rules: Rules | None,
    limits: Sequence[Limit],
) -> Verdicts:
    """A `run_id` is a run's position."""
    if selection is not None and len(databases) == 1 and runs:
        # The marks outside the selection teach too, as in `db check`.
        found = judge_database(databases[0], selection, rules, len(runs), limits=limits)
        stored = found.runs.sort("run_id")
        if stored["run"].to_list() == [run.label for run in runs]:
            position = pl.col("run_id").replace_strict(
                stored["run_id"], range(len(runs)), return_dtype=pl.Int64
            )
            return replace(
                found,
                runs=found.runs.with_columns(position),
                headlines=found.headlines.with_columns(position),
            )
    return judge_runs(runs, rules, limits=limits, databases=databases)


def described(found: Verdicts) -> tuple[list[dict[str, Any]], list[int]]:
    """Each run's verdict, and the runs to open with, worst first: all of a few, or else each instrument's latest."""
    place = pl.col("verdict").is_in(["fail", "warn"]).not_().rank("ordinal").over("run_id")
    headlines = _alerts.by_run(found.headlines.filter(place <= _MOST_HEADLINES).drop("metric"))
    runs = [
        {key: run[key] for key in _OF_RUN}
        | {"acquired_at": run["acquired_at"] and run["acquired_at"].isoformat()}
        | {
            "headlines": [
                {key: compact(cell) for key, cell in each.items()}
                for each in headlines.get(run["run_id"], [])
            ]
        }
        for run in found.runs.sort("run_id").iter_rows(named=True)
    ]
    first = found.runs.sort("acquired_at", "score", "run_id")
    if len(runs) > _FEW:
        first = first.unique(["instrument", "group"], keep="last", maintain_order=True)
    return runs, sorted(first["run_id"], key=lambda n: _alerts.WORST_FIRST.index(runs[n]["verdict"]))
