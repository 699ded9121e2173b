"""The repairs that have one right answer. Validation reports them and judges the tidied table; `fix` writes it.

So a finding is fixable exactly if it comes from here.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Place
from qcml.sdrf._model import RESERVED, Sdrf, header_key
from qcml.sdrf._read import BLANKS, SEPARATORS, Row, Sheet
from qcml.sdrf._templates import KNOWN_HEADERS, TECHNOLOGY, TEMPLATE, VERSION

SECTIONS = ("source name", "characteristics", "assay name", TECHNOLOGY, "comment", "factor value")
"""In their order."""
_BRACKETED = re.compile(r"(characteristics|comment|factor ?value) ?\[ ?(.*?) ?\]")
_NAMED_VERSION = re.compile(r"([\w-]+ |NT=[\w-]+;VV=|)[vV]?(\d+\.\d+\.\d+(?:-[\w.]+)?)")


class Mend(NamedTuple):
    fault: Fault
    place: Place
    kind: str
    detail: str


@dataclass
class _Column:
    number: int
    header: str
    cells: list[str]


class Tidy:
    def __init__(self, sheet: Sheet) -> None:
        self.mends: list[Mend] = []
        self.header_line = sheet.header.line
        width = sheet.header.width
        self.ragged = [row for row in sheet.rows if len(row.cells) < width or row.width > width]
        """Rows whose cells may stand under the wrong headers. They are left out, and keep `fix` from working."""
        self.width = width
        left_out = {row.line for row in self.ragged}
        rows = [row for row in sheet.rows if row.line not in left_out]
        self._lines = [row.line for row in rows]
        self._tidy_layout(sheet, rows)
        columns = [
            each for n in range(width) for each in self._tidy_column(n + 1, sheet.header.cells[n], rows)
        ]
        columns = self._ordered(columns)
        self.numbers = [column.number for column in columns]
        """Where each column stands in the file, from 1."""
        cells = [list(row) for row in zip(*(column.cells for column in columns), strict=True)]
        self.table = Sdrf([column.header for column in columns], cells, self._lines)

    def _mend(self, fault: Fault, place: Place, kind: str, detail: str) -> None:
        self.mends.append(Mend(fault._replace(fixable=not self.ragged), place, kind, detail))

    def _tidy_layout(self, sheet: Sheet, rows: list[Row]) -> None:
        if sheet.separator != "\t":
            used = SEPARATORS[sheet.separator]
            fault = Fault("SDRF_SEPARATOR", f"the cells are separated by {used}, and not by tabs")
            self._mend(fault, Place(self.header_line), "the separator", f"{used} became tabs")
        for line in sheet.blank_lines:
            fault = Fault("SDRF_EMPTY_LINE", "the line is no row of the table", subject="row")
            self._mend(fault, Place(line), "a line without cells", "removed")
        if longer := [row.line for row in (sheet.header, *rows) if len(row.cells) > self.width]:
            fault = Fault("SDRF_EMPTY_LINE", "empty cells follow the last column", subject="column")
            self._mend(fault, Place(longer[0], None, self.width + 1), "an empty column", "removed")

    def _tidy_column(self, number: int, written: str, rows: list[Row]) -> Iterator[_Column]:
        header, cells = right_header(written), [row.cells[number - 1] for row in rows]
        place = Place(self.header_line, header or None, number)
        if not header and not _has_text(cells):
            fault = Fault("SDRF_EMPTY_LINE", f"column {number} is empty", subject="column")
            self._mend(fault, place, "an empty column", "removed")
            return
        if header != written:
            # Only the user's own columns pass other validators with capitals in the brackets.
            is_harmless = header == written.lower() and header not in KNOWN_HEADERS.values()
            is_harmless &= written.partition("[")[0].islower() or "[" not in written
            message = f"the column {quoted(written)} must be written {quoted(header)}"
            fault = Fault("SDRF_HEADER_SPELLING", message, None, header, written, is_harmless)
            self._mend(fault, place, "a column's name", f"{quoted(written)} became {quoted(header)}")
        cells = [
            self._tidy_cell(cell, header, Place(line, header, number))
            for cell, line in zip(cells, self._lines, strict=True)
        ]
        for each in self._split_templates(cells, place) if header == TEMPLATE else [cells]:
            yield _Column(number, header, each)

    def _tidy_cell(self, written: str, header: str, place: Place) -> str:
        cell = re.sub(r"(?<! ) *+[\t\n][\t\n ]*", " ", written.strip(BLANKS))
        if cell != written:
            what = "a line break or tab in it" if cell != written.strip(BLANKS) else "blanks around it"
            is_harmless = cell == written.lstrip(" ")
            fault = Fault("SDRF_BLANKS", f"{quoted(written)} has {what}", None, header, written, is_harmless)
            self._mend(fault, place, "blanks in a cell", f"removed in {header}")
        word = re.sub(r"[\s_]+", " ", cell.lower())
        if (
            word in RESERVED
            and word != cell
            and header not in ("source name", "assay name", "comment[data file]")
        ):
            fault = Fault(
                "SDRF_RESERVED_SPELLING", f"{quoted(cell)} must be written {quoted(word)}", None, header, cell
            )
            self._mend(fault, place, "a reserved word", f"{quoted(cell)} became {quoted(word)}")
            return word
        if header in (VERSION, TEMPLATE) and (right := _right_version(cell)) not in (None, cell):
            fault = Fault("SDRF_VALUE", f"{quoted(cell)} must be written {quoted(right)}", None, header, cell)
            self._mend(fault, place, "a version", f"{quoted(cell)} became {quoted(right)}")
            return right or cell
        return cell

    def _split_templates(self, cells: list[str], place: Place) -> list[list[str]]:
        parts = [[_right_version(part.strip()) for part in cell.split(",")] for cell in cells]
        if len({len(each) for each in parts}) != 1 or len(parts[0]) == 1 or not all(map(all, parts)):
            return [cells]
        message = f"{quoted(cells[0])} names {len(parts[0])} templates, and each needs a column of its own"
        fault = Fault("SDRF_VALUE", message, f"repeat the column {TEMPLATE}", TEMPLATE, cells[0])
        self._mend(fault, place._replace(line=self._lines[0]), "templates in one cell", "each got a column")
        return [list(column) for column in zip(*parts, strict=True)]

    def _ordered(self, columns: list[_Column]) -> list[_Column]:
        ranks: list[int] = []
        for column in columns:
            section = section_of(column.header)
            # A column of no section stays with its neighbour, but cannot part two that must touch.
            before = ranks[-1] if ranks else 0
            ranks.append(SECTIONS.index(section) if section else (1, 1, 4, 4, 4, 5)[before])
        latest = 0
        for position, (column, rank) in enumerate(zip(columns, ranks, strict=True)):
            if rank < ranks[latest]:
                earlier = columns[latest].header
                # Other validators take these two in either order.
                is_harmless = (earlier, column.header, latest + 1) == (TECHNOLOGY, "assay name", position)
                message = f"{quoted(column.header)} must stand before {quoted(earlier)}"
                fault = Fault("SDRF_COLUMN_ORDER", message, None, SECTIONS[rank], column.header, is_harmless)
                place = Place(self.header_line, column.header, column.number)
                self._mend(fault, place, "the order of columns", f"{column.header} was put before {earlier}")
            elif rank > ranks[latest]:
                latest = position
        return [columns[position] for position in sorted(range(len(columns)), key=ranks.__getitem__)]


def right_header(written: str) -> str:
    plain = " ".join(written.strip(BLANKS).split()).lower()
    if bracketed := _BRACKETED.fullmatch(plain):
        plain = f"{bracketed[1].replace('rv', 'r v')}[{bracketed[2]}]"
    return KNOWN_HEADERS.get(header_key(plain).replace("_", ""), plain)


def section_of(header: str) -> str | None:
    if bracketed := _BRACKETED.fullmatch(header):
        return bracketed[1]
    if header == "material type":  # from MAGE-TAB, and in many older files
        return "characteristics"
    return header if header in ("source name", "assay name", TECHNOLOGY) else None


def _right_version(cell: str) -> str | None:
    return f"{match[1]}v{match[2]}" if (match := _NAMED_VERSION.fullmatch(cell)) else None


def _has_text(cells: list[str]) -> bool:
    return any(cell.strip(BLANKS) for cell in cells)
