"""Repairs an SDRF table: by itself what has one right answer, and the rest with the user's facts and consent."""

from typing import IO

import qcml_cv
from qcml._core.errors import Malformed, UsageError
from qcml._core.quoting import quoted
from qcml._rules.fix_job import FixJob
from qcml.sdrf._cells import PLACEHOLDERS, near_value
from qcml.sdrf._model import DATA_FILE, Sdrf
from qcml.sdrf._read import Row, Sheet, read_sheet
from qcml.sdrf._rules import misspelling_of
from qcml.sdrf._templates import TECHNOLOGY, Column, demands, rules_at
from qcml.sdrf._tidy import Tidy
from qcml.sdrf._write import encoded

_UNKNOWN = "not available"
_DIFFER_BY_ROW = ("source name", "assay name", DATA_FILE)
_LIKELY = {
    TECHNOLOGY: "proteomic profiling by mass spectrometry",
    "comment[technical replicate]": "1",
    "comment[fraction identifier]": "1",
}


def fix(job: FixJob, stream: IO[bytes]) -> None:
    sheet = read_sheet(job.text)
    tidy = Tidy(sheet)
    if tidy.ragged:
        row = tidy.ragged[0]
        cause = f"the row has {len(row.cells):,} cells, and the header has {tidy.width:,}"
        raise Malformed(job.text.source.name, cause, row.line, code="SDRF_ROW_LENGTH")
    job.record_encoding()
    for mend in tidy.mends:
        job.record(mend.kind, mend.detail, mend.place.line)
    table = tidy.table
    if table.rows:
        _add_columns(job, table, tidy.header_line)
        _fill_cells(job, table)
    # New and renamed columns go to their places, and a given fact is tidied like any cell.
    rows = [Row(line, row) for line, row in zip(table.lines, table.rows, strict=True)]
    table = Tidy(Sheet("\t", Row(tidy.header_line, table.headers), rows, [], [])).table
    stream.writelines(f"{remark.cells[0]}\n".encode() for remark in sheet.remarks)
    stream.writelines(map(encoded, [table.headers, *table.rows]))


def _add_columns(job: FixJob, table: Sdrf, line: int) -> None:
    for header, column in demands(table).columns.items():
        if not column.required_by or header in table.headers:
            continue
        near = misspelling_of(header, table)
        if near and job.agrees("SDRF_COLUMN_MISSING", f"rename the column {quoted(near)} to {header}"):
            table.headers[table.headers.index(near)] = header
            job.record("a column's name", f"{quoted(near)} became {quoted(header)}", line)
        elif not near and (value := _given(job, header, column) or _agreed(job, table, header, column)):
            table.headers.append(header)
            for row in table.rows:
                row.append(value)
            job.record("a missing column", f"{header} was added, with {quoted(value)} in each row", line)
        elif not near:
            _ask(job, header, column)


def _agreed(job: FixJob, table: Sdrf, header: str, column: Column) -> str | None:
    """The value for a whole column, where one is likely and the user takes it."""
    value = _LIKELY.get(header) or (None if _UNKNOWN in column.refuses else _UNKNOWN)
    if value == "1":
        # A sample with several files has fractions or replicates, and only the user knows which.
        sources = table.column("source name") or []
        value = value if sources and len(set(sources)) == len(sources) else None
    elif header == TECHNOLOGY and (value not in column.values or table.column("comment[instrument]") is None):
        value = None
    is_taken = value and job.agrees("SDRF_COLUMN_MISSING", f"add {header}, with {quoted(value)} in each row")
    return value if is_taken else None


def _fill_cells(job: FixJob, table: Sdrf) -> None:
    asked = demands(table)
    first_positions: dict[str, int] = {}
    for position, header in enumerate(table.headers):
        column = rules_at(table, position, asked)
        is_first = first_positions.setdefault(header, position) == position
        cells = dict.fromkeys(row[position] for row in table.rows) if header else {}
        answers = {cell: _answer(job, cell, header, column, is_first) for cell in cells}
        for row, line in zip(table.rows, table.lines, strict=True):
            if answer := answers.get(row[position]):
                job.record(f"a cell of {header}", f"{quoted(row[position])} became {quoted(answer)}", line)
                row[position] = answer


def _answer(job: FixJob, cell: str, header: str, column: Column, is_first: bool) -> str | None:
    if not cell or cell.lower() in column.refuses:
        if is_first and (value := _given(job, header, column)):
            return value if value != cell else None
        if not cell and _UNKNOWN not in column.refuses:
            is_taken = job.agrees("SDRF_CELL_EMPTY", f'write "{_UNKNOWN}" in the empty cells of {header}')
            return _UNKNOWN if is_taken else None
        if is_first:
            _ask(job, header, column)
    elif cell.lower() in PLACEHOLDERS and not column.refuses:
        is_taken = job.agrees("SDRF_PLACEHOLDER", f'write "{_UNKNOWN}" for {quoted(cell)} in {header}')
        return _UNKNOWN if is_taken else None
    elif (near := near_value(cell, column)) and near.lower() != cell.lower():
        return near if job.agrees("SDRF_VALUE", f"write {quoted(near)} for {quoted(cell)}") else None
    return None


def _key(header: str) -> str:
    """`organism_part` for `characteristics[organism part]`."""
    return header.rpartition("[")[2].rstrip("]").replace(" ", "_")


def _ask(job: FixJob, header: str, column: Column) -> None:
    if header not in _DIFFER_BY_ROW:
        form = column.form or " or ".join(column.values) or "a name"
        job.lacks(_key(header), f"{header}, if it is the same in all rows that lack it: {form}")


def _given(job: FixJob, header: str, column: Column) -> str | None:
    """A term of an ontology that we hold may be given by its name or its accession."""
    keys = () if header in _DIFFER_BY_ROW else (_key(header), _key(header).replace("_", " "), header)
    value = " ".join(next(filter(None, map(job.facts.get, keys)), "").split())
    if not value or not column.under:
        return value or None
    known = qcml_cv.load()
    terms = [each for each in (known.get(value), *known.named(value, "MS")) if each]
    fitting = [each for each in terms if known.is_a(each.accession, column.under)]
    if terms and not fitting:
        raise UsageError(f"{quoted(value)} is {quoted(terms[0].name)}, which cannot stand in {header}")
    return f"NT={fitting[0].name};AC={fitting[0].accession}" if fitting else value
