"""Follows each instrument's runs through the charts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import polars as pl

import qcml
import qcml_cv
from qcml_generators.control_charts import _charts
from qcml_generators.control_charts._rules import Rules

TUNE_METHOD = "QCTK:0006002"
OF_RUN: dict[str, Any] = {
    "run_id": pl.Int64,
    "run": pl.String,
    "instrument": pl.String,
    "group": pl.String,
    "acquired_at": pl.Datetime("us"),
}
_OF_CHANGE = {
    "metric": pl.String, "chart": pl.String, "severity": pl.Float64, "alert": pl.Boolean, "value": pl.Float64,
    "centre": pl.Float64, "sd": pl.Float64, "z": pl.Float64,
}  # fmt: skip
SERIES = ("instrument", "group")


@dataclass(frozen=True)
class Monitoring:
    """The result of control charts. Both frames have `run_id`, `run` (the label), `instrument`, `group` and `acquired_at`."""

    runs: pl.DataFrame
    """A row per run in time order, with `alert`, `severity` and `explanation`. They are null until there are limits."""
    changes: pl.DataFrame
    """Each run's most changed metrics, worst first: `chart`, `severity`, `alert`, `value`, `centre`, `sd` and `z`."""
    remarks: tuple[str, ...]
    """What had to be assumed or left out."""


def in_series(runs: pl.DataFrame, events: Sequence["qcml.db.Event"], rules: Rules) -> pl.DataFrame:
    """The runs in time order, with the `period` since a restart that each is in, and whether it `is_guide`."""
    time = pl.col("acquired_at")
    runs = runs.filter(time.is_not_null() | time.is_null().all().over(SERIES)).sort(*SERIES, time, "run_id")
    period = np.zeros(runs.height, int)
    for event in events if rules.restart else ():
        if event.type == "maintenance":
            period += (
                ((runs["instrument"] == event.instrument) & (runs["acquired_at"] >= event.time))
                .fill_null(False)
                .to_numpy()
            )
    return runs.with_columns(period=period, is_guide=rules._is_guide(runs))


def monitor(runs: pl.DataFrame, numbers: pl.DataFrame, rules: Rules) -> Monitoring:
    """`runs` come from `in_series`. `numbers` has `run_id`, `accession`, `metric` and `value`."""
    numbers = _followed(numbers, rules.metrics)
    changes, remarks = [], []
    parts = runs.partition_by(*SERIES, *(() if rules._has_guide else ("period",)))
    for part in parts:
        names, values = as_matrix(part, numbers)
        guide = part["is_guide"].arg_true().to_numpy().astype(np.intp) if rules._has_guide else None
        found = list(_changes(part["run_id"].to_numpy(), names, values, guide, rules)) if names else []
        changes += found
        is_last = (
            part["period"][-1]
            == runs.filter(pl.col(key).eq_missing(part[key][0]) for key in SERIES)["period"].max()
        )
        if not found and is_last:
            remarks.append(
                f"{series_name(part.row(0, named=True))}: {_why_unjudged(part, bool(names), rules)}"
            )
    frame = pl.DataFrame(changes, {"run_id": pl.Int64, **_OF_CHANGE}, orient="row")
    described = runs.select(list(OF_RUN))
    accessions = dict(numbers.select("metric", "accession").unique().iter_rows())
    words = pl.Series(
        [
            change_in_words(each, qcml_cv.meaning(accessions[each["metric"]], each["metric"]))
            for each in frame.filter("alert").iter_rows(named=True)
        ],
        dtype=pl.String,
    )
    explained = (
        frame.filter("alert")
        .select("run_id", explanation=words)
        .group_by("run_id")
        .agg(pl.col("explanation").head(3).str.join("; "))
    )
    worst = frame.group_by("run_id").agg(pl.col("alert").any(), pl.col("severity").max())
    return Monitoring(
        described.join(worst, "run_id", how="left", maintain_order="left").join(
            explained, "run_id", how="left", maintain_order="left"
        ),
        described.join(frame, "run_id", maintain_order="left_right"),
        tuple(remarks),
    )


def series_name(row: dict[str, Any]) -> str:
    return (row["instrument"] or "unnamed instrument") + (f" ({row['group']})" if row["group"] else "")


def _why_unjudged(runs: pl.DataFrame, has_numbers: bool, rules: Rules) -> str:
    if not has_numbers:
        return "its runs have no number to follow"
    if rules._has_guide:
        return f"the guide set has {runs['is_guide'].sum()} of its runs, and needs {_charts.LEAST_GUIDE}"
    since = " since the last maintenance" if runs["period"][0] else ""
    return f"no limits yet: they need {_charts.LEAST_HISTORY} earlier runs, and there are {runs.height - 1}{since}"


def _followed(numbers: pl.DataFrame, patterns: Sequence[str]) -> pl.DataFrame:
    if not patterns:
        return numbers.filter(pl.col("accession") != TUNE_METHOD)
    terms = numbers.select("accession", "metric").unique().rows()
    chosen = []
    for pattern in patterns:
        wanted = "*" + pattern.lower().replace("[", "[[]") + "*"
        found = [
            name for accession, name in terms if accession == pattern or fnmatchcase(name.lower(), wanted)
        ]
        if terms and not found:
            raise qcml.UsageError(f'no metric matches "{pattern}"')
        chosen += found
    return numbers.filter(pl.col("metric").is_in(chosen))


def as_matrix(runs: pl.DataFrame, numbers: pl.DataFrame) -> tuple[list[str], _charts.Floats]:
    own = numbers.join(runs.select("run_id").with_row_index("row"), "run_id")
    names = own["metric"].unique().sort()
    values = np.full((runs.height, len(names)), np.nan)
    if len(names):
        values[own["row"].to_numpy(), own["metric"].cast(pl.Enum(names)).to_physical().to_numpy()] = own[
            "value"
        ].to_numpy()
    return names.to_list(), values


def _changes(
    ids: Any, names: list[str], values: _charts.Floats, guide: _charts.Rows | None, rules: Rules
) -> Iterator[tuple[Any, ...]]:
    for reference, rows in _charts.periods(len(values), guide):
        verdict = _charts.judge(values, reference, rows, guide is not None, rules.false_alarms)
        centre, sd, _ = verdict.baseline
        for row, z, severity, chart in zip(rows, verdict.z, verdict.severity, verdict.chart, strict=True):
            ranked = np.argsort(-severity, kind="stable")
            for n in ranked[np.isfinite(z[ranked])][: rules.top]:
                numbers = (values[row, n], centre[n], sd[n], z[n])
                yield (
                    int(ids[row]),
                    names[n],
                    _charts.CHARTS[chart[n]],
                    float(severity[n]),
                    bool(severity[n] > 1),
                    *map(float, numbers),
                )


def change_in_words(change: dict[str, Any], meaning: qcml_cv.Meaning) -> str:
    verb = {"CUSUM": " has drifted to", "moving range": " jumped to"}.get(change["chart"], ":")
    value, centre = (amount(change[key], meaning.unit) for key in ("value", "centre"))
    return f"{meaning.name}{verb} {value}, usually {centre}"


def amount(value: float, unit: str = "") -> str:
    digits = f"{value:,.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.4g}"
    return f"{digits} {unit}".strip()
