"""Cuts an mzTab file into metadata lines, headers and batches of rows, keeping each line's number."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import polars as pl

from qcml._core.limits import check_table
from qcml._io.read_ahead import read_ahead
from qcml._io.text import Text
from qcml.mztab._cells.syntax import unquoted
from qcml.mztab._layout import ROW_PREFIXES, Layout, layout_for

LINE, WIDTH = "\tline", "\twidth"
"""Further columns of a batch. No header can hold a tab, so they cannot clash."""
BLOCK_SIZE = 12 << 20
QUOTED = r'"(?:[^"]|"")*"'
"""A cell as a spreadsheet quotes it."""
_COUNTED_AT_ONCE = 1 << 18
_KNOWN = frozenset({"MTD", "COM", *ROW_PREFIXES, *ROW_PREFIXES.values()})


@dataclass
class Line:
    """Any line but a row under its header."""

    number: int
    prefix: str
    cells: list[str]
    """Those after the prefix, trimmed, and without the empty ones at the end."""
    quoted: bool = False
    """A spreadsheet has put quotes around some cells. They are taken off."""
    padded: bool = False
    row: int = 0
    """How many rows of the current section come before it."""
    text: str = ""
    """As it stands in the file."""


@dataclass
class Batch:
    section: str
    cells: pl.DataFrame
    """Text columns by header, with LINE, and with WIDTH: the number of cells in the row."""
    quoted: dict[str, pl.Series] = field(default_factory=dict)
    """For each column from which quotes were taken, the rows that had them."""
    data: bytes = b""
    is_even: bool = False
    """Each row has a cell for each column, the last of them filled, and no spare tab."""
    is_cut_off: bool = False
    """It is one short row, with which the file stops before the end of a line."""

    def lines(self) -> pl.Series:
        """The rows as they stand in the file."""
        return _lines(self.data)


class Scanner:
    def __init__(
        self, text: Text, block_size: int = BLOCK_SIZE, *, tidy: Callable[[bytes, int], bytes] | None = None
    ) -> None:
        """`tidy` may rewrite the lines of each block that is not just rows; it is given the first one's number."""
        self._tidy = tidy
        self._text, self._block_size = text, block_size
        self._headers: dict[str, Line] = {}
        self._section = ""
        self._rows = 0
        self._is_versioned = False

    def __iter__(self) -> Iterator[Line | Batch]:
        for items in read_ahead(self._by_block()):
            yield from items

    def _by_block(self) -> Iterator[list[Line | Batch]]:
        first = 1
        for block in self._text.blocks(self._block_size):
            count = _count(block, "\n")
            yield self.cut(block, first, count)
            first += count

    def cut(self, block: bytes, first: int, count: int | None = None) -> list[Line | Batch]:
        """The items of the next block, whose first line has the number `first`."""
        count = count or _count(block, "\n")
        batch = self._only_rows(block, first, count)
        block = self._tidy(block, first) if self._tidy and not batch else block
        items: list[Line | Batch] = [batch] if batch else list(self._mixed(block, first))
        # A last line without its end comes as a block of its own.
        if count == 1 and items and isinstance(last := items[0], Batch):
            is_short = _count(block, "\t") < len(self._headers[last.section].cells)
            last.is_cut_off = is_short and self._is_open_line(first)
        return items

    def _is_open_line(self, number: int) -> bool:
        return sum(_count(chunk, "\n") for chunk in self._text.chunks()) < number

    def _only_rows(self, block: bytes, first: int, count: int) -> Batch | None:
        """The usual case, without a look at each line: the block holds nothing but rows of this section."""
        start = f"{self._section}\t".encode()
        if not (
            self._section
            and block.startswith(start)
            and block.startswith(start, block.rfind(b"\n", 0, -1) + 1)
        ):
            return None
        cells = self._split(block, count)
        # A comment or a blank line may lie between the first row and the last.
        if cells.height != count or not (cells.to_series() == self._section).all(ignore_nulls=False):
            return None
        self._rows += count
        return self._batch(block, pl.int_range(first, first + count, dtype=pl.Int64, eager=True), cells)

    def _mixed(self, block: bytes, first: int) -> Iterator[Line | Batch]:
        rows: list[bytes] = []
        numbers: list[int] = []
        position, number = 0, first
        while position < len(block):
            end = self._end_of_rows(block, position)
            if end == position:
                end = block.index(b"\n", position) + 1
                line = self.line(number, block[position : end - 1].decode())
                if line and rows and self._ends_batch(line):
                    yield self._batch(b"".join(rows), pl.Series(numbers))
                    rows, numbers = [], []
                if line is None or not self._take(line):
                    yield from [line] if line else []
                    position, number = end, number + 1
                    continue
            rows.append(block[position:end])
            count = _count(rows[-1], "\n")
            numbers += range(number, number + count)
            self._rows += count
            position, number = end, number + count
        if rows:
            yield self._batch(b"".join(rows), pl.Series(numbers))

    def _end_of_rows(self, block: bytes, position: int) -> int:
        """Where the lines from `position` on stop being plain rows of this section."""
        start = f"{self._section}\t".encode()
        if not (self._section and block.startswith(start, position)):
            return position
        other = re.compile(b"\n(?!%b)" % start).search(block, position)
        return other.end() if other else len(block)

    def _ends_batch(self, line: Line) -> bool:
        return line.prefix != self._section and (line.prefix in ROW_PREFIXES or line.prefix in self._headers)

    def line(self, number: int, text: str) -> Line | None:
        content = text.rstrip()
        if not content:
            return None
        check_table(self._text.source.name, 1, content.count("\t"), len(content), number)
        raw = [cell.strip() for cell in content.split("\t")]
        if raw[0].startswith("COM "):
            raw[:1] = ["COM", raw[0][4:]]
        cells = [
            unquoted(cell) if cell.startswith('"') and re.fullmatch(QUOTED, cell) else cell for cell in raw
        ]
        prefix = cells[0] if cells[0] in _KNOWN else raw[0]
        # Until a version line shows that this is a released mzTab, tables under quoted prefixes are not trusted.
        if prefix not in ("MTD", "COM") and not self._is_versioned:
            prefix = raw[0]
        self._is_versioned |= cells[:2] == ["MTD", "mzTab-version"]
        return Line(
            number,
            prefix,
            cells[1:],
            cells != raw and prefix != "COM",
            "\t" in text[len(content) :],
            self._rows,
            text,
        )

    def _take(self, line: Line) -> bool:
        """Follow the sections, and tell whether the line is a row under a header."""
        if line.prefix in ROW_PREFIXES:
            section = ROW_PREFIXES[line.prefix]
            self._rows = self._rows if section == self._section else 0
            self._section, self._headers[section] = section, line
        elif line.prefix in self._headers:
            self._section = line.prefix
            return True
        return False

    def _split(self, data: bytes, count: int) -> pl.DataFrame:
        """The prefix and one column per header, whatever the widths of these `count` rows."""
        header = self._headers[self._section]
        check_table(self._text.source.name, count, len(header.cells), len(data), header.number)
        names = list(map(str, range(len(header.cells) + 1)))
        first = data[: data.index(b"\n")]
        # polars takes the width from the first line, so a made-up header comes before one of another width.
        is_usual = first.startswith(self._section.encode()) and first.count(b"\t") == len(header.cells)
        cells = pl.read_csv(
            data if is_usual else "\t".join(names).encode() + b"\n" + data,
            has_header=not is_usual,
            schema=dict.fromkeys(names, pl.String),
            separator="\t",
            quote_char=None,
            empty_string_is_null=False,
            truncate_ragged_lines=True,
        )
        return cells.rechunk()  # or else each filter would join the pieces anew

    def _batch(self, data: bytes, numbers: pl.Series, cells: pl.DataFrame | None = None) -> Batch:
        header = self._headers[self._section]
        width = len(header.cells)
        cells = self._split(data, len(numbers)) if cells is None else cells
        # The count of tabs alone would let a long row hide a short one, whose last cell is empty.
        is_filled = (cells.to_series(width) != "").all(ignore_nulls=False)
        is_even = bool(is_filled) and _count(data, "\t") == width * len(numbers)
        widths = pl.lit(width, pl.Int64) if is_even else _widths(data, header)
        cells.columns = ["\tprefix", *unique_names(header.cells)]
        cells = cells.drop("\tprefix") if width else cells
        if not is_even:
            cells = cells.fill_null("")
        quoted = _unquote(cells) if width and b'"' in data else {}
        cells = cells.with_columns(
            *(text for text, _ in quoted.values()), numbers.alias(LINE), widths.alias(WIDTH)
        )
        return Batch(
            self._section,
            cells if width else cells.drop("\tprefix"),
            {name: rows for name, (_, rows) in quoted.items()},
            data,
            is_even,
        )


def column(name: str) -> pl.Expr:
    """The column of this very name; `pl.col` would take `*` and `^...$` as patterns."""
    return pl.col(name) if name != "*" and not name.startswith("^") else pl.col(f"^{pl.escape_regex(name)}$")


def unique_names(headers: list[str]) -> list[str]:
    """A repeated header gets `#` and its position."""
    first = {name: position for position, name in reversed(list(enumerate(headers)))}
    return [
        name if first[name] == position else f"{name}#{position + 1}" for position, name in enumerate(headers)
    ]


def layout_of(metadata: list[Line], header: Line | None = None) -> tuple[Layout, Line | None]:
    """The layout to read a file by, and its version line."""
    version = next(
        (line for line in metadata if line.cells[:1] == ["mzTab-version"] and line.cells[1:]), None
    )
    looks_like_m = header is not None and header.cells[:1] in (["SML_ID"], ["SMF_ID"], ["SME_ID"])
    return layout_for(version.cells[1] if version else None, looks_like_m), version


def _count(data: bytes, character: str) -> int:
    """numpy is several times faster than `bytes.count`, but a small file is done before it is imported."""
    if len(data) <= _COUNTED_AT_ONCE:
        return data.count(character.encode())
    import numpy as np

    codes = np.frombuffer(data, np.uint8)
    pieces = (codes[start : start + _COUNTED_AT_ONCE] for start in range(0, len(data), _COUNTED_AT_ONCE))
    return sum(int(np.count_nonzero(piece == ord(character))) for piece in pieces)


def _lines(data: bytes) -> pl.Series:
    return pl.Series(data[:-1].decode().split("\n"))


def _widths(data: bytes, header: Line) -> pl.Series:
    """Tabs at the end of a row are padding, unless they fill it to the width of a header that has none."""
    lines = _lines(data)
    filled = lines.str.strip_chars_end("\t ").str.count_matches("\t", literal=True).cast(pl.Int64)
    if header.padded:
        return filled
    tabs = lines.str.count_matches("\t", literal=True).cast(pl.Int64)
    return pl.select(pl.max_horizontal(filled, tabs.clip(upper_bound=len(header.cells)))).to_series()


def _unquote(cells: pl.DataFrame) -> dict[str, tuple[pl.Series, pl.Series]]:
    changed = {}
    for text in cells:
        rows = text.str.starts_with('"')
        if rows.any() and (rows := text.str.contains(f"^{QUOTED}$")).any():
            inner = text.str.strip_prefix('"').str.strip_suffix('"').str.replace_all('""', '"', literal=True)
            changed[text.name] = (inner.zip_with(rows, text), rows)
    return changed
