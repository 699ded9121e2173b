"""Reads a metapeptide table back, to merge or filter it."""

from pathlib import Path

import polars as pl

from qcml import ReadError
from qcml_metapeptides._settings import NO_SCORE, Settings
from qcml_sdk.files import TextTable, read_table

_NEEDED = ("sequence", "min_qualscore", "partial_orf_length", "read_ids")


def read_candidates(path: Path, settings: Settings) -> pl.DataFrame:
    """A row for each read of each metapeptide that passes the filters."""
    table = read_table(path)
    sequence, quality, orf_length, reads = (_header(table, name) for name in _NEEDED)
    sequences = table.text.get_column(sequence).str.to_uppercase()
    _require(table, sequence, sequences.str.contains("^[A-Z]+$"), "is no sequence of residues")
    names = table.text.get_column(reads).str.extract_all(r"[^,\s]+")
    _require(table, reads, names.list.len() > 0, "names no read")
    rows = pl.DataFrame(
        {
            "sequence": sequences,
            "min_qualscore": _whole_numbers(table, quality),
            "partial_orf_length": _whole_numbers(table, orf_length),
            "metagene_score": _scores(table),
            "read": names,
        }
    )
    passing = rows.filter(
        pl.col("sequence").str.len_bytes() >= settings.min_length,
        pl.col("min_qualscore") >= settings.min_quality,
        pl.col("partial_orf_length") >= settings.min_orf_length,
        pl.col("metagene_score") >= settings.min_gene_score,
        _longest_peptide() >= settings.min_peptide,
    )
    return passing.explode("read")


def _header(table: TextTable, name: str) -> str:
    if header := table.find(name):
        return header
    if name == "read_ids":
        raise ReadError(table.name, "the table does not list its reads; build it without --no-read-ids")
    raise ReadError(table.name, f'this is neither FASTQ nor a metapeptide table, which has a column "{name}"')


def _require(table: TextTable, header: str, is_right: pl.Series, problem: str) -> None:
    wrong = (~is_right.fill_null(False)).arg_true()
    if len(wrong):
        raise table.error(header, wrong[0], problem)


def _whole_numbers(table: TextTable, header: str) -> pl.Series:
    numbers = table.numbers(header)
    _require(
        table, header, numbers.is_between(0, 1e9) & (numbers % 1 == 0), "is no whole number of 0 or more"
    )
    return numbers.cast(pl.Int64)


def _scores(table: TextTable) -> pl.Series:
    """sixgill's first tables lack the column."""
    if header := table.find("metagene_score"):
        return table.numbers(header).cast(pl.Float64).fill_null(NO_SCORE)
    return pl.repeat(NO_SCORE, table.text.height, dtype=pl.Float64, eager=True)


def _longest_peptide() -> pl.Expr:
    cut = pl.col("sequence").str.replace_all("([KR])", "$1 ").str.replace_all(" P", "P", literal=True)
    return cut.str.split(" ").list.eval(pl.element().str.len_bytes()).list.max()
