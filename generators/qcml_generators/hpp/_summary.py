"""The set-level metrics."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from qcml_generators._proteome import CANONICAL, Proteome
from qcml_generators._scoring import q_value
from qcml_generators.hpp import _terms
from qcml_generators.hpp._analysis import Analysis
from qcml_generators.hpp._compare import COUNTS
from qcml_generators.hpp._fdr import PRECURSOR
from qcml_generators.hpp._proteins import CLASSES
from qcml_generators.hpp._rules import EvidenceRules
from qcml_sdk import Unavailable

Items = Iterator[tuple[str, Any]]
_PROTEIN_LEVELS = {
    "protein, traditional": "common",
    "protein, picked": "picked",
    "protein, HPP": "hpp",
    "protein, leftover": "leftover",
}
_CURVE = np.round(np.geomspace(0.0005, 0.2, 40), 5)
FOUND = (pl.col("class") == "HPP") & pl.col("missing") & pl.col("covers_18_residues")


class Level(NamedTuple):
    name: str
    rows: pl.DataFrame
    """`decoy`, `score` and `q`."""
    threshold: float
    pooled: pl.Series | None = None
    """Whether each item is a decoy, when the inputs are filtered one by one and then merely joined."""


def uniqueness(analysis: Analysis, is_list: bool) -> Items:
    counted = analysis.precursors.filter(~pl.col("decoy") & (pl.col("accepted") | is_list)).unique(
        "sequence_il"
    )
    counts = (
        counted.group_by(pl.col("reason").fill_null("HPP peptide"))
        .len()
        .sort("len", "reason", descending=True)
    )
    yield (
        _terms.UNIQUENESS,
        _table(counts, _terms.NAME, _terms.COUNT) if counts.height else Unavailable("no PSM was accepted"),
    )


def classes(analysis: Analysis, proteome: Proteome) -> Items:
    proteins = analysis.proteins.drop_nulls("class")
    counts = [int((proteins["class"] == name).sum()) for name in CLASSES]
    yield _terms.HPP_PROTEINS, counts[0]
    yield _terms.CLASSES, {_terms.NAME: list(CLASSES), _terms.COUNT: counts}
    yield _terms.PSMS, analysis.psms.select((pl.col("accepted") & ~pl.col("decoy")).sum()).item()
    yield (
        _terms.BASIS,
        f"no protein FDR: {analysis.no_protein_fdr}"
        if analysis.no_protein_fdr
        else "target-decoy FDR over all inputs",
    )
    levels = proteome.targets.filter(protein_type=CANONICAL)["pe"].drop_nulls()
    if levels.is_empty():
        reason = Unavailable("no existence levels are known; give them with --existence")
        yield from ((_terms.EXISTENCE, reason), (_terms.MISSING_FOUND, reason))
        return
    rows = [
        (
            f"PE{level}",
            int((levels == level).sum()),
            *(proteins.filter(pl.col("class") == name, pe=level).height for name in CLASSES),
        )
        for level in range(1, 6)
    ]
    yield (
        _terms.EXISTENCE,
        _table(pl.DataFrame(rows, orient="row"), _terms.NAME, _terms.IN_PROTEOME, *_terms.OF_CLASS),
    )
    yield _terms.MISSING_FOUND, proteins.filter(FOUND).height


def spectrum_evidence(analysis: Analysis) -> Items:
    measured = analysis.psms.drop_nulls("quality")
    yield _terms.WITH_SPECTRUM, measured.height / analysis.psms.height
    sides = (
        measured.group_by("decoy")
        .agg(pl.len(), pl.col("explained_intensity").median(), pl.col("quality").mean())
        .sort("decoy")
    )
    named = sides.with_columns(
        pl.col("decoy").replace_strict({False: "targets", True: "decoys"}, return_dtype=pl.String)
    )
    table = _table(named, _terms.NAME, _terms.COUNT, _terms.MEDIAN_EXPLAINED, _terms.PASSING)
    yield (
        _terms.QUALITY,
        table
        if measured.height
        else Unavailable("no spectra were given, so the results lack spectrum evidence"),
    )


def levels_of(analysis: Analysis, rules: EvidenceRules) -> list[Level]:
    if analysis.no_fdr:
        return []
    pooled = analysis.psms.filter(q_value(pl.col("score")).over("source") <= rules.psm_fdr)
    levels = [
        Level("PSM", analysis.psms.select("decoy", "score", q="psm_fdr"), rules.psm_fdr, pooled["decoy"]),
        Level(
            "precursor",
            analysis.precursors.select("decoy", "score", q="precursor_fdr"),
            rules.precursor_fdr,
            pooled.select(PRECURSOR).unique()["decoy"],
        ),
    ]
    joined = pooled.select("protein", "decoy").drop_nulls().unique()["decoy"]
    for name, prefix in () if analysis.no_protein_fdr else _PROTEIN_LEVELS.items():
        rows = analysis.proteins.select("decoy", score=f"{prefix}_score", q=f"{prefix}_fdr")
        levels.append(
            Level(name, rows, rules.protein_fdr, joined if prefix in ("common", "picked") else None)
        )
    return levels


def error_rates(levels: list[Level], analysis: Analysis) -> Items:
    if not levels:
        yield from (
            (term, Unavailable(f"there is no FDR, since {analysis.no_fdr}"))
            for term in (_terms.FDR, _terms.CURVES)
        )
        return
    rows, curves = [], []
    for level in levels:
        passing = level.rows.filter(pl.col("q") <= level.threshold)
        targets, decoys, rate = tally(passing["decoy"])
        pooled = (None,) * 3 if level.pooled is None else tally(level.pooled)
        rows.append(
            (
                level.name,
                level.threshold,
                passing["score"].min(),
                targets,
                decoys,
                targets - decoys,
                rate,
                *pooled,
            )
        )
        counts = np.searchsorted(
            level.rows.filter(~pl.col("decoy"))["q"].drop_nulls().sort().to_numpy(), _CURVE, "right"
        )
        curves += [(level.name, float(q), int(count)) for q, count in zip(_CURVE, counts, strict=True)]
    yield _terms.FDR, dict(zip(_terms.FDR_COLUMNS, map(list, zip(*rows, strict=True)), strict=True))
    yield (
        _terms.CURVES,
        _table(pl.DataFrame(curves, orient="row"), _terms.LEVEL, _terms.THRESHOLD, _terms.TARGETS),
    )


def tally(is_decoy: pl.Series) -> tuple[int, int, float | None]:
    """Targets, decoys and their ratio."""
    decoys = int(is_decoy.sum())
    targets = len(is_decoy) - decoys
    return targets, decoys, decoys / targets if targets else None


def comparison(proteins: pl.DataFrame) -> Items:
    canonical = proteins.filter(~pl.col("decoy"), protein_type=CANONICAL)
    counts = {f"non-nested HPP peptides {words}": canonical[name].sum() for name, words in COUNTS.items()}
    ours, theirs = (canonical[name].eq_missing("HPP") for name in ("class", "reference_class"))
    counts |= {
        "HPP proteins in both": (ours & theirs).sum(),
        "HPP proteins only in this result": (ours & ~theirs).sum(),
        "HPP proteins only in the reference": (theirs & ~ours).sum(),
    }
    yield _terms.COMPARISON, {_terms.NAME: list(counts), _terms.COUNT: list(counts.values())}


def _table(frame: pl.DataFrame, *columns: str) -> dict[str, list[Any]]:
    return {name: cells.to_list() for name, cells in zip(columns, frame, strict=True)}
