"""Chooses a plot for a metric from its shape, and fits its values into a number of cells."""

import json
import math
import re
from itertools import zip_longest
from typing import Any

import numpy as np

import qcml
import qcml_cv
from qcml_sdk._plugins import KINDS, PLOT

_MOST_BARS, _BINS, _LONGEST_TEXT = 40, 40, 300
_TIME_COLUMNS = ("MS:1000894", "MS:1000016", "QC:0000018", "QCTK:0002105")
_TIME_UNITS = {"UO:0000010": "second", "UO:0000031": "minute"}
_PLAIN_UNITS = ("count unit", "dimensionless unit", "ratio")


def compact(value: Any) -> Any:
    """For JSON: six digits, and no NaN."""
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [compact(each) for each in value]
    if (isinstance(value, int) and abs(value) > 1e15) or isinstance(value, dict):
        value = str(value)
    return value[:_LONGEST_TEXT] + "…" * (len(value) > _LONGEST_TEXT) if isinstance(value, str) else value


def unit_of(metric: qcml.Metric) -> str:
    name = metric.unit.name if isinstance(metric.unit, qcml.Parameter) else ""
    return "" if name in _PLAIN_UNITS else name


def is_plain(metric: qcml.Metric) -> bool:
    """Whether it reads best as text."""
    if metric.shape == "tuple":
        return len(metric.value) <= 2 or (len(metric.value) <= 20 and not _is_numeric(metric.value))
    return metric.shape not in ("table", "matrix") or not metric.value


def columns_of(metric: qcml.Metric, known: qcml_cv.Vocabularies) -> tuple[list[str], list[list[Any]]]:
    """Headers and equally long columns."""
    if metric.shape == "tuple":
        whole = qcml_cv.meaning(metric.accession, metric.name).name
        items = [
            qcml_cv.meaning(metric.accession, f"{metric.name} [{n}]").name
            for n in range(1, min(len(metric.value), 5) + 1)
        ]
        if len(items) == len(metric.value) and not any(
            each.startswith((f"{whole}: ", f"{whole} [")) for each in items
        ):
            return ["", unit_of(metric) or "value"], [items, metric.value]
        return ["position", unit_of(metric) or "value"], [list(range(1, len(metric.value) + 1)), metric.value]
    if metric.shape == "matrix":
        cells = list(map(list, zip_longest(*metric.value)))
        return [str(n) for n in range(1, len(cells) + 1)], cells
    cells = [each if isinstance(each, list) else [each] for each in metric.value.values()]
    height = max(map(len, cells))
    units = (
        [each.name for each in metric.unit]
        if isinstance(metric.unit, list) and len(metric.unit) == len(cells)
        else [""] * len(cells)
    )
    names = [term.name if (term := known.get(key)) else key for key in metric.value]
    for n, key in enumerate(metric.value):
        # PSI-MS heads a chromatogram's times with nothing but their unit.
        if n == 0 and key in _TIME_UNITS:
            names[n], units[n] = "time", _TIME_UNITS[key]
        elif key not in _TIME_COLUMNS:
            continue
        elif not units[n] and (term := known.get(key)) and len(term.units) == 1:
            units[n] = _TIME_UNITS.get(term.units[0], "")
        if units[n] == "second" and _is_numeric(cells[n]):
            units[n], cells[n] = "minute", (_floats(cells[n]) / 60).tolist()
    headers = [
        f"{name} ({unit})" if unit not in ("", name, "fraction", *_PLAIN_UNITS) else name
        for name, unit in zip(names, units, strict=True)
    ]
    return ["" if each == "row name" else each for each in headers], [
        each + [None] * (height - len(each)) for each in cells
    ]


def shaped(metric: qcml.Metric, most_cells: int, known: qcml_cv.Vocabularies) -> dict[str, Any]:
    """`plotted` lists the columns to draw, the horizontal one first."""
    columns, cells = columns_of(metric, known)
    if not cells:
        columns, cells = [""], [[]]
    kind, plotted = _plot_for(metric, cells)
    return _fitted(kind, columns, cells, plotted, most_cells)


def of_plot(attachment: qcml.Attachment, most_cells: int) -> dict[str, Any] | None:
    """A plugin's plot of columns. None for any other attachment, and for one that is not as we write it."""
    if attachment.accession != PLOT or not (attachment.data or b"").startswith(b"{"):
        return None
    try:
        plot = json.loads(attachment.data or b"")
        columns, cells = list(plot["columns"]), [list(each) for each in plot["columns"].values()]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None
    is_sound = len(cells) > 1 and len(set(map(len, cells))) == 1 and all(map(_is_numeric, cells[1:]))
    if plot.get("kind") not in KINDS or not is_sound:
        return None
    return _fitted(plot["kind"], columns, cells, list(range(len(cells))), most_cells)


def _fitted(
    kind: str, columns: list[str], cells: list[list[Any]], plotted: list[int], most_cells: int
) -> dict[str, Any]:
    height, most_rows, note = len(cells[0]), max(most_cells // len(cells), 8), None
    if kind == "histogram":
        values = _floats(cells[plotted[0]])
        counts, edges = np.histogram(values[np.isfinite(values)], min(_BINS, most_rows))
        columns, cells, plotted = (
            [columns[plotted[0]], "count"],
            [((edges[1:] + edges[:-1]) / 2).tolist(), counts.tolist()],
            [0, 1],
        )
    elif height > most_rows:
        if kind == "line":
            rows, note = (
                _extremes(_floats(cells[plotted[1]]), most_rows),
                f"The highs and lows of {height:,} points.",
            )
        elif kind in ("scatter", "heatmap"):
            rows, note = (
                np.linspace(0, height - 1, most_rows).astype(int).tolist(),
                f"{most_rows:,} of {height:,} rows, evenly spread.",
            )
        else:
            rows, note = list(range(most_rows)), f"The first {most_rows:,} of {height:,} rows."
        cells = [[column[row] for row in rows] for column in cells]
    return {"kind": kind, "columns": columns, "cells": compact(cells), "plotted": plotted, "note": note}


def _plot_for(metric: qcml.Metric, cells: list[list[Any]]) -> tuple[str, list[int]]:
    height, numeric = len(cells[0]), [n for n, column in enumerate(cells) if _is_numeric(column)]
    if metric.shape == "matrix":
        return "heatmap" if len(numeric) == len(cells) else "table", []
    if metric.shape == "tuple" and 1 in numeric:
        if height == 3 and _are_quartiles(metric):
            return "box", [0, 1]
        numeric = [0, 1]
        if height <= _MOST_BARS:
            return "bars", numeric
        return ("line", numeric) if _is_smooth(_floats(cells[1])) else ("histogram", [1])
    if metric.shape == "tuple" or height < 2 or not numeric:
        return "table", []
    times = [n for n, key in enumerate(metric.value) if key in _TIME_COLUMNS and n in numeric]
    texts = [n for n in range(len(cells)) if n not in numeric]
    if len(cells) == 1:
        return "histogram", numeric
    if texts and not times:
        is_keyed = (
            len(texts) == 1
            and height <= _MOST_BARS
            and len(cells) <= 3
            and max(len(str(each)) for each in cells[texts[0]]) <= 30
        )
        return ("bars", [*texts, *numeric]) if is_keyed else ("table", [])
    x = (times or numeric)[0]
    plotted = [x, *(n for n in numeric if n != x)]
    if len(plotted) < 2:
        return "histogram", plotted
    if (
        not times
        and height <= _MOST_BARS
        and all(type(each) is int for each in cells[x])
        and len(set(cells[x])) == height
    ):
        return "bars", plotted
    is_trace = (np.diff(_floats(cells[x])) >= 0).all() and not any(
        word in metric.name.lower() for word in ("precursor", "mass accuracy")
    )
    return "line" if is_trace else "scatter", plotted


def _are_quartiles(metric: qcml.Metric) -> bool:
    """Ratios of quantiles and shares of time are no distribution."""
    is_named = re.search(r"(quantiles|quartiles|distribution)$", metric.name.strip())
    return bool(is_named) and None not in metric.value and metric.value == sorted(metric.value)


def _is_numeric(cells: list[Any]) -> bool:
    kinds = set(map(type, cells)) - {type(None)}
    return (
        bool(kinds)
        and kinds <= {int, float}
        and any(each is not None and abs(each) < 1e300 for each in cells)
    )


def _floats(cells: list[Any]) -> Any:
    return np.array([each if each is not None and abs(each) < 1e300 else np.nan for each in cells], float)


def _is_smooth(values: Any) -> bool:
    """A trace's neighbours are alike, and a sample's are not."""
    values = values[np.isfinite(values)]
    return len(values) > 2 and bool(
        np.abs(np.diff(values)).mean() < 0.7 * np.abs(values - np.median(values)).mean()
    )


def _extremes(values: Any, count: int) -> list[int]:
    size = -(-len(values) // (count // 2))
    parts = np.pad(np.nan_to_num(values), (0, -len(values) % size), "edge").reshape(-1, size)
    starts = np.arange(len(parts)) * size
    return sorted({*(starts + parts.argmin(axis=1)).tolist(), *(starts + parts.argmax(axis=1)).tolist()})
