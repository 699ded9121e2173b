"""Reads an SDRF table as people save it. The general table reader would hide the blanks that rules must see."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from qcml._core import limits
from qcml._core.errors import Malformed
from qcml._core.notes import Note
from qcml._io.source import Source, SourceLike
from qcml._io.text import Text
from qcml.sdrf._model import Sdrf, header_key

BLANKS = " \t\n\u00a0\u202f\u3000\u200b\ufeff"
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas"}
_NAMES = ("sourcename", "assayname", "characteristics[", "comment[")


@dataclass
class Row:
    line: int
    cells: list[str]
    """As they stand in the file, but without a spreadsheet's quotes."""

    @property
    def is_blank(self) -> bool:
        return not self.width

    @property
    def width(self) -> int:
        """Up to the last cell that has text."""
        return next((n for n in range(len(self.cells), 0, -1) if self.cells[n - 1].strip(BLANKS)), 0)


@dataclass
class Sheet:
    """A file's rows, before anything is tidied."""

    separator: str
    header: Row
    rows: list[Row]
    remarks: list[Row]
    """Lines above the header that start with #, each as one cell."""
    blank_lines: list[int]
    """Those that hold separators or blanks, which other programs take for a row."""

    def tidied(self) -> Sdrf:
        """Without blanks around cells, and without the empty columns that a spreadsheet leaves."""
        table = [[cell.strip(BLANKS) for cell in row.cells] for row in (self.header, *self.rows)]
        used = sorted({n for row in table for n, cell in enumerate(row) if cell})
        headers, *rows = ([row[n] if n < len(row) else "" for n in used] for row in table)
        return Sdrf(headers, rows, [row.line for row in self.rows])


def read(source: SourceLike, *, encoding: str | None = None) -> Sdrf:
    """Read an SDRF file, gzipped or not, also as a spreadsheet saves it. It need not be valid.

    Args:
        source: A path or an open file.
        encoding: The encoding of a file that is not UTF-8.

    Returns:
        The table. Blanks around cells are removed, and short rows end in empty cells. Cells beyond the last header
        get an empty header.

    Raises:
        OSError: If the file cannot be opened.
        qcml.ReadError: If it cannot be read as a table.
    """
    return read_text(Text(Source(source), encoding))


def read_text(text: Text) -> Sdrf:
    sheet = read_sheet(text)
    table = sheet.tidied()
    table.notes = text.guess("save the file as UTF-8")
    width = sheet.header.width
    if long := [row.line for row in sheet.rows if row.width > width]:
        message = (
            f"rows with more cells than the header, first on line {long[0]}, have their surplus at the end"
        )
        table.notes.append(Note("assumed", message, len(long)))
    if short := [row.line for row in sheet.rows if len(row.cells) < width]:
        message = f"rows with fewer cells than the header, first on line {short[0]}, end in empty cells"
        table.notes.append(Note("assumed", message, len(short)))
    return table


def read_sheet(text: Text) -> Sheet:
    name = text.source.name
    if text.source.head(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        cause = "this is a workbook, and SDRF is text; save the sheet as tab-separated text"
        raise Malformed(name, cause, 1, code="FORMAT_UNKNOWN")
    content = b"".join(text.blocks()).decode()
    if "\0" in content:
        line = content.count("\n", 0, content.index("\0")) + 1
        raise Malformed(name, "there is a zero byte, so this is no text table, or a damaged one", line)
    if not content.strip(BLANKS):
        raise Malformed(name, "the file is empty", 1, code="FILE_EMPTY")
    preamble = re.match(r'(?i)(?:(?:"?#.*|"?sep=.+|[\t ,;]*)\n)*', content)
    assert preamble is not None
    above = preamble[0].split("\n")[:-1]
    body = content[preamble.end() :].rstrip("\x1a\n") + "\n"
    separator = max(SEPARATORS, key=body.partition("\n")[0].count)
    header, *below = _rows(body, separator, len(above) + 1)
    if not any(header_key(cell).startswith(_NAMES) for cell in header.cells):
        cause = 'this is no SDRF table: its first row names no column such as "source name"'
        raise Malformed(name, cause, header.line, code="FORMAT_UNKNOWN")
    limits.check_table(name, len(below), max(len(row.cells) for row in (header, *below)), len(content))
    remarks = [Row(n, [each]) for n, each in enumerate(above, 1) if each.lstrip('"').startswith("#")]
    blank = [n for n, each in enumerate(above, 1) if each and not each.lstrip('"').startswith("#")]
    blank += [row.line for row in below if row.is_blank and row.cells != [""]]
    return Sheet(separator, header, [row for row in below if not row.is_blank], remarks, blank)


def _rows(body: str, separator: str, line: int) -> Iterator[Row]:
    if '"' not in body:
        yield from (Row(n, each.split(separator)) for n, each in enumerate(body[:-1].split("\n"), line))
        return
    # Quotes count only around a whole cell. None holds a tab, so a stray quote cannot swallow other cells.
    cell = re.compile(rf'(?:"((?:[^"\t]++|"")*+)"|([^{separator}\n]*))([{separator}\n])')
    row = Row(line, [])
    for quoted, plain, ending in cell.findall(body):
        row.cells.append(plain or quoted.replace('""', '"'))
        line += quoted.count("\n")
        if ending == "\n":
            yield row
            line += 1
            row = Row(line, [])
