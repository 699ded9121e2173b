"""Finds the cells of a column that do not match a pattern, and spares most of them the pattern."""

import polars as pl

from qcml.mztab._cells.forms import FORMS
from qcml.mztab._cells.syntax import NULL

_DOUBLES = (FORMS["double"].pattern, FORMS["doubles"].pattern)
_INTEGERS = (FORMS["integer"].pattern, FORMS["integers"].pattern)
_LONGEST_INTEGER = 18
_FEW_VALUES = ("residue", "boolean")


def mismatches(cells: pl.Series, kind: str, pattern: str, may_be_null: bool) -> pl.Series:
    """For each cell, whether it departs from the pattern. `kind` is the column's type."""
    whole = f"^(?:{pattern}{'|null' * may_be_null})$"
    if kind in _FEW_VALUES:
        distinct = cells.unique()
        if distinct.str.contains(whole).all():
            return cells.is_null()
    if pattern not in (*_DOUBLES, *_INTEGERS):
        return ~cells.str.contains(whole)
    is_open = ~_is_plain_number(cells, pattern)
    if may_be_null:
        is_open &= cells != NULL
    if not is_open.any():
        return is_open
    return is_open & ~cells.str.contains(whole)


def _is_plain_number(cells: pl.Series, pattern: str) -> pl.Series:
    """Parsing takes a third of the time of matching. A test shows that polars takes no other spellings."""
    if pattern in _DOUBLES:
        parsed = cells.cast(pl.Float64, strict=False)
        return (parsed * 0).eq_missing(0)  # not for NaN and infinity
    is_parsed = cells.cast(pl.Int64, strict=False).is_not_null()
    return is_parsed & (cells.str.len_bytes() <= _LONGEST_INTEGER)
