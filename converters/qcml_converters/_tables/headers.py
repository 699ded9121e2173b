"""Which metric a column's header stands for, and the header that stands for a metric."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import qcml_cv
from qcml import Metric, Parameter, Vocabulary
from qcml._io import Table
from qcml._model import KEY_COLUMNS, USER_VOCABULARY, user_accession
from qcml_converters._tables.quameter_columns import CHARGE, CHARGE_TABLES, FRACTION, TERMS

ANNOTATION_PREFIX = "annotation: "
_HEADER = re.compile(r"(?s)(.*?)(?: \(([A-Za-z]+:\w+)\))?(?:, in ([^,\[\]]+))?")


@dataclass
class Plan:
    """How one metric is made from the cells of a row."""

    accession: str
    name: str
    headers: list[str]
    unit: str | None = None
    is_tuple: bool = False
    may_be_shorter: bool = False
    """Empty cells at a tuple's end mean that it has fewer values."""
    key: str | None = None
    """A table's key column."""
    places: list[tuple[str | int | None, str]] | None = None
    """For a table, each header's row key and column."""


def user_vocabulary() -> Vocabulary:
    return Vocabulary(**USER_VOCABULARY, id="USER")


def header_of(metric: Metric) -> str:
    """A metric's name, with its accession and unit where the name alone would not give them."""
    unit = metric.unit if isinstance(metric.unit, Parameter) and not isinstance(metric.value, dict) else None
    return _header_of(metric.accession, metric.name, (unit.accession, unit.name) if unit else None)


@lru_cache(maxsize=4096)
def _header_of(accession: str, name: str, unit: tuple[str, str] | None) -> str:
    term = qcml_cv.load().get(accession)
    header = (term.name if term else name).strip() or accession
    if accession != user_accession(header) and (term is None or _named(header) != term):
        header += f" ({accession})"
    return f"{header}, in {unit[1]}" if unit and (term is None or term.units != (unit[0],)) else header


def term_plans(table: Table, headers: list[str]) -> Iterator[Plan]:
    """The plans for those of `headers` that stand for terms of a vocabulary."""
    known, left = qcml_cv.load(), dict.fromkeys(headers)
    for accession, columns in TERMS.items():
        found = [header for column in columns if (header := table.find(column)) and header in left]
        # Part of a tuple would mean other quantiles.
        if len(found) == len(columns) and (term := known.get(accession)):
            plan = Plan(accession, term.name, found, is_tuple=len(found) > 1)
            if accession in CHARGE_TABLES:
                plan.key, plan.places = CHARGE, [(charge, FRACTION) for charge in range(1, len(found) + 1)]
            yield plan
    groups: dict[tuple[qcml_cv.Term, str | None], dict[str, str]] = {}
    for header in headers:
        for base, item in _readings(header):
            if meaning := _term_and_unit(base):
                groups.setdefault(meaning, {}).setdefault(item, header)
                break
    for (term, unit), items in groups.items():
        if grouped := _plan(term, unit, items):
            yield grouped


def _readings(header: str) -> Iterator[tuple[str, str]]:
    yield header, ""
    if header.endswith("]"):
        yield from ((header[: at.start()], header[at.end() : -1]) for at in re.finditer(r" ?\[", header))


def _term_and_unit(text: str) -> tuple[qcml_cv.Term, str | None] | None:
    known, parts = qcml_cv.load(), _HEADER.fullmatch(text)
    if term := _named(text):
        return term, None
    assert parts is not None
    term = known.get((parts[2] or parts[1]).upper()) or (None if parts[2] else _named(parts[1]))
    units = known.named(parts[3], "UO") if parts[3] else []
    if term is None or (parts[3] and not units):
        return None
    return term, units[0].accession if units else None


def _named(name: str) -> qcml_cv.Term | None:
    """The current metric of exactly this name. Synonyms are too loose: one may name a part of a tuple."""
    known, name = qcml_cv.load(), " ".join(name.split())
    fits = (term for term in known.named(name) if term.name.strip().casefold() == name.casefold())
    current = (term for term in fits if not term.obsolete and not term.accession.startswith("QC:"))
    return next((term for term in current if known.shape(term.accession)), None)


def _plan(term: qcml_cv.Term, unit: str | None, items: dict[str, str]) -> Plan | None:
    shape, plan = qcml_cv.load().shape(term.accession), Plan(term.accession, term.name.strip(), [], unit)
    positions = [str(number) for number in range(1, len(items) + 1)]
    if "" in items and shape not in ("tuple", "table", "matrix"):
        plan.headers = [items[""]]
    elif shape in ("tuple", None) and set(items) == set(positions):
        plan.headers, plan.is_tuple, plan.may_be_shorter = [items[each] for each in positions], True, True
    elif shape == "table":
        plan.key = next((each for each in KEY_COLUMNS if each in term.columns), None)
        places = [place for item in items if (place := _place(term, plan.key, item))]
        if len(places) == len(items) and {plan.key, *(column for _, column in places)} >= set(term.columns):
            plan.headers, plan.places = list(items.values()), places
    return plan if plan.headers else None


def _place(term: qcml_cv.Term, key: str | None, item: str) -> tuple[str | int | None, str] | None:
    """The row and column that `qcml._model.flat` calls `item`."""
    known = qcml_cv.load()
    others = [each for each in (*term.columns, *term.optional_columns) if each != key]
    by_name = {found.name: each for each in others if (found := known.get(each))}
    if key is None:
        return (None, by_name[item]) if item in by_name else None
    row, _, name = item.rpartition(": ")
    required = [each for each in term.columns if each != key]
    if row and name in by_name:
        column = by_name[name]
    elif item and len(required) == 1:
        row, column = item, required[0]
    else:
        return None
    is_whole = re.fullmatch(r"-?[0-9]{1,9}", row) and key.startswith("MS:")
    return int(row) if is_whole else row, column
