"""Metrics as single numbers that can be followed from run to run."""

from collections.abc import Iterator
from typing import Any

import qcml_cv
from qcml._model.shapes import shape_of

ROW_NAME = "QCTK:0000004"
# Columns whose cells mean the same in every run: names, charges, missed cleavages and peptides.
KEY_COLUMNS = (ROW_NAME, "name", "MS:1000041", "MS:1003044", "MS:1003169", "MS:1000888", "MS:1000889")
_LONGEST_TUPLE = 32
_LONGEST_TABLE = 10_000
# The columns that stand beside `median` in a table of summaries.
SPREAD_COLUMNS = ("minimum", "first quartile", "third quartile", "maximum")
_BESIDE_MEDIAN = (
    *SPREAD_COLUMNS,
    "mean",
    "standard deviation",
    "first value",
    "number of readings",
    "number of distinct readings",
)


def numeric_items(value: Any) -> Iterator[tuple[str, float | int]]:
    """The numbers of a short tuple, a table of one row, or a table with a key column, each with its item's name.

    Chromatograms and the like have no such items.
    """
    shape = shape_of(value)
    if shape == "tuple" and len(value) <= _LONGEST_TUPLE:
        yield from ((str(n), cell) for n, cell in enumerate(value, 1) if type(cell) in (int, float))
    if shape != "table" or not all(isinstance(cells, list) for cells in value.values()):
        return
    key = next((name for name in KEY_COLUMNS if name in value), None)
    columns = {
        _column_name(name): cells
        for name, cells in value.items()
        if name != key and any(type(cell) in (int, float) for cell in cells)
    }
    if key is None:
        yield from ((name, cells[0]) for name, cells in columns.items() if len(cells) == 1)
    elif len(value[key]) <= _LONGEST_TABLE and len(set(map(str, value[key]))) == len(value[key]):
        for name, cells in columns.items():
            suffix = f": {name}" if len(value) > 2 else ""
            yield from (
                (f"{row}{suffix}", cell)
                for row, cell in zip(value[key], cells, strict=False)
                if type(cell) in (int, float)
            )


def is_followed(item: str) -> bool:
    """Whether an item is watched in its own right, which of a summary only the median is."""
    row, _, column = item.rpartition(": ")
    return not row or column not in _BESIDE_MEDIAN


def item_name(metric_name: str, item: str) -> str:
    """Such as `MS1 density quantiles [2]`."""
    return f"{metric_name} [{item}]" if item else metric_name


def _column_name(key: str) -> str:
    term = qcml_cv.load().get(key)
    return term.name if term else key
