"""Legacy `QC:` terms to PSI-MS terms of the same meaning, and back."""

import re
from typing import Any

import qcml_cv
from qcml import Metric, Parameter, Quality
from qcml._model import ValueChecker, shape_of
from qcml_converters._conversion.context import Context

_RANGE_COLUMNS = ["QC:0000013", "QC:0000014"]
_CHARGE_TABLES = ("MS:4000063", "MS:4000064")


def to_current_terms(entry: Quality, context: Context) -> None:
    """A term is mapped only if its value and unit fit the successor, and the run does not have that already."""
    known = qcml_cv.load()
    present = {metric.accession for metric in entry.metrics}
    for position, metric in enumerate(entry.metrics):
        term = known.get(metric.accession) if metric.accession.startswith("QC:") else None
        # Other vocabularies use the prefix QC too, so the name has a say.
        if (
            term is None
            or term.successor is None
            or term.successor in present
            or not _is_named_as(metric, term)
        ):
            continue
        mapped = Metric.of(term.successor, _reshaped(metric.value, term.successor), origin=metric)
        if _fits(mapped, metric, known):
            entry.metrics[position] = mapped
            present.add(mapped.accession)
            context.note("mapped", f'{metric.accession} to {mapped.accession} "{mapped.name}"')
            if (
                not metric.unit
                and isinstance(mapped.unit, Parameter)
                and mapped.unit.accession == "UO:0000010"
            ):
                context.note("mapped", f"{metric.accession}, which has no unit, to seconds")


def to_original_terms(entry: Quality, context: Context) -> None:
    for position, metric in enumerate(entry.metrics):
        if metric.origin and _reshaped(metric.origin.value, metric.accession) == metric.value:
            entry.metrics[position] = metric.origin
            context.note("mapped", f"{metric.accession} back to {metric.origin.accession}")


def _is_named_as(metric: Metric, term: qcml_cv.Term) -> bool:
    """The file's name may be shorter than ours, but says nothing that ours does not, such as another level or unit."""
    ours = {word for name in (term.name, *term.synonyms) for word in _words(name)}
    successor = qcml_cv.load().get(term.successor or "")
    ours |= _words(successor.name) if successor else set()
    return bool(_words(metric.name)) and _words(metric.name) <= ours


def _words(name: str) -> set[str]:
    return {word.removesuffix("s") for word in re.findall(r"[a-z0-9]+", name.lower())} - {"of", "the", "in"}


def _reshaped(value: Any, successor: str) -> Any:
    if shape_of(value) != "table":
        return value
    if list(value) == _RANGE_COLUMNS and all(len(cells) == 1 for cells in value.values()):
        return [cells[0] for cells in value.values()]
    if successor in _CHARGE_TABLES and len(value) == 2:
        charges = [key for key in value if "charge" in key.lower() or key == "MS:1000041"]
        shares: list[Any] = next((value[key] for key in value if key not in charges), [])
        if len(charges) == 1 and not any(isinstance(each, int | float) and each > 1 for each in shares):
            return {"MS:1000041": value[charges[0]], "UO:0000191": shares}
    return value


def _fits(mapped: Metric, original: Metric, known: qcml_cv.Vocabularies) -> bool:
    checker = ValueChecker(known)
    expected = checker.expected(mapped.accession)
    unit = original.unit
    if mapped.value is None or (
        unit and not isinstance(unit, list) and expected.units and unit.accession not in expected.units
    ):
        return False
    return all(
        fault.code in ("VALUE_IMPLAUSIBLE", "CV_VALUE_FRACTIONAL")
        for fault in checker.value(expected, mapped.value)
    )
