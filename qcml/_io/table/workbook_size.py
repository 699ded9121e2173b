"""Measures a workbook before calamine reads it, which would abort the process for lack of memory."""

import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

from lxml import etree

from qcml._core import limits
from qcml._core.errors import ReadError
from qcml._io.source import CHUNK, Source

# A cell that is only formatted has no content, and calamine gives it no room.
_FILLED_CELL = re.compile(
    rb"""<(?:\w{1,9}:)?c (?:[^<>]{0,99} )??r=["']([A-Z]{1,9})(\d{1,18})["'][^<>/]{0,99}>(?!</)"""
)
_LONGEST_TAG = 256
# The records of xls and xlsb that hold a cell's content.
_XLS_CELLS = {0x0006, 0x0203, 0x0204, 0x0205, 0x027E, 0x00BD, 0x00D6, 0x00FD}
_XLS_ROW_OF_NUMBERS, _XLS_DIMENSIONS, _XLS_END_OF_SHEET = 0x00BD, 0x0200, 0x000A
_XLSB_ROW, _XLSB_CELLS = 0, range(2, 12)


def check_workbook(file: Source) -> None:
    size = file.path.stat().st_size
    try:
        with file.open() as stream:
            is_zipped = file.head(2) == b"PK"
            for rows, columns in (
                _zipped_extents(stream, file.name, size) if is_zipped else _xls_extents(stream)
            ):
                limits.check_table(file.name, rows, columns, size)
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
        ValueError,
        LookupError,
        struct.error,
        etree.LxmlError,
    ) as error:
        raise ReadError(file.name, f"the file cannot be read as a workbook ({error})") from error


def column_number(letters: bytes) -> int:
    """1 for A, 27 for AA."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _zipped_extents(stream: IO[bytes], name: str, size: int) -> Iterator[tuple[int, int]]:
    """The last row and column that hold anything, for each sheet."""
    with zipfile.ZipFile(stream) as book:
        unpacked = sum(each.file_size for each in book.infolist())
        limits.check_unpacked(name, "workbook", unpacked, size, "save it as CSV")
        # A part that is longer than it declares fails its checksum here.
        for part in book.infolist():
            with book.open(part) as content:
                if part.filename.lower() == "content.xml":
                    yield _ods_extent(content, name, size)
                elif re.search(r"(?i)sheets/[^/]+\.bin$", part.filename):
                    yield _xlsb_extent(content.read())
                else:
                    yield _xlsx_extent(content)


def _xlsx_extent(content: IO[bytes]) -> tuple[int, int]:
    rows, letters, data = 0, set[bytes](), b""
    while chunk := content.read(CHUNK):
        data = data[-_LONGEST_TAG:] + chunk
        if cells := _FILLED_CELL.findall(data):
            names, numbers = zip(*cells, strict=True)
            rows = max(rows, *map(int, set(numbers)))
            letters.update(names)
    last = max(letters, key=lambda name: (len(name), name), default=b"")
    return rows, column_number(last)


def _ods_extent(content: IO[bytes], name: str, size: int) -> tuple[int, int]:
    """All sheets are loaded at once, so their rows add up. A row, a cell or a blank may stand for any number of equal ones."""
    rows = width = position = characters = 0
    for _, element in etree.iterparse(content, tag=("{*}table-row", "{*}table"), resolve_entities=False):
        if element.tag.endswith("}table"):
            position = rows
            continue
        repeats, column = _repeats(element, "number-rows-repeated"), 0
        position += repeats
        for cell in element.iterchildren("{*}*"):
            copies = _repeats(cell, "number-columns-repeated")
            column += copies
            if len(cell) or any(key.endswith(("value", "value-type", "formula")) for key in cell.attrib):
                rows, width = position, max(width, column)
                blanks = sum(_repeats(each, "c") for each in cell.iter("{*}s"))
                characters += repeats * copies * (blanks + sum(map(len, cell.itertext())))
        limits.check_unpacked(name, "workbook", characters, size, "save it as CSV")
        element.clear()
    return rows, width


def _repeats(element: etree._Element, attribute: str) -> int:
    return max(
        next((int(value) for key, value in element.items() if str(key).endswith(f"}}{attribute}")), 1), 1
    )


def _xlsb_extent(data: bytes) -> tuple[int, int]:
    rows = columns = row = position = 0
    while position < len(data):
        kind, position = _seven_bit_number(data, position)
        length, position = _seven_bit_number(data, position)
        if kind == _XLSB_ROW:
            row = struct.unpack_from("<I", data, position)[0] + 1
        elif kind in _XLSB_CELLS:
            rows, columns = max(rows, row), max(columns, struct.unpack_from("<I", data, position)[0] + 1)
        position += length
    return rows, columns


def _seven_bit_number(data: bytes, position: int) -> tuple[int, int]:
    number = 0
    for shift in range(0, 28, 7):
        byte, position = data[position], position + 1
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number, position


def _xls_extents(stream: IO[bytes]) -> Iterator[tuple[int, int]]:
    """All sheets are loaded at once, so their rows add up."""
    import olefile

    try:
        with olefile.OleFileIO(stream) as container:
            data = container.openstream("Workbook" if container.exists("Workbook") else "Book").read()
    except OSError as error:
        raise ValueError(str(error)) from error
    earlier = rows = columns = position = 0
    while position + 4 <= len(data):
        kind, length = struct.unpack_from("<HH", data, position)
        if kind in _XLS_CELLS:
            row, column = struct.unpack_from("<HH", data, position + 4)
            count = max((length - 6) // 6, 1) if kind == _XLS_ROW_OF_NUMBERS else 1
            rows, columns = max(rows, row + 1), max(columns, column + count)
        elif kind == _XLS_DIMENSIONS and length == 14:  # room is reserved for what it claims
            _, last_row, _, last_column = struct.unpack_from("<IIHH", data, position + 4)
            yield last_row, last_column
        elif kind == _XLS_END_OF_SHEET:
            earlier, rows = earlier + rows, 0
        position += 4 + length
    yield earlier + rows, columns
