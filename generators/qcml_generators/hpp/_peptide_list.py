"""A plain list of peptides."""

import re
from collections.abc import Iterator
from itertools import islice

import polars as pl

import qcml
from qcml_sdk.files import read_lines, read_table

_HEADER = re.compile(r"(?i)(?:(?:plain|stripped)[ _]?)?(?:peptides?|seq|sequences?|peptide[ _]?sequences?)")
_TOTALS = ("TOTAL", "TOTALS")


def read_peptide_list(path: str) -> pl.Series | None:
    """The plain sequences of a file with a peptide on each line, or of a table's peptide column. None for other files."""
    try:
        head = [cell for _, cell in islice(_cells(path), 50)]
    except qcml.ReadError:
        head = []
    if 2 * sum(_plain(cell) is not None for cell in head) <= len(head):
        return _column(path) if _may_be_table(path, head) else None
    cells = list(_cells(path))
    # PEPTIDE in capitals is everyone's example, not a header.
    header = next(
        (n for n, (_, cell) in enumerate(cells[:5]) if _HEADER.fullmatch(cell) and cell != "PEPTIDE"), -1
    )
    sequences = []
    for number, cell in cells[header + 1 :]:
        if (sequence := _plain(cell)) is None:
            raise qcml.ReadError(
                path, f'"{cell[:40]}" is no peptide sequence; a list has one on each line', number
            )
        sequences.append(sequence)
    if not sequences:
        raise qcml.ReadError(path, "the list holds no peptide")
    return pl.Series(sequences).unique(maintain_order=True)


def _may_be_table(path: str, head: list[str]) -> bool:
    """Spares large files of other kinds from being read as a table. Scores or spectra mean search results."""
    start = " ".join(head[:5])
    is_named = re.search(r"(?i)peptide|seq", start) and not re.search(
        r"(?i)^[<{]|MTD|scan|spec|score|decoy", start
    )
    return bool(is_named) or path.lower().endswith((".xlsx", ".xls"))


def _column(path: str) -> pl.Series | None:
    try:
        table = read_table(path)
    except qcml.ReadError:
        return None
    header = next(filter(_HEADER.fullmatch, table.text.columns), None)
    if header is None or any(re.search(r"(?i)scan|spec|score|decoy", each) for each in table.text.columns):
        return None
    sequences = pl.Series([cell and _plain(cell) for cell in table.text[header]], dtype=pl.String)
    if (wrong := sequences.is_null() & table.text[header].is_not_null()).any():
        raise table.error(header, wrong.arg_true()[0], "is no peptide sequence")
    return sequences.drop_nulls().unique(maintain_order=True) if sequences.count() else None


def _cells(path: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(read_lines(path), 1):
        cell = line.strip().strip(",;\t").strip().strip('"').strip()
        if cell and cell[0] != "#" and not cell.lower().startswith("sep="):
            yield number, cell


def _plain(cell: str) -> str | None:
    if not cell.isalpha():
        try:
            cell = qcml.proforma.parse(qcml.proforma.read_peptide(cell)).ions[0].chains[0].sequence
        except (ValueError, qcml.proforma.ProFormaError):
            return None
    # A spreadsheet's closing row is spelled in residues' letters.
    return cell.upper() if cell.isalpha() and cell.isascii() and cell.upper() not in _TOTALS else None
