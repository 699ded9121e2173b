"""Reads a table, whatever program saved it."""

from collections.abc import Callable, Iterable, Iterator
from typing import cast

import polars as pl
import polars.selectors as cs

from qcml._core.errors import ReadError, UsageError
from qcml._core.limits import check_table
from qcml._core.notes import Notes
from qcml._io.source import Source, SourceLike
from qcml._io.table import dates, units
from qcml._io.table.cells import Table
from qcml._io.table.delimited import Delimited
from qcml._io.table.layout import SAMPLE, header_index
from qcml._io.table.stored import StoredColumns
from qcml._io.table.write import flattened

_Piece = tuple[pl.DataFrame, pl.Series]
"""Rows of cells, and their lines."""
_LARGE, _BLOCK_SIZE = 4 << 20, 2 << 20
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(
    source: SourceLike | Source,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    lenient: bool = False,
    may_store: bool = False,
) -> Table:
    """Read CSV, TSV, a workbook or Parquet, told by content. The options settle what a file leaves open.

    With `lenient`, a broken row or a cell that is no number or date is left out with a note.
    With `may_store`, a large text file gives a table whose `text` is `StoredColumns`, and is not held in memory.
    """
    if decimal not in (None, ".", ","):
        raise UsageError(f'the decimal mark is "." or ",", not "{decimal}"')
    if date_order not in (None, *dates.ORDERS):
        raise UsageError(f'the date order is dmy, mdy or ymd, not "{date_order}"')
    file, notes = source if isinstance(source, Source) else Source(source), Notes()
    magic = file.head(4)
    if magic == b"PAR1":
        table = _parquet(file, decimal or ".")
    elif magic in _WORKBOOKS:
        table = _workbook(file, sheet, decimal, notes)
    else:
        is_stored = may_store and not lenient and len(file.head(_LARGE)) >= _LARGE
        rows = Delimited(file, encoding, notes, lenient, _BLOCK_SIZE if is_stored else None)
        start, header = _header(file.name, rows.head(), rows.lines, notes)
        pieces = _data_rows(file.name, header, rows.body(start, len(header), notes), notes, lenient)
        table = (_stored_table if is_stored else _table)(file.name, header, pieces, notes)
        table.separator, table.decimal = rows.separator, decimal
    table.date_order, table.notes, table._is_lenient = date_order, notes.all(), lenient
    return table


def _header(name: str, head: pl.DataFrame, lines: pl.Series, notes: Notes) -> tuple[int, list[str | None]]:
    """The index of the first row of data, and the header's cells."""
    rows = [(n, row) for n, row in enumerate(head.rows()) if any(row)]
    if not rows:
        raise ReadError(name, "the table is empty")
    index, header = rows[header_index([row for _, row in rows])]
    if index:
        notes.add(
            "assumed", f"the header is on line {lines[index]}; what stands above it was taken for a title"
        )
    return index + 1, list(header[: max(n for n, cell in enumerate(header, 1) if cell)])


def _data_rows(
    name: str, header: list[str | None], pieces: Iterable[_Piece], notes: Notes, lenient: bool = False
) -> Iterator[_Piece]:
    """The pieces without the rows that repeat the header."""
    repeated, broken = 0, Notes()
    for piece in pieces:
        cells, lines = _within_header(name, header, *piece, broken, lenient)
        is_header = cells.select(
            pl.all_horizontal(pl.nth(n).eq_missing(cell) for n, cell in enumerate(header))
        )
        if len(header) > 1 and (repeats := is_header.to_series()).any():
            repeated += int(repeats.sum())
            cells, lines = cells.filter(~repeats), lines.filter(~repeats)
        yield cells, lines
    for note in broken.all():
        notes.add(note.kind, note.message, note.count)
    if repeated:
        notes.add("assumed", "a row that repeats the header was skipped", repeated)


def _within_header(
    name: str, header: list[str | None], cells: pl.DataFrame, lines: pl.Series, notes: Notes, lenient: bool
) -> _Piece:
    extras = cells.get_columns()[len(header) :]
    if lenient and extras and 0 < (count := extras[0].count()) * 2 < cells.height:
        is_whole = extras[0].is_null()
        notes.add("dropped", f"line {lines.filter(~is_whole)[0]} has more cells than the header", count)
        cells, lines, extras = cells.filter(is_whole), lines.filter(is_whole), []
    for extra in extras:
        if len(rows := extra.is_not_null().arg_true()):
            cause = (
                f'the row has more cells than the header\'s {len(header)}, such as "{extra[rows[0]][:40]}"; '
                "name every column, and quote cells that hold the separator"
            )
            raise ReadError(name, cause, lines[rows[0]])
    return cells, lines


def _table(name: str, header: list[str | None], pieces: Iterable[_Piece], notes: Notes) -> Table:
    [(cells, lines)] = pieces
    titles = _titles(header, cells.columns, cells.get_column, notes)
    text = pl.DataFrame({title: cells.get_column(old) for title, old in titles.items()})
    return _with_units(Table(name, text, lines.alias("line")), notes)


def _stored_table(name: str, header: list[str | None], pieces: Iterable[_Piece], notes: Notes) -> Table:
    stored, lines = StoredColumns(len(header)), []
    for cells, numbers in pieces:
        stored.append(cells[:, : len(header)])
        lines.append(numbers)
    text = stored.named(_titles(header, stored.columns, stored.get_column, notes))
    return _with_units(Table(name, cast(pl.DataFrame, text), pl.concat(lines).alias("line")), notes)


def _titles(
    header: list[str | None], names: list[str], column: Callable[[str], pl.Series], notes: Notes
) -> dict[str, str]:
    """A title of its own for each column that has one or is not empty, with the name that it has had so far."""
    columns: dict[str, str] = {}
    for number, (title, name) in enumerate(zip(header, names, strict=False), 1):
        if title is None and not column(name).count():
            continue
        unique, copy = title or f"column {number}", 1
        while unique in columns or (unique != title and unique in header):
            copy += 1
            unique = f"{title or 'column'} ({copy})"
        if title and unique != title:
            notes.add("mended", f'the repeated header "{title}" became "{unique}"')
        columns[unique] = name
    return columns


def _with_units(table: Table, notes: Notes) -> Table:
    if found := units.in_first_row(table.text.head(units.SAMPLE)):
        notes.add("assumed", f"line {table.lines[0]} holds the units of the columns")
        table.units, table.text, table.lines = found, table.text.slice(1, table.text.height), table.lines[1:]
    return table


def _parquet(file: Source, mark: str) -> Table:
    try:
        with file.open() as stream:
            data = stream.read()
        rows = pl.scan_parquet(data).select(pl.len()).collect().item()
        check_table(file.name, rows, len(pl.read_parquet_schema(data)), len(data))
        frame = pl.read_parquet(data)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise ReadError(file.name, f"the Parquet file is damaged ({error})") from error
    cell = pl.all().cast(pl.String).str.strip_chars()
    flat = flattened(frame)
    if mark != ".":  # the option is about numbers that are stored as text
        flat = flat.with_columns(cs.float().cast(pl.String).str.replace(".", mark, literal=True))
    text = flat.select(pl.when(cell != "").then(cell))
    return Table(file.name, text, pl.int_range(1, len(text) + 1, eager=True).alias("line"), decimal=mark)


def _workbook(file: Source, wanted: str | None, decimal: str | None, notes: Notes) -> Table:
    from qcml._io.table.workbook import read_sheet

    sheet = read_sheet(file, wanted, decimal, notes)
    lines = pl.Series([number for number, row in enumerate(sheet.texts, 1) if any(row)], dtype=pl.Int64)
    columns = zip(*filter(any, sheet.texts), strict=True)
    cells = pl.DataFrame([pl.Series(str(n), column, pl.String) for n, column in enumerate(columns)])
    start, header = _header(file.name, cells.head(SAMPLE), lines, notes)
    table = _table(
        file.name, header, _data_rows(file.name, header, [(cells[start:], lines[start:])], notes), notes
    )
    table.decimal, table._undecided = sheet.decimal, sheet.undecided
    return table
