"""Splits CSV and TSV into cells, keeping each row's line number."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain

import polars as pl

from qcml._core.errors import ReadError
from qcml._core.limits import check_table
from qcml._core.notes import Notes
from qcml._io.source import Source
from qcml._io.table.layout import SAMPLE, separator_of
from qcml._io.table.stored import rows_at_once
from qcml._io.text import Text

# Text holds no zero bytes, so these can stand for a separator and a line end inside quotes.
_SEPARATOR, _LINE_END = "\0s", "\0n"
_HEAD = 1 << 20
_END_MARKS = b"\x1a\n"
_DECLARED = re.compile(rb'(?i)"?sep=([\t -~])"?[\t,; ]*(?=\n)')
_TO_THE_END = re.compile(rb'(?:[^"]++|"")*+\Z')
_BLANKS = " \t\n\r\u00a0\u202f\u3000\u200b\ufeff"


def decoded(source: Source, encoding: str | None, notes: Notes) -> bytes:
    """A table's text as UTF-8."""
    text = Text(source)
    data = b"".join(text.blocks())
    chosen = _chosen(text, encoding, data.isascii(), notes)
    return data if chosen is text else b"".join(chosen.blocks())


def _chosen(text: Text, encoding: str | None, is_ascii: bool, notes: Notes) -> Text:
    """`text` has been read. One `encoding` serves all tables of a command, so it spares those in UTF-8."""
    chosen = Text(text.source, encoding)
    if chosen.encoding != text.encoding:
        if text.guessed_at or is_ascii:
            return chosen
        notes.add("assumed", f"the file is valid UTF-8, and was read as such and not as {encoding}")
    for note in text.guess("--encoding names another"):
        notes.add(note.kind, note.message)
    return text


class _OpenQuote(Exception):
    """A quoted cell goes on in the next block."""


class Delimited:
    """The rows of a text file that are not blank. With `block_size`, about that many bytes are held at a time."""

    def __init__(
        self,
        source: Source,
        encoding: str | None,
        notes: Notes,
        lenient: bool = False,
        block_size: int | None = None,
    ) -> None:
        self._name, self._is_whole = source.name, block_size is None
        blocks: Iterable[bytes]
        if block_size:
            text = Text(source)
            is_ascii = {block.isascii() for block in text.blocks()} <= {True}
            text = _chosen(text, encoding, is_ascii, notes)
            head = self._survey(_without_end_marks(text.blocks(block_size)))
            blocks = _without_end_marks(text.blocks(block_size))
        else:
            data = decoded(source, encoding, notes).rstrip(_END_MARKS) + b"\n"
            blocks = [_without_unfinished_lines(data, source, notes) if lenient else data]
            head = self._survey(blocks)
        declared = _DECLARED.match(head)
        if declared:
            self.separator = declared[1].decode()
        else:
            sample = b"\n".join(head.lstrip().split(b"\n", SAMPLE)[:SAMPLE])
            self.separator = separator_of(sample.decode(errors="ignore"))
        self._is_protected = False
        self._parts = self._rows_of(blocks, declared.end() if declared else 0)
        self._rows, self.lines = next(self._parts)
        """The first rows, and their lines."""
        while (self._is_whole or len(self._rows) < SAMPLE) and (part := next(self._parts, None)):
            self._rows, self.lines = pl.concat([self._rows, part[0]]), pl.concat([self.lines, part[1]])

    def head(self) -> pl.DataFrame:
        """The first rows, with all their cells."""
        rows = self._rows.head(SAMPLE)
        width = max(rows.str.count_matches(self.separator, literal=True), default=0) + 1
        check_table(self._name, len(rows), width - 1, int(rows.str.len_bytes().sum()))
        return self._split(rows, width)

    def body(self, start: int, width: int, notes: Notes) -> Iterator[tuple[pl.DataFrame, pl.Series]]:
        """The rows from `start` on, with their lines: `width` cells, and one more with whatever follows those.

        A file that is held whole gives one piece.
        """
        height = size = short = first_short = 0
        for rows, lines in chain([(self._rows[start:], self.lines[start:])], self._parts):
            height, size = height + len(rows), size + int(rows.str.len_bytes().sum())
            check_table(self._name, height, width, size if self._is_whole else self._size)
            is_short = rows.str.count_matches(self.separator, literal=True) < width - 1
            if is_short.any():
                short, first_short = short + int(is_short.sum()), first_short or lines.filter(is_short)[0]
            step = len(rows) + 1 if self._is_whole else rows_at_once(width)
            for first in range(0, max(len(rows), 1), step):
                cells = self._split(rows.slice(first, step), width + 1)
                rest = pl.nth(width).str.strip_chars(_BLANKS + self.separator + '"')
                yield cells.with_columns(pl.when(rest != "").then(rest)), lines.slice(first, step)
        check_table(self._name, height, width, size)
        if short:
            message = (
                f"rows with fewer cells than the header, first on line {first_short}, end in empty cells"
            )
            notes.add("assumed", message, short)

    def _survey(self, blocks: Iterable[bytes]) -> bytes:
        """Takes note of what bears on all rows, and gives the start of the text."""
        head, line, self._size, self._has_quotes = b"", 1, 0, False
        for block in blocks:
            if b"\0" in block:
                line += block.count(b"\n", 0, block.index(b"\0"))
                raise ReadError(
                    self._name, "there is a zero byte, so this is no text table, or a damaged one", line
                )
            head += block[: _HEAD - len(head)]
            line += 0 if self._is_whole else block.count(b"\n")
            declared = None if self._size else _DECLARED.match(block)
            self._has_quotes |= block.find(b'"', declared.end() if declared else 0) >= 0
            self._size += len(block)
        return head

    def _rows_of(self, blocks: Iterable[bytes], skipped: int) -> Iterator[tuple[pl.Series, pl.Series]]:
        """The rows that are not blank, with their lines. The first `skipped` bytes are no part of the table."""
        data, line, wanted = b"", 1, 0
        for block, is_last in _with_last(blocks):
            data, skipped = data + block[skipped:], 0
            if len(data) < wanted and not is_last:
                continue
            try:
                protected = self._protect_quoted(data, line, is_last) if self._has_quotes else data
            except _OpenQuote:
                wanted = 2 * len(data)  # so that a huge cell is searched only a few times
                continue
            data, wanted = b"", 0
            self._is_protected |= b"\0" in protected
            rows = pl.Series("row", [protected], pl.Binary).cast(pl.String).str.split("\n").explode()
            spans = rows.str.count_matches(_LINE_END, literal=True).cast(pl.Int64) + 1
            lines = spans.cum_sum() - spans + line
            is_filled = rows.str.strip_chars(_BLANKS + self.separator + '"') != ""
            is_filled &= ~rows.str.contains(r"^```\w*$")  # the fence of a table pasted from Markdown
            line, protected = lines[-1], b""
            yield rows.filter(is_filled), lines.filter(is_filled)

    def _split(self, rows: pl.Series, width: int) -> pl.DataFrame:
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

    def _protect_quoted(self, data: bytes, first_line: int, is_last: bool) -> bytes:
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
            if not is_last and _TO_THE_END.match(data, cell.start(2)):
                raise _OpenQuote
            if b'"' in cell[2]:  # text that merely starts with a quoted word
                return b'""%s"' % cell[2]
            line = data.count(b"\n", 0, cell.start()) + first_line
            cause = (
                f"the quote before {cell[2][:40].decode(errors='ignore')} is not closed; close or remove it"
            )
            raise ReadError(self._name, cause, line)

        return re.sub(pattern, protect, data)


def _with_last(blocks: Iterable[bytes]) -> Iterator[tuple[bytes, bool]]:
    """Each block, and whether it is the last. There is at least one."""
    coming = iter(blocks)
    held = next(coming)
    for block in coming:
        yield held, False
        held = block
    yield held, True


def _without_end_marks(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Old programs end a file with Ctrl-Z."""
    held = b""
    for block in blocks:
        if held and block.strip(_END_MARKS):
            yield held
            held = b""
        held += block
    yield held.rstrip(_END_MARKS) + b"\n"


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
