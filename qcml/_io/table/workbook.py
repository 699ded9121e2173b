"""Reads a sheet of a workbook as its author sees it."""

import datetime
import re
import zipfile
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import polars as pl
from lxml import etree
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from qcml._core.errors import ReadError
from qcml._core.notes import Notes
from qcml._io.source import Source
from qcml._io.table import numbers
from qcml._io.table.workbook_size import check_workbook, column_number
from qcml._io.xml import SAFE_PARSING

Rows = list[list[Any]]

_FORMULA_TAG = re.compile(rb"<(?:\w+:)?f[ />]|hidden=")
_MAY_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass
class Sheet:
    texts: list[list[str | None]]
    decimal: str | None
    undecided: frozenset[str]
    """Numbers that are stored as text, and that either decimal mark would fit."""


def read_sheet(file: Source, wanted: str | None, decimal: str | None, notes: Notes) -> Sheet:
    check_workbook(file)
    try:
        with file.open() as stream:
            book = CalamineWorkbook.from_filelike(stream)
        if (sheet := _choose(book, file.name, wanted, notes)) is None:
            return Sheet([], decimal, frozenset())
        rows = sheet.to_python(skip_empty_area=False)
    except CalamineError as error:
        raise ReadError(file.name, f"the file cannot be read as a workbook ({error})") from error
    _drop_unknown_results(file, sheet.name, rows, notes)
    _unmerge(rows, sheet.merged_cell_ranges or [], notes)
    return _as_text(rows, decimal)


def _choose(book: Any, file_name: str, wanted: str | None, notes: Notes) -> Any:
    """The sheet that is asked for, or else the first visible one that is not empty."""
    if wanted is not None:
        names = [name for name in book.sheet_names if name.casefold() == wanted.casefold()]
        if not names:
            raise ReadError(
                file_name, f'there is no sheet "{wanted}"; choose from {", ".join(book.sheet_names)}'
            )
        return book.get_sheet_by_name(names[0])
    hidden = {each.name for each in book.sheets_metadata if each.visible != SheetVisibleEnum.Visible}
    names = sorted(book.sheet_names, key=hidden.__contains__)
    filled = [each for each in map(book.get_sheet_by_name, names) if each.height]
    if len(filled) > 1:
        others = ", ".join(each.name + " (hidden)" * (each.name in hidden) for each in filled[1:])
        notes.add("dropped", f'only the sheet "{filled[0].name}" was read, not {others}; --sheet chooses one')
    if filled and filled[0].name in hidden:
        notes.add("assumed", f'the hidden sheet "{filled[0].name}" is meant, since no other has content')
    return next(iter(filled), None)


def _drop_unknown_results(file: Source, sheet: str, rows: Rows, notes: Notes) -> None:
    """Libraries save a formula without its result, or with 0 and the request to compute it on opening."""
    results, hidden_rows, is_to_be_computed = _xlsx_details(file, sheet)
    if hidden_rows:
        notes.add("assumed", "a hidden row of the sheet is data too", hidden_rows)
    are_placeholders = is_to_be_computed and set(results.values()) <= {None, "0"}
    for (row, column), result in results.items():
        if result is None or are_placeholders:
            above = (each[column] for each in rows[:row] if column < len(each))
            header = next(
                (cell for cell in above if isinstance(cell, str) and cell.strip()), f"number {column + 1}"
            )
            message = f'the column "{header}" has formulas without results'
            notes.add("dropped", f"{message}; open the workbook in a spreadsheet program and save it")
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = ""


def _xlsx_details(file: Source, sheet: str) -> tuple[dict[tuple[int, int], str | None], int, bool]:
    """What calamine does not tell: each formula's stored result, the hidden rows, and whether results are stale."""
    results: dict[tuple[int, int], str | None] = {}
    if file.head(2) != b"PK":
        return results, 0, False
    with file.open() as stream, zipfile.ZipFile(stream) as book:
        try:
            index, links = (
                etree.fromstring(book.read(name), etree.XMLParser(**SAFE_PARSING))
                for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
            )
            entry = next(each for each in index.iter("{*}sheet") if each.get("name") == sheet)
            link = next(value for key, value in entry.items() if str(key).endswith("}id"))
            target = next(each.get("Target", "") for each in links if each.get("Id") == link)
            part = str(PurePosixPath("xl", target)).lstrip("/")
            if not _FORMULA_TAG.search(book.read(part)):
                return results, 0, False
        except (
            KeyError,
            StopIteration,
            etree.XMLSyntaxError,
        ):  # ods or xlsb, which only spreadsheet programs write
            return results, 0, False
        hidden = 0
        with book.open(part) as content:
            for _, row in etree.iterparse(content, tag="{*}row", resolve_entities=False):
                hidden += row.get("hidden") in ("1", "true") and len(row) > 0
                for cell in row.iterchildren("{*}c"):
                    if cell.find("{*}f") is not None and (place := _place(cell.get("r", ""))):
                        value = cell.findtext("{*}v")
                        results[place] = value if value or cell.get("t") == "str" else None
                row.clear()
    return (
        results,
        hidden,
        any(each.get("fullCalcOnLoad") in ("1", "true") for each in index.iter("{*}calcPr")),
    )


def _place(address: str) -> tuple[int, int] | None:
    """The row and column of `B3`, from 0."""
    parts = re.fullmatch(r"([A-Z]{1,3})([0-9]{1,7})", address)
    return (int(parts[2]) - 1, column_number(parts[1].encode()) - 1) if parts else None


def _unmerge(rows: Rows, ranges: list[tuple[tuple[int, int], tuple[int, int]]], notes: Notes) -> None:
    """A cell that spans rows holds for each of them. One that spans headers becomes part of their names."""
    first_data = next(
        (n for n, row in enumerate(rows) if any(isinstance(cell, float | int) for cell in row)), 0
    )
    groups: dict[int, list[range]] = {}
    for (top, left), (bottom, right) in ranges:
        if top >= len(rows) or left >= len(rows[top]) or rows[top][left] == "":
            continue
        if right == left or top >= first_data:
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
            if bottom > top >= first_data:
                notes.add("assumed", "a merged cell of the sheet holds for each of its rows")
            if right > left and sum(cell != "" for cell in rows[top]) > 1:
                notes.add("assumed", "a cell of the sheet that spans columns belongs to the first of them")
        elif top == bottom:
            groups.setdefault(top, []).append(range(left, min(right + 1, len(rows[top]))))
    for top in sorted(groups):
        if top + 1 < first_data and _join_headers(rows[top], rows[top + 1], groups[top]):
            notes.add(
                "assumed",
                f"the merged cells in row {top + 1} of the sheet are part of the headers below them",
            )


def _join_headers(upper: list[Any], lower: list[Any], spans: list[range]) -> bool:
    is_title = sum(cell != "" for cell in upper) == 1 and spans[0].start <= next(
        (n for n, cell in enumerate(lower) if cell != ""), 0
    )
    if is_title or any(lower[column] == "" for span in spans for column in span):
        return False
    for span in spans:
        upper[span.start : span.stop] = [upper[span.start]] * len(span)
    lower[:] = [
        " ".join(dict.fromkeys(str(cell) for cell in pair if cell != ""))
        for pair in zip(upper, lower, strict=True)
    ]
    upper[:] = [""] * len(upper)
    return True


def _as_text(rows: Rows, decimal: str | None) -> Sheet:
    """Stored numbers are spelled with the decimal mark of those that are stored as text."""
    typed = pl.Series(
        "cell", list({cell.strip() for row in rows for cell in row if isinstance(cell, str)}), pl.String
    )
    typed = typed.filter(numbers.spells_number(typed).fill_null(False))
    marks = [decimal] if decimal else numbers.certain_marks(typed)
    has_fractions = any(isinstance(cell, float) and not cell.is_integer() for row in rows for cell in row)
    mark = marks[0] if len(marks) == 1 else "." if has_fractions else None
    undecided = (
        []
        if marks or mark is None
        else [each for each in typed if _MAY_BE_GROUPED.fullmatch(each) and "," in each]
    )
    return Sheet(
        [[_cell_text(cell, mark or ".") for cell in row] for row in rows], mark, frozenset(undecided)
    )


def _cell_text(cell: Any, mark: str) -> str | None:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    return str(cell).lower() if isinstance(cell, bool) else str(cell).strip() or None
