"""The peptides that search results, a plain table or an MGF file give to spectra."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import polars as pl

from qcml import ReadError, proforma
from qcml.psms import match_spectra, peptidoforms, precursor_agrees
from qcml_sdk import Identifications
from qcml_sdk.files import TextTable, read_runs, read_table, run_key, run_name


class Labels(NamedTuple):
    """The identifications of one run."""

    source: str
    run: str
    rows: pl.DataFrame
    """`spectrum`, `peptidoform`, and the `charge` and `exp` m/z where they are known."""


def read_labels(results: Sequence[Path], table: Path | None, fdr: float, remarks: list[str]) -> list[Labels]:
    found = [_of_search(run, fdr, remarks) for path in results for run in read_runs(path)]
    return found + (_of_table(read_table(table), fdr) if table else [])


def belongs_to(labels: Labels, spectra: Path) -> bool:
    return run_key(run_name(labels.run)) == run_key(run_name(spectra.name))


def peptidoforms_by_row(
    labels: Labels, path: Path, spectra: pl.DataFrame, remarks: list[str]
) -> dict[int, str]:
    """`spectra` is the file's `spectrum_table`."""
    rows = labels.rows.with_columns(row=match_spectra(labels.rows["spectrum"], spectra))
    joined = rows.join(spectra.with_row_index("row"), "row", maintain_order="left")
    fitting = joined.filter(pl.col("level") == 2, precursor_agrees().fill_null(True))
    if lost := rows.height - fitting.height:
        problem = f"{lost:,} of {rows.height:,} identifications fit no MS2 spectrum or precursor of {path}"
        if lost * 2 > rows.height:
            raise ReadError(labels.source, f"{problem}; they may be of another run")
        remarks.append(f"{labels.source}: {problem}, and were not used")
    return dict(fitting.unique("row", keep="first").select("row", "peptidoform").iter_rows())


@lru_cache(maxsize=100_000)
def sequence_of(peptidoform: str) -> str:
    """With L for I, which no spectrum tells apart. Raises ValueError for text that is no peptide."""
    return "/".join(
        chain.sequence for ion in proforma.parse(peptidoform).ions for chain in ion.chains
    ).replace("I", "L")


def as_peptidoform(text: str) -> str | None:
    try:
        peptidoform = proforma.read_peptide(text)
        sequence_of(peptidoform)
    except (ValueError, proforma.ProFormaError):
        return None
    return peptidoform


def _of_search(run: Identifications, fdr: float, remarks: list[str]) -> Labels:
    accepted = run.accepted(fdr)
    if accepted.level != "psm":
        raise ReadError(
            str(run.path), "the results list precursors, and embed needs a peptide for each spectrum"
        )
    if not accepted.at_fdr:
        remarks.append(f"{run.path}: {accepted.basis}")
    rows = accepted.rows
    spelled = rows["peptidoform"] if "peptidoform" in rows.columns else peptidoforms(rows)
    texts = spelled.fill_null(rows["sequence"])
    forms = pl.Series([as_peptidoform(text) for text in texts], dtype=pl.String)
    if forms.has_nulls():
        remarks.append(f"{run.path}: {forms.null_count():,} peptides cannot be read, and were not used")
    rows = rows.select("spectrum", "charge", exp="exp_mz", peptidoform=forms).drop_nulls("peptidoform")
    return Labels(str(run.path), run.run_name or run.label, rows)


def _of_table(table: TextTable, fdr: float) -> list[Labels]:
    run, spectrum, peptide = (
        table.find("run"),
        table.find("spectrum", "scan"),
        table.find("peptidoform", "peptide", "sequence"),
    )
    if not (run and spectrum and peptide):
        raise ReadError(table.name, "a table of labels needs the columns run, scan or spectrum, and peptide")
    for header in (run, spectrum, peptide):
        _refuse(table, header, table.text.get_column(header).is_null(), "is empty")
    forms = pl.Series([as_peptidoform(text) for text in table.text.get_column(peptide)], dtype=pl.String)
    _refuse(table, peptide, forms.is_null(), "is no peptide")
    rows = pl.DataFrame(
        {
            "run": table.text.get_column(run),
            "spectrum": table.text.get_column(spectrum).str.replace(r"^(\d+)(?:\.0+)?$", "scan=$1"),
            "peptidoform": forms,
        }
    )
    rows = rows.with_columns(charge=pl.lit(None, pl.Int64), exp=pl.lit(None, pl.Float64))
    parts = rows.filter(_passes(table, fdr)).partition_by("run", as_dict=True)
    return [Labels(table.name, str(name), part) for (name,), part in parts.items()]


def _passes(table: TextTable, fdr: float) -> pl.Series:
    passes = pl.repeat(True, table.text.height, eager=True)
    if header := table.find("q_value", "q"):
        passes &= (table.numbers(header) <= fdr).fill_null(False)
    if header := table.find("decoy", "is_decoy"):
        marks = table.text.get_column(header).str.to_lowercase().fill_null("0")
        _refuse(table, header, ~marks.is_in(["0", "1", "false", "true"]), "is none of 0, 1, false and true")
        passes &= marks.is_in(["0", "false"])
    return passes


def _refuse(table: TextTable, header: str, is_wrong: pl.Series, problem: str) -> None:
    if is_wrong.any():
        raise table.error(header, is_wrong.arg_true()[0], problem)
