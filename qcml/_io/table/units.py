"""Units as people write them in tables: after each number, or in a row under the header."""

import re

import polars as pl

from qcml._io.table import numbers

KNOWN_UNITS = {
    "%": "UO:0000187", "ppm": "UO:0000169", "s": "UO:0000010", "sec": "UO:0000010", "min": "UO:0000031",
    "ms": "UO:0000028", "h": "UO:0000032", "Hz": "UO:0000106", "Da": "UO:0000221", "°C": "UO:0000027",
    "V": "UO:0000218", "mDa": None, "Th": None, "m/z": None, "kV": None, "bar": None, "mbar": None, "psi": None,
    "Pa": None, "hPa": None, "kPa": None, "MPa": None, "Torr": None, "°F": None, "℃": None, "%RH": None,
    "µA": None, "uA": None, "mA": None, "rpm": None, "cps": None, "counts": None, "a.u.": None, "nL/min": None,
    "µL/min": None, "uL/min": None,
}  # fmt: skip
"""Units of measurements, with their UO terms."""

SAMPLE = 50
"""Rows that are looked at for a row of units."""
_AFTER_NUMBER = r"^[-+\u2212]?\d[\d.,]*(?:[eE][-+]?\d+)?\s*([%°℃℉\pL][^\d]{0,7})$"
_ROW_TITLES = re.compile(r"(?i)units?|einheit(en)?|unités?|ts|#|n|-|[ymdhs]{1,4}([-/.: T][ymdhs]{1,4})+")


def units_after_numbers(cells: pl.Series) -> pl.Series:
    """The text that follows each number; null for a cell that is no number with a unit."""
    return cells.str.extract(_AFTER_NUMBER)


def in_first_row(cells: pl.DataFrame) -> dict[str, str]:
    """The unit of each column of numbers, if the first row holds units and not data."""
    if cells.height < 2:
        return {}
    units, is_titled = {}, True
    for column in cells.head(SAMPLE):
        first, below = column[0], numbers.spells_number(column.alias("cell")[1:])
        if first is None or _ROW_TITLES.fullmatch(first.strip("()[]")):
            continue
        if below.sum() * 2 <= below.count():
            is_titled = False
        elif numbers.spells_number(column.alias("cell")[:1])[0] is not False:
            return {}
        else:
            units[column.name] = first
    # A run with a name and "failed" in each cell is data.
    is_sure = all(unit in KNOWN_UNITS or unit[0] + unit[-1] in ("()", "[]") for unit in units.values())
    return {name: unit.strip("()[] ") for name, unit in units.items()} if is_titled or is_sure else {}
