"""Which rows of search results count as identifications."""

from functools import reduce
from operator import xor
from typing import NamedTuple

import numpy as np
import polars as pl

from qcml import UsageError
from qcml.mztab import MzTab
from qcml.psms import choose_score, psm_table, q_values
from qcml_sdk._plugins.outputs import NotApplicable

_RANK_HEADERS = ("opt_global_rank", "opt_global_cv_PRIDE:0000091_rank")
_PRECURSOR_HEADER = "opt_global_precursor_ms_run"
_TITLE_HEADER = "opt_global_cv_MS:1000796_spectrum_title"
_ALWAYS = {
    "run": pl.String(), "spectrum": pl.String(), "sequence": pl.String(), "charge": pl.Int64(), "exp_mz": pl.Float64(),
    "calc_mz": pl.Float64(), "time": pl.Float64(), "accessions": pl.List(pl.String), "score": pl.Float64(),
    "q_value": pl.Float64(),
}  # fmt: skip


class Accepted(NamedTuple):
    """The identifications of a run that pass an FDR threshold."""

    rows: pl.DataFrame
    """Targets: at most one PSM per spectrum or, of DIA, one row per precursor.

    There are always `sequence`, `charge`, `exp_mz`, `calc_mz`, `time` (seconds), `spectrum`, `accessions` and
    `q_value`. The other columns are those of `Identifications.rows`, or else of `psm_table`.
    """
    level: str
    """What a row is: `psm` or `precursor`."""
    basis: str
    """How they were chosen, in words."""
    at_fdr: bool
    """False where the file gave no way to apply the threshold."""
    others: pl.DataFrame
    """What passes too, but has no spectrum of its own: matches between runs, and further peptides in a spectrum."""
    listed: pl.Series
    """The `accessions` of all rows, accepted or not. A list that repeats may be there only once."""


class Candidates(NamedTuple):
    rows: pl.DataFrame
    score_name: str | None
    problem: Exception | None = None
    """Why the rows cannot be ranked. It matters only if q-values must be recomputed."""
    has_strays: bool = False
    """Whether the file has PSMs of no run."""
    are_precursors: bool = False
    """Whether mzTab says so of its rows."""


def candidates_of_rows(rows: pl.DataFrame, score_name: str | None, by: str | None = None) -> Candidates:
    """From a producer's typed rows. `by` is the column to rank by, `score` or `pep`, if the user chose one."""
    rows = rows.rename({"time_s": "time"}, strict=False)
    rows = rows.with_columns(
        *(pl.lit(None, kind).alias(name) for name, kind in _ALWAYS.items() if name not in rows.columns),
        row=pl.int_range(pl.len()),
        is_decoy=pl.col("is_decoy").fill_null(False) if "is_decoy" in rows.columns else pl.lit(False),
    )
    if "scan" in rows.columns:
        # A title may hold the charge, and so differ between the PSMs of one spectrum.
        native_id = pl.when(pl.col("spectrum").str.contains(r"^\w+=")).then("spectrum")
        by_scan = "scan=" + pl.col("scan").cast(pl.String)
        rows = rows.with_columns(title="spectrum", spectrum=pl.coalesce(native_id, by_scan, "spectrum"))
    # The producer's own score is not always one that compares spectra, but a PEP is.
    peps = rows.get_column("pep", default=pl.Series(dtype=pl.Float64)).drop_nulls()
    if by == "pep" or (not by and len(peps) >= 0.9 * rows["score"].count() and peps.min() != peps.max()):
        return Candidates(rows.with_columns(ranking=-pl.col("pep")), "PEP")
    return Candidates(rows.with_columns(ranking="score"), score_name)


def candidates_of_document(
    document: MzTab, run: int | None, score: str | None, higher_is_better: bool | None
) -> Candidates:
    if "PSM" not in document:
        raise NotApplicable("the file has no PSM section")
    undirected = None
    try:
        chosen = choose_score(document, score, higher_is_better)
    except UsageError as error:
        if score is not None:
            raise
        chosen, undirected = None, error
    psms = psm_table(
        document, run=run, score=score, higher_is_better=chosen.higher_is_better if chosen else True
    )
    whole = psm_table(document, higher_is_better=True) if psms.is_empty() and run is not None else psms
    passes = _optional(document, psms, "opt_global_pass_threshold").str.to_lowercase()
    psms = psms.with_columns(
        ranking=pl.col("score") if chosen else pl.lit(None, pl.Float64),
        score=pl.col("score") if chosen else pl.lit(None, pl.Float64),
        rank=_optional(document, psms, *_RANK_HEADERS).cast(pl.Float64, strict=False),
        passes=~passes.is_in(["0", "false"]),
        start=_optional(document, psms, "start"),
        title=_optional(document, psms, _TITLE_HEADER).replace("null", None),
    )
    are_precursors = _PRECURSOR_HEADER in document["PSM"].text.columns
    name = chosen.name if chosen else None
    return Candidates(psms, name, undirected, whole["run"].has_nulls(), are_precursors)


def candidates_by_run(
    document: MzTab, score: str | None, higher_is_better: bool | None
) -> dict[int | None, Candidates]:
    whole, runs = candidates_of_document(document, None, score, higher_is_better), document.metadata.runs
    references = document["PSM"].text.get_column("spectra_ref", default=pl.Series(dtype=pl.String))
    if references.str.contains("|ms_run", literal=True).any():  # such a PSM is one of each run that it names
        return {run: candidates_of_document(document, run, score, higher_is_better) for run in runs}
    parts = whole.rows.partition_by("run", as_dict=True)
    return {run: whole._replace(rows=parts.get((run,), whole.rows.clear())) for run in runs}


def accept(candidates: Candidates, level: str, fdr: float, recompute: bool) -> Accepted:
    """With `recompute`, decoys come before the file's own q-values."""
    if not 0 <= fdr <= 1:
        raise UsageError(f"fdr is a fraction from 0 to 1, such as 0.01 for 1%, not {fdr:g}")
    rows = candidates.rows
    level = "precursor" if candidates.are_precursors else level
    if rows.is_empty() and candidates.has_strays:
        raise NotApplicable("the file has several runs, and its PSMs do not say which they are from")
    listed = _listed(rows)
    rows = rows.drop_nulls("sequence") if rows["sequence"].has_nulls() else rows
    transferred = rows.clear()
    if "is_transferred" in rows.columns:
        is_transferred = rows["is_transferred"].fill_null(False)
        transferred, rows = rows.filter(is_transferred), rows.filter(~is_transferred)
    best, second = _best_per_precursor(rows) if level == "precursor" else _best_per_spectrum(rows)
    passes, basis, at_fdr = _criterion(
        best, candidates, "PSMs" if level == "psm" else "precursors", fdr, recompute
    )
    is_target = ~pl.col("is_decoy")
    passes_too = (pl.col("q_value") <= fdr).fill_null(True)
    others = [second, transferred]
    if any(each.height for each in others):
        others = [others[0].filter(is_target, passes), others[1].filter(is_target, passes_too)]
    return Accepted(best.filter(is_target, passes), level, basis, at_fdr, pl.concat(others), listed)


def _listed(rows: pl.DataFrame) -> pl.Series:
    if "proteins_number" not in rows.columns or rows.is_empty():
        return rows["accessions"]
    numbers = rows["proteins_number"].fill_null(0).to_numpy()
    places = np.full(numbers.max() + 1, -1)
    places[numbers] = np.arange(len(numbers))
    return rows["accessions"].gather(places[places >= 0])


def _criterion(
    best: pl.DataFrame, candidates: Candidates, kind: str, fdr: float, recompute: bool
) -> tuple[pl.Expr, str, bool]:
    decoys = int(best["is_decoy"].sum())
    if 2 * best["q_value"].count() > best.height and not (recompute and decoys):
        return pl.col("q_value") <= fdr, "the file's q-values", True
    if decoys and candidates.problem:
        raise candidates.problem
    if decoys and best["ranking"].count():
        passed = best["ranking"].filter(q_values(best["ranking"], best["is_decoy"]) <= fdr)
        basis = (
            f"recomputed from decoys ({decoys} of {best.height} {kind}), ranked by {candidates.score_name}"
        )
        # Only a threshold of 1 lets a row without a score pass.
        return (pl.col("ranking") >= pl.lit(passed.min(), pl.Float64)).fill_null(fdr >= 1), basis, True
    basis = f"taken as already filtered: there are neither q-values nor {'scores' if decoys else 'decoys'}"
    return pl.col("passes") if "passes" in best.columns else pl.lit(True), basis, False


def _best_per_spectrum(psms: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    # Where no spectrum is named, time and m/z tell them apart; failing that, each PSM is its own.
    spectrum = pl.coalesce(
        "spectrum", pl.concat_str("time", "exp_mz", separator=" "), pl.col("row").cast(pl.String)
    )
    return _best(psms, [pl.col("run"), spectrum])


def _best_per_precursor(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    peptide = ["peptide_key"] if "peptide_key" in rows.columns else ["run", "sequence", "modifications"]
    return _best(rows, [pl.col(name) for name in (*peptide, "charge", "is_decoy")])[0], rows.clear()


def _best(rows: pl.DataFrame, keys: list[pl.Expr]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The best row of each key, and the others, both in the file's order."""
    # Distinct hashes prove distinct keys, at a fraction of the cost.
    hashes = (column.hash(seed) for seed, column in enumerate(rows.select(keys)))
    if np.diff(np.sort(reduce(xor, hashes).to_numpy())).all():
        return rows, rows.clear()
    order = [
        -pl.col("ranking"),
        *(name for name in ("rank", "q_value") if name in rows.columns),
        -pl.col("score"),
    ]
    ranked = rows.lazy().sort(*order, "row", nulls_last=True)
    best = ranked.filter(pl.struct(keys).is_first_distinct()).select("row").collect().to_series()
    is_best = rows["row"].is_in(best.implode())
    return rows.filter(is_best), rows.filter(~is_best)


def _optional(document: MzTab, psms: pl.DataFrame, *headers: str) -> pl.Series:
    """Each PSM's cell in the first of these columns that the file has."""
    text = document["PSM"].text
    header = next((each for each in headers if each in text.columns), None)
    return text[header].gather(psms["row"]) if header else pl.repeat("null", psms.height, eager=True)
