"""The metrics of a library, and what the user must know of its basis."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from qcml_generators._places import KEY
from qcml_generators.library import _terms
from qcml_generators.library._selection import IS_KEPT, IS_USABLE, NO_PROTEIN, REASONS, Selection
from qcml_generators.library._spectra import ISOTOPE, NOT_GIVEN, OUTCOMES, PASSED
from qcml_generators.library._store import PRECURSOR
from qcml_sdk import Unavailable

_AFTER = ("local FDR", "best site variant", "with a protein", "protein FDR", "unambiguous")
_MOST_POINTS = 200
_FEW_PRECURSORS = 1000
_Level = tuple[str, float | None, float | None]
"""A name, the naive FDR and the controlled one."""


def metrics(selection: Selection) -> Iterator[tuple[str, Any]]:
    kept = selection.precursors.filter(IS_KEPT)
    targets = kept.filter(~pl.col("decoy"))
    levels = _fdr_by_level(selection)
    _, naive, controlled = levels[0]
    yield _terms.PRECURSORS, targets.height
    yield _terms.SPECTRA, targets.filter(pl.col("replicates") > 0).height
    if selection.proteins is None:
        yield _terms.PROTEINS, Unavailable("the searches name no proteins, and no FASTA was given")
    else:
        yield _terms.PROTEINS, selection.proteins.filter("kept", ~pl.col("decoy")).height
    yield _terms.NAIVE_PRECURSOR_FDR, _or(naive, "no target PSM is accepted")
    yield _terms.PRECURSOR_FDR, _or(controlled, "no target precursor is kept")
    yield _terms.COSINE, _or(targets["mean_cosine"].median(), "no kept precursor has two spectra")
    yield _terms.BASIS, "; ".join(gaps(selection)) or "all steps were applied"
    yield _terms.FDR_BY_LEVEL, _side_by_side(levels)
    yield _terms.STEPS, _steps(selection)
    yield _terms.QUALITY, _quality(selection.psms)
    yield _terms.BY_LENGTH, _by_length(selection.precursors)
    yield _terms.GROWTH, _growth(selection.psms)


def _or(value: Any, reason: str) -> Any:
    return Unavailable(reason) if value is None else value


def _counts(rows: pl.DataFrame) -> tuple[int, int]:
    decoys = int(rows["decoy"].sum())
    return rows.height - decoys, decoys


def _fdr(rows: pl.DataFrame) -> float | None:
    targets, decoys = _counts(rows)
    return min(decoys / targets, 1.0) if targets else None


def _fdr_by_level(selection: Selection) -> list[_Level]:
    psms, kept = selection.psms, selection.precursors.filter(IS_KEPT)
    rows = [
        ("precursors", _fdr(psms.unique(PRECURSOR)), _fdr(kept)),
        ("peptides", _fdr(psms.unique(KEY)), _fdr(kept.unique(KEY))),
    ]
    if selection.proteins is not None:
        pooled = selection.places.filter(~pl.col("is_shared")).unique("protein")
        rows.append(("proteins", _fdr(pooled), _fdr(selection.proteins.filter("kept"))))
    return rows


def _side_by_side(levels: list[_Level]) -> dict[str, list[Any]]:
    """In one column, so that a report draws both rates at once."""
    rows = []
    for name, naive, controlled in levels:
        rows += [(f"{name}, pooled", naive), (f"{name}, library", controlled)]
    return _table(rows, _terms.NAME, _terms.FDR)


def _table(rows: list[Any], *columns: str) -> dict[str, list[Any]]:
    return {column: [row[position] for row in rows] for position, column in enumerate(columns)}


def _steps(selection: Selection) -> dict[str, list[Any]]:
    left = selection.precursors
    rows = [("pooled", *_counts(selection.psms.unique(PRECURSOR))), ("spectrum quality", *_counts(left))]
    for reason, step in zip(REASONS, _AFTER, strict=True):
        left = left.filter(pl.col("reason").ne_missing(reason))
        rows.append((step, *_counts(left)))
    return _table(rows, _terms.NAME, _terms.TARGETS, _terms.DECOYS)


def _quality(psms: pl.DataFrame) -> dict[str, list[Any]]:
    counts = dict(psms["quality"].value_counts().rows())
    rows = [
        (outcome, counts.get(outcome, 0)) for outcome in OUTCOMES if outcome in counts or outcome == PASSED
    ]
    return _table(rows, _terms.NAME, _terms.COUNT)


def _by_length(precursors: pl.DataFrame) -> Any:
    lengths = (
        precursors.filter(~pl.col("decoy")).group_by("length").agg(kept=IS_KEPT.sum(), out=(~IS_KEPT).sum())
    )
    if lengths.is_empty():
        return Unavailable("no target precursor is a candidate")
    return _table(lengths.sort("length").rows(), _terms.LENGTH, _terms.KEPT, _terms.REMOVED)


def _growth(psms: pl.DataFrame) -> Any:
    """The naive FDR as searches are pooled, in the order of their names."""
    searches = psms.select("source", "search").unique().sort("source", "search").with_row_index("count", 1)
    if searches.height < 2:
        return Unavailable("there is only one search")
    first = psms.join(searches, "search").group_by(PRECURSOR).agg(pl.col("count").min())
    added = first.group_by("count").agg(decoys=pl.col("decoy").sum(), targets=(~pl.col("decoy")).sum())
    totals = searches.join(added, "count", "left").sort("count")
    totals = totals.with_columns(pl.col("decoys", "targets").fill_null(0).cum_sum()).filter(
        pl.col("targets") > 0
    )
    points = totals.select("count", (pl.col("decoys") / pl.col("targets")).clip(upper_bound=1))
    points = points.reverse().gather_every(points.height // _MOST_POINTS + 1).reverse()
    return _table(points.rows(), _terms.SEARCHES, _terms.NAIVE)


def gaps(selection: Selection) -> Iterator[str]:
    """The steps that could not be applied."""
    psms, kept = selection.psms, selection.precursors.filter(IS_KEPT)
    unmeasured = psms.filter(quality=NOT_GIVEN).height
    if unmeasured and unmeasured == psms.height:
        yield "no PSM has its spectrum, so there is no quality filter and the library files are empty"
    elif unmeasured:
        without = kept.filter(replicates=0).height
        yield (
            f"{unmeasured:,} of {psms.height:,} PSMs skip the quality filter for lack of their spectra, "
            f"and {without:,} kept precursors are therefore not in the library files"
        )
    if selection.proteins is None and psms.height:
        yield "there is no protein FDR, since the searches name no proteins and no FASTA was given"
    if unchecked := kept["ambiguous"].null_count():
        yield f"{unchecked:,} kept precursors are not checked for ambiguity, since their searches list no runners-up"


def warnings(selection: Selection, has_fasta: bool) -> Iterator[str]:
    psms, precursors = selection.psms, selection.precursors
    measured = psms.filter(pl.col("quality") != NOT_GIVEN)
    if 2 * measured.filter(IS_USABLE).height < measured.height:
        yield "most PSMs fail the quality filter; check --fragment-tolerance and the fixed modifications"
    if isotopes := psms.filter(quality=ISOTOPE).height:
        yield f"{isotopes:,} of {measured.height:,} PSMs are left out only because their precursor is on another isotope"
    if selection.proteins is not None and not has_fasta:
        yield "without a FASTA, peptides belong to the proteins that the searches name"
    targets = precursors.filter(~pl.col("decoy"))
    if absent := targets.filter(reason=NO_PROTEIN).height:
        advice = (
            "; is this the FASTA that was searched?" if has_fasta and 10 * absent > targets.height else ""
        )
        yield f"{absent:,} of {targets.height:,} precursors are left out for lack of a canonical protein{advice}"
    kept, decoys = _counts(precursors.filter(IS_KEPT))
    if kept < _FEW_PRECURSORS:
        yield f"the FDR is rough, since it rests on only {kept:,} target and {decoys:,} decoy precursors"
    if unnamed := precursors.filter(IS_KEPT)["usi"].null_count():
        yield f"{unnamed:,} kept precursors have no USI, since their spectrum ids have no such form"
