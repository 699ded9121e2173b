"""Peptidoforms that differ only in where their modifications stand."""

import polars as pl

from qcml_generators._identified import TAG


def composition(sequence: str) -> pl.Expr:
    """A text that such peptidoforms share: the column `sequence`, and the sorted modifications."""
    tags = pl.col("peptidoform").fill_null("[unknown]").str.replace_all(r"\[#[^\]]*\]", "")
    tags = tags.str.replace_all(r"#[^\]]*\]", "]").str.extract_all(TAG)
    return pl.col(sequence) + tags.list.sort().list.join("")
