"""Searches each run, and turns its matches into metrics and tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import qcml
from qcml_generators.matches import _terms
from qcml_generators.matches._batch import Batch, Label, Prepared, in_parts
from qcml_generators.matches._decoys import FEWEST_DECOYS
from qcml_generators.matches._differences import histogram
from qcml_generators.matches._matching import Matcher
from qcml_generators.matches._reading import Reader
from qcml_sdk import Remark, RunValues, Table, Unavailable, q_values
from qcml_sdk.files import run_key, run_name

_COLUMNS = "spectrum rank peptidoform usi score mass_difference accepted q_value decoy matched_peaks charge name library_file"
_HELD_PEAKS = 6_000_000
_MOST_ROWS, _MOST_BARS, _LONGEST_LABEL = 200, 15, 30
_FEWEST_TARGETS = 1000
_EXPECTED_ERRORS = 10
"""A library needs this many entries over the FDR: 1,000 for 1%."""


@dataclass
class Job:
    matcher: Matcher
    collection: str
    fdr: float | None
    usi: qcml.usi.Usi | None
    _labels: set[str] = field(default_factory=set)

    def outputs(self, runs: Sequence[Path]) -> Iterator[Any]:
        if self.fdr and (reason := self._why_no_fdr()):
            yield Remark(f"no FDR is estimated, and matches are accepted by --min-score: {reason}")
        elif self.fdr and self.matcher.settings.open_range:
            yield Remark("in an open search, shuffled decoys tend to give an FDR below the true one")
        for path in runs:
            yield from self._of_run(path)
        if candidates := self.matcher.candidates:
            skipped = 1 - self.matcher.scored / candidates
            yield Remark(
                f"{skipped:.1%} of {candidates:,} candidate pairs were passed over without a full score"
            )

    def _of_run(self, path: Path) -> Iterator[Any]:
        reader = Reader(path, self.matcher.filters, self.collection)
        tables, searched, uncharged, tolerance = [], 0, 0, 0.0
        for part in in_parts(self._queries(reader), _HELD_PEAKS):
            if reader.survey.type == "DIA":
                yield _nothing(path, "the run is DIA, so a spectrum has no single precursor")
                return
            queries = Batch.of(part)
            tolerance = tolerance or self.matcher.tolerance_for(reader.tolerance(queries.peaks))
            tables.append(self.matcher.table(queries, self._labelled(part, reader), tolerance))
            searched += len(part)
            uncharged += int((queries.charge == 0).sum())
        yield from map(Remark, reader.account())
        if not searched:
            yield _nothing(path, "no MS2 spectrum can be searched" + " under this USI" * bool(self.usi))
            return
        if not self.matcher.settings.tolerance:
            yield Remark(
                f"{path.name}: fragments match within {tolerance} m/z; --fragment-tolerance changes that"
            )
        if uncharged:
            yield Remark(
                f"{path.name}: {uncharged:,} of the spectra state no charge, and were tried at every one"
            )
        yield from self._results(path, self._judged(pl.concat(tables)), searched)

    def _queries(self, reader: Reader) -> Iterator[Prepared]:
        if self.usi is None:
            return reader.run()
        with qcml.spectra.open(reader.path) as file:
            numbers = [int(each) for each in str(self.usi.index).split(",")]
            kind = str(self.usi.index_type).lower()
            by_number = {"scan": file.by_scan, "index": file.by_index}.get(kind)
            spectrum = by_number(numbers[0]) if by_number else file.by_native_values(numbers)
        if spectrum is None:
            raise qcml.UsageError(f"--usi: {reader.path} has no spectrum with {kind} {self.usi.index}")
        return filter(None, [reader.of_spectrum(spectrum)] if spectrum.ms_level == 2 else [])

    def _labelled(self, part: Sequence[Prepared], reader: Reader) -> list[Label]:
        if not self.matcher.skips_itself:
            return [each.label for each in part]
        return [each.label._replace(usi=reader.usi_of(each.label.name)) for each in part]

    def _sizes(self) -> tuple[int, int]:
        files = self.matcher.files
        return sum(each.spectra for each in files), sum(each.decoys for each in files)

    def _why_no_fdr(self) -> str | None:
        targets, decoys = self._sizes()
        needed = max(_FEWEST_TARGETS, round(_EXPECTED_ERRORS / (self.fdr or 1)))
        if self.usi:
            return "one spectrum is too few"
        if targets < needed:
            return f"the library has {targets:,} entries, and an FDR of {self.fdr:g} needs {needed:,}"
        if decoys < FEWEST_DECOYS * targets:
            return (
                f"there are {decoys:,} decoys for {targets:,} entries. They can be made only for entries that name "
                "their peptide, and an index needs `qcml index add --decoys`"
            )
        return None

    def _judged(self, table: pl.DataFrame) -> pl.DataFrame:
        """Adds `q_value` and `accepted`. Only best matches compete, so only they have a q-value."""
        is_best, is_decoy = table["rank"].to_numpy() == 1, table["decoy"].to_numpy()
        scores, rates = table["score"].to_numpy(), np.full(len(table), np.nan)
        passes = scores >= self.matcher.settings.min_score
        if self.fdr and not self._why_no_fdr():
            targets, decoys = self._sizes()
            found = q_values(scores[is_best], is_decoy[is_best], plus_one=True)
            rates[is_best] = np.minimum(found * max(targets / decoys, 1), 1)
            passes = rates <= self.fdr
        return table.with_columns(q_value=pl.Series(rates).fill_nan(None), accepted=passes & ~is_decoy)

    def _results(self, path: Path, table: pl.DataFrame, searched: int) -> Iterator[Any]:
        label = pl.repeat(self._claim(run_name(path.name)), pl.len()).alias("run")
        shown = table.rename({"matched": "matched_peaks"}).select(label, *_COLUMNS.split())
        yield Table("matches", shown.with_columns(pl.col("score", "mass_difference").round(6)), main=True)
        best = table.filter("accepted", rank=1)
        values: dict[str, Any] = {
            _terms.SEARCHED: searched,
            _terms.MATCHED: len(best) / searched,
            _terms.MEDIAN_SCORE: best["score"].median() or Unavailable("no spectrum has a match"),
        }
        if self.fdr:
            reason = self._why_no_fdr()
            values[_terms.IDENTIFIED] = Unavailable(reason) if reason else len(best)
        if self.matcher.settings.open_range:
            errors = (pl.col("query_mz") - pl.col("precursor_mz")).abs() / pl.col("query_mz") * 1e6
            shifted = best.filter(errors > self.matcher.settings.ppm)
            bins = histogram(shifted["mass_difference"].to_numpy())
            values |= _difference_metrics(bins, len(best))
            yield Table("mass_differences", bins.select(label, pl.all()))
        yield RunValues(path, values)

    def _claim(self, name: str) -> str:
        """Runs of one name are told apart as their metrics are."""
        label, number = name, 1
        while label in self._labels:
            number += 1
            label = f"{name}_{number}"
        self._labels.add(label)
        return label


def run_of(usi: qcml.usi.Usi, runs: Sequence[Path]) -> Path:
    named = [each for each in runs if run_key(each.name) == run_key(usi.ms_run)]
    named = [each for each in named if each.name.removesuffix(".gz") == usi.ms_run] or named
    if len(named) != 1 or usi.index is None or str(usi.index_type).lower() == "trace":
        raise qcml.UsageError(f"--usi must name a spectrum in exactly one of the inputs, and {usi} does not")
    return named[0]


def _nothing(path: Path, reason: str) -> RunValues:
    return RunValues(
        path, dict.fromkeys((_terms.SEARCHED, _terms.MATCHED, _terms.MEDIAN_SCORE), Unavailable(reason))
    )


def _difference_metrics(bins: pl.DataFrame, matched: int) -> dict[str, Any]:
    if not matched:
        terms = (_terms.SHIFTED, _terms.HISTOGRAM, _terms.COMMONEST)
        return dict.fromkeys(terms, Unavailable("no spectrum has a match"))
    if bins.is_empty():
        absent = Unavailable("no best match differs in mass")
        return {_terms.SHIFTED: 0.0, _terms.HISTOGRAM: absent, _terms.COMMONEST: absent}
    rows, bars = bins.head(_MOST_ROWS), bins.head(_MOST_BARS)
    labels = [_bar_label(mass, names) for mass, _, names in bars.rows()]
    return {
        _terms.SHIFTED: int(bins["spectra"].sum()) / matched,
        _terms.HISTOGRAM: {
            _terms.DIFFERENCE: rows["mass_difference"].to_list(),
            _terms.COUNT: rows["spectra"].to_list(),
            _terms.SHARE: (rows["spectra"] / matched).to_list(),
            _terms.NAMES: rows["unimod"].to_list(),
        },
        _terms.COMMONEST: {_terms.LABEL: labels, _terms.COUNT: bars["spectra"].to_list()},
    }


def _bar_label(difference: float, names: str) -> str:
    """The report draws bars only for short labels."""
    label = f"{difference:+.3f} {names.partition('; ')[0]}".strip()
    return label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"
