"""qcML keeps every value as text. This turns that text into numbers and tables, and back."""

import json
import math
import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from qcml._model.shapes import shape_of

NULL = "null"
# A leading zero marks a name such as 007, not a number.
_INTEGER = re.compile(r"[+-]?(?:0|[1-9][0-9]{0,30})")
_DECIMAL = re.compile(
    r"[+-]?(?:(?:(?:0|[1-9][0-9]{0,308})(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?|INF|inf|NaN|nan)"
)
_XML_SPACE = re.compile(r"[ \t\r\n]+")
# qcML has only tables, so these headers mark a table that stands for another shape.
_TUPLE_HEADER = "MS:4000004"
_MATRIX_HEADER = "MS:4000006_{}"


def number_or_text(text: str) -> int | float | str:
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _DECIMAL.fullmatch(text) else text


def spell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float) and math.isinf(value):
        return "INF" if value > 0 else "-INF"
    return json.dumps(value)


def words(text: str) -> list[str]:
    # str.split would also cut at a no-break space, which XML does not.
    return text.split() if text.isascii() else [word for word in _XML_SPACE.split(text) if word]


def row_cells(text: str, width: int) -> list[str]:
    """A row's cells. OpenMS shows an empty cell as two spaces, which is honoured where it gives the width."""
    cells = words(text)
    if len(cells) < width:
        for candidate in (text.strip("\t\n"), text.strip()):
            if len(spaced := candidate.split(" ")) == width:
                return [cell or NULL for cell in spaced]
    return cells


def parse_table(lines: Sequence[str]) -> Any:
    """A header line and rows as a table, tuple or matrix. Short rows are filled with None."""
    header = words(lines[0])
    rows = [row_cells(line, len(header)) for line in lines[1:]]
    columns = [_column(cells[1:]) for cells in zip_longest(header, *rows, fillvalue=NULL)]
    if header == [_TUPLE_HEADER] and len(columns) == 1:
        return columns[0]
    if header and header == [_MATRIX_HEADER.format(n + 1) for n in range(len(columns))]:
        return [list(row) for row in zip(*columns, strict=True)]
    table: dict[str, list[Any]] = {}
    for number, (name, cells) in enumerate(zip_longest(header, columns, fillvalue="column"), 1):
        table[name if name not in table and number <= len(header) else f"{name}#{number}"] = list(cells)
    return table


def table_lines(value: Any) -> list[str]:
    """A table, tuple or matrix as a header line and at least one row."""
    shape = shape_of(value)
    if shape == "tuple":
        value = {_TUPLE_HEADER: value}
    elif shape == "matrix":
        value = {_MATRIX_HEADER.format(n + 1): list(cells) for n, cells in enumerate(zip_longest(*value))}
    columns = [cells if isinstance(cells, list) else [cells] for cells in value.values()]
    rows = list(zip_longest(*columns)) or [(None,) * len(columns)]
    return [" ".join(map(_word, row)) for row in (value, *rows)]


def _word(cell: Any) -> str:
    return _XML_SPACE.sub("_", spell(cell)) or NULL


def _column(cells: Sequence[str]) -> list[Any]:
    """Numbers if every cell is one, else text."""
    values = [None if cell == NULL else number_or_text(cell) for cell in cells]
    if any(isinstance(value, str) for value in values):
        return [None if cell == NULL else cell for cell in cells]
    return values
