"""The rules of one mzQC metric: its terms, value, units and columns."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import qcml_cv
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Findings, Places
from qcml._model.value_checks import Expected, ValueChecker
from qcml._mzqc.places import At, Object, inside
from qcml._mzqc.repairs import unboxed
from qcml._mzqc.schema import Path
from qcml._mzqc.term_uses import TermUses
from qcml._rules.terms import ACCESSION_LIKE

_MOST_REMEMBERED = 4096
_ID_BASED = "MS:4000008"
_INPUT_REFERENCE = "MS:4000086"


class Heading(NamedTuple):
    """What a metric tells apart from its value. Run after run repeats it, so it is worked out once."""

    metric: Object
    """The metric that it was read from, without its value."""
    expected: Expected
    is_id_based: bool
    suspects: list[tuple[Places, Path]]
    """Its terms that have a fault, each with the path to it."""
    units: tuple[str | None, ...]
    is_unit_list: bool
    unit_faults: list[Fault]
    """Unless the value is a table."""


class MetricRules:
    def __init__(
        self, known: qcml_cv.Vocabularies, findings: Findings, uses: TermUses, is_named: Callable[[str], bool]
    ) -> None:
        """`is_named` tells whether a text is a label or an input file of the runs and sets so far."""
        self._known, self._findings, self._uses, self._is_named = known, findings, uses, is_named
        self._values = ValueChecker(known)
        self.references: dict[str, Places] = {}
        """Those that named nothing when they were met."""
        self._headings: dict[str, Heading] = {}
        self._table_unit_faults = lru_cache(_MOST_REMEMBERED)(self._unit_faults)
        self._notable_columns = lru_cache(_MOST_REMEMBERED)(self._columns_to_check)

    def heading(self, metric: Object, at: At) -> Heading | None:
        """None for a metric without a usable accession."""
        accession = metric.get("accession")
        if not isinstance(accession, str):
            return None
        bare = {**metric, "value": None}
        heading = self._headings.get(accession)
        if heading is None or heading.metric != bare:
            heading = self._read_heading(bare, at)
            if heading and len(self._headings) < _MOST_REMEMBERED:
                self._headings[accession] = heading
        return heading

    def _read_heading(self, metric: Object, at: At) -> Heading | None:
        accession, places = self._uses.read("metric", metric, at)
        if accession is None:
            return None
        suspects: list[tuple[Places, Path]] = [(places, ("accession",))] if places else []
        unit = metric.get("unit")
        is_list = isinstance(unit, list)
        given: dict[Path, Any] = {("unit",): unit} if "unit" in metric else {}
        if isinstance(unit, list):
            given = {("unit", n): each for n, each in enumerate(unit)}
        units = []
        for path, term in given.items():
            found, places = self._uses.read("unit", term, inside(at, *path))
            units.append(found)
            suspects += [(places, (*path, "accession"))] if places else []
        expected = self._values.expected(accession, units[0] if len(units) == 1 else None)
        is_id_based = expected.term is not None and _ID_BASED in expected.term.categories
        faults = self._unit_faults(expected, tuple(units), is_list, None)
        return Heading(metric, expected, is_id_based, suspects, tuple(units), is_list, faults)

    def check(self, heading: Heading, value: Any, at: At) -> None:
        expected, unit_faults = heading.expected, heading.unit_faults
        for places, path in heading.suspects:
            self._findings.remember(places, inside(at, *path))
        if value is None:
            self._check_absent_value(heading, at)
            return
        if not expected.takes_number(value):
            self._check_value(expected, value, at)
        if isinstance(value, dict):
            unit_faults = self._table_unit_faults(expected, heading.units, heading.is_unit_list, tuple(value))
        for fault in unit_faults:
            self._findings.add(fault, inside(at, "unit"))

    def _check_absent_value(self, heading: Heading, at: At) -> None:
        expected, accession = heading.expected, heading.expected.accession
        if expected.shape:
            message = f"{accession} {quoted(expected.name)} has no value"
            self._findings.add(Fault("CV_VALUE_MISSING", message, subject=accession), at)
        elif heading.units:
            fault = Fault(
                "CV_UNIT_SHAPE", f"{accession} has a unit but no value", "remove the unit", accession
            )
            self._findings.add(fault, inside(at, "unit"))

    def _check_value(self, expected: Expected, value: Any, at: At) -> None:
        for fault in self._values.value(expected, value):
            is_boxed = fault.code == "CV_VALUE_SHAPE" and unboxed(value, expected.shape) is not None
            self._findings.add(fault._replace(fixable=is_boxed), inside(at, "value"))
        if self._uses.may_hold_usis:
            self._uses.check_usis(expected.accession, value, at)
        if isinstance(value, dict):
            self._check_columns(expected, value, at)

    def _unit_faults(
        self, expected: Expected, units: tuple[str | None, ...], is_list: bool, keys: tuple[str, ...] | None
    ) -> list[Fault]:
        """`keys` are those of a value that is a table. A unit that is no term has been reported as such."""
        accession, known = expected.accession, list(filter(None, units))
        if len(known) < len(units) or (is_list and not units):
            return []
        if keys is not None and units and not is_list:
            message = f"the table {accession} has one unit, not a list of them"
            return [Fault("CV_UNIT_SHAPE", message, subject=accession)]
        if keys is not None:
            return list(self._values.table_units(expected, keys, known))
        faults = []
        if is_list:
            message = f"{accession} is no table, but has a list of units"
            faults.append(Fault("CV_UNIT_SHAPE", message, "give one unit", accession))
        for unit in dict.fromkeys(known) or [None]:
            faults += self._values.unit(expected, unit)
        return faults

    def _columns_to_check(self, expected: Expected, keys: tuple[str, ...]) -> list[tuple[str, bool, bool]]:
        """The keys that are terms of their own or hold references, each with these two facts."""
        declared = (*expected.term.columns, *expected.term.optional_columns) if expected.term else ()
        columns = []
        for key in keys:
            is_term = key not in declared and ACCESSION_LIKE.fullmatch(key) is not None
            has_references = self._values.column_accession(expected, key) == _INPUT_REFERENCE
            if is_term or has_references:
                columns.append((key, is_term, has_references))
        return columns

    def _check_columns(self, expected: Expected, table: Object, at: At) -> None:
        for key, is_term, has_references in self._notable_columns(expected, tuple(table)):
            cells, column_at = table[key], inside(at, "value", key)
            if is_term:
                self._uses.checker.check(("any", key, None, None, None), column_at)
                self._uses.note_prefix(key, column_at)
            if has_references and isinstance(cells, list):
                for row, name in enumerate(cells):
                    if isinstance(name, str) and not self._is_named(name):
                        self._findings.remember(
                            self.references.setdefault(name, Places()), inside(column_at, row)
                        )
