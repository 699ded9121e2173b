"""Writes one section of an mzTab file as a table."""

import polars as pl

import qcml
from qcml._io import write_table
from qcml.mztab import MzTab, Section
from qcml_converters._conversion.context import Context

_MAIN_FIRST = ("PSM", "SML", "PEP", "PRT", "SMF", "SME")
_METADATA = "MTD"


def write(document: MzTab, path: str, context: Context, *, kind: str) -> None:
    present = [*(name for name in _MAIN_FIRST if name in document), _METADATA]
    chosen = (context.options.section or present[0]).upper()
    if chosen not in present:
        raise qcml.UsageError(f'--section: the source has no section "{chosen}"; it has {", ".join(present)}')
    for name in present:
        if name != chosen:
            what = "the metadata" if name == _METADATA else f"the {name} section"
            context.note("dropped", f"{what}; --section {name} writes it")
    if document.comments:
        context.note("dropped", "a comment", len(document.comments))
    if chosen == _METADATA:
        frame = pl.DataFrame(document.metadata.lines(), ["key", "value"], orient="row")
    else:
        frame = _typed(document[chosen], context, keep_lists=kind == "parquet")
    write_table(frame, path, kind)


def _typed(section: Section, context: Context, keep_lists: bool) -> pl.DataFrame:
    columns = []
    for typed, cells in zip(section.frame, section.text, strict=True):
        text = cells.replace(["null", ""], None)
        if typed.dtype == pl.String:
            columns.append(_as_numbers(text) if text.name.startswith("opt_") else typed)
        elif (typed.is_null() & text.is_not_null() & (text.str.to_lowercase() != "null")).any():
            context.note("carried", f"{text.name} stays text, since a cell is not of its type")
            columns.append(text)
        elif not typed.dtype.is_nested() or keep_lists:
            columns.append(typed)
        else:
            columns.append(typed.list.first() if not (typed.list.len() > 1).any() else text)
    return pl.DataFrame(columns)


def _as_numbers(text: pl.Series) -> pl.Series:
    """Optional columns declare no type. Codes such as 007, and long ones, stay text."""
    if text.null_count() == len(text) or text.str.contains(r"^[+-]?(?:0[0-9]|[0-9]{19})").any():
        return text
    for kind in (pl.Int64, pl.Float64):
        if (numbers := text.cast(kind, strict=False)).null_count() == text.null_count():
            return numbers
    return text
