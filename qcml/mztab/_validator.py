"""Validates an mzTab file of any version in one pass."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import chain

import polars as pl

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Place
from qcml._rules.terms import TermChecker
from qcml._rules.validation_job import ValidationJob
from qcml.mztab._drafts import draft_of
from qcml.mztab._layout import ROW_PREFIXES, Field, released_version
from qcml.mztab._repairs.columns import column_order, repaired_columns
from qcml.mztab._repairs.lines import can_unquote, retabbed
from qcml.mztab._repairs.rows import repairable_rows
from qcml.mztab._repairs.values import replacement
from qcml.mztab._rules.columns import SpectraRules, check_cells
from qcml.mztab._rules.context import Context, Row, Rows, flag_rows
from qcml.mztab._rules.header import check_header, check_order
from qcml.mztab._rules.metabolomics import MetabolomicsRules
from qcml.mztab._rules.metadata import MetadataRules, quoted_cell
from qcml.mztab._rules.proteomics import ProteomicsRules
from qcml.mztab._rules.usis import check_usis
from qcml.mztab._scan import LINE, QUOTED, WIDTH, Batch, Line, Scanner, layout_of


def validate(job: ValidationJob) -> None:
    job.findings.is_fixable = lambda fault: fault.code == "FILE_NOT_PLAIN_UTF8"
    items = iter(Scanner(job.text))
    opening, header = _opening(items, job)
    layout, version = layout_of(opening, header)
    job.report.format, job.report.version = layout.name, version.cells[1] if version else None
    if draft := draft_of(opening):
        job.report_draft(*draft, hint="export it again from a current program")
    else:
        if version and released_version(version.cells[1]) is None:
            message = (
                f"mzTab has no version {quoted(version.cells[1])}; the file was checked as {layout.version}"
            )
            fixable = bool(replacement(version.cells[1], layout.keys["mzTab-version"], layout))
            job.findings.add(
                Fault(
                    "MZTAB_VALUE",
                    message,
                    "write 1.0.0, 2.0.0-M or 2.1.0-M",
                    "mzTab-version",
                    fixable=fixable,
                ),
                Place(version.number),
            )
        elif version and not re.match(r"1\.|2\.[01]\.0-M", version.cells[1].strip()):
            message = (
                f"mzTab-M has no release {quoted(version.cells[1])}; the file was checked as {layout.version}"
            )
            hint = f"write {layout.version}, unless that version is newer than this program"
            job.findings.add(Fault("VERSION_UNKNOWN", message, hint, doubtful=True), Place(version.number))
        validation = _Validation(
            Context(layout, job.findings, job.known, TermChecker(job.known, job.findings)), opening
        )
        for item in chain([header] if header else [], items):
            validation.take(item)
        validation.finish()
        job.report_not_plain_utf8(guess_too=True)


def _opening(items: Iterator[Line | Batch], job: ValidationJob) -> tuple[list[Line], Line | None]:
    """The metadata lines, and the first header."""
    metadata: list[Line] = []
    for line in items:
        assert isinstance(line, Line), "a batch has a header before it"
        if line.prefix in ROW_PREFIXES:
            return metadata, line
        if line.prefix == "MTD":
            metadata.append(line)
        elif line.prefix != "COM":
            job.findings.add(_stray(line), Place(line.number, None, 1))
    return metadata, None


def _stray(line: Line) -> Fault:
    start = re.split(r"[\s,;]", line.prefix.strip('"'), maxsplit=1)[0]
    if line.prefix in ROW_PREFIXES.values():
        header = next(header for header, row in ROW_PREFIXES.items() if row == line.prefix)
        return Fault(
            "MZTAB_SECTION_ORDER",
            f"this {line.prefix} row has no {header} line before it",
            f"add the {header} line",
            header,
        )
    hint = None
    if start.upper() in ("MTD", "COM", *ROW_PREFIXES, *ROW_PREFIXES.values()):
        hint = (
            f"write {start.upper()}" if line.cells and len(line.prefix) < 6 else "separate the cells by tabs"
        )
    return Fault(
        "MZTAB_PREFIX",
        f"the line starts with {quoted(line.prefix, 24)}",
        hint,
        start[:10],
        line.prefix,
        fixable=bool(retabbed(line.text)),
    )


def _quoted(name: str, field: Field | None, row: Row) -> Fault:
    return quoted_cell(name, field, row["fixable"])


class _Validation:
    def __init__(self, context: Context, metadata: list[Line]) -> None:
        self._context, self._findings = context, context.findings
        self._metadata = MetadataRules(context)
        self._metadata.check(metadata)
        self._spectra = SpectraRules(context)
        self._rules = MetabolomicsRules(context) if context.layout.is_m else ProteomicsRules(context)
        self._headers: dict[str, Line] = {}
        self._fields: dict[str, dict[str, Field]] = {}
        self._row_counts: Counter[str] = Counter()
        self._section = ""
        self._checked_headers: list[tuple[Line, dict[str, Field]]] = []
        self._repaired_fields: dict[str, list[Field | None]] = {}
        self._unsortable: set[str] = set()
        """The sections whose columns cannot be moved without a doubt about some row."""

    def take(self, item: Line | Batch) -> None:
        if isinstance(item, Batch):
            if item.section in self._fields:
                self._check_batch(item)
        elif item.prefix in ROW_PREFIXES:
            self._check_header(item, ROW_PREFIXES[item.prefix])
        elif item.prefix == "MTD":
            self._findings.add(
                Fault(
                    "MZTAB_SECTION_ORDER",
                    "this metadata line stands after a table has begun",
                    "move it up",
                    "MTD",
                    fixable=True,
                ),
                Place(item.number),
            )
            self._metadata.check_late(item)
        elif item.prefix != "COM":
            self._findings.add(_stray(item), Place(item.number, None, 1))

    def finish(self) -> None:
        for header, fields in self._checked_headers:
            check_order(
                header, list(fields), ROW_PREFIXES[header.prefix] not in self._unsortable, self._context
            )
        self._metadata.check_required(self._headers)
        for field, line in self._metadata.colunits:
            name = line.cells[1].partition("=")[0].strip()
            if field.to not in self._headers or name not in self._headers[field.to].cells:
                message = f"{field.name} gives a unit for {quoted(name)}, but {field.to} has no such column"
                self._findings.add(
                    Fault("MZTAB_UNDEFINED", message, "name a column of that section", field.name, name),
                    Place(line.number, field.name, 3),
                )
            elif "abundance_" in name and not name.startswith("opt_"):
                message = f"{field.name} gives a unit for the quantification column {name}"
                hint = "give it as the section's quantification_unit"
                fault = Fault("MZTAB_VALUE_FORM", message, hint, field.name, name)
                self._findings.add(fault, Place(line.number, field.name, 3))
        self._rules.finish(self._headers, self._row_counts)

    def _check_header(self, line: Line, section: str) -> None:
        order, place = list(self._context.layout.sections), Place(line.number, None, 1)
        if section not in order:
            message = f"{self._context.layout.name} has no {section} section"
            self._findings.add(
                Fault("MZTAB_PREFIX", message, "remove the section, or correct mzTab-version", line.prefix),
                place,
            )
            return
        if section in self._headers:
            is_repeat = line.cells == self._headers[section].cells
            self._unsortable |= set() if is_repeat else {section}
            message = f"a second {line.prefix} line; the first is line {self._headers[section].number}"
            self._findings.add(
                Fault(
                    "MZTAB_SECTION_ORDER",
                    message,
                    "join the two tables under one header",
                    line.prefix,
                    fixable=is_repeat,
                ),
                place,
            )
        elif self._section and order.index(section) < order.index(self._section):
            message = f"the {section} section stands after {self._section}"
            self._findings.add(
                Fault(
                    "MZTAB_SECTION_ORDER",
                    message,
                    f"order them {', '.join(order)}",
                    line.prefix,
                    fixable=True,
                ),
                place,
            )
        if line.quoted:
            self._findings.add(
                quoted_cell(line.prefix, None, can_unquote(line))._replace(doubtful=False), place
            )
        if section not in self._headers or line.cells != self._headers[section].cells:
            self._fields[section] = check_header(line, section, self._context)
            self._checked_headers.append((line, self._fields[section]))
            layout = self._context.layout
            names = repaired_columns(line.cells, section, layout)
            self._repaired_fields[section] = [layout.column(section, name) for name in names]
            self._unsortable |= set() if column_order(names, section, layout) else {section}
        self._headers[section], self._section = line, section

    def _check_batch(self, batch: Batch) -> None:
        section, header = batch.section, self._headers[batch.section]
        if section != self._section:
            message = f"this {section} row stands in the {self._section} section"
            self._findings.add(
                Fault("MZTAB_SECTION_ORDER", message, "move it to its own section", section, fixable=True),
                Place(batch.cells[LINE][0], None, 1),
            )
        self._row_counts[section] += batch.cells.height
        everything = Rows(section, batch.cells, self._findings)
        self._rules.register(everything)
        is_repairable = repairable_rows(batch, self._repaired_fields[section], self._context.layout)
        self._unsortable |= set() if is_repairable.all() else {section}
        for name, were_quoted in batch.quoted.items():
            is_fixable = is_repairable & ~batch.cells[name].str.contains(f"^{QUOTED}$")
            faulty = batch.cells.select(LINE, fixable=is_fixable).filter(were_quoted)
            everything.flag(name, faulty, partial(_quoted, name, self._fields[section].get(name)))

        def wrong_width(row: Row) -> Fault:
            message = f"the row has {row[WIDTH] + 1} cells, but the {header.prefix} line has {len(header.cells) + 1}"
            hint = (
                "write null for each missing value, under its own header"
                if row[WIDTH] < len(header.cells)
                else "remove the stray tab, or add the missing header"
            )
            return Fault("MZTAB_ROW_WIDTH", message, hint, section, fixable=row["fixable"])

        fits = pl.col(WIDTH) == len(header.cells)
        uneven = batch.cells.select(LINE, WIDTH, fixable=is_repairable).filter(~fits)
        flag_rows(self._findings, uneven, wrong_width, lambda line: Place(line, section))
        rows = Rows(section, batch.cells.filter(fits) if uneven.height else batch.cells, self._findings)
        if rows.cells.height and self._fields[section]:
            check_cells(rows, self._fields[section], self._context)
            check_usis(rows, list(self._fields[section]), self._context)
            self._spectra.check(rows)
            self._rules.check(rows)
