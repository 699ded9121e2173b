"""Reads mzTab leniently: whole, in batches, or its metadata alone."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from qcml import _formats
from qcml._core.errors import ReadError
from qcml._core.notes import Notes
from qcml._io.source import Source, SourceLike
from qcml._io.text import Text
from qcml.mztab._cells.syntax import NULL
from qcml.mztab._document import Comment, MzTab
from qcml.mztab._layout import ROW_PREFIXES, released_version
from qcml.mztab._metadata import Metadata
from qcml.mztab._repairs.lines import PADDING, QUOTES, Retabbed, retabbed_block
from qcml.mztab._repairs.rows import repairable_rows
from qcml.mztab._scan import LINE, WIDTH, Batch, Line, Scanner, column, layout_of, unique_names
from qcml.mztab._section import Section

_NUMERIC = ("integer", "double")
_ASSUMED = {
    "\t": "the usual prefix and tabs on lines that have another case or blanks",
    ",": "that commas stand for tabs",
    ";": "that semicolons stand for tabs, and in such tables commas in numbers for decimal points",
}


def read(source: SourceLike) -> MzTab:
    """Read a whole mzTab file, gzipped or not.

    Args:
        source: A path or an open file.

    Returns:
        The document. Its `notes` say what had to be assumed.

    Raises:
        OSError: If the file cannot be opened.
        qcml.ReadError: If it cannot be read as mzTab.
    """
    return read_source(Source(source))


def read_source(source: Source) -> MzTab:
    reading = Reading(source)
    parts: dict[str, list[Section]] = {}
    for part in reading:
        parts.setdefault(part.name, []).append(part)
    document = reading.document
    for name, sections in parts.items():
        text = pl.concat([each.text for each in sections], how="diagonal").fill_null(NULL)
        lines = pl.concat([each.lines for each in sections if each.lines is not None])
        document._sections[name] = Section(name, text, document._layout, lines)
        reading.note_untyped_cells(document[name])
    document.notes = reading.notes.all()
    return document


def batches(source: SourceLike, section: str | None = None) -> Iterator[Section]:
    """Read a large mzTab file in batches of some ten megabytes.

    Args:
        source: A path or an open file.
        section: The prefix of the rows to give, such as `PSM`. By default, all.

    Yields:
        Each batch of rows, in the order of the file.

    Raises:
        OSError: If the file cannot be opened.
        qcml.ReadError: If it cannot be read as mzTab.
    """
    return (part for part in Reading(Source(source)) if len(part) and section in (None, part.name))


def read_metadata(source: SourceLike) -> Metadata:
    """Read an mzTab file only as far as its first table.

    Args:
        source: A path or an open file.

    Returns:
        The metadata.

    Raises:
        OSError: If the file cannot be opened.
        qcml.ReadError: If it cannot be read as mzTab.
    """
    reading = Reading(Source(source))
    next(iter(reading), None)
    return reading.document.metadata


class Reading:
    """One pass over a file. It gives the tables in parts, an empty one per header, and fills `document`."""

    def __init__(self, source: Source) -> None:
        if (found := _formats.recognise(source).name) != "mzTab":
            raise ReadError(source.name, f"this is {found}, not mzTab")
        self._text = Text(source)
        self.document = MzTab()
        self.notes = Notes()
        self._metadata: list[Line] = []
        self._pending: list[str] = []
        self._section = ""
        self._comma_is_decimal = False
        self._separators: set[str] = set()
        """Those of the lines that had to be put right."""

    def __iter__(self) -> Iterator[Section]:
        # The scanner itself decides when to trust a quoted prefix.
        tidy = partial(retabbed_block, record=self._retabbed, but=QUOTES)
        for item in Scanner(self._text, tidy=tidy):
            if isinstance(item, Batch):
                yield self._rows(item)
            elif item.prefix in ROW_PREFIXES:
                yield self._header(item)
            else:
                self._line(item)
        if not self._section:
            self._start(None)
        self.document._comments += [Comment(text, "MTD", None) for text in self._pending]
        for separator in sorted(self._separators):
            self.notes.add("assumed", _ASSUMED[separator])
        if self._text.guessed_at:
            self.notes.add(
                "assumed", f"Windows-1252 for bytes that are not UTF-8, from line {self._text.guessed_at[0]}"
            )

    def note_untyped_cells(self, section: Section) -> None:
        for cells in section.text:
            field = self.document._layout.column(section.name, cells.name)
            if field and field.type in _NUMERIC:
                plain = cells.str.strip_chars().str.replace(r"\.0*$", "")
                typed = plain.cast(pl.Int64 if field.type == "integer" else pl.Float64, strict=False)
                if count := int((typed.is_null() & (cells != NULL)).sum()):
                    self.notes.add(
                        "assumed",
                        f"null in the {section.name} frame where {cells.name} holds no number",
                        count,
                    )

    def _retabbed(self, line: Retabbed, _: int) -> None:
        if line.kind != PADDING:
            self._separators.add(line.separator)
        # One comment with a semicolon says nothing about the commas in the tables.
        self._comma_is_decimal |= line.separator == ";" and line.text[:3] in ROW_PREFIXES

    def _line(self, line: Line) -> None:
        if line.prefix == "COM" and self._section:
            self.document._comments.append(Comment("\t".join(line.cells), self._section, line.row))
        elif line.prefix == "COM":
            self._pending.append("\t".join(line.cells))
        elif line.prefix == "MTD" and line.cells:
            self.document._comments += [Comment(text, "MTD", line.cells[0]) for text in self._pending]
            self._pending.clear()
            if self._section:
                self._add_key(line)
            else:
                self._metadata.append(line)
        else:
            self.notes.add("dropped", f'lines that start with "{line.prefix[:12]}", which belong to no table')

    def _start(self, header: Line | None) -> None:
        layout, version = layout_of(self._metadata, header)
        if version is None or released_version(version.cells[1]) is None:
            self.notes.add("assumed", f"the keys and columns of {layout.name} {layout.version}")
        self.document._layout = layout
        self.document.metadata = Metadata(layout)
        for line in self._metadata:
            self._add_key(line)

    def _add_key(self, line: Line) -> None:
        self.document.metadata._append(line.cells[0], " ".join(filter(None, line.cells[1:])))

    def _header(self, line: Line) -> Section:
        if not self._section:
            self._start(line)
        self._section = ROW_PREFIXES[line.prefix]
        self.document._comments += [Comment(text, self._section, -1) for text in self._pending]
        self._pending.clear()
        empty = pl.DataFrame(schema=dict.fromkeys(unique_names(line.cells), pl.String))
        return Section(self._section, empty, self.document._layout, pl.Series(LINE, dtype=pl.Int64))

    def _rows(self, batch: Batch) -> Section:
        text = batch.cells.drop(LINE, WIDTH)
        if self._comma_is_decimal:
            text = text.with_columns(
                column(name).str.replace_all(",", ".", literal=True)
                for name in text.columns
                if (field := self.document._layout.column(batch.section, name))
                and field.type.startswith("double")
            )
        widths = batch.cells[WIDTH]
        if (widths != text.width).any():
            self._note_uneven(batch, text.columns)
        if batch.quoted:
            self.notes.add("assumed", "that the quotes around cells come from a spreadsheet")
        return Section(batch.section, text, self.document._layout, batch.cells[LINE])

    def _note_uneven(self, batch: Batch, names: list[str]) -> None:
        widths, section = batch.cells[WIDTH], batch.section
        fields = [self.document._layout.column(section, name) for name in names]
        is_sure = repairable_rows(batch, fields, self.document._layout)
        if short := int((widths < len(names)).sum()):
            self.notes.add("assumed", f"that short {section} rows lack their last cells", short)
        if long := int((widths > len(names)).sum()):
            self.notes.add("dropped", f"the cells of {section} rows that stand beyond the last header", long)
        if not is_sure.all():
            line = batch.cells[LINE].filter(~is_sure)[0]
            message = (
                f"that the cells of {section} line {line} stand under their own headers, which is doubtful"
            )
            self.notes.add(
                "assumed", f"{message}: correct the row, since values may be shifted", int((~is_sure).sum())
            )
