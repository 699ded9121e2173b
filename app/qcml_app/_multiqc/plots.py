"""Tuples and tables as MultiQC's plots. The kind of plot is the one that `qcml report` chooses."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from multiqc.plots import bargraph, linegraph, scatter

import qcml
import qcml_cv
from qcml_app._multiqc.tables import is_in_table
from qcml_app._multiqc.text import inert
from qcml_app._report.shapes import shaped

_CELLS_PER_PLOT, _MOST_CELLS_PER_RUN, _LEAST_CELLS_PER_RUN = 60_000, 2000, 100
_QUARTILES = ("first quartile", "median", "third quartile")


class Figure(NamedTuple):
    """Runs share a plot only if all of these are equal. `axes` has the horizontal axis first."""

    accession: str
    name: str
    kind: str
    axes: tuple[str, ...]
    repeat: int = 1

    @property
    def title(self) -> str:
        return inert(self.name if self.repeat == 1 else f"{self.name}, value {self.repeat}")


class Series(NamedTuple):
    """One run's cells for each of a figure's axes."""

    columns: list[list[Any]]
    is_thinned: bool


def figures(entries: Mapping[str, qcml.Quality]) -> dict[Figure, dict[str, Series]]:
    """Each metric that is too long for the table. Those that have no plot have no `axes`."""
    known = qcml_cv.load()
    most_cells = min(max(_CELLS_PER_PLOT // len(entries), _LEAST_CELLS_PER_RUN), _MOST_CELLS_PER_RUN)
    found: dict[Figure, dict[str, Series]] = {}
    for run, entry in entries.items():
        seen: Counter[Figure] = Counter()
        for metric in entry.metrics:
            if not is_in_table(metric):
                figure, series = _figure(metric, shaped(metric, most_cells, known))
                seen[figure] += 1
                found.setdefault(figure._replace(repeat=seen[figure]), {})[run] = series
    return found


def _figure(metric: qcml.Metric, shape: dict[str, Any]) -> tuple[Figure, Series]:
    kind = shape["kind"]
    axes = tuple(inert(shape["columns"][n]) for n in shape["plotted"])
    columns = [shape["cells"][n] for n in shape["plotted"]]
    if kind == "box":
        kind, columns[0] = "bars", list(_QUARTILES)
    # Bars are found by their name, so one would hide another of the same name.
    if kind == "bars" and len(set(map(inert, columns[0]))) < len(columns[0]):
        axes = ()
    return Figure(metric.accession, metric.name, kind, axes), Series(columns, bool(shape["note"]))


def draw(figure: Figure, series: Mapping[str, Series], plot_id: str) -> Any:
    """One plot for all runs. Each further column of a table gets a button."""
    across, *upward = figure.axes
    settings: dict[str, Any] = {"id": plot_id, "title": f"qcml: {figure.title}", "ylab": upward[0]}
    if len(upward) > 1:
        settings["data_labels"] = [{"name": each, "ylab": each} for each in upward]
    data: list[dict[Any, Any]] = [
        {run: _points(each, column) for run, each in series.items()} for column in range(1, len(figure.axes))
    ]
    if figure.kind == "bars":
        return _bars(data, settings, across)
    settings["xlab"] = across
    if figure.kind == "scatter":
        return _scatter(data, settings)
    # The lines are thinned already, in a way that keeps their peaks.
    return linegraph.plot(data, settings | {"smooth_points": None})


def _points(series: Series, column: int) -> list[tuple[Any, Any]]:
    pairs = zip(series.columns[0], series.columns[column], strict=True)
    # `shaped` gives a whole number of over 15 digits as text.
    return [(x, float(y)) for x, y in pairs if x is not None and y is not None]


def _bars(data: list[dict[str, Any]], settings: dict[str, Any], across: str) -> Any:
    bars = []
    for points_by_run in data:
        bars.append({run: _named(points, across) for run, points in points_by_run.items()})
    # The parts of a tuple need not add up to anything, so they stand side by side.
    side_by_side = {"stacking": "group", "cpswitch": False, "hide_zero_cats": False, "tt_decimals": 4}
    return bargraph.plot(bars, pconfig=settings | side_by_side)


def _named(points: list[tuple[Any, Any]], across: str) -> dict[str, Any]:
    return {inert(x if isinstance(x, str) else f"{across} {x}"): y for x, y in points}


def _scatter(data: list[dict[str, Any]], settings: dict[str, Any]) -> Any:
    clouds = []
    for points_by_run in data:
        clouds.append({run: [{"x": x, "y": y} for x, y in points] for run, points in points_by_run.items()})
    return scatter.plot(clouds, settings | {"marker_size": 4, "marker_line_width": 0, "square": False})
