"""From the inputs to the samples of a study, and to all metrics."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

import qcml
from qcml import sdrf
from qcml_generators._identified import contaminant_pattern
from qcml_generators.id_based._results import unavailable
from qcml_generators.quant import _assays, _between, _labels, _runs, _terms
from qcml_generators.quant._matrix import Matrix
from qcml_generators.quant._sample import Sample, contaminant_values
from qcml_sdk import Identifications, NotApplicable, Remark, RunValues, Table, Unavailable, peptidoforms
from qcml_sdk.files import input_kind, read_runs, run_key

_NAMES_SHOWN = 5
_NO_INTENSITIES = "the results have no intensities"
_IN_SUMMARY = {_terms.MISSING: _terms.MISSING_FRACTION, _terms.CORRELATION: _terms.MEDIAN_CORRELATION}
_IN_TABLE = {
    "missing_fraction": _terms.MISSING,
    "total_intensity": _terms.TOTAL,
    "median_log2_ratio": _terms.RATIO,
    "median_correlation": _terms.CORRELATION,
    "contaminant_fraction": _terms.CONTAMINANTS[0],
    "match_gain": _terms.GAIN,
    "labelling_efficiency": _terms.LABELLING[0],
}


def metrics(
    sources: list[str], fdr: float, design: Path | None, normalise: bool, pattern: str
) -> Iterator[Any]:
    contaminant, remarks = contaminant_pattern(pattern), list[str]()
    files, groups = _sorted(sources, design, remarks)
    found: list[Sample] = []
    labelling: list[RunValues] = []
    for path in files:
        try:
            runs = read_runs(path)
            if runs[0].results is None and (assays := _assays.samples_of(runs, contaminant)):
                found += assays
                labelling += _labelling(runs, fdr)
            elif runs[0].results is None and "PSM" not in runs[0].document:
                remarks.append(f"{path} is left out: it has neither abundances nor PSMs")
            else:
                found += [_runs.sample_of(run, fdr, contaminant) for run in runs]
        except NotApplicable as reason:
            remarks.append(f"{path} is left out: {reason}")
    samples = _comparable(found, remarks)
    _name_apart(samples)
    if groups is not None:
        _assign(samples, groups, remarks)
    yield from map(Remark, remarks)
    if not samples:
        yield from unavailable(_terms.ALL, "the inputs hold neither abundances nor accepted identifications")
        return

    has_intensities = samples[0].logs is not None
    yield (
        _terms.BASIS,
        samples[0].basis + ("; normalised for the CVs and the PCA" if normalise and has_intensities else ""),
    )
    matrix = Matrix(samples)
    yield _terms.FEATURES, len(matrix.counts)
    if len(samples) < 2:
        yield from unavailable((*_between.OF_PRESENCE, *_between.OF_INTENSITIES), "there is only one sample")
    else:
        yield from _between.presence(samples, matrix)
        if has_intensities:
            yield from _between.intensities(samples, matrix, normalise)
        else:
            yield from unavailable(_between.OF_INTENSITIES, _NO_INTENSITIES)
    yield from (
        _contaminants(samples) if has_intensities else unavailable(_terms.CONTAMINANTS, _NO_INTENSITIES)
    )
    yield from _of_runs(samples, labelling, has_intensities)
    yield from _summary(samples)


def _sorted(
    sources: list[str], design: Path | None, remarks: list[str]
) -> tuple[list[str], dict[str, str] | None]:
    """The files of results, and the group of each data file by the SDRF files."""
    files, tables, unused = [], [sdrf.read(design)] if design else [], []
    for source in sources:
        kind = input_kind(source)
        if kind == "identifications":
            files.append(source)
        elif kind in (None, "runs") and (table := _as_sdrf(source)):
            tables.append(table)
        elif kind is None:
            raise qcml.ReadError(source, "it is neither search results nor an SDRF file")
        else:
            unused.append(source)
    if not files:
        raise qcml.UsageError("quant needs search results or mzTab with abundances among its inputs")
    if unused:
        remarks.append(f"it has no use for {_listed(unused)}")
    groups = {run_key(name): group for table in tables for name, group in table.groups().items()}
    return files, groups if tables else None


def _as_sdrf(source: str) -> "sdrf.Sdrf | None":
    if Path(source).is_file():
        with suppress(qcml.ReadError):
            return table if (table := sdrf.read(source)).data_files else None
    return None


def _labelling(runs: list[Identifications], fdr: float) -> Iterator[RunValues]:
    """Beside assays, a file's PSMs tell the labelling efficiency of each run."""
    for run in runs:
        with suppress(NotApplicable):
            if values := _labels.efficiency(peptidoforms(run.accepted(fdr).rows)):
                yield RunValues(run, values)


def _comparable(samples: list[Sample], remarks: list[str]) -> list[Sample]:
    """Those with intensities, if there are any. A run without features stays, as the worst of them."""
    filled = [each for each in samples if len(each.keys)]
    bases = list(dict.fromkeys(each.basis for each in filled if each.logs is not None))
    if len(bases) > 1:
        raise qcml.UsageError(
            f"quant cannot compare {bases[0]}, and {bases[1]}; give these results one at a time"
        )
    basis = bases[0] if bases else filled[0].basis if filled else None
    if others := [each.label for each in samples if each.basis != basis]:
        remarks.append(
            f"left out, for lack of {'intensities' if bases else 'identifications'}: {_listed(others)}"
        )
    return [each for each in samples if each.basis == basis]


def _name_apart(samples: list[Sample]) -> None:
    seen: Counter[str] = Counter()
    for sample in samples:
        seen[sample.label] += 1
        if seen[sample.label] > 1:
            sample.label += f"_{seen[sample.label]}"


def _assign(samples: list[Sample], groups: dict[str, str], remarks: list[str]) -> None:
    found = [{groups.get(run_key(name)) for name in sample.files} for sample in samples]
    named = [each.pop() if len(each) == 1 else None for each in found]
    if not any(named):
        remarks.append(
            "the SDRF file gives none of these samples a group, by its data files and factor values"
        )
        return
    for sample, group in zip(samples, named, strict=True):
        sample.group = group
    if lacking := [each.label for each in samples if not each.group]:
        remarks.append(f"left out of the CVs, since the SDRF file gives them no group: {_listed(lacking)}")


def _contaminants(samples: list[Sample]) -> Iterator[Any]:
    if all(each.contaminants is None for each in samples):
        reason = "no accession is marked as a contaminant; give --contaminant-pattern"
        reason = "the abundances are ratios" if samples[0].are_ratios else reason
        yield from unavailable(_terms.CONTAMINANTS, reason)
        return
    amounts: dict[str, float] = {}
    for sample in (each for each in samples if each.total):
        sample.values |= contaminant_values(sample.contaminants or {}, sample.total)
        for name, amount in (sample.contaminants or {}).items():
            amounts[name] = amounts.get(name, 0) + amount
    yield from contaminant_values(amounts, sum(each.total for each in samples)).items()


def _of_runs(samples: list[Sample], labelling: list[RunValues], has_intensities: bool) -> Iterator[Any]:
    # A file with no match at all was searched without them, which is not a gain of zero.
    if not any(each.values.get(_terms.GAIN) for each in samples):
        for sample in samples:
            sample.values.pop(_terms.GAIN, None)
    reasons = {
        _terms.GAIN: "the results mark no match between runs",
        _terms.CHANNELS: "the results have no reporter intensities of PSMs",
        **dict.fromkeys(_terms.LABELLING, "the peptides show no isobaric label"),
    }
    if not has_intensities:
        reasons |= dict.fromkeys((_terms.QUANTIFIED, _terms.INTENSITIES, _terms.TOTAL), _NO_INTENSITIES)
    given = {term for each in samples for term in each.values} | {*_terms.LABELLING * bool(labelling)}
    yield from ((term, Unavailable(reason)) for term, reason in reasons.items() if term not in given)
    yield from (RunValues(each.run, each.values) for each in samples if each.run and each.values)
    yield from labelling


def _summary(samples: list[Sample]) -> Iterator[Any]:
    logs = [each.values.get(_terms.INTENSITIES, [None] * 3) for each in samples]
    summary: dict[str, list[Any]] = {
        _terms.SAMPLE: [each.label for each in samples],
        _terms.GROUP: [each.group for each in samples],
        _terms.COUNT: [len(each.keys) for each in samples],
        **{column: [each[n] for each in logs] for n, column in enumerate(_terms.LOG_QUARTILES)},
        **{column: [each.values.get(term) for each in samples] for term, column in _IN_SUMMARY.items()},
    }
    # A metric's cell cannot be empty, but one of the further table can.
    yield _terms.SUMMARY, {column: cells for column, cells in summary.items() if None not in cells}
    names = ("sample", "group", "features", "log2_q1", "log2_median", "log2_q3")
    table = dict(zip(names, summary.values(), strict=False))
    for name, term in _IN_TABLE.items():
        values = (each.values.get(term) for each in samples)
        table[name] = [None if isinstance(value, Unavailable) else value for value in values]
    yield Table("samples", pl.DataFrame(table))


def _listed(names: list[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")
