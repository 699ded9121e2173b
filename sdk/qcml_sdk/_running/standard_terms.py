"""Leaves only what PSI-MS defines, for programs that can load no other vocabulary."""

from typing import TypeVar

import qcml
import qcml_cv

_Term = TypeVar("_Term", bound=qcml.Parameter)
_INSTRUMENT_MODEL = "MS:1000031"


def with_standard_terms(document: qcml.Document) -> tuple[qcml.Document, list[str]]:
    """The document, and remarks on what it lost."""
    entries = [_entry(each) for each in document.entries]
    kept = {metric.accession for entry in entries for metric in entry.metrics}
    lost = {
        each.accession: each.name
        for entry in document.entries
        for each in entry.metrics
        if each.accession not in kept
    }
    names = ", ".join(f'"{name}"' for name in list(lost.values())[:3]) + ", ..." * (len(lost) > 3)
    remarks = [
        f"--standard-terms leaves out options, descriptions, annotations and plots, and {len(lost):,} of the metrics"
    ]
    remarks[0] += f": {names}" if lost else ""
    return qcml.Document().with_entries(each for each in entries if each.metrics), remarks


def _entry(entry: qcml.Quality) -> qcml.Quality:
    parameters = _standard(entry.parameters)
    if name := entry.annotations.get("instrument"):
        parameters.append(qcml.Parameter.of(_INSTRUMENT_MODEL, name))
    return type(entry)(
        label=entry.label,
        input_files=[
            each.model_copy(update={"properties": _standard(each.properties)}) for each in entry.input_files
        ],
        software=entry.software,
        parameters=parameters,
        metrics=[_without_own_columns(_bare(each)) for each in _standard(entry.metrics)],
    )


def _standard(terms: list[_Term]) -> list[_Term]:
    return [each for each in terms if each.accession.startswith("MS:")]


def _bare(metric: qcml.Metric) -> qcml.Metric:
    """mzQC has no place for its other fields, which the writer would preserve under a term of ours."""
    return qcml.Metric(accession=metric.accession, name=metric.name, value=metric.value, unit=metric.unit)


def _without_own_columns(metric: qcml.Metric) -> qcml.Metric:
    term = qcml_cv.load().get(metric.accession)
    if not isinstance(metric.value, dict) or term is None:
        return metric
    is_kept = [key in term.columns or key.startswith(("MS:", "UO:")) for key in metric.value]
    value = {key: cells for (key, cells), kept in zip(metric.value.items(), is_kept, strict=True) if kept}
    unit = metric.unit
    if isinstance(unit, list):
        unit = [each for each, kept in zip(unit, is_kept, strict=False) if kept]
    return metric.model_copy(update={"value": value, "unit": unit})
