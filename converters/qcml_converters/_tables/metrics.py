"""Makes metrics from the cells of a table's rows."""

from collections.abc import Sequence
from typing import Any

import polars as pl

import qcml_cv
from qcml import Metric, Parameter
from qcml._io import KNOWN_UNITS, Table
from qcml._model import CompactMetric, Template, unchecked
from qcml_converters._tables.headers import Plan
from qcml_converters._tables.quameter_columns import FRACTION

_WHOLE_TYPES = {"xsd:int", "xsd:integer", "xsd:nonNegativeInteger", "xsd:positiveInteger"}
_REAL_TYPES = {"xsd:float", "xsd:double", "xsd:decimal"}
_FACTORS = {
    ("%", FRACTION): 0.01,
    ("min", "UO:0000010"): 60,
    ("ms", "UO:0000010"): 0.001,
    ("h", "UO:0000010"): 3600,
}


class MetricMaker:
    """Makes one metric of each row. All its metrics share one unit object."""

    def __init__(self, plan: Plan, table: Table) -> None:
        self.plan, self.width = plan, len(plan.headers)
        term = qcml_cv.load().get(plan.accession)
        types = set(term.value_types if term else ())
        self._is_whole = bool(types) and types <= _WHOLE_TYPES
        stated = KNOWN_UNITS.get(table.units.get(plan.headers[0], ""))
        if term and stated in term.units and not plan.places:
            plan.unit = plan.unit or stated
        self._columns = [_column(table, header, term, plan) for header in plan.headers]
        self._unit = None
        if term:
            sample = self._table([0] * self.width) if plan.places else 0
            self._unit = Metric.of(plan.accession, sample, unit=plan.unit).unit
        elif plan.unit:
            self._unit = Parameter.of(plan.unit)
        self._template = None
        if not (plan.places or plan.is_tuple) and self._columns[0].dtype.is_numeric():
            self._template = Template.of(self._metric(None))

    def take_columns(self) -> list[pl.Series]:
        """The cells that it makes metrics from. It keeps none, so that a large table need not be in memory."""
        columns, self._columns = self._columns, []
        return columns

    def make_compact(self, row: Sequence[Any], start: int) -> CompactMetric | None:
        if self._template is None or (value := row[start]) is None:
            return self.make(row, start)
        return self._template, _whole(value) if self._is_whole else value

    def make(self, row: Sequence[Any], start: int) -> Metric | None:
        plan = self.plan
        if plan.places or plan.is_tuple:
            cells = list(row[start : start + self.width])
            if cells.count(None) == self.width:
                return None
            while plan.may_be_shorter and cells[-1] is None:
                cells.pop()
            value: Any = self._table(cells) if plan.places else cells
            if self._is_whole and not plan.places:
                value = list(map(_whole, cells))
        elif (value := row[start]) is None:
            return None
        elif self._is_whole:
            value = _whole(value)
        return self._metric(value)

    def _metric(self, value: Any) -> Metric:
        return unchecked(
            Metric, accession=self.plan.accession, name=self.plan.name, value=value, unit=self._unit
        )

    def _table(self, cells: list[Any]) -> dict[str, list[Any]]:
        places = self.plan.places or []
        filled = {place: cell for place, cell in zip(places, cells, strict=True) if cell is not None}
        rows = list(dict.fromkeys(row for row, _ in filled))
        names = dict.fromkeys(column for _, column in places)
        columns = {name: [filled.get((row, name)) for row in rows] for name in names}
        return {self.plan.key: rows, **columns} if self.plan.key else columns


def _whole(value: Any) -> Any:
    return int(value) if type(value) is float and value.is_integer() else value


def _column(table: Table, header: str, term: qcml_cv.Term | None, plan: Plan) -> pl.Series:
    types = set(term.value_types if term else ())
    may_be_text = term and not plan.places and not plan.is_tuple and not types & (_WHOLE_TYPES | _REAL_TYPES)
    if may_be_text and (types or not table.is_numeric(header)):
        return table.text.get_column(header)
    numbers = _in_unit_of_term(table, header, term, plan)
    is_real = (types and types <= _REAL_TYPES) or (
        plan.places and plan.places[plan.headers.index(header)][1] == FRACTION
    )
    return numbers.alias("cell").cast(pl.Float64) if is_real else numbers


def _in_unit_of_term(table: Table, header: str, term: qcml_cv.Term | None, plan: Plan) -> pl.Series:
    numbers, unit = table.numbers(header), table.units.get(header)
    if term is None or unit is None:
        return numbers
    column = plan.places[plan.headers.index(header)][1] if plan.places else None
    wanted = FRACTION if column == FRACTION else plan.unit or next(iter(term.units), None)
    if wanted is None or wanted == KNOWN_UNITS.get(unit) or (unit, wanted) == ("counts", "UO:0000189"):
        return numbers
    if (unit, wanted) not in _FACTORS:
        name = Parameter.of(wanted).name
        raise table.error(
            header, 0, f'is in {unit}, but "{term.name}" is in {name}; convert it, or rename the column'
        )
    table._note("mapped", f'the column "{header}" from {unit} to {Parameter.of(wanted).name}')
    return (numbers * _FACTORS[unit, wanted]).round_sig_figs(15)
