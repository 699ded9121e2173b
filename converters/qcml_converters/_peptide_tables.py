"""Long tables with a row per run and QC peptide, as Skyline exports them and MSstatsQC reads them."""

import re
from typing import TYPE_CHECKING

import qcml
from qcml._formats import run_name
from qcml_converters._conversion.context import Context

if TYPE_CHECKING:
    import polars as pl

    from qcml._io import Table

_HEADERS = {
    "run": ("replicatename", "replicate", "filename", "run", "acquiredtime"),
    "acquired": ("acquiredtime",),
    "peptide": ("precursor", "peptidemodifiedsequence", "modifiedsequence", "peptidesequence", "peptide"),
    "charge": ("precursorcharge", "charge"),
    "label": ("isotopelabeltype",),
    "apex": ("bestretentiontime", "peptideretentiontime"),
    "area": ("totalarea", "totalareams1", "totalareafragment"),
    "width": ("maxfwhm",),
    "error": ("averagemasserrorppm",),
}
# The terms are those of the generator `targets`. Skyline's times are minutes, and its areas are over seconds.
_COLUMNS = {
    "apex": ("QCTK:0011011", 60), "area": ("QCTK:0011012", 1), "width": ("QCTK:0011013", 60), "error": ("QCTK:0011016", 1),
}  # fmt: skip
_MEDIANS = {"area": "QCTK:0011005", "width": "QCTK:0011006", "error": "QCTK:0011007"}
_PEAKS, _FOUND, _MISSING, _NAME = "QCTK:0011001", "QCTK:0011002", "QCTK:0011004", "QCTK:0000004"


def recognises(head: str) -> bool:
    for line in head.splitlines()[:5]:
        roles = _roles(re.split(r"[\t,;]", line))
        if {"run", "peptide", "apex"} <= roles.keys():
            return True
    return False


def _roles(headers: list[str]) -> dict[str, str]:
    keys = {re.sub(r"[\W_]+", "", each).lower(): each for each in headers}
    found = {
        role: next((keys[each] for each in names if each in keys), None) for role, names in _HEADERS.items()
    }
    return {role: header for role, header in found.items() if header}


def read(path: str, context: Context) -> qcml.Document:
    from qcml._io import read_table

    options = context.options
    table = read_table(
        path,
        encoding=options.encoding,
        decimal=options.decimal,
        date_order=options.date_order,
        sheet=options.sheet,
    )
    roles = _roles(table.text.columns)
    if lacking := [_HEADERS[role][0] for role in ("run", "peptide", "apex") if role not in roles]:
        raise qcml.ReadError(path, f"a table of QC peptides needs a column such as {lacking[0]}")
    rows = _rows(table, roles, context)
    for note in table.notes:
        context.note(note.kind, note.message, note.count)
    if unused := [each for each in table.text.columns if each not in roles.values()]:
        context.note("dropped", f"the columns {', '.join(unused)}")
    context.note("assumed", "retention times and widths are in minutes, as Skyline writes them")
    return qcml.Document(runs=[_run(each) for each in rows.partition_by("run", maintain_order=True)])


def _rows(table: "Table", roles: dict[str, str], context: Context) -> "pl.DataFrame":
    import polars as pl

    table.drop_summaries()
    rows = pl.DataFrame({role: table.text[roles[role]].str.normalize("NFC") for role in ("run", "peptide")})
    for role in rows.columns:
        if rows[role].has_nulls():
            raise table.error(roles[role], rows[role].is_null().arg_true()[0], "is empty")
    for role, mark in (("charge", "/"), ("label", " ")):  # only where they tell rows apart
        if role in roles:
            rows = rows.with_columns(detail=table.text[roles[role]].fill_null(""))
            longer = pl.when(pl.col("detail").n_unique().over("peptide") > 1).then(mark + pl.col("detail"))
            rows = rows.with_columns(peptide=pl.col("peptide") + longer.fill_null("")).drop("detail")
    if "acquired" in roles:
        rows = rows.with_columns(acquired=table.iso_dates(roles["acquired"]))
    for role, (_, factor) in _COLUMNS.items():
        if role in roles:
            rows = rows.with_columns((table.numbers(roles[role]) * factor).round(6).alias(role))
    # An export with a row per transition repeats each precursor's values.
    is_new = rows.select(pl.struct(pl.all()).is_first_distinct()).to_series()
    is_known = ~rows.select(pl.struct("run", "peptide").is_first_distinct()).to_series()
    if (conflicts := is_new & is_known).any():
        raise table.error(
            roles["peptide"], conflicts.arg_true()[0], "stands twice for one run, with other values"
        )
    if repeats := int(is_known.sum()):
        context.note("assumed", "a row that repeats another is the same measurement", repeats)
    return rows.filter(is_new)


def _run(rows: "pl.DataFrame") -> qcml.Run:
    run = qcml.Run(label=run_name(rows["run"][0]))
    if "acquired" in rows.columns and rows["acquired"][0]:
        run.parameters.append(qcml.Parameter.of("MS:1000747", rows["acquired"][0]))
    found = rows.filter(rows["apex"].is_not_null())
    run.add(_FOUND, found.height)
    if found.height < rows.height:
        run.add(_MISSING, rows.filter(rows["apex"].is_null())["peptide"].to_list())
    if found.height:
        measured = [role for role in _COLUMNS if role in found.columns and found[role].count()]
        columns = {_COLUMNS[role][0]: found[role].cast(float).to_list() for role in measured}
        run.add(_PEAKS, {_NAME: found["peptide"].to_list(), **columns})
        for role in measured:
            if role in _MEDIANS:
                run.add(_MEDIANS[role], found[role].median())
    return run
