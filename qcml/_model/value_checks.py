"""Checks a value's shape, type, units and columns against its term."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import qcml_cv
from qcml._core.quoting import quoted
from qcml._findings.codes import explain
from qcml._findings.collector import Fault
from qcml._model import plausibility
from qcml._model.shapes import Shape, shape_of

_SHAPE_NAMES = {"scalar": "a single value", "tuple": "a tuple", "table": "a table", "matrix": "a matrix"}
_KINDS = {int: "number", float: "number", str: "text", bool: "boolean", list: "list", dict: "object"}
_WHOLE = ("int", "integer", "long", "nonNegativeInteger", "positiveInteger")
_DECLARED_KINDS = {
    **dict.fromkeys((*_WHOLE, "float", "double", "decimal"), "number"),
    **dict.fromkeys(("string", "anyURI", "dateTime"), "text"),
    "boolean": "boolean",
}
_METRIC_CATEGORY = "MS:4000001"
_WHOLE_NUMBERS, _NUMBERS = frozenset({int}), frozenset({int, float})


@dataclass(frozen=True, eq=False)
class Expected:
    """What a term says about its value."""

    accession: str
    name: str
    term: qcml_cv.Term | None
    shape: Shape | None
    kinds: frozenset[str]
    whole: bool
    units: tuple[str, ...]
    bounds: plausibility.Bounds | None
    are_shares: bool
    """Its fractions are parts of one whole."""

    @cached_property
    def number_types(self) -> frozenset[type]:
        """The types of number that need no further look, within the bounds."""
        if self.kinds and "number" not in self.kinds:
            return frozenset()
        return _WHOLE_NUMBERS if self.whole else _NUMBERS

    def takes_number(self, value: Any) -> bool:
        """Whether the value is one number without a fault. That is the usual metric, and quick to tell."""
        if self.shape != "scalar" or type(value) not in self.number_types:
            return False
        return self.bounds is None or bool(self.bounds.lowest <= value <= self.bounds.highest)


class _Column(NamedTuple):
    key: str
    """As the file has it."""
    accession: str
    expected: Expected
    where: str
    """How a message names it."""
    are_shares: bool


class ValueChecker:
    def __init__(self, known: qcml_cv.Vocabularies) -> None:
        self._known = known
        self._expected: dict[tuple[str, str | None], Expected] = {}
        self._columns = lru_cache(4096)(self._columns_of)

    def expected(self, accession: str, unit: str | None = None) -> Expected:
        """`unit` is the file's, which matters only for a term that declares none."""
        if (accession, unit) not in self._expected:
            term = self._known.get(accession)
            types = [each.removeprefix("xsd:") for each in term.value_types] if term else []
            units = (accession,) if accession.startswith("UO:") else term.units if term else ()
            name = term.name if term else ""
            self._expected[accession, unit] = Expected(
                accession,
                name,
                term,
                self._known.shape(accession),
                kinds=frozenset(_DECLARED_KINDS[each] for each in types)
                if set(types) <= set(_DECLARED_KINDS)
                else frozenset(),
                whole=bool(types) and all(each in _WHOLE for each in types),
                units=units,
                bounds=plausibility.bounds_for(name, units[0] if units else unit),
                are_shares=name.endswith(("RT fraction", "charges fractions", "cleavages fractions")),
            )
        return self._expected[accession, unit]

    def value(self, expected: Expected, value: Any) -> Iterator[Fault]:
        """The faults of a metric's value, which is not None."""
        shape, accession = shape_of(value), expected.accession
        if expected.shape and shape != expected.shape and (value != [] or expected.shape != "matrix"):
            message = f"{self._shown(accession)} is {_SHAPE_NAMES[expected.shape]}, not {_SHAPE_NAMES[shape]}"
            yield Fault("CV_VALUE_SHAPE", message, subject=accession)
        elif not (expected.shape or expected.kinds) and self._known.is_a(accession, _METRIC_CATEGORY):
            yield Fault(
                "CV_VALUE_UNEXPECTED",
                f"{accession} {quoted(expected.name)} takes no value",
                subject=accession,
            )
        elif shape == "table":
            yield from self._table(expected, value)
        elif shape == "matrix":
            if len(lengths := set(map(len, value))) > 1:
                yield Fault(
                    "TABLE_RAGGED",
                    f"the rows of {accession} have {min(lengths)} to {max(lengths)} values",
                    subject=accession,
                )
            yield from _items(expected, [item for row in value for item in row], accession, accession)
        else:
            yield from _items(expected, value if shape == "tuple" else [value], accession, accession)

    def misfits(self, accession: str, value: Any) -> list[str]:
        """What would make a file with this value invalid."""
        faults = self.value(self.expected(accession), value) if value is not None else ()
        errors = (each for each in faults if not each.doubtful and explain(each.code).severity == "error")
        messages = (each.message + (f"; {each.hint}" if each.hint else "") for each in errors)
        # A warning is printed by code that may not cope with a lone surrogate.
        return [each.encode("utf-8", "backslashreplace").decode() for each in messages]

    def unit(self, expected: Expected, unit: str | None) -> Iterator[Fault]:
        """The faults of the one unit of a scalar, tuple or matrix."""
        if not expected.units or unit in expected.units:
            return
        wanted = " or ".join(map(self._shown, expected.units))
        if unit is None:
            message = f"{expected.accession} {quoted(expected.name)} has no unit"
            yield Fault("CV_UNIT_MISSING", message, f"add the unit {wanted}", expected.accession)
        elif not any(self._known.is_a(unit, each) for each in expected.units):
            message = f"{self._shown(expected.accession)} is in {wanted}, not {self._shown(unit)}"
            yield Fault("CV_UNIT_WRONG", message, f"give the value in {wanted}", expected.accession, unit)

    def table_units(self, expected: Expected, keys: Sequence[str], units: Sequence[str]) -> Iterator[Fault]:
        """The faults of a table's list of units, which is empty if the file gives none."""
        accession = expected.accession
        columns = [self.expected(self.column_accession(expected, key)) for key in keys]
        if len(units) == len(keys):
            for column, unit in zip(columns, units, strict=True):
                for fault in self.unit(column, unit):
                    yield fault._replace(
                        message=f"in {accession}, the column {fault.message}", subject=accession
                    )
        elif units:
            yield Fault(
                "CV_UNIT_SHAPE",
                f"{accession} has {len(keys)} columns but {len(units)} units",
                subject=accession,
            )
        elif open_columns := [column for column in columns if len(column.units) > 1]:
            choices = " or ".join(map(self._shown, open_columns[0].units))
            message = f"the column {open_columns[0].accession} of {accession} may be in {choices}"
            yield Fault("CV_UNIT_AMBIGUOUS", message, subject=accession)
        elif (
            expected.term
            and all(column.units for column in columns)
            and len(columns) >= len(expected.term.columns) > 0
        ):
            hint = "add the units " + ", ".join(self._shown(column.units[0]) for column in columns)
            yield Fault("CV_UNIT_MISSING", f"the table {accession} has no units", hint, accession)

    def column_accession(self, table: Expected, key: str) -> str:
        """A column may be keyed by its term's name."""
        if table.term and key not in table.term.columns:
            for accession in (*table.term.columns, *table.term.optional_columns):
                if self.expected(accession).name == key:
                    return accession
        return key

    def _columns_of(self, expected: Expected, keys: tuple[str, ...]) -> tuple[list[_Column], list[Fault]]:
        """A table's columns, and the faults of their names. Both are the same in run after run."""
        named = {self.column_accession(expected, key): key for key in keys}
        columns = [
            _Column(
                key,
                column,
                self.expected(column),
                f"the column {quoted(column)} of {expected.accession}",
                expected.are_shares and column == plausibility.FRACTION,
            )
            for column, key in named.items()
        ]
        return columns, list(self._name_faults(expected, list(named)))

    def _name_faults(self, expected: Expected, columns: list[str]) -> Iterator[Fault]:
        if not (expected.term and expected.term.columns):
            return
        accession = expected.accession
        for column in expected.term.columns:
            if column not in columns:
                message = f"{accession} lacks the column {self._shown(column)}"
                yield Fault("CV_COLUMN_MISSING", message, subject=accession)
        declared = (*expected.term.columns, *expected.term.optional_columns)
        for key in columns:
            if key not in declared and not any(self._known.is_a(key, each) for each in declared):
                hint = "its columns are " + ", ".join(map(self._shown, declared[:6]))
                yield Fault(
                    "CV_COLUMN_UNDECLARED", f"{accession} has no column {quoted(key)}", hint, accession, key
                )

    def _table(self, expected: Expected, table: dict[str, Any]) -> Iterator[Fault]:
        accession = expected.accession
        columns, faults = self._columns(expected, tuple(table))
        yield from faults
        lengths = {
            each.accession: len(cells) for each in columns if isinstance(cells := table[each.key], list)
        }
        if len(set(lengths.values())) > 1:
            shortest, longest = min(lengths, key=lengths.__getitem__), max(lengths, key=lengths.__getitem__)
            sizes = f"{quoted(longest)} has {lengths[longest]} values and {quoted(shortest)} has {lengths[shortest]}"
            message = f"in {accession}, the column {sizes}"
            yield Fault("TABLE_RAGGED", message, subject=accession)
        for key, column, wanted, where, are_shares in columns:
            if column in lengths:
                yield from _items(wanted, table[key], where, accession, are_shares)
        if len(lengths) < len(columns):
            loose = [each.accession for each in columns if each.accession not in lengths]
            message = (
                f"{accession} is an object, and so a table, but its column {quoted(loose[0])} is no list"
            )
            yield Fault("CV_VALUE_SHAPE", message, "write each column as a list", accession)

    def _shown(self, accession: str) -> str:
        term = self._known.get(accession)
        return f"{accession} {quoted(term.name)}" if term else quoted(accession)


def _items(
    expected: Expected, items: list[Any], where: str, subject: str, are_shares: bool = False
) -> Iterator[Fault]:
    types = set(map(type, items))
    if items and types <= expected.number_types:
        return _implausible(expected, items, subject, are_shares)
    return _mistyped(expected, items, types, where, subject, are_shares)


def _mistyped(
    expected: Expected, items: list[Any], types: set[type], where: str, subject: str, are_shares: bool
) -> Iterator[Fault]:
    kinds = {_KINDS.get(each, "object") for each in types if each is not type(None)}
    if len(kinds) > 1:
        yield Fault(
            "VALUE_MIXED_TYPES", f"{where} mixes {' and '.join(sorted(kinds))} items", subject=subject
        )
    elif kinds and expected.kinds and not kinds <= expected.kinds:
        first = next(item for item in items if item is not None)
        message = f"{where} takes {min(expected.kinds)} values, but has the {kinds.pop()} {quoted(first)}"
        # PSI-MS declares many numeric terms as strings, and a number is as good as its digits.
        is_harmless = expected.kinds == {"text"} and type(first) in (int, float)
        yield Fault("CV_VALUE_TYPE", message, _type_hint(first, expected), subject, str(first), is_harmless)
    elif kinds == {"number"}:
        if expected.whole and float in types:
            # NaN and infinity leave a remainder of NaN, which is not above 0.
            for item in (item for item in items if type(item) is float and item % 1 > 0):
                yield Fault(
                    "CV_VALUE_FRACTIONAL",
                    f"{where} takes whole numbers, but has {item}",
                    None,
                    subject,
                    str(item),
                )
                break
        yield from _implausible(expected, items, subject, are_shares)


def _implausible(expected: Expected, numbers: list[Any], subject: str, are_shares: bool) -> Iterator[Fault]:
    if expected.bounds:
        yield from plausibility.out_of_bounds(subject, expected.bounds, numbers)
    if are_shares or expected.are_shares:
        yield from plausibility.shares_exceed_whole(subject, numbers)
    if len(numbers) == 2:
        yield from plausibility.reversed_range(expected.accession, numbers)


def _type_hint(value: Any, expected: Expected) -> str | None:
    if "number" not in expected.kinds or not isinstance(value, str):
        return None
    try:
        float(value)
    except ValueError:
        return "write a number, with a point for decimals; NaN if it could not be computed"
    return f"write {value} without quotes"
