"""Sorts a file's lines into their sections, each of which waits in a temporary file."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from operator import itemgetter
from typing import IO

import polars as pl

from qcml._core.errors import Malformed
from qcml._rules.fix_job import FixJob
from qcml.mztab._fix.completion import Completion
from qcml.mztab._fix.keys import Keys
from qcml.mztab._fix.metadata import Metadata
from qcml.mztab._fix.observed import Observed
from qcml.mztab._fix.proteins import spare_rows
from qcml.mztab._fix.table import Outline, Table
from qcml.mztab._layout import ROW_PREFIXES
from qcml.mztab._repairs.columns import column_order
from qcml.mztab._repairs.lines import PADDING
from qcml.mztab._scan import LINE, Batch, Line

_ORDER = ("MTD", *ROW_PREFIXES.values())
_MOST_WAITING = 10_000


class Sections:
    def __init__(self, job: FixJob, outline: Outline, stack: ExitStack) -> None:
        self._job, self._outline, self._layout = job, outline, outline.layout
        self._metadata, self._seen = Metadata(job, outline.layout), Observed()
        self._files = {name: stack.enter_context(tempfile.TemporaryFile()) for name in _ORDER}  # noqa: SIM115
        self._tables: dict[str, list[Table]] = {}
        self._section = self._furthest = "MTD"
        self._waiting: list[str] = []
        """Comments, blank and unknown lines. They go with the line that follows them."""
        self._cut_off: int | None = None

    def take(self, block: bytes, first: int, items: list[Line | Batch]) -> None:
        # The scanner leaves out blank lines, and gives a table's comments before its rows.
        placed: dict[int, tuple[str, str | Line]] = {}
        for item in items:
            if isinstance(item, Batch):
                rows = self._tables[item.section][-1].repaired_rows(item)
                self._cut_off = first if item.is_cut_off else None
                if len(item.data) == len(block):
                    self._put_rows(item, rows, first)
                    return
                lines = (
                    item.lines()
                    if rows is None
                    else rows.select(pl.concat_str(pl.all(), separator="\t")).to_series()
                )
                placed.update(zip(item.cells[LINE], ((item.section, line) for line in lines), strict=True))
            elif item.prefix in ROW_PREFIXES:
                placed[item.number] = ROW_PREFIXES[item.prefix], self._header(item)
            else:
                placed[item.number] = item.prefix, item if item.prefix == "MTD" else item.text
        for number, raw in enumerate(block[:-1].split(b"\n"), first):
            section, content = placed.get(number) or ("COM", raw.decode())
            if isinstance(content, Line):
                self._enter("MTD", number)
                self._metadata.add(self._waiting, content)
                self._waiting = []
            elif section in _ORDER:
                self._put(section, content, number)
            else:
                self._wait(self._unpadded(content, number) if section == "COM" else content)

    def write(self, stream: IO[bytes]) -> None:
        self._flush()
        if self._cut_off:
            self._keep_cut_off(self._cut_off)
        renamed = {old: new for tables in self._tables.values() for old, new in tables[-1].renamed().items()}
        keys = Keys(list(self._metadata.repaired(renamed)), self._layout)
        headers = {section: self._tables[section][0].names for section in _ORDER if section in self._tables}
        completion = Completion(self._job, keys, headers, self._seen)
        completion.run()
        trial = completion.trial()
        stream.writelines(f"{line}\n".encode() for line in keys.lines)
        for section, file in self._files.items():
            tables = self._tables.get(section, [])
            file.seek(0)
            if len(tables) == 1 and tables[0].is_even:
                trial.new_columns(section)
                stream.writelines(self._reshaped(tables[0], file, completion.new_columns(section)))
            else:
                stream.writelines(_pieces(file))

    def _reshaped(self, table: Table, file: IO[bytes], added: list[str]) -> Iterator[bytes]:
        """A table in which every row has a cell for each column, so that columns can be added and moved."""
        spare = spare_rows(self._job, file, table.names) if table.section == "PRT" else set()
        file.seek(0)
        names = [*table.names, *added]
        order = column_order(names, table.section, self._layout) or list(range(len(names)))
        own = [position for position in order if position < len(table.names)]
        if own != sorted(own):
            self._job.record(
                "the order", f"the columns of {table.header.prefix} were sorted", table.header.number
            )
        elif not (added or spare):
            return _pieces(file)
        lines = _with_order(file, order, table.header.prefix, added)
        return (b"COM\t" + line if n in spare else line for n, line in enumerate(lines))

    def _put_rows(self, batch: Batch, rows: pl.DataFrame | None, number: int) -> None:
        if batch.section != self._section:
            self._enter(batch.section, number)
        self._flush()
        file = self._files[batch.section]
        if rows is None:
            file.write(batch.data)
        else:
            file.flush()  # polars writes past the file's own buffer
            rows.write_csv(file, separator="\t", include_header=False, quote_style="never")
            file.seek(0, os.SEEK_END)

    def _header(self, line: Line) -> str:
        """Empty if it repeats the section's header."""
        table = Table(self._job, self._outline, line, self._seen)
        tables = self._tables.setdefault(table.section, [])
        if tables and tables[-1].names == table.names:
            self._job.record("the order", f"a repeat of the {line.prefix} line was removed", line.number)
            table.is_even &= tables.pop().is_even
            tables.append(table)
            return ""
        tables.append(table)
        return table.repaired_header()

    def _keep_cut_off(self, number: int) -> None:
        """The missing line end is the only sign that the last row is not merely short, so it stays missing."""
        if self._section != self._furthest:
            raise Malformed(self._job.text.source.name, "the file ends in the middle of a row", number)
        file = self._files[self._section]
        file.truncate(file.tell() - 1)

    def _unpadded(self, text: str, number: int) -> str:
        if not text.endswith("\t") or text == "COM\t":
            return text
        self._job.record(PADDING, "spare tabs were removed", number)
        return text.rstrip("\t")

    def _enter(self, section: str, number: int) -> None:
        if section != self._section and _ORDER.index(section) < _ORDER.index(self._furthest):
            self._job.record("the order", f"{section} lines were moved up to their place", number)
        self._section, self._furthest = section, max(section, self._furthest, key=_ORDER.index)

    def _put(self, section: str, text: str, number: int) -> None:
        if section != self._section:
            self._enter(section, number)
        if text:
            self._waiting.append(text)
            self._flush()

    def _wait(self, text: str) -> None:
        self._waiting.append(text)
        if len(self._waiting) > _MOST_WAITING:
            self._flush()

    def _flush(self) -> None:
        self._files[self._section].write("\n".join([*self._waiting, ""]).encode())
        self._waiting = []


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(1 << 20), b"")


def _with_order(lines: Iterable[bytes], order: list[int], header: str, added: list[str]) -> Iterator[bytes]:
    """Rows before the header are under no columns, and stay as they are."""
    pick = itemgetter(0, *(position + 1 for position in order))
    start, row = f"{header}\t".encode(), f"{ROW_PREFIXES[header]}\t".encode()
    further, nulls = [name.encode() for name in added], [b"null"] * len(added)
    for line in lines:
        if line.startswith(start):
            yield b"\t".join(pick(line[:-1].split(b"\t") + further)) + b"\n"
            start, further = row, nulls
        else:
            yield line
