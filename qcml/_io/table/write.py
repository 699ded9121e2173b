"""Writes a data frame for people and their spreadsheets."""

import io
import json
import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import polars as pl

from qcml._core.errors import UsageError, WriteError
from qcml._io.atomic import Destination, open_output

_FORMULA = r"^'*[=+\-@\t\r]"
_HARMLESS = r"^(-|[+-](([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|(?i:inf|nan)))$"
_FORMATS = ("tsv", "csv", "xlsx", "parquet")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH, _EXACT_DIGITS = 1_048_576, 16_384, 32_767, 15


def write_table(frame: pl.DataFrame, destination: Destination, format: str | None = None) -> None:
    """Write TSV, CSV, xlsx or Parquet: by `format`, or else by extension, or else TSV.

    Text that a spreadsheet would run as a formula stays text. `read_table` gives it back unchanged.
    """
    name = os.fspath(destination) if isinstance(destination, str | os.PathLike) else ""
    format = format or next(
        (each for each in _FORMATS if name.lower().removesuffix(".gz").endswith(f".{each}")), "tsv"
    )
    if format not in _FORMATS:
        raise UsageError(f'"{format}" is no table format; choose from {", ".join(_FORMATS)}')
    # Built in memory: polars would bypass a gzip stream, and hide a full disk behind its own errors.
    content = io.BytesIO()
    if format == "parquet":
        frame.write_parquet(content)
    elif format == "xlsx":
        _write_workbook(flattened(frame), content)
    elif frame.width:
        _write_text(flattened(frame), content, "," if format == "csv" else "\t")
    with open_output(destination) as stream:
        stream.write(content.getbuffer())


def flattened(frame: pl.DataFrame) -> pl.DataFrame:
    """Only numbers, booleans and text: lists and structs become JSON, and dates ISO 8601."""
    return pl.DataFrame([_flat(column.alias("cell")).alias(column.name) for column in frame])


def _flat(column: pl.Series) -> pl.Series:
    kind = column.dtype
    if kind.is_nested() or kind in (pl.Object, pl.Binary):
        texts = [
            each
            if each is None or isinstance(each, str)
            else json.dumps(each, ensure_ascii=False, default=str)
            for each in column.to_list()
        ]
        return pl.Series(column.name, texts, pl.String)
    if isinstance(kind, pl.Datetime):
        return column.dt.to_string("%Y-%m-%dT%H:%M:%S%.f" + ("%:z" if kind.time_zone else ""))
    if kind.is_temporal():
        return column.dt.to_string()
    return column if kind.is_numeric() or kind == pl.Boolean else column.cast(pl.String)


def _write_text(frame: pl.DataFrame, stream: IO[bytes], separator: str) -> None:
    header = guarded(pl.Series(frame.columns)).to_frame().transpose()
    cells = (guarded(each) if each.dtype == pl.String else each for each in frame)
    rows = pl.DataFrame({str(number): each for number, each in enumerate(cells)})
    # Unquoted, another separator in the text could be taken for the file's own.
    misleads = separator == "," and (
        any(set(name) & set(";|\t") for name in frame.columns)
        or any(each.str.contains("\t").any() for each in rows if each.dtype == pl.String)
    )
    for part in (header, rows):
        part.write_csv(
            stream,
            include_header=False,
            separator=separator,
            quote_style="non_numeric" if misleads else "necessary",
        )


def guarded(cells: pl.Series) -> pl.Series:
    cells = cells.alias("cell")
    starts = cells.str.head(1).unique().drop_nulls()
    if all(start.isalnum() or start == "[" for start in starts):
        return cells
    is_formula = cells.str.contains(_FORMULA) & ~cells.str.contains(_HARMLESS)
    return ("'" + cells).zip_with(is_formula.fill_null(False), cells)


@contextmanager
def _workbook(stream: IO[bytes]) -> Iterator[Any]:
    import xlsxwriter

    with tempfile.TemporaryDirectory(prefix="qcml-", ignore_cleanup_errors=True) as folder:
        try:
            with xlsxwriter.Workbook(stream, {"constant_memory": True, "tmpdir": folder}) as book:
                yield book
        except xlsxwriter.exceptions.FileCreateError as error:
            raise OSError(error.args[0].errno, error.args[0].strerror, folder) from None


def _write_workbook(frame: pl.DataFrame, stream: IO[bytes]) -> None:
    if frame.height >= _SHEET_ROWS or frame.width > _SHEET_COLUMNS:
        raise WriteError(
            f"{frame.height:,} rows by {frame.width:,} columns do not fit a sheet; write TSV or Parquet"
        )
    with _workbook(stream) as book:
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        sheet.freeze_panes(1, 1)
        for column, header in enumerate(frame.columns):
            sheet.set_column(column, column, min(max(len(header) + 2, 12), 40))
            sheet.write_string(0, column, header, bold)
        for row, cells in enumerate(frame.iter_rows(), 1):
            for column, cell in enumerate(cells):
                if cell is not None:
                    _write_cell(sheet, row, column, cell)


def _write_cell(sheet: Any, row: int, column: int, cell: Any) -> None:
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif isinstance(cell, str) and len(cell) > _CELL_LENGTH:
        raise WriteError(
            f"the text in row {row}, column {column + 1} does not fit a cell; write TSV or Parquet"
        )
    elif (
        isinstance(cell, str)
        or not math.isfinite(cell)
        or (isinstance(cell, int) and abs(cell) >= 10**_EXACT_DIGITS)
    ):
        sheet.write_string(row, column, str(cell))
    else:
        sheet.write_number(row, column, cell)
