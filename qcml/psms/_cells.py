"""The cells of an mzTab document's PSM section, as polars expressions."""

import re

import polars as pl

from qcml.chemistry._marks import DECOY_ACCESSION
from qcml.mztab import MzTab

PRECURSOR_RUN = "opt_global_precursor_ms_run"
"""Marks the rows of a PSM section as precursors of DIA, and names the run of each, as `ms_run[2]`."""
_DECOY_HEADER = r"(?i)opt_.*(?:MS:1002217|PRIDE:0000303|_target_decoy$|global_(?:is_?)?decoy$)"
_DECOY_CELLS = {
    "1": True, "1.0": True, "true": True, "decoy": True,
    "0": False, "0.0": False, "false": False, "target": False, "target+decoy": False,
}  # fmt: skip


def psm_text(document: MzTab) -> pl.DataFrame:
    return document["PSM"].text if "PSM" in document else pl.DataFrame(schema={"sequence": pl.String})


def cell(text: pl.DataFrame, header: str) -> pl.Expr:
    if header not in text.columns:
        return pl.repeat(None, pl.len(), dtype=pl.String)
    cells = pl.col(header).str.strip_chars()
    return pl.when(~cells.is_in(["null", "NULL", "Null", ""])).then(cells)


def number(text: pl.DataFrame, header: str) -> pl.Expr:
    cells = pl.col(header).str.strip_chars() if header in text.columns else cell(text, header)
    return cells.cast(pl.Float64, strict=False).fill_nan(None)


def decoy_flag(text: pl.DataFrame) -> pl.Expr:
    stated = [
        pl.col(header).str.strip_chars().str.to_lowercase().replace_strict(_DECOY_CELLS, default=None)
        for header in text.columns
        if re.match(_DECOY_HEADER, header)
    ]
    if not stated or text.select(pl.coalesce(stated).has_nulls()).item():
        marked = pl.element().str.strip_chars().str.contains(DECOY_ACCESSION)
        stated.append(cell(text, "accession").str.split(",").list.eval(marked).list.all())
    return pl.coalesce(stated)
