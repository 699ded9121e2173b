"""The thresholds of one analysis."""

from typing import NamedTuple

import polars as pl


class EvidenceRules(NamedTuple):
    uniqueness: str
    psm_fdr: float
    precursor_fdr: float
    protein_fdr: float
    explained_intensity: float
    cosine: float
    breaks: int

    def passes_quality(self) -> pl.Expr:
        """Null for a PSM whose spectrum was not given."""
        is_alike = (pl.col("cosine") >= self.cosine).fill_null(False)
        return (pl.col("matched_ions") >= self.breaks) & (
            (pl.col("explained_intensity") >= self.explained_intensity) | is_alike
        )
