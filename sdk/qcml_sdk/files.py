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
    """Tell by content which input a file is.

    Args:
        source: A path or database URL.

    Returns:
        `spectra`, `identifications`, `fasta`, `vendor_file` or `runs`; None for anything else.
    """
    return kind_of(os.fspath(source))


def read_lines(path: str | os.PathLike[str]) -> Iterator[str]:
    """Read a text file in any usual encoding, gzipped or not.

    Args:
        path: The file.

    Returns:
        Its lines, without their ends.

    Raises:
        qcml.ReadError: The content is damaged, or of another kind.
        OSError: The path cannot be read.
    """
    text = Text(Source(path))
    return _told(text, current())


def _told(text: Text, reading: Reading) -> Iterator[str]:
    yield from text.lines()
    reading.tell(text.source.name, text.guess("if that looks wrong, save the file as UTF-8"))


def open_bytes(path: str | os.PathLike[str]) -> io.BufferedReader:
    """A file as a stream that can seek, with gzip taken off.

    Reading raises `qcml.ReadError` for damaged gzip data, and for data that unpacks beyond the limit.

    Args:
        path: The file.

    Returns:
        The stream, for use in `with`.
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
    """Read CSV, TSV, a workbook or Parquet, told by content.

    Inside a generator the options default to the user's, and the user is shown the table's `notes`.

    Args:
        source: A path or an open file.
        encoding: The code page of a file that is not UTF-8.
        decimal: The decimal mark, "." or ",".
        date_order: "dmy", "mdy" or "ymd", for dates like 01/02/2026.
        sheet: The sheet of a workbook.
        lenient: Leave out a broken row, or a cell that is no number or date, with a note.

    Returns:
        The cells as text, with methods that give numbers and dates.

    Raises:
        qcml.ReadError: The content is damaged, or of another kind.
        OSError: The path cannot be read.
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
    """Read search results in any format.

    Args:
        path: The file.
        spectra: Peak files, which tell what a table's scan numbers refer to.

    Returns:
        The results as mzTab.

    Raises:
        qcml.ReadError: The content is damaged, or of another kind.
        OSError: The path cannot be read.
    """
    document: MzTab = current().identifications(path, spectra)
    return document


def read_runs(path: str | os.PathLike[str]) -> list[Identifications]:
    """Read a file of search results once, for all its runs.

    Args:
        path: The file.

    Returns:
        Each run, as a generator of single runs is handed it.

    Raises:
        qcml.ReadError: The content is damaged, or of another kind.
        OSError: The path cannot be read.
    """
    reading = current()
    file = search_file(Path(path), reading.options)
    runs = [file.of_run(index if len(file.runs) > 1 else None) for index in file.runs]
    reading.notes += file.notes
    return runs
