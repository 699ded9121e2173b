"""Rows that are short, or that stand for several proteins."""

from collections.abc import Collection, Sequence

import polars as pl

from qcml.mztab._cells.forms import FORMS
from qcml.mztab._cells.syntax import INTEGER, NULL
from qcml.mztab._layout import Field, Layout
from qcml.mztab._repairs.values import replacement
from qcml.mztab._scan import WIDTH, Batch

PER_PROTEIN = {"pre": "[A-Z-]", "post": "[A-Z-]", "start": INTEGER, "end": INTEGER}
_OUTLINES = {"modifications": "0|.*:.*", "param": r"\[.*", "params": r"\[.*", "spectra_refs": r"ms_run\[.*"}


def repairable_rows(batch: Batch, fields: Sequence[Field | None], layout: Layout) -> pl.Series:
    """Whether each row's cells surely stand under their own headers.

    A short row has lost its last cells if they may be null, all others suit their columns, and its last value
    would suit no later column. Otherwise the gap may be in the middle.
    """
    cells, widths = batch.cells, batch.cells[WIDTH]
    is_short = widths < len(fields)
    if not is_short.any():
        return widths == len(fields)
    least = max((n for n, field in enumerate(fields, 1) if field and not field.null), default=1)
    suits = pl.repeat(not batch.is_cut_off, cells.height, eager=True)
    for texts, field in zip(cells, fields, strict=False):
        if field and (
            pattern := FORMS[field.type].pattern if field.type in FORMS else _OUTLINES.get(field.type)
        ):
            items = texts.str.replace(",.*", "") if field.name in PER_PROTEIN else texts
            odd = items.filter(is_short & ~items.str.contains(f"^(?:{pattern}|null|)$")).unique()
            suits &= ~items.is_in([text for text in odd if not replacement(text, field, layout)])
    suits &= ~_may_have_moved(cells, fields)
    has_its_tabs = batch.lines().str.count_matches("\t", literal=True) >= len(fields)
    return (widths == len(fields)) | (is_short & (widths >= least) & (suits | has_its_tabs))


def _may_have_moved(cells: pl.DataFrame, fields: Sequence[Field | None]) -> pl.Series:
    """Whether a short row's last value would also suit a column that the missing cells could push it to."""
    widths = cells[WIDTH]
    may_have_moved = pl.repeat(False, cells.height, eager=True)
    is_last = widths < len(fields)
    for position in reversed(range(len(fields) - 1)):
        texts = cells.to_series(position)
        is_value = is_last & (widths > position) & ~texts.is_in([NULL, ""])
        for step, later in enumerate(fields[position + 1 :] if is_value.any() else (), 1):
            if pattern := _pattern_after(fields[position], later):
                may_have_moved |= (
                    is_value & (widths + step <= len(fields)) & texts.str.contains(f"^(?:{pattern})$")
                )
        is_last &= ~is_value
    return may_have_moved


def _pattern_after(own: Field | None, later: Field | None) -> str | None:
    """What a cell under `own` looks like if it may belong under `later`. Free text holds no reference or parameter."""
    if later and later.type in FORMS:
        return FORMS[later.type].pattern
    if later and later.type in _OUTLINES:
        return _OUTLINES[later.type]
    return None if own and own.type in _OUTLINES else ".*"


def lists_proteins(names: Collection[str]) -> pl.Expr:
    """Whether a PSM row has several accessions, and as many items wherever it places its peptide."""
    present = [name for name in PER_PROTEIN if name in names]
    if not present or "accession" not in names:
        return pl.repeat(False, pl.len())
    commas = pl.col("accession").str.count_matches(",", literal=True)

    def pairs_up(name: str) -> pl.Expr:
        item = f" *(?:{PER_PROTEIN[name]}|null) *"
        is_list = pl.col(name).str.contains(f"^{item}(?:,{item})+$")
        return is_list & (pl.col(name).str.count_matches(",", literal=True) == commas)

    is_paired = (
        ~pl.col("accession").str.contains(r'(?i)(?:^|,)\s*(?:null)?\s*(?:,|$)|"')
        & pl.any_horizontal(pl.col(name) != NULL for name in present)
        & pl.all_horizontal((pl.col(name) == NULL) | pairs_up(name) for name in present)
    )
    if "start" not in names or "end" not in names:
        return is_paired
    # A spreadsheet takes 12,3456 for one number and writes 123,456. Then the peptide's lengths disagree.
    is_placed = is_paired & (pl.col("start") != NULL) & (pl.col("end") != NULL)
    starts, ends = (
        pl.when(is_placed)
        .then(name)
        .otherwise(pl.lit("0"))
        .str.replace_all(" ", "")
        .str.split(",")
        .cast(pl.List(pl.Int64), strict=False)
        for name in ("start", "end")
    )
    return is_paired & ((ends - starts).list.drop_nulls().list.n_unique() <= 1)
