"""Scores that mean the same in all inputs, and q-values from them."""

import numpy as np
import polars as pl

import qcml
from qcml_sdk import q_values

_SCORE_OF_ZERO = 100.0
_LEAST_SCORE = 1e-3
SCORED_BY_Q_VALUE = (
    "the inputs have different scores ({}), so each PSM is scored by its q-value within its input"
)


def q_value(score: pl.Expr, decoy: pl.Expr | None = None) -> pl.Expr:
    """Over the rows whose score is not null."""

    def computed(rows: pl.Series) -> pl.Series:
        scores, decoys = rows.struct.unnest()
        return pl.Series(q_values(scores.to_numpy(), decoys.to_numpy()))

    rows = pl.struct(
        score.cast(pl.Float64).alias("score"), (pl.col("decoy") if decoy is None else decoy).alias("decoy")
    )
    return pl.when(score.is_not_null()).then(rows.map_batches(computed, pl.Float64))


def summable(score: pl.Expr) -> pl.Expr:
    """Shifted to be positive where need be, so that more evidence never lowers a sum."""
    return score + pl.when(score.min() <= 0).then(_LEAST_SCORE - score.min()).otherwise(0)


def picked(score: pl.Expr) -> pl.Expr:
    """The score of the better protein of each `pair`, and null for the other. A tied pair counts as its decoy."""
    wins = (score == score.max().over("pair")) & (
        pl.col("decoy") | (score != score.filter("decoy").max().over("pair")).fill_null(True)
    )
    return pl.when(wins).then(score)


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
    remarks.append(SCORED_BY_Q_VALUE.format(", ".join(names)))
    return pl.concat(
        part.with_columns(
            score=-np.log10(q_values(part["score"].to_numpy(), part["decoy"].to_numpy(), plus_one=True))
        )
        for part in parts
    )
