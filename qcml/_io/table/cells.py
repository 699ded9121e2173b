"""A table as text, and its columns as numbers or dates."""

import re
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from qcml._core.errors import ReadError
from qcml._core.notes import Kind, Note
from qcml._io.table import dates, numbers, summaries, units


def header_key(header: str) -> str:
    """A header without its case, blanks and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", header).casefold())


_WHICH_MARK = 'may have a decimal mark or a thousands separator; say which with --decimal "." or ","'
_CLOCK_HEADER = re.compile(
    r"(acq|acquired|acquisition|start|started|injection|local|clock|event|creation)?"
    r"(time(ofday|stamp)?|zeit|uhrzeit|heure|hora|ora|tijd)(utc|gmt\d*|local|hhmm(ss)?)?"
)


@dataclass(eq=False)
class Table:
    """The cells under a header row."""

    name: str
    """The file's name, for messages."""
    text: pl.DataFrame
    """Trimmed strings, null where a cell is empty."""
    lines: pl.Series
    """The line on which each row starts; in a workbook or Parquet file, its row number."""
    notes: list[Note] = field(default_factory=list)
    """What had to be assumed."""
    separator: str | None = None
    """That of a text file."""
    decimal: str | None = None
    """The decimal mark in use."""
    date_order: str | None = None
    """The order of day, month and year, where it was given."""
    units: dict[str, str] = field(default_factory=dict)
    """By header: from a row of units, or from `take_unit`."""
    _is_lenient: bool = False
    """A bad cell is left out with a note."""
    _undecided: frozenset[str] = frozenset()
    """A workbook's texts like 1,234, about which its stored numbers say nothing."""
    _listeners: list[Callable[[Note], None]] = field(default_factory=list)

    def find(self, *names: str) -> str | None:
        """Look up a column, ignoring case, blanks and punctuation.

        Args:
            *names: Its possible headers, the best first.

        Returns:
            The header as the table has it, or None.
        """
        for name in names:
            if name in self.text.columns:
                return name
            if (key := header_key(name)) and key in self._headers:
                return self._headers[key]
        return None

    def error(self, header: str, row: int, problem: str) -> ReadError:
        """Make an error about one cell.

        Args:
            header: The column's header.
            row: The row's position, from 0.
            problem: Goes on from the cell's value and column, such as "is no charge".

        Returns:
            The error to raise, with the file and line.
        """
        value = self._cells(header)[row] or ""
        return ReadError(self.name, f'"{value[:80]}" in the column "{header}" {problem}', self.lines[row])

    def filled(self, header: str) -> pl.Series:
        """Give a column's text.

        Args:
            header: The column's header.

        Returns:
            The cells, with null also for NA, #N/A and the like.
        """
        return numbers.without_missing(self._cells(header))

    def is_numeric(self, header: str) -> bool:
        """Test a column.

        Args:
            header: The column's header.

        Returns:
            Whether every cell is a number or missing.
        """
        return bool(self.number_cells(header).all())

    def number_cells(self, header: str) -> pl.Series:
        """Test each cell of a column.

        Args:
            header: The column's header.

        Returns:
            Whether it spells a number; null where it is missing.
        """
        return numbers.spells_number(self._cells(header))

    def numbers(self, header: str) -> pl.Series:
        """Give a column as numbers.

        Args:
            header: The column's header.

        Returns:
            Int64 or Float64, with null for every spelling of a missing value, NaN too.

        Raises:
            ReadError: A cell is no number, or its decimal mark is in doubt.
        """
        if self._undecided:
            self._refuse(header, self._cells(header).is_in(list(self._undecided)), _WHICH_MARK)
        if (plain := numbers.plain(self._cells(header), self.decimal)) is not None:
            return plain.alias(header)
        cells = numbers.tidy(self._cells(header))
        cells = self._without(
            header, cells, ~self.number_cells(header), "is not a number", "correct it or empty the cell"
        )
        mark = self.decimal or self._decimal_mark(header, cells)
        problem = f'is not a number with the decimal mark "{mark}"'
        cells = self._without(
            header, cells, ~cells.str.contains(numbers.PATTERNS[mark]), problem, "use one mark throughout"
        )
        return numbers.parse(cells, mark).alias(header)

    def take_unit(self, header: str, among: Collection[str] | None = None) -> str | None:
        """If most cells are a number and one unit, like `35.2%`, move the unit to `units`.

        Args:
            header: The column's header.
            among: What may count as a unit. Default: anything.

        Returns:
            The column's unit, or None.
        """
        cells = self.filled(header)
        found = units.units_after_numbers(cells)
        if found.count() * 2 > cells.count():
            unit = found.drop_nulls().mode().sort()[0]
            if among is None or unit in among:
                bare = (
                    cells.str.strip_suffix(unit)
                    .str.strip_chars()
                    .zip_with((found == unit).fill_null(False), cells)
                )
                self._set(header, bare)
                self.units[header] = unit
        return self.units.get(header)

    def join_time_of_day(self, header: str, preferred: str | None = None) -> str | None:
        """If a column holds days and another the times of day, add those to the days.

        Args:
            header: The column's header.
            preferred: The header of the times. Default: found by its name.

        Returns:
            That other column's header, or None.
        """
        days = self.filled(header).str.replace(dates.MIDNIGHT, "")
        if days.str.contains(r"\d:\d\d").any():
            return None
        # A duration may be written like a time of day, so the header must fit too.
        named = (
            each for each in self.text.columns if each != header and _CLOCK_HEADER.fullmatch(header_key(each))
        )
        for other in [preferred] if preferred else named:
            times = _clock_times(self.filled(other))
            if times.str.contains(dates.TIME_OF_DAY).sum() * 2 > times.count():
                self._set(header, (days + " " + times).fill_null(days))
                return other
        return None

    def drop_summaries(self, key: str | None = None) -> None:
        """Drop closing rows of totals, means and remarks, each with a note.

        Args:
            key: The column that names the rows.
        """
        kept = self.text.height - summaries.closing_rows(self.text, key)
        for row in range(max(kept - 1, 0), self.text.height):
            name = summaries.row_name(self.text, row, key)
            place = f'the row "{name[:80]}" on line {self.lines[row]}'
            if row >= kept:
                self._note("dropped", f"{place}, which was taken for a summary")
            elif summaries.is_summary_name(name):
                self._note("assumed", f"{place} is data, since its numbers do not sum up the rows above it")
        self.text, self.lines = self.text.slice(0, kept), self.lines[:kept]

    def iso_dates(self, header: str) -> pl.Series:
        """Give a column of dates as text.

        Args:
            header: The column's header.

        Returns:
            ISO 8601 with a time, and with a zone where the cell has one.

        Raises:
            ReadError: A cell is no date, or the order of day and month is in doubt.
        """
        cells = self.filled(header)
        if (plain := dates.plain(cells)) is not None:
            return plain.alias(header)
        if dates.has_serials(cells):
            self._note(
                "assumed", f'the numbers in the column "{header}" are days since 1900, as in spreadsheets'
            )
        parts = dates.split(cells)
        readings = {order: dates.join(parts, order) for order in dates.ORDERS}
        order = self.date_order or min(readings, key=lambda each: readings[each].null_count())
        advice = "write it as 2024-03-31 14:05"
        if parts["first"].is_not_null().any():
            advice += f" (the column was read in the order {order})"
        self._without(header, cells, cells.is_not_null() & readings[order].is_null(), "is not a date", advice)
        if not self.date_order and parts["first"].is_not_null().any():
            self._settle_order(
                header, readings, order, is_year_short=(parts["year"].str.len_chars() == 2).any()
            )
        return readings[order].alias(header)

    def _settle_order(
        self, header: str, readings: dict[str, pl.Series], order: str, is_year_short: bool
    ) -> None:
        """Refuse a column that another order fits as well."""
        chosen = readings[order]
        rivals = {
            each: chosen.ne_missing(other)
            for each, other in readings.items()
            if other.null_count() == chosen.null_count() and chosen.ne_missing(other).any()
        }
        if "mdy" in rivals:
            problem = "may have the day or the month first; say which with --date-order dmy or mdy"
            self._refuse(header, rivals["mdy"], problem + " (or ymd)" * ("ymd" in rivals))
        if "ymd" in rivals:
            # Days that are read as years lie far apart. Without that sign, only points and slashes speak for the year last.
            spans = dates.span(chosen), dates.span(readings["ymd"])
            is_customary = self.filled(header).str.contains(r"^\D*\d\d?[./]").all()
            if spans[0] > spans[1] or (spans[0] == spans[1] and not is_customary):
                problem = f"may have the year first or last; say which with --date-order ymd or {order}"
                self._refuse(header, rivals["ymd"], problem)
        if is_year_short:
            row = chosen.is_not_null().arg_max() or 0
            example = f'"{self._cells(header)[row]}" in the column "{header}" is {(chosen[row] or "")[:10]}'
            self._note("assumed", f"{example}; --date-order names another order than {order}")

    def datetimes(self, header: str) -> pl.Series:
        """Give a column of dates as Datetime.

        Args:
            header: The column's header.

        Returns:
            In UTC if its cells have time zones, or else without a zone.

        Raises:
            ReadError: A cell is no date, or only some have a zone.
        """
        text = self.iso_dates(header).alias("cell")
        zoned = text.str.contains(r"(Z|[+-]\d\d:\d\d)$")
        if not zoned.any():
            return text.str.to_datetime(dates.ISO, time_unit="us").alias(header)
        self._refuse(header, ~zoned, "has no time zone, though other cells have one; add it")
        return (
            text.str.replace("Z$", "+00:00").str.to_datetime(f"{dates.ISO}%:z", time_unit="us").alias(header)
        )

    def _cells(self, header: str) -> pl.Series:
        # polars takes a name such as "*" or "^a$" for a pattern.
        return self.text.get_column(header).alias("cell")

    @cached_property
    def _headers(self) -> dict[str, str]:
        return {header_key(header): header for header in reversed(self.text.columns)}

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that some numeric column leaves no doubt about."""
        starts = (self._cells(header).head(10_000) for header in self.text.columns)
        columns = (each for each in starts if numbers.spells_number(each).all())
        return {mark for each in columns for mark in numbers.certain_marks(numbers.tidy(each))}

    def _decimal_mark(self, header: str, cells: pl.Series) -> str:
        if own := numbers.certain_marks(cells):
            return own[0]
        commas, points = (cells.str.contains(mark, literal=True) for mark in ",.")
        if not commas.any() and not points.any():
            return "."
        if not commas.any() and "," not in self._marks and (self._marks or self.separator != ";"):
            return "."
        # In a tab-separated file, a column of lists such as "2,3" must not turn 1.234 into 1234.
        if len(self._marks) == 1 and (commas.any() or self.separator == ";"):
            (mark,) = self._marks
            example = cells.filter((commas | points).fill_null(False))[0]
            if mark not in example:
                message = f'"{example}" in the column "{header}" has a thousands separator'
                self._note("assumed", f'{message}, since the decimal mark of other columns is "{mark}"')
            return mark
        raise self.error(header, (commas | points).arg_true()[0], _WHICH_MARK)

    def _refuse(self, header: str, is_wrong: pl.Series, problem: str) -> None:
        if is_wrong.any():
            raise self.error(header, is_wrong.arg_true()[0], problem)

    def _without(
        self, header: str, cells: pl.Series, is_wrong: pl.Series, problem: str, advice: str
    ) -> pl.Series:
        """The cells with null for the wrong ones, if the table is lenient and most are right; otherwise an error."""
        if not is_wrong.any():
            return cells
        if not self._is_lenient or is_wrong.sum() * 2 >= cells.count():
            self._refuse(header, is_wrong, f"{problem}; {advice}")
        first = self.error(header, is_wrong.arg_true()[0], problem)
        self._note("dropped", f"line {first.line}: {first.cause}", int(is_wrong.sum()))
        return cells.set(is_wrong.fill_null(False), None)

    def _set(self, header: str, cells: pl.Series) -> None:
        self.text = self.text.with_columns(cells.alias(header))

    def _note(self, kind: Kind, message: str, count: int = 1) -> None:
        if (note := Note(kind, message, count)) not in self.notes:
            self.notes.append(note)
            for listener in self._listeners:
                listener(note)

    def _listen(self, listener: Callable[[Note], None]) -> None:
        """Give it each note, also those of columns that are read later."""
        self._listeners.append(listener)
        for note in self.notes:
            listener(note)


def _clock_times(cells: pl.Series) -> pl.Series:
    """A workbook may give a time of day with the date of its day zero."""
    return cells.str.replace(r"^(1899-12-3[01]|1900-01-01)T", "")
