"""Checks the USIs in cells. Cells that must share a verdict are grouped, so that few are parsed."""

import re
from functools import partial

import polars as pl

from qcml._findings.collector import Fault
from qcml.mztab._cells.syntax import NULL
from qcml.mztab._layout import Field
from qcml.mztab._rules.context import Context, Rows
from qcml.mztab._scan import LINE, column
from qcml.usi._grammar import COLLECTION, INDEX, INDEX_TYPES, NUMBER, PREFIX, PROVENANCE

_USI_COLUMN = re.compile(r"opt_.*cv_MS[:_]1003063(?:_|$)")
_INDEX_TYPE = "|".join(INDEX_TYPES)
_TAG = r"\[[^\[\]#]+\]"
_PEPTIDE = rf"(?:{_TAG}-)?(?:[A-Z](?:{_TAG})*)+(?:-{_TAG})?/[0-9]{{1,2}}"
_RUN = r"(?:\[[^\[\]]+\])?[^\[:/\\][^:/\\]*"
# The usual form. Nothing in it can be wrong, apart from what its tags hold.
_USUAL = rf"^{PREFIX}(?:{COLLECTION}):{_RUN}(?::(?:{INDEX})(?::{_PEPTIDE}(?::{PROVENANCE})?)?)?$"
_UNUSUAL = rf"[\x00-\x1f\x7f]|:nativeId:0,1,|:(?i:{_INDEX_TYPE}):(?i:{_INDEX_TYPE}):"
# The collection, tags, the index type and the provenance code: capitals in these are no residues.
_CASE_MATTERS = (
    rf"^{PREFIX}[^:]*|\[(?:[^\[\]]|\[[^\[\]]*\])*\]|\{{[^{{}}]*\}}|<.*>|:(?i:{_INDEX_TYPE})\b|:[A-Z]{{2}}-"
)
_MASS = r"[+-][0-9]{1,9}(?:\.[0-9]{1,20})?"


def metadata_faults(text: str, key: str, field: Field, context: Context) -> list[Fault]:
    value = text.strip()
    is_declared = field.name == "ms_run[n]-usi_identifier" and value.lower() not in ("", NULL, key.lower())
    if is_declared or (field.type == "uri" and value.startswith(PREFIX)):
        from qcml.usi._check import value_faults  # slow to import

        return value_faults(value, field.name, context.known)
    return []


def check_usis(rows: Rows, names: list[str], context: Context) -> None:
    for name in names:
        if name == "uri" or name.startswith("opt_"):
            cells = _usis(rows, name)
            if cells.height:
                _judge(rows, name, cells, context)


def _usis(rows: Rows, name: str) -> pl.DataFrame:
    """One row for each USI of the column."""
    text, is_declared = column(name), _USI_COLUMN.match(name)
    cells = pl.DataFrame([rows.cells[LINE], rows.cells[name]])
    if not is_declared:
        cells = cells.filter(cells[name].str.contains(PREFIX, literal=True))
    if cells.is_empty():
        return cells
    if cells[name].str.contains("|", literal=True).any():
        # A bar may also stand inside a ProForma tag.
        apart = text.str.replace_all(rf"\| *({PREFIX}|{NULL}\b|(?:https?|ftp)://)", "\n${1}").str.split("\n")
        cells = cells.with_columns(apart).explode(name)
    cells = cells.with_columns(text.str.strip_chars())
    return cells.filter(
        ~text.str.to_lowercase().is_in([NULL, ""]) if is_declared else text.str.starts_with(PREFIX)
    )


def _judge(rows: Rows, name: str, cells: pl.DataFrame, context: Context) -> None:
    from qcml.usi._check import value_faults  # slow to import

    text, judge = column(name), partial(value_faults, subject=name, known=context.known)
    is_usual = cells[name].str.contains(_USUAL) & ~cells[name].str.contains(_UNUSUAL)
    tagged = cells.filter(is_usual & cells[name].str.contains("[", literal=True))
    if tagged.height:
        tags = text.str.extract_all(_TAG).list.join("").str.replace_all(rf"\[{_MASS}\]", "")
        rows.judge(name, tagged, judge, tags)
    if not is_usual.all():
        rows.judge(name, cells.filter(~is_usual), judge, _shape(text))


def _shape(text: pl.Expr) -> pl.Expr:
    """A USI without its spectrum's number, its residues and its mass shifts."""
    shape = (
        text.str.replace(rf"(:[A-Za-z_]*[:=][A-Za-z=-]*){NUMBER}([:.]|$)", "${1}0${2}")
        .str.replace_all(r"(,|nativeId:)(?:[1-9][0-9]{1,17}|[2-9])", "${1}2")
        .str.replace_all(rf"({_CASE_MATTERS})|[A-Z]+", "${1}A")
        .str.replace_all(r"([+-])[0-9]{1,9}\.[0-9]{1,20}", "${1}1.1")
    )
    return (
        pl.when(text.str.contains(r"[\x00-\x1f\x7f]"))
        .then(pl.lit("control character"))
        .when(text.str.contains(f"^{PREFIX}(?:{COLLECTION})(?::|$)"))
        .then(shape)
        # Nothing after a faulty prefix or collection is read.
        .otherwise(text.str.extract(f"^({PREFIX}[^:]*)").fill_null("no prefix"))
    )
