"""Tells the totals, means and remarks that close a spreadsheet from its last rows of data."""

import re
import statistics
from collections.abc import Callable, Sequence
from contextlib import suppress

import polars as pl

from qcml._io.table import numbers

_MOST_ROWS = 20
_FEWEST_ABOVE = 2
_WORDS = re.compile(
    r"(?i)\W*(?:(?:grand|overall|column|sub|std|standard|relative|rel|geo|geometric|of|all|runs|rows|values?)\W*)*"
    r"(?:totals?|sum|mean|average|avg|median|sd|stdev|std|dev|deviation|stddev|se|sem|error|variance|var|cv|rsd|min|max"
    r"|minimum|maximum|range|count|n|summe|gesamt|gesamtergebnis|mittelwert|standardabweichung|stabw|anzahl|somme"
    r"|moyenne|m[eé]diane|[eé]cart\W?type|media|promedio|suma|totale|totaal|gemiddelde|итого|среднее|合計|合计|总计"
    r"|平均|平均值|標準偏差|标准差)"
    r"(?:\W*(?:total|of|all|runs|rows|values?|in|percent|n\W*\d+))*\W*"
)
_STATISTICS: tuple[Callable[[Sequence[float]], float], ...] = (
    sum,
    statistics.fmean,
    statistics.stdev,
    statistics.pstdev,
    lambda values: 100 * statistics.stdev(values) / statistics.fmean(values),
    lambda values: statistics.stdev(values) / statistics.fmean(values),
)
# A row of data may well equal these, so they count only under a name that says so.
_NAMED_STATISTICS: tuple[Callable[[Sequence[float]], float], ...] = (
    statistics.median,
    statistics.variance,
    min,
    max,
    len,
    lambda values: max(values) - min(values),
    lambda values: statistics.stdev(values) / len(values) ** 0.5,
    lambda values: 100 * statistics.pstdev(values) / statistics.fmean(values),
    lambda values: statistics.geometric_mean(values),
)
_LONGEST_CHECKED = 5000


def is_summary_name(name: str) -> bool:
    return _WORDS.fullmatch(name) is not None


def row_name(cells: pl.DataFrame, row: int, key: str | None) -> str:
    """The cell in the column that names the rows, or else the first that is filled."""
    return str((key and cells.get_column(key)[row]) or next(filter(None, cells.row(row)), ""))


def closing_rows(cells: pl.DataFrame, key: str | None) -> int:
    """How many of the last rows sum up those above them, or are remarks. `key` is the column that names the rows."""
    first = max(cells.height - _MOST_ROWS, 1)
    possible = cells.height
    while possible > first and _may_close(cells, possible - 1, key):
        possible -= 1
    for start in range(possible, cells.height):
        if all(_closes(cells, row, start, key) for row in range(start, cells.height)):
            return cells.height - start
    return 0


def _may_close(cells: pl.DataFrame, row: int, key: str | None) -> bool:
    name = row_name(cells, row, key)
    is_unnamed = key is not None and cells.get_column(key)[row] is None
    return is_unnamed or is_summary_name(name) or _is_remark(cells, row) or not re.search(r"\d", name)


def _is_remark(cells: pl.DataFrame, row: int) -> bool:
    """Such as "Exported on 5 May", alone in its row."""
    filled = [cell for cell in cells.row(row) if cell]
    return (
        cells.width > 1 and len(filled) == 1 and re.search(r"^[#*]|\w: |\w+ \w+ \w+ ", filled[0]) is not None
    )


def _closes(cells: pl.DataFrame, row: int, start: int, key: str | None) -> bool:
    """Whether a row is a remark, or has the statistics of the rows before `start`."""
    if _is_remark(cells, row):
        return True
    if start < _FEWEST_ABOVE:
        return False
    is_named = is_summary_name(row_name(cells, row, key))
    columns = [found for column in cells if column.name != key and (found := _numbers(column, row, start))]
    if is_named and (not columns or start > _LONGEST_CHECKED):
        return True
    if is_named:
        # A row of totals may hold the sum of one column and the mean of another.
        if 2 * sum(any(_agreeing(each, [column]) for each in _STATISTICS) for column in columns) >= len(
            columns
        ):
            return True
        return any(2 * _agreeing(each, columns) > len(columns) for each in _NAMED_STATISTICS)
    varying = [column for column in columns if len(set(column[2])) > 1]
    digits = sum(len(re.sub(r"\D", "", text).strip("0")) for text, _, _ in varying)
    # Without a name, the agreement must be too good for chance.
    return (
        start > _FEWEST_ABOVE
        and digits >= 4
        and any(_agreeing(each, varying) == len(varying) for each in _STATISTICS)
    )


def _numbers(column: pl.Series, row: int, start: int) -> tuple[str, float, list[float]] | None:
    """The row's cell as text and as a number, and the numbers above it."""
    if column[row] is None:
        return None
    cells = pl.concat([column[row : row + 1], column[: min(start, _LONGEST_CHECKED)]]).alias("cell")
    cells = numbers.tidy(cells).str.replace(r"\s*[%°\pL][^\d]*$", "")
    mark = next(iter(numbers.certain_marks(cells)), ".")
    values = numbers.parse(
        cells.set(~cells.str.contains(numbers.PATTERNS[mark]).fill_null(False), None), mark
    )
    above = values[1:].drop_nulls().cast(pl.Float64).to_list()
    if values[0] is None or len(above) < _FEWEST_ABOVE:
        return None
    return cells[0].replace("," if mark == "." else ".", "").replace(",", "."), values[0], above


def _agreeing(
    statistic: Callable[[Sequence[float]], float], columns: list[tuple[str, float, list[float]]]
) -> int:
    count = 0
    for text, value, above in columns:
        # The cell is rounded, and so may be the numbers that it was computed from.
        half_step = 0.5 * 10.0 ** -len(text.partition(".")[2])
        with suppress(ArithmeticError, ValueError, AttributeError):
            count += abs(statistic(above) - value) <= max(half_step * 1.01, 1e-4 * abs(value))
    return count
