"""Readers for the files that a generator's options name, which take them as people save them."""

import io
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from qcml._formats import run_key, run_name
from qcml._io import Source, SourceLike, Text
from qcml._io import Table as TextTable
from qcml._io import read_table as _read_table
from qcml.mztab import MzTab
from qcml_sdk._plugins.inputs import Identifications
from qcml_sdk._running.plan import kind_of
from qcml_sdk._running.reading import Reading, current
from qcml_sdk._running.search_file import search_file

__all__ = [
    "TextTable",
    "input_kind",
    "open_bytes",
    "read_identifications",
    "read_lines",
    "read_runs",
    "read_table",
    "run_key",
    "run_name",
]


def input_kind(source: str | os.PathLike[str]) -> str | None:
    """`spectra`, `identifications`, `fasta`, `vendor_file` or `runs`, told by content; None for anything else."""
    return kind_of(os.fspath(source))


def read_lines(path: str | os.PathLike[str]) -> Iterator[str]:
    """The lines of a text file in any usual encoding, gzipped or not, without their ends."""
    text = Text(Source(path))
    return _told(text, current())


def _told(text: Text, reading: Reading) -> Iterator[str]:
    yield from text.lines()
    reading.tell(text.source.name, text.guess("if that looks wrong, save the file as UTF-8"))


def open_bytes(path: str | os.PathLike[str]) -> io.BufferedReader:
    """A file as a stream that can seek, with gzip taken off.

    Reading raises `qcml.ReadError` for damaged gzip data, and for data that unpacks beyond the limit.
    """
    return Source(path).open()


def read_table(
    source: SourceLike | Source,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    lenient: bool = False,
) -> TextTable:
    """Read CSV, TSV, a workbook or Parquet, told by content. The options settle what a file leaves open.

    Inside a generator they default to the user's, and the user is shown the table's `notes`.
    With `lenient`, a broken row or a cell that is no number or date is left out with a note, and is no error.
    """
    reading = current()
    table = _read_table(
        source,
        encoding=encoding or reading.options.encoding,
        decimal=decimal or reading.options.decimal,
        date_order=date_order or reading.options.date_order,
        sheet=sheet or reading.options.sheet,
        lenient=lenient,
    )
    table._listen(lambda note: reading.tell(table.name, [note]))
    return table


def read_identifications(
    path: str | os.PathLike[str], spectra: Sequence[str | os.PathLike[str]] = ()
) -> MzTab:
    """Search results in any format as mzTab. `spectra` tell what a table's scan numbers refer to."""
    document: MzTab = current().identifications(path, spectra)
    return document


def read_runs(path: str | os.PathLike[str]) -> list[Identifications]:
    """The runs of a file of search results, as a generator of single runs is handed them. The file is read once."""
    reading = current()
    file = search_file(Path(path), reading.options)
    runs = [file.of_run(index if len(file.runs) > 1 else None) for index in file.runs]
    reading.notes += file.notes
    return runs
