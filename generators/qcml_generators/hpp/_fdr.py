"""Scores and error rates of PSMs and precursors."""

import numpy as np
import polars as pl

import qcml
from qcml_generators.hpp._rules import EvidenceRules
from qcml_sdk import q_values

PRECURSOR = ("sequence_il", "decoy", "variant", "charge")
_SCORE_OF_ZERO = 100.0


def q_value(score: pl.Expr, decoy: pl.Expr | None = None) -> pl.Expr:
    """Over the rows whose score is not null."""

    def computed(rows: pl.Series) -> pl.Series:
        scores, decoys = rows.struct.unnest()
        return pl.Series(q_values(scores.to_numpy(), decoys.to_numpy()))

    rows = pl.struct(
        score.cast(pl.Float64).alias("score"), (pl.col("decoy") if decoy is None else decoy).alias("decoy")
    )
    return pl.when(score.is_not_null()).then(rows.map_batches(computed, pl.Float64))


def with_scores(psms: pl.DataFrame, remarks: list[str]) -> pl.DataFrame:
    """Adds `score`, which is higher for a better match and means the same in all inputs."""
    raw = pl.col("input_score")
    is_probability = ~pl.col("higher_is_better") & (raw >= 0).all().over("score_name")
    logarithm = pl.when(raw > 0).then(-raw.log10())
    of_zero = pl.max_horizontal(logarithm.max().over("score_name"), _SCORE_OF_ZERO)
    score = (
        pl.when(is_probability)
        .then(logarithm.fill_null(of_zero))
        .when("higher_is_better")
        .then(raw)
        .otherwise(-raw)
    )
    psms = psms.with_columns(score=pl.when(raw.is_not_null()).then(score.clip(-1e300, 1e300)))
    names = sorted(psms["score_name"].drop_nulls().unique())
    if len(names) <= 1:
        return psms
    parts = psms.partition_by("source")
    if any(not part["decoy"].any() or part["score"].has_nulls() for part in parts):
        raise qcml.UsageError(
            f"the inputs have different scores ({', '.join(names)}); name one that all have with --score"
        )
    remarks.append(
        f"the inputs have different scores ({', '.join(names)}), so each PSM is scored by its q-value within its input"
    )
    return pl.concat(
        part.with_columns(
            score=-np.log10(q_values(part["score"].to_numpy(), part["decoy"].to_numpy(), plus_one=True))
        )
        for part in parts
    )


def with_psm_fdr(psms: pl.DataFrame, rules: EvidenceRules, has_fdr: bool) -> pl.DataFrame:
    """Adds `quality`, `psm_fdr` among the PSMs that do not fail it, and `accepted`."""
    psms = psms.with_columns(
        quality=rules.passes_quality(), variant=pl.col("peptidoform").str.replace_all("I", "L", literal=True)
    )
    is_usable = pl.col("quality").fill_null(True)
    psms = psms.with_columns(
        psm_fdr=q_value(pl.when(is_usable).then("score")) if has_fdr else pl.lit(None, pl.Float64)
    )
    return psms.with_columns(accepted=is_usable & (pl.col("psm_fdr") <= rules.psm_fdr).fill_null(not has_fdr))


def precursors_of(psms: pl.DataFrame, rules: EvidenceRules, has_fdr: bool) -> pl.DataFrame:
    """Each precursor's best PSM, from PSMs sorted best first. An accepted one beats any other."""
    best = psms.select(*PRECURSOR, "accepted", "cosine").with_row_index("row")
    rows = pl.col("row")
    groups = (
        best.group_by(PRECURSOR)
        .agg(
            row=pl.coalesce(pl.when("accepted").then(rows).min(), rows.min()),
            total_psms=pl.len(),
            filtered_psms=pl.col("accepted").sum(),
        )
        .sort("row")
    )
    alike = (
        psms.drop_nulls("cosine")
        .sort("cosine", descending=True, maintain_order=True)
        .unique(PRECURSOR, keep="first")
    )
    precursors = (
        psms[groups["row"]]
        .drop("cosine", "synthetic_usi")
        .hstack(groups.select("total_psms", "filtered_psms"))
        .join(
            alike.select(*PRECURSOR, "cosine", "synthetic_usi", cosine_usi="usi"),
            PRECURSOR,
            how="left",
            nulls_equal=True,
            maintain_order="left",
        )
        .with_columns(
            precursor_fdr=q_value(pl.when("accepted").then("score")) if has_fdr else pl.lit(None, pl.Float64)
        )
    )
    return precursors.with_columns(
        pl.col("accepted") & (pl.col("precursor_fdr") <= rules.precursor_fdr).fill_null(not has_fdr)
    )
