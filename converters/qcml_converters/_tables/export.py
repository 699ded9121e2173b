"""Writes runs and sets as the rows of a table."""

import html
import json
import math
from collections.abc import Iterable
from typing import Any

import polars as pl

import qcml_cv
from qcml import Metric, Parameter, Quality, Reader, RunSet, WriteError
from qcml._core import as_uri
from qcml._io import header_key, open_output, write_table
from qcml._model import KEY_COLUMNS, USER, item_name, numeric_items
from qcml_converters._conversion.context import Context
from qcml_converters._tables import losses
from qcml_converters._tables.headers import ANNOTATION_PREFIX, header_of
from qcml_converters._tables.quameter_columns import (
    CHARGE,
    CHARGE_TABLES,
    COLUMNS,
    FRACTION,
    SUCCESSORS,
    TERMS,
)
from qcml_converters._tables.runs import QUAMETER, ROLES

_RESERVED = {header_key(name) for name in ("kind", "label", "filename", *ROLES["acquired"], *COLUMNS)}


class _Columns:
    """Rows gathered as columns, which come in the order in which they first appear."""

    def __init__(self) -> None:
        self._cells: dict[str, list[Any]] = {}
        self._height = 0

    def add(self, row: dict[str, Any]) -> None:
        for header, cell in row.items():
            cells = self._cells.setdefault(header, [])
            if len(cells) < self._height:
                cells.extend([None] * (self._height - len(cells)))
            cells.append(cell)
        self._height += 1

    def series(self, *, keep_empty: bool = False) -> list[pl.Series]:
        made = (
            _series(header, cells + [None] * (self._height - len(cells)))
            for header, cells in self._cells.items()
        )
        return [each for each in made if keep_empty or each.null_count() < self._height]


def _series(header: str, cells: list[Any]) -> pl.Series:
    kinds = set(map(type, cells)) - {type(None)}
    largest = max((abs(cell) for cell in cells if type(cell) is int), default=0) if int in kinds else 0
    if kinds == {int} and largest < 2**63:
        return pl.Series(header, cells, pl.Int64)
    if kinds <= {int, float} and largest <= 2**53:
        return pl.Series(header, cells, pl.Float64, strict=False)
    if kinds == {bool}:
        return pl.Series(header, cells, pl.Boolean)
    return pl.Series(header, [None if cell is None else str(cell) for cell in cells], pl.String)


def write_plain(reader: Reader, path: str, context: Context, format: str) -> None:
    frame = _frame(reader, context)
    if format == "xlsx":
        reals = (
            cell
            for each in frame
            if each.dtype == pl.Float64
            for cell in each
            if cell and math.isfinite(cell)
        )
        if rounded := sum(float(f"{cell:.16G}") != cell for cell in reals):
            context.note("dropped", "a number's 17th digit, which a workbook does not hold", rounded)
    write_table(frame, path, format)


def write_multiqc(reader: Reader, path: str, context: Context) -> None:
    """One table section. MultiQC puts text into its page as it is, so it is escaped here."""
    frame = _frame(reader, context)
    # MultiQC merges the files that it finds by these keys, so each must stand for one metric everywhere.
    # It keeps only the last file's titles, and shows the key for the others.
    keys = [html.escape(header) for header in frame.columns[1:]]
    data = {}
    for label, *cells in frame.iter_rows():
        shown = {key: _multiqc_cell(cell, context) for key, cell in zip(keys, cells, strict=True)}
        data[html.escape(label, quote=False)] = {key: cell for key, cell in shown.items() if cell is not None}
    headers = {
        key: {"title": html.escape(column.name), **({"format": "{:,.4g}"} if _is_small(column) else {})}
        for key, column in zip(keys, frame.get_columns()[1:], strict=True)
    }
    content = {
        "id": "qcml",
        "section_name": "Mass spectrometry QC",
        "description": "Quality metrics of each run.",
        "plot_type": "table",
        "pconfig": {
            "id": "qcml_table",
            "title": "Mass spectrometry QC",
            "col1_header": "Run",
            "only_defined_headers": False,
        },
        "headers": headers,
        "data": data,
    }
    if not path.endswith("_mqc.json"):
        context.note("missing", "MultiQC only finds the file if its name ends in _mqc.json")
    with open_output(path) as stream:
        stream.write(json.dumps(content, indent=1).encode() + b"\n")


def _is_small(column: pl.Series) -> bool:
    """Whether MultiQC's one decimal would hide the differences."""
    return column.dtype == pl.Float64 and all(abs(cell) < 1000 for cell in column if cell is not None)


def _multiqc_cell(cell: Any, context: Context) -> Any:
    if isinstance(cell, float) and not math.isfinite(cell):
        context.note("dropped", "a value that is NaN or infinite")
        return None
    return html.escape(cell) if isinstance(cell, str) else cell


def _frame(reader: Reader, context: Context) -> pl.DataFrame:
    losses.note_header(reader.header(), context)
    facts, annotations, metrics = _Columns(), _Columns(), _Columns()
    has_sets = False
    for entry in reader:
        has_sets |= isinstance(entry, RunSet)
        kind = "set" if isinstance(entry, RunSet) else "run"
        facts.add(
            {"label": entry.label, "kind": kind, "instrument": entry.instrument, "acquired": _time(entry)}
        )
        annotations.add({key: value for key, value in entry.annotations.items() if key != "instrument"})
        metrics.add(_metric_cells(entry.metrics, context))
        losses.note_metadata(entry, context)
    return _joined([each for each in facts.series() if has_sets or each.name != "kind"], annotations, metrics)


def _joined(first: list[pl.Series], annotations: _Columns, metrics: _Columns) -> pl.DataFrame:
    if not first:
        raise WriteError("there is no run to write")
    last, taken = [], {each.name for each in first}
    for column in metrics.series():
        last.append(column.alias(f"{column.name} (metric)") if column.name in taken else column)
    taken.update(each.name for each in last)
    middle = []
    for column in annotations.series():
        # Otherwise it would be read back as a metric, or in a role.
        has_numbers = column.alias("cell").str.contains(r"^[+-]?[\d.,]*\d([eE][+-]?\d+)?$").any()
        is_marked = has_numbers or column.name in taken or header_key(column.name) in _RESERVED
        middle.append(column.alias(ANNOTATION_PREFIX * bool(is_marked) + column.name))
    return pl.DataFrame([*first, *middle, *last])


def _time(entry: Quality) -> str | None:
    moment = entry.acquired
    return moment.isoformat().replace("+00:00", "Z") if moment else None


def _metric_cells(metrics: Iterable[Metric], context: Context) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for metric in metrics:
        header, value = header_of(metric), metric.value
        if isinstance(value, list | dict):
            cells = {item_name(header, item): cell for item, cell in numeric_items(value)}
            if len(cells) < _size(value) or not cells:
                what = "the cells that are no numbers in" if cells else "the list or table"
                context.note("dropped", f'{what} "{metric.name}"')
        else:
            cells = {} if value is None else {header: value}
            if not cells:
                context.note("dropped", f'"{metric.name}", which has no value')
        if not row.keys().isdisjoint(cells):
            context.note("dropped", f'all but the first value of "{metric.name}" in a run')
        elif cells:
            row.update(cells)
            losses.note_details(metric, context)
            _note_units(metric, context)
    return row


def _size(value: list[Any] | dict[str, Any]) -> int:
    if isinstance(value, list):
        return sum(cell is not None for cell in value)
    key = next((name for name in KEY_COLUMNS if name in value), None)
    return sum(_size(cells) if isinstance(cells, list) else 1 for name, cells in value.items() if name != key)


def _note_units(metric: Metric, context: Context) -> None:
    """A unit survives in the header, or as the term's own. Those of a table's columns have only the latter."""
    if not metric.unit or (isinstance(metric.unit, Parameter) and not isinstance(metric.value, dict)):
        return
    known = qcml_cv.load()
    columns = [known.get(name) for name in metric.value] if isinstance(metric.value, dict) else []
    implied = {
        each for term in columns if term and len(term.units) <= 1 for each in (term.accession, *term.units)
    }
    if any(
        unit.accession not in implied
        for unit in (metric.unit if isinstance(metric.unit, list) else [metric.unit])
    ):
        context.note("dropped", f'the units of "{metric.name}"')


def write_quameter(reader: Reader, path: str, context: Context) -> None:
    """QuaMeter's 46 columns, then annotations and the columns that a table brought along."""
    losses.note_header(reader.header(), context)
    own, annotations, others = _Columns(), _Columns(), _Columns()
    for entry in reader:
        if isinstance(entry, RunSet):
            context.note("dropped", "a set of runs")
            continue
        name = entry.input_files[0].name if entry.input_files else entry.label
        row = {"Filename": name, "StartTimeStamp": _time(entry), **dict.fromkeys(COLUMNS)}
        for metric in entry.metrics:
            if not metric.accession.startswith(USER):
                _place_metric(metric, row, context)
        own.add(row)
        annotations.add(entry.annotations)
        others.add(
            _metric_cells((each for each in entry.metrics if each.accession.startswith(USER)), context)
        )
        if name != entry.label:
            context.note("dropped", "a run's label, which is not the name of its file")
        files, software = entry.input_files, entry.software
        is_implied = all(each.location == as_uri(name) for each in files) and all(
            each.accession == QUAMETER and not each.version for each in software
        )
        losses.note_metadata(entry, context, has_provenance=is_implied)
    write_table(_joined(own.series(keep_empty=True), annotations, others), path, "tsv")


def _place_metric(metric: Metric, row: dict[str, Any], context: Context) -> None:
    accession = SUCCESSORS.get(metric.accession, metric.accession)
    columns = TERMS.get(accession)
    if columns is None:
        context.note("dropped", f'"{metric.name}", for which QuaMeter has no column')
        return
    if accession in CHARGE_TABLES:
        cells = _charge_cells(metric, len(columns), context)
    else:
        cells = _in_seconds(
            metric, accession, metric.value if isinstance(metric.value, list) else [metric.value]
        )
    if len(cells) != len(columns) or not all(cell is None or type(cell) in (int, float) for cell in cells):
        context.note("dropped", f'"{metric.name}", whose shape or unit is not QuaMeter\'s')
    elif any(row[column] is not None for column in columns):
        context.note("dropped", f'all but the first value of "{metric.name}" in a run')
    else:
        row.update(zip(columns, cells, strict=True))
        losses.note_details(metric, context)
        if accession != metric.accession:
            context.note("mapped", f"the obsolete {metric.accession} was taken for {accession}")


def _in_seconds(metric: Metric, accession: str, cells: list[Any]) -> list[Any]:
    """QuaMeter's times are seconds. Minutes are converted, and any other unit of a time gives no cells."""
    term = qcml_cv.load().get(accession)
    unit = metric.unit.accession if isinstance(metric.unit, Parameter) else "UO:0000010"
    if term is None or "UO:0000010" not in term.units or unit == "UO:0000010":
        return cells
    return (
        [cell * 60 if type(cell) in (int, float) else cell for cell in cells] if unit == "UO:0000031" else []
    )


def _charge_cells(metric: Metric, width: int, context: Context) -> list[Any]:
    """The fractions of charges 1 to `width`, the last with all higher ones."""
    try:
        rows = [
            (int(z), float(part))
            for z, part in zip(metric.value[CHARGE], metric.value[FRACTION], strict=True)
        ]
    except (KeyError, TypeError, ValueError, OverflowError):
        return []
    highest = max((charge for charge, _ in rows), default=0)
    if highest > width or len(metric.value) > 2 or any(charge < 1 and part for charge, part in rows):
        context.note("dropped", f'what "{metric.name}" tells beyond the charges 1 to {width} or more')
    if highest < width:
        context.note("assumed", f'charges that "{metric.name}" does not list have the fraction 0')
    return [math.fsum(part for z, part in rows if min(z, width) == charge) for charge in range(1, width + 1)]
