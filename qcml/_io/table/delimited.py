"""Splits CSV and TSV into cells, keeping each row's line number."""

import re
from collections import deque

import polars as pl

from qcml._core.errors import ReadError
from qcml._core.limits import check_table
from qcml._core.notes import Notes
from qcml._io.source import Source
from qcml._io.table.layout import SAMPLE, separator_of
from qcml._io.text import Text

# Text holds no zero bytes, so these can stand for a separator and a line end inside quotes.
_SEPARATOR, _LINE_END = "\0s", "\0n"
_BLANKS = " \t\n\r\u00a0\u202f\u3000\u200b\ufeff"


def decoded(source: Source, encoding: str | None, notes: Notes) -> bytes:
    """A table's text as UTF-8. One `encoding` serves all tables of a command, so it spares those in UTF-8."""
    text = Text(source)
    chosen = Text(source, encoding)
    data = b"".join(text.blocks())
    if chosen.encoding != text.encoding:
        if text.guessed_at or data.isascii():
            return b"".join(chosen.blocks())
        notes.add("assumed", f"the file is valid UTF-8, and was read as such and not as {encoding}")
    for note in text.guess("--encoding names another"):
        notes.add(note.kind, note.message)
    return data


class Delimited:
    """The rows of a text file that are not blank."""

    def __init__(self, source: Source, encoding: str | None, notes: Notes, lenient: bool = False) -> None:
        self._name = source.name
        data = decoded(source, encoding, notes).rstrip(b"\x1a\n") + b"\n"
        if lenient:
            data = _without_unfinished_lines(data, source, notes)
        if b"\0" in data:
            line = data.count(b"\n", 0, data.index(b"\0")) + 1
            raise ReadError(
                self._name, "there is a zero byte, so this is no text table, or a damaged one", line
            )
        if declared := re.match(rb'(?i)"?sep=([\t -~])"?[\t,; ]*(?=\n)', data):
            self.separator, data = declared[1].decode(), data[declared.end() :]
        else:
            head = b"\n".join(data[: 1 << 20].lstrip().split(b"\n", SAMPLE)[:SAMPLE])
            self.separator = separator_of(head.decode(errors="ignore"))
        self._has_quotes = b'"' in data
        data = self._protect_quoted(data) if self._has_quotes else data
        self._is_protected = b"\0" in data
        rows = pl.Series("row", [data], pl.Binary).cast(pl.String).str.split("\n").explode()
        spans = rows.str.count_matches(_LINE_END, literal=True).cast(pl.Int64) + 1
        is_filled = rows.str.strip_chars(_BLANKS + self.separator + '"') != ""
        is_filled &= ~rows.str.contains(r"^```\w*$")  # the fence of a table pasted from Markdown
        self._rows, self.lines = rows.filter(is_filled), (spans.cum_sum() - spans + 1).filter(is_filled)

    def head(self) -> pl.DataFrame:
        """The first rows, with all their cells."""
        rows = self._rows.head(SAMPLE)
        return self._split(rows, max(rows.str.count_matches(self.separator, literal=True), default=0) + 1)

    def body(self, start: int, width: int, notes: Notes) -> pl.DataFrame:
        """The rows from `start` on: `width` cells, and one more with whatever follows those."""
        rows = self._rows[start:]
        is_short = rows.str.count_matches(self.separator, literal=True) < width - 1
        if is_short.any():
            line = self.lines[start + is_short.arg_true()[0]]
            message = f"rows with fewer cells than the header, first on line {line}, end in empty cells"
            notes.add("assumed", message, int(is_short.sum()))
        cells = self._split(rows, width + 1)
        rest = pl.nth(width).str.strip_chars(_BLANKS + self.separator + '"')
        return cells.with_columns(pl.when(rest != "").then(rest))

    def _split(self, rows: pl.Series, width: int) -> pl.DataFrame:
        check_table(self._name, len(rows), width - 1, int(rows.str.len_bytes().sum()))
        cells = rows.str.splitn(self.separator, width).struct.unnest()
        cell = pl.all().str.strip_chars(_BLANKS)
        if self._has_quotes:
            cells = cells.select(cell)
            is_quoted = pl.all().str.starts_with('"') & pl.all().str.ends_with('"')
            cells = cells.select(
                pl.when(is_quoted)
                .then(pl.all().str.strip_prefix('"').str.strip_suffix('"'))
                .otherwise(pl.all())
            )
        if self._is_protected:
            cells = cells.select(pl.all().str.replace_many([_SEPARATOR, _LINE_END], [self.separator, "\n"]))
        # The apostrophe that keeps a spreadsheet from taking text for a formula.
        guarded = (each.name for each in cells if each.str.starts_with("'").any())
        cells = cells.with_columns(
            pl.col(name).str.replace(r"^'('*[=+\-@\t\r\n])", "${1}") for name in guarded
        )
        return cells.select(cell).select(pl.when(pl.all() != "").then(pl.all()))

    def _protect_quoted(self, data: bytes) -> bytes:
        """Hide the separators and line ends of quoted cells, so that a plain split is right."""
        separator = self.separator.encode()
        ends = re.escape(separator) + rb"\n"
        is_padded = re.search(rb'"(?<=[ %s] ")' % ends, data) or data.startswith(b" ")
        opening = rb'(?<![^%s]) *"' % ends if is_padded else rb'"(?<![^%s]")' % ends
        needs_work = rb'(?![^"%s]*+" *[%s])' % (ends, ends)
        pattern = opening + needs_work + rb'(?:((?:[^"]++|"")*+)" *(?=[%s])|([^%s]*))' % (ends, ends)

        def protect(cell: re.Match[bytes]) -> bytes:
            if cell[1] is not None:
                content = cell[1].replace(b'""', b'"').replace(separator, _SEPARATOR.encode())
                return b'"%s"' % content.replace(b"\n", _LINE_END.encode())
            if b'"' in cell[2]:  # text that merely starts with a quoted word
                return b'""%s"' % cell[2]
            line = data.count(b"\n", 0, cell.start()) + 1
            cause = (
                f"the quote before {cell[2][:40].decode(errors='ignore')} is not closed; close or remove it"
            )
            raise ReadError(self._name, cause, line)

        return re.sub(pattern, protect, data)


def _without_unfinished_lines(data: bytes, source: Source, notes: Notes) -> bytes:
    """A logger that is still writing leaves half a last line, and one that lost power leaves zero bytes."""
    if 0 < data.count(b"\0") * 2 < len(data) and b"\0" not in data.partition(b"\n")[0]:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        data, count = re.subn(rb"(?m)^[^\n\0]*\0[^\n]*", b"", data)
        notes.add("dropped", f"line {line} has zero bytes", count)
    start, _, last = data[:-1].rpartition(b"\n")
    earlier = start.rsplit(b"\n", 4)[1:]
    # Only its form shows that a line is not whole: it starts like those before it, but stops sooner.
    forms = [re.sub(rb"\d", b"0", line) for line in (*earlier, last)]
    is_cut = bool(earlier) and all(form.startswith(forms[-1]) and form != forms[-1] for form in forms[:-1])
    if is_cut and not deque(Text(source).chunks(), maxlen=1)[0].endswith(b"\n"):
        line = data.count(b"\n")
        notes.add("dropped", f"line {line} seems to be only half written")
        return start + b"\n"
    return data
