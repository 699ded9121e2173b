"""A table's cells as a lazy frame. Large plain files are scanned; all others go through the one table reader."""

import csv
import io
import re
from functools import partial

import polars as pl

from qcml import ReadError
from qcml._core import Notes
from qcml._io import Source, Table, decoded, head_text, read_table
from qcml_converters._conversion.context import Context
from qcml_converters._identifications.producers.records import header_candidates, producer_of
from qcml_converters._identifications.producers.widths import check_widths

SCANNED_FROM = 4 << 20
"""Bytes. Smaller files are read whole, which is more lenient and no slower."""
_PERCOLATOR = re.compile(r"(?i)\ufeff?[^\r\n]*\tpeptide\t(?:proteins|proteinids)[\r\n]")
_NO_NUMBER = ["", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "None", "-", "n. def.", "Filtered", "Profiled"]
_SUMMARY = r"(?i)(?:(?:grand )?totals?|sum|mean|average|median|sd|cv|min|max)\W*"
_SAMPLE = 2000


def is_parquet(source: Source) -> bool:
    return source.head(4) == b"PAR1"


def header_rows(source: Source, sheet: str | None = None) -> list[list[str]]:
    """The rows that may be a file's header, at little cost. None for a file that is no table."""
    try:
        if is_parquet(source):
            with source.open() as stream:
                return [list(pl.read_parquet_schema(stream.read() if source.compressed else source.path))]
        if source.head(4) == b"PK\x03\x04" and source.name.lower().endswith((".xlsx", ".xlsm")):
            return [read_table(source, sheet=sheet).text.columns]
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, ReadError):
        return []  # its reader says what is wrong
    return list(header_candidates(head_text(source)))


def first_rows(source: Source) -> list[list[str]]:
    """The same, with some rows below the header of a Parquet file too."""
    rows = header_rows(source)
    if rows and is_parquet(source) and not source.compressed:
        texts = pl.scan_parquet(source.path, glob=False).head(30).collect()
        rows += [[cell if isinstance(cell, str) else "" for cell in row] for row in texts.iter_rows()]
    return rows


def whole_table(name: str, context: Context) -> Table:
    options, notes = context.options, Notes()
    is_ragged = _PERCOLATOR.match(head_text(Source(name)))
    content = _with_joined_proteins(name, options.encoding, notes) if is_ragged else name
    table = read_table(content, encoding=options.encoding, decimal=options.decimal, sheet=options.sheet)
    for note in notes.all():
        context.note(note.kind, note.message, note.count)
    table._listen(lambda note: context.note(note.kind, note.message, note.count))
    return table


def all_cells(name: str, context: Context) -> Table:
    """A large table as its program wrote it is scanned, in a third of the memory that `whole_table` needs."""
    source, reading = Source(name), Context(context.options)
    is_text = _is_file(source, name) and not is_parquet(source)
    if not is_text or (scan := _scan(source, reading, lossy=False)) is None:
        return whole_table(name, context)
    lines = head_text(source).lstrip("\ufeff").split("\n")
    skipped = _header_index(lines) or 0
    cell = pl.all().str.strip_chars()
    rows = scan.select(pl.when(cell != "").then(cell)).with_row_index("\0line", skipped + 2)
    try:
        text = rows.filter(pl.any_horizontal(pl.exclude("\0line").is_not_null())).collect(engine="streaming")
    except pl.exceptions.PolarsError:  # such as another encoding, further down
        return whole_table(name, context)
    numbers = text.drop_in_place("\0line").cast(pl.Int64).alias("line")
    table = Table(name, text, numbers, reading._notes.all(), separator=_separator(lines[skipped]))
    table._listen(lambda note: context.note(note.kind, note.message, note.count))
    return table


def drop_totals(table: Table) -> None:
    """Looking for summaries by their arithmetic is slow in a wide table, so the last row must name one."""
    cells = table.text.row(-1) if table.text.height else ()
    if any(re.fullmatch(_SUMMARY, cell or "") for cell in cells):
        table.drop_summaries()


class Cells:
    """Gives expressions for the columns of `frame`. Take `frame` after them, since `number` may add to it."""

    def __init__(self, name: str, content: Table | pl.LazyFrame, source: Source | None = None) -> None:
        self.name, self._source = name, source
        self._table = content if isinstance(content, Table) else None
        self.frame = content.text.lazy() if isinstance(content, Table) else content
        self._types = dict(self.frame.collect_schema())
        self.headers = list(self._types)

    @classmethod
    def open(cls, name: str, context: Context) -> "Cells":
        source = Source(name)
        is_file = _is_file(source, name)
        if is_file and is_parquet(source) and not source.compressed:
            return cls(name, pl.scan_parquet(source.path, glob=False))
        scan = _scan(source, context) if is_file else None
        if scan is not None:
            return cls(name, scan, source)
        table = whole_table(name, context)
        drop_totals(table)
        return cls(name, table)

    def text(self, header: str) -> pl.Expr:
        cells = pl.nth(self.headers.index(header)).cast(pl.String)
        return cells if self._table else pl.when(cells != "").then(cells)

    def number(self, header: str, cells: pl.Expr | None = None) -> pl.Expr:
        """A column as floats, null for NaN. `cells` is its text, where that had to be changed first."""
        if cells is None and self._types[header].is_numeric():
            return pl.nth(self.headers.index(header)).cast(pl.Float64).fill_nan(None)
        if cells is None and self._table:
            values = self._table.text[header].replace(_NO_NUMBER, None).cast(pl.Float64, strict=False)
            has_words = self._table.text[header].is_in(_NO_NUMBER[1:]).any()
            if not has_words or values.count() < self._table.text[header].replace(_NO_NUMBER, None).count():
                values = self._table.numbers(header)
            self.frame = self.frame.with_columns(values.cast(pl.Float64).alias(f"\0{header}"))
            return pl.col(f"\0{header}").fill_nan(None)
        cells = self.text(header) if cells is None else cells
        if self._table and self._table.separator != ",":
            cells = cells.str.replace(r"^([+-]?[0-9]+),([0-9]+(?:[eE][+-]?[0-9]+)?)$", "${1}.${2}")
        return cells.map_batches(partial(self._parsed, header), pl.Float64, is_elementwise=True).fill_nan(
            None
        )

    def sample(self, **columns: pl.Expr) -> pl.DataFrame:
        """Of the first rows."""
        return self.collect(self.frame.head(_SAMPLE).select(**columns))

    def collect(self, query: pl.LazyFrame) -> pl.DataFrame:
        try:
            return query.collect(engine="streaming")
        except pl.exceptions.PolarsError as error:
            raise ReadError(self.name, f"the table is damaged ({str(error).splitlines()[0]})") from error

    def _parsed(self, header: str, cells: pl.Series) -> pl.Series:
        values = cells.cast(pl.Float64, strict=False)
        if values.null_count() == cells.null_count():
            return values
        cells = cells.str.strip_chars().replace(_NO_NUMBER, None)
        values = cells.cast(pl.Float64, strict=False)
        if len(wrong := cells.filter(values.is_null()).drop_nulls()):
            cause = f'"{wrong[0][:40]}" in the column "{header}" is not a number'
            raise _through_polars(ReadError(self.name, cause, self._line_of(header, wrong[0])))
        return values

    def _line_of(self, header: str, cell: str) -> int | None:
        if self._table:
            rows = self._table.text[header].str.contains(cell, literal=True).arg_true()
            return int(self._table.lines[rows[0]]) if len(rows) else None
        if self._source is None:
            return None
        column = self.headers.index(header)
        with io.TextIOWrapper(self._source.open(), "utf-8", "replace", newline="") as text:
            separator = "\t" if "\t" in head_text(self._source) else ","
            rows_ = csv.reader(text, delimiter=separator)
            return next((rows_.line_num for row in rows_ if cell in "".join(row[column : column + 1])), None)


def _through_polars(error: ReadError) -> ReadError:
    """polars makes an error of a query anew, from its type and one text. This type needs no arguments."""

    class CellError(ReadError):
        def __init__(self, *_: object) -> None:
            super().__init__(error.source, error.cause, error.line)

        def __reduce__(self) -> tuple[type[ReadError], tuple[object, ...]]:
            return ReadError, error.args

    return CellError()


def _is_file(source: Source, name: str) -> bool:
    return str(source.path) == name or (source.path.exists() and source.path.samefile(name))


def _header_index(lines: list[str]) -> int | None:
    return next((n for n, line in enumerate(lines[:2]) if producer_of(re.split(r"[\t,]", line))), None)


def _separator(header: str) -> str:
    return "\t" if "\t" in header else ","


def _scan(source: Source, context: Context, lossy: bool = True) -> pl.LazyFrame | None:
    """None unless the file is large, whole, and just as a program writes it."""
    size = source.path.stat().st_size
    if size * (4 if source.compressed else 1) < SCANNED_FROM or context.options.decimal == ",":
        return None
    start = source.head(1 << 16)
    head = head_text(source).lstrip("\ufeff")
    lines = head.split("\n")[:-1]
    skipped = _header_index(lines)
    if skipped is None or b"\0" in start or "\ufffd" in head[:-4] or _PERCOLATOR.match(head):
        return None
    lines = lines[skipped:]
    separator = _separator(lines[0])
    header, *rows = csv.reader(lines, delimiter=separator)
    has_decimal_commas = any(re.fullmatch(r"-?[0-9]+,[0-9]{3,}", cell) for row in rows for cell in row)
    # Comet ends each row with a separator.
    is_uneven = any(0 < len(row) < len(header) or any(row[len(header) :]) for row in rows[:-1])
    is_uneven |= any(cell != cell.strip() for cell in header)
    if has_decimal_commas or is_uneven or len(set(header)) < len(header) or context.options.encoding:
        return None
    if not source.compressed and not _ends_whole(source, separator, len(header)):
        return None
    quoted = separator == "," or f'{separator}"' in head
    check_widths(source, separator, skipped + 1, quoted, context)
    return pl.scan_csv(
        source.path,
        separator=separator,
        skip_lines=skipped,
        infer_schema=False,
        quote_char='"' if quoted else None,
        truncate_ragged_lines=True,  # what lies beyond the header is known to be empty
        encoding="utf8-lossy" if lossy else "utf8",
        glob=False,
    )


def _ends_whole(source: Source, separator: str, width: int) -> bool:
    """A copy that was cut short ends inside a row, and a spreadsheet may end in a total."""
    with source.path.open("rb") as file:
        file.seek(max(0, source.path.stat().st_size - (1 << 18)))
        last = file.read().removesuffix(b"\n").rpartition(b"\n")[2]
    return last.count(separator.encode()) >= width - 1 and not re.match(rb'(?i)"?(?:total|sum)\b', last)


def _with_joined_proteins(name: str, encoding: str | None, notes: Notes) -> io.BytesIO:
    """Percolator's files give each further protein a cell of its own, beyond the header's last."""
    lines = decoded(Source(name), encoding, notes).split(b"\n")
    last = lines[0].count(b"\t")
    for number, line in enumerate(lines):
        if line[:16].lower() == b"defaultdirection":
            lines[number] = b""
        elif line.count(b"\t") > last:
            *cells, proteins = line.split(b"\t", last)
            lines[number] = b"\t".join([*cells, proteins.replace(b"\t", b";")])
    content = io.BytesIO(b"\xef\xbb\xbf" + b"\n".join(lines))
    content.name = name
    return content
