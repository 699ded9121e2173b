"""The single values of runs, as the rows and headers that MultiQC's tables take."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import qcml
import qcml_cv
from qcml._model import item_name, numeric_items
from qcml_app._multiqc.text import identifier, inert
from qcml_app._report.shapes import is_plain, unit_of


class Column(NamedTuple):
    """Values share a column only if all of these are equal."""

    accession: str
    name: str
    unit: str
    meaning: qcml_cv.Meaning
    repeat: int = 1


Columns = dict[Column, dict[str, Any]]
"""The cells of each column, by the run's name."""


def is_in_table(metric: qcml.Metric) -> bool:
    """Whether it is one value, a short tuple, or a table of one row."""
    if is_plain(metric):
        return True
    if metric.shape != "table":
        return False
    return all(isinstance(cells, list) and len(cells) == 1 for cells in metric.value.values())


def single_values(entries: Mapping[str, qcml.Quality]) -> Columns:
    return _gathered({name: _single_values(entry) for name, entry in entries.items()})


def headlines(entries: Mapping[str, qcml.Quality]) -> Columns:
    """The numbers by which runs are judged without any set-up."""
    return _gathered({name: _headlines(entry) for name, entry in entries.items()})


def _single_values(entry: qcml.Quality) -> Iterator[tuple[Column, Any]]:
    for metric in filter(is_in_table, entry.metrics):
        if isinstance(metric.value, dict):
            yield from _single_row(metric)
        elif isinstance(metric.value, list):
            for position, cell in enumerate(metric.value, 1):
                yield _column(metric, str(position)), cell
        else:
            yield _column(metric), metric.value


def _single_row(metric: qcml.Metric) -> Iterator[tuple[Column, Any]]:
    units = metric.unit if isinstance(metric.unit, list) and len(metric.unit) == len(metric.value) else None
    for position, (key, [cell]) in enumerate(metric.value.items()):
        term = qcml_cv.load().get(key)
        column = _column(metric, term.name if term else key)
        yield column._replace(unit=units[position].name if units else ""), cell


def _headlines(entry: qcml.Quality) -> Iterator[tuple[Column, Any]]:
    for metric in map(_under_current_term, entry.metrics):
        is_number = type(metric.value) in (int, float)
        for item, number in [("", metric.value)] if is_number else numeric_items(metric.value):
            column = _column(metric, item)
            if column.meaning.headline:
                yield column, number


def _under_current_term(metric: qcml.Metric) -> qcml.Metric:
    """A term of qcML and its successor in PSI-MS have one plain name, and so share a column."""
    known = qcml_cv.load()
    term = known.get(metric.accession)
    successor = known.get(term.successor) if term and term.successor else None
    if successor is None:
        return metric
    return metric.model_copy(update={"accession": successor.accession, "name": successor.name})


def _column(metric: qcml.Metric, item: str = "") -> Column:
    name = item_name(metric.name, item)
    meaning = qcml_cv.meaning(metric.accession, name, metric.definition or "")
    return Column(metric.accession, name, unit_of(metric), meaning)


def _gathered(cells_by_run: Mapping[str, Iterator[tuple[Column, Any]]]) -> Columns:
    columns: Columns = {}
    for run, cells in cells_by_run.items():
        seen: Counter[Column] = Counter()
        for column, cell in cells:
            seen[column] += 1
            if cell is not None:
                columns.setdefault(column._replace(repeat=seen[column]), {})[run] = _shown(cell)
    return columns


def _shown(cell: Any) -> Any:
    """NaN and infinity become text. MultiQC fails on an integer that numpy cannot hold."""
    if type(cell) not in (int, float) or not abs(cell) < 1e300:
        return inert(cell)
    return cell if abs(cell) < 2**53 else float(cell)


def for_multiqc(columns: Columns, *, plain_names: bool = False) -> tuple[dict[str, Any], dict[str, Any]]:
    """The cells by run and key, and the header of each key."""
    rows: dict[str, Any] = {}
    headers: dict[str, Any] = {}
    for column, cells in columns.items():
        key = identifier(column.name, column.unit) or "metric"
        if key in headers:
            key = f"{key}__{len(headers)}"
        headers[key] = _header(column, list(cells.values()), plain_names)
        for run, cell in cells.items():
            rows.setdefault(run, {})[key] = cell
    return rows, headers


def _header(column: Column, cells: list[Any], plain_names: bool) -> dict[str, Any]:
    title = column.meaning.name if plain_names else column.name
    if column.repeat > 1:
        title += f", value {column.repeat}"
    if column.unit and not title.endswith(column.unit):
        title += f" ({column.unit})"
    header: dict[str, Any] = {
        "title": inert(title),
        "description": inert(f"{column.name} ({column.accession}). {column.meaning.advice}"),
        "scale": False,
    }
    if not any(isinstance(cell, str) for cell in cells):
        # The colours span the values at hand, so red and green would pass a verdict on any small difference.
        header["scale"] = "Blues"
    return header | {"format": _number_text}


def _number_text(number: Any) -> str:
    """MultiQC's one decimal would show a fraction of 0.004 as 0.0."""
    if isinstance(number, str):
        return number
    return f"{number:,.0f}" if 1000 <= abs(number) < 1e9 else f"{number:.4g}"
