"""Error rates of PSMs and precursors."""

import polars as pl

from qcml_generators._scoring import q_value
from qcml_generators.hpp._rules import EvidenceRules

PRECURSOR = ("sequence_il", "decoy", "variant", "charge")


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
