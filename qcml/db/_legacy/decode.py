"""Rows to the model. They are put together as qcML elements, so that the qcML reader's rules type them."""

import base64
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from lxml import etree

from qcml._core.notes import Notes
from qcml._io.xml import Element
from qcml._model.document import Document, Quality, Run, RunSet, Vocabulary
from qcml._model.preserved import PRESERVED
from qcml._qcml.cells import NULL
from qcml._qcml.decode import decode_entry
from qcml._qcml.encode import xml_text
from qcml.db._legacy.layout import (
    ATTRIBUTES,
    CV_ATTRIBUTES,
    METADATA_TABLE,
    OWNERS,
    Row,
    Rows,
    key_of,
    link_to,
)

# A database cell may hold white space, at which qcML's rows are cut. Noncharacters stand in for it meanwhile.
_SPACES, _MASKS = " \t\r\n", "\ufdd0\ufdd1\ufdd2\ufdd3"
_MASK, _UNMASK = str.maketrans(_SPACES, _MASKS), str.maketrans(_MASKS, _SPACES)
_BASE64 = re.compile(rb"[A-Za-z0-9+/=\s]*")


def text_of(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)


def decode_vocabularies(rows: Iterable[Row], notes: Notes) -> Document:
    """The header that these rows of `cv` make."""
    header = Document()
    for row in rows:
        cv_id, name, uri, version = (text_of(row[key]) for key in ("id", "full_name", "uri", "version"))
        if name or uri or version:
            header.vocabularies.append(Vocabulary(id=cv_id, name=name, uri=uri, version=version or None))
        else:  # the original converter adds such a row for each dangling cvRef
            notes.add("assumed", f'that the blank vocabulary "{cv_id}" was not listed in the source')
    return header


class Decoder:
    """Decodes the rows of one run or set."""

    def __init__(self, rows: Rows, cv_ids: Mapping[int, str], is_reference: bool, notes: Notes) -> None:
        self._cv_ids = cv_ids
        self._is_reference = is_reference
        self._notes = notes
        self._has_masks = False
        self._owned: dict[tuple[str, int], list[Row]] = defaultdict(list)
        for table, owner in OWNERS.items():
            link = link_to(owner)
            for row in rows.get(table, ()):
                self._owned[table, row[link]].append(row)

    def entry(self, row: Row) -> Quality:
        element = etree.Element("entry")
        if row["id"] is not None:
            element.set("ID", self._text(row["id"]))
        parameters = self._children("quality_parameter", row)
        preserved = [each for each in parameters if each["accession"] == PRESERVED]
        for each in (*self._children(METADATA_TABLE, row), *preserved):
            self._term(element, "metaDataParameter", each)
        for each in parameters:
            if each["accession"] != PRESERVED:
                self._metric(element, each)
        for each in self._children("attachment_parameter", row):
            self._attachment(element, each)
        entry = decode_entry(RunSet if _is_true(row["is_set"]) else Run, element, self._notes)
        if self._has_masks:
            _unmask_tables(entry)
        if self._is_reference and not preserved and any(metric.flag for metric in entry.metrics):
            self._notes.add(
                "assumed", "that true flags are true: the original converter stores false as true"
            )
        return entry

    def _children(self, table: str, owner: Row) -> list[Row]:
        return self._owned.get((table, owner[key_of(OWNERS[table])]), [])

    def _text(self, value: Any) -> str:
        text = text_of(value)
        if (legal := xml_text(text)) != text:
            self._notes.add("dropped", "control characters, which qcML's text cannot hold")
        return legal

    def _term(self, parent: Element, tag: str, row: Row) -> Element:
        element = etree.SubElement(parent, tag)
        for column, attribute in ATTRIBUTES.items():
            value = row.get(column)
            # The original converter stores an absent attribute as empty text; jqcML stores NULL.
            if value is not None and (value != "" or not self._is_reference):
                element.set(attribute, self._text(value))
        for column, attribute in CV_ATTRIBUTES.items():
            if row[column] in self._cv_ids:
                element.set(attribute, self._text(self._cv_ids[row[column]]))
            elif row[column]:
                self._notes.add("dropped", f"a reference to row {row[column]} of cv, which is not there")
        return element

    def _metric(self, parent: Element, row: Row) -> None:
        element = self._term(parent, "qualityParameter", row)
        if row["flag"] not in (None, ""):
            element.set("flag", "true" if _is_true(row["flag"]) else "false")
        for threshold in self._children("threshold", row):
            self._term(element, "threshold", threshold)

    def _attachment(self, parent: Element, row: Row) -> None:
        element = self._term(parent, "attachment", row)
        binary = row.get("binary") or row.get("binary_blob")
        if isinstance(binary, bytes) and not _BASE64.fullmatch(binary):
            self._notes.add("assumed", "that a binary which is not base64 is the attached file itself")
            binary = base64.b64encode(binary)
        if binary:
            etree.SubElement(element, "binary").text = self._text(binary)
        for table in self._children("table_attachment", row):
            for number, line in enumerate(self._lines(table)):
                tag = "tableRowValues" if number else "tableColumnTypes"
                etree.SubElement(element, tag).text = self._text(line)

    def _lines(self, table: Row) -> list[str]:
        """The header line and the rows."""
        columns = {row["tc_id_pk"]: text_of(row["name"]) for row in self._children("table_column", table)}
        ordered = sorted(self._children("table_row", table), key=_row_number)
        rows = [self._children("table_value", row) for row in ordered]
        if self._is_reference and _is_piled(columns, rows):
            if any(len(cells) > 1 for cells in rows):
                self._notes.add("assumed", "that cells all filed under the first column are in column order")
            texts = ([text_of(cell["value"]) for cell in cells] for cells in rows)
            return [" ".join(line) for line in (columns.values(), *texts)]
        if not self._is_reference and len(columns) > 1:
            self._notes.add("assumed", "that a table's columns are in key order: jqcML does not keep theirs")
        header = " ".join(self._word(name or "column") for name in columns.values())
        return [header, *(self._line(columns, cells) for cells in rows)]

    def _line(self, columns: Mapping[int, str], cells: list[Row]) -> str:
        by_column = {cell["tc_id_fk"]: cell["value"] for cell in cells if cell["tc_id_fk"] in columns}
        if lost := len(cells) - len(by_column):
            self._notes.add("dropped", "a table cell without a column of its own", lost)
        return " ".join(self._word(text_of(by_column.get(key)) or NULL) for key in columns)

    def _word(self, text: str) -> str:
        masked = text.translate(_MASK)
        self._has_masks |= masked != text
        return masked


def _is_piled(columns: Mapping[int, str], rows: list[list[Row]]) -> bool:
    """Whether the original converter wrote this: it cuts at spaces and files all cells under one column."""
    first = next(iter(columns), None)
    return not any(" " in name for name in columns.values()) and all(
        cell["tc_id_fk"] == first and " " not in text_of(cell["value"]) for cells in rows for cell in cells
    )


def _row_number(row: Row) -> int:
    return row["row_num"] if isinstance(row["row_num"], int) else 0


def _is_true(value: Any) -> bool:
    """A boolean as a number, as text or as MySQL's BIT."""
    return text_of(value).strip().lower() not in ("", "0", "\0", "false", "f")


def _unmask_tables(entry: Quality) -> None:
    for metric in entry.metrics:
        if metric.shape != "scalar" and (value := _unmasked(metric.value)) != metric.value:
            metric.value, metric.spelling = value, None


def _unmasked(value: Any) -> Any:
    if isinstance(value, dict):
        return {_unmasked(name): _unmasked(cells) for name, cells in value.items()}
    if isinstance(value, list):
        return [_unmasked(each) for each in value]
    return value.translate(_UNMASK) if isinstance(value, str) else value
