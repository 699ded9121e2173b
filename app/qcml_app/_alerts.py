"""Verdicts and the control charts' alerts, for people and programs."""

from collections import Counter
from typing import Any

import polars as pl

from qcml_app._console import plural
from qcml_generators.verdicts import Verdicts

_OF_CHANGE = ("run_id", "metric", "chart", "severity", "alert", "value", "centre", "sd", "z")
WORST_FIRST = ("fail", "warn", "unknown", "pass")


def by_run(frame: pl.DataFrame) -> dict[int, list[dict[str, Any]]]:
    found: dict[int, list[dict[str, Any]]] = {}
    for row in frame.iter_rows(named=True):
        found.setdefault(row.pop("run_id"), []).append(row)
    return found


def as_data(found: Verdicts) -> dict[str, Any]:
    """A failed run is an `alert` too, whatever the charts say."""
    changes, headlines = by_run(found.charts.changes.select(_OF_CHANGE)), by_run(found.headlines)
    charted = found.charts.runs.select("run_id", "alert", "severity", "explanation")
    fails = pl.col("verdict") == "fail"
    frame = found.runs.join(charted, "run_id", how="left", maintain_order="left").with_columns(
        alert=pl.when(fails).then(True).otherwise("alert"),
        explanation=pl.when(fails).then("reason").otherwise("explanation"),
    )
    runs = [
        run
        | {"acquired_at": run["acquired_at"] and run["acquired_at"].isoformat()}
        | {"changes": changes.get(run["run_id"], []), "headlines": headlines.get(run["run_id"], [])}
        for run in frame.to_dicts()
    ]
    return {
        "runs": runs,
        "remarks": [*found.charts.remarks, *found.remarks],
        "silent": [each | {"last": each["last"].isoformat()} for each in found.silent],
        "worth_marking": found.worth_marking()["run_id"].to_list(),
    }


def run_lines(run: dict[str, Any]) -> list[str]:
    name = (run["instrument"] or "unnamed instrument") + (f" ({run['group']})" if run["group"] else "")
    time = (run["acquired_at"] or "")[:16].replace("T", " ")
    lines = [
        f"{run['verdict'].upper():7}  {name}: {run['run']}  {time}".rstrip(),
        f"         {run['reason']}",
    ]
    if run["alert"] and run["verdict"] in ("pass", "unknown"):
        lines.append(f"         control chart alert: {run['explanation']}")
    return lines + ([f"         {run['advice']}"] if run["advice"] else [])


def silence_line(silent: dict[str, Any]) -> str:
    return f"SILENT   {silent['instrument'] or 'unnamed instrument'}: {silent['reason']}"


def as_text(data: dict[str, Any]) -> str:
    runs = sorted(data["runs"], key=lambda run: (WORST_FIRST.index(run["verdict"]), -(run["score"] or 0)))
    counts = Counter(run["verdict"] for run in runs)
    summary = ", ".join(f"{count:,} {word}" for word, count in counts.items()) or "no run"
    alerts = plural(sum(bool(run["alert"]) for run in runs), "alert")
    lines = [line for run in runs for line in run_lines(run)]
    return "\n".join([*lines, *map(silence_line, data["silent"]), f"{summary}; {alerts}"])
