"""Validates an SDRF table, and counts what it holds."""

import re

from qcml._core.errors import UsageError
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Place
from qcml._io.source import Source
from qcml._io.text import Text
from qcml._model.info import Info
from qcml._rules.validation_job import ValidationJob
from qcml.sdrf._cells import CellChecker
from qcml.sdrf._model import ABSENT, Sdrf, term_name
from qcml.sdrf._read import read_sheet, read_text
from qcml.sdrf._rules import column_faults, row_faults, shape_faults, template_faults, uri_faults
from qcml.sdrf._templates import VERSION, demands, rules_at
from qcml.sdrf._tidy import Tidy


def validate(job: ValidationJob) -> None:
    if job.user_schema:
        raise UsageError(f"{job.text.source.name} is an SDRF table, and --schema is for XML and JSON")
    tidy = Tidy(read_sheet(job.text))
    table, findings = tidy.table, job.findings
    job.report.version = version = _version(table)
    if version and re.match(r"(?!1\.[01]\.)[0-9]+\.[0-9]+\.", version):
        message = f"the version is {quoted(version)}; the file was checked as SDRF 1.1.0"
        findings.add(Fault("VERSION_UNKNOWN", message, value=version), Place(tidy.header_line, VERSION))
    findings.is_fixable = lambda fault: fault.code == "FILE_NOT_PLAIN_UTF8" and not tidy.ragged
    job.report_not_plain_utf8(guess_too=True)
    for mend in tidy.mends:
        findings.add(mend.fault, mend.place)
    asked = demands(table)
    for fault, place in (
        *shape_faults(tidy),
        *template_faults(asked, tidy.header_line, findings.strict),
        *column_faults(tidy, asked),
        *row_faults(table),
        *uri_faults(table),
    ):
        findings.add(fault, place)
    checker = CellChecker(job)
    for position, (header, number) in enumerate(zip(table.headers, tidy.numbers, strict=True)):
        # A column mostly repeats a few values, so each is judged once.
        lines: dict[str, list[int]] = {}
        for row, line in zip(table.rows, table.lines, strict=True):
            lines.setdefault(row[position], []).append(line)
        column = rules_at(table, position, asked)
        unchecked: set[Fault] = set()
        for cell, places in lines.items() if header else ():
            for fault in checker.faults(cell, header, column):
                if fault.code != "CV_NOT_CHECKED":
                    for line in places:
                        findings.add(fault, Place(line, header, number))
                elif fault not in unchecked:
                    unchecked.add(fault)
                    findings.add(fault, Place(places[0], header, number))


def info(source: Source) -> Info:
    table = read_text(Text(source))

    def distinct(header: str) -> int:
        return len({term_name(cell) for cell in table.column(header) or () if cell.lower() not in ABSENT})

    counts: dict[str, int | float | None] = {
        "rows": len(table.rows),
        "columns": len(table.headers),
        "samples": distinct("source name"),
        "assays": distinct("assay name"),
        "data_files": len(table.data_files),
        "labels": distinct("comment[label]"),
    }
    return Info("SDRF", _version(table), counts, table.notes)


def _version(table: Sdrf) -> str | None:
    stated = (cell for cell in table.column(VERSION) or () if cell.lower() not in ABSENT)
    return next((cell.lstrip("vV") for cell in stated), None)
