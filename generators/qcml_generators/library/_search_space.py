"""Database p-values from MS-GF+'s spectral probabilities, and their correction for a small search space."""

import numpy as np
import polars as pl

import qcml
from qcml.mztab import MzTab
from qcml_generators._places import KEY
from qcml_generators._proteome import Proteome
from qcml_generators._scoring import q_value
from qcml_generators.library._proteins import proteins_of
from qcml_generators.library._rules import Reading
from qcml_sdk import choose_score

_SPECTRAL, _EXPECTED = "MS:1002052", "MS:1002053"
_PEPTIDE_FDR = 0.01
_SMALLEST = 1e-300


def with_p_values(
    psms: pl.DataFrame, document: MzTab, reading: Reading, name: str, remarks: list[str]
) -> pl.DataFrame:
    """Where the search has the probabilities and the user named no score, `score` becomes -log10 of the p-value."""
    spectral, expected = (_column(document, accession, psms["row"]) for accession in (_SPECTRAL, _EXPECTED))
    if spectral is None or expected is None or reading.score:
        if reading.small_search_space:
            remarks.append(
                f"{name}: not corrected for its search space, which needs MS-GF+'s SpecEValue and EValue"
            )
        return psms
    probability = spectral.clip(_SMALLEST, 1 - 1e-15)
    psms = psms.with_columns(
        probability=probability,
        candidates=expected.clip(_SMALLEST) / probability,
        score_name=pl.lit("database p-value"),
    )
    psms = psms.with_columns(score=_score(pl.col("candidates")))
    if reading.small_search_space and reading.proteome:
        return _corrected(psms, reading.proteome, name, remarks)
    return psms


def _column(document: MzTab, accession: str, rows: pl.Series) -> pl.Series | None:
    try:
        found = choose_score(document, accession, higher_is_better=False)
    except qcml.UsageError:
        return None
    assert found
    values = document["PSM"].text[found.column][rows].cast(pl.Float64, strict=False).fill_nan(None)
    return None if values.has_nulls() else values


def _score(candidates: pl.Expr) -> pl.Expr:
    """1 - (1 - P)^N, in a form that keeps the digits of a tiny P."""
    exponent = candidates * (-pl.col("probability")).log1p()
    p_value = exponent.map_batches(lambda each: pl.Series(-np.expm1(each.to_numpy())), pl.Float64)
    return -p_value.clip(_SMALLEST).log10()


def _corrected(psms: pl.DataFrame, proteome: Proteome, name: str, remarks: list[str]) -> pl.DataFrame:
    """A protein is in the small space if it and its decoy have two identified peptides between them."""
    places = proteins_of(psms, proteome)
    best = psms.filter(pl.col("score") == pl.col("score").max().over("run", "spectrum"))
    peptides = best.group_by(KEY).agg(pl.col("score").max())
    identified = peptides.filter(q_value(pl.col("score")) <= _PEPTIDE_FDR)
    found = places.join(identified, KEY, how="semi").filter(pl.len().over("pair") >= 2)
    chosen = proteome.targets.join(found, "pair", how="semi")
    if chosen.is_empty():
        remarks.append(f"{name}: not corrected for its search space, since no protein has two peptides")
        return psms
    share = float(chosen["aa_total"].sum()) / float(proteome.targets["aa_total"].sum())
    remarks.append(
        f"{name}: rescored for {chosen.height:,} proteins, which are {share:.1%} of the FASTA's residues"
    )
    inside = places.join(chosen, "pair", how="semi").select(KEY).unique().with_columns(share=pl.lit(share))
    psms = psms.join(inside, KEY, how="left", maintain_order="left")
    # The file's q-values belong to the old scores.
    return psms.with_columns(
        score=_score(pl.col("candidates") * pl.col("share").fill_null(1.0)), q_value=pl.lit(None, pl.Float64)
    )
