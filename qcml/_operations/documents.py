"""Reading and writing, whatever the format."""

import os
import warnings
from typing import TYPE_CHECKING

from qcml import _formats
from qcml._core.errors import ReadError, UsageError, WriteWarning
from qcml._core.notes import Note
from qcml._core.urls import is_url, selected_document
from qcml._io.atomic import Destination
from qcml._io.source import Source, SourceLike
from qcml._model.backend import Reader, Writer
from qcml._model.document import Document

if TYPE_CHECKING:
    from qcml.mztab import MzTab


def open_reader(source: SourceLike) -> Reader:
    """A reader for a QC source: a path or an open file, gzipped or not, or a database URL."""
    if is_database(source):
        from qcml.db import _backend

        return _backend.open_reader(str(source))
    return reader_for(Source(source))


def is_database(source: object) -> bool:
    """Whether it is a URL, or an SQLite file with a document selected. A plain file is told by its content."""
    return is_url(source) or (isinstance(source, str) and selected_document(source) is not None)


def reader_for(opened: Source) -> Reader:
    found = _formats.recognise(opened)
    if found.holds != "qc":
        raise ReadError(opened.name, f"this is {found.name}, which holds no QC metrics")
    if not found.open:
        raise ReadError(opened.name, f"this is the format {found.name}, which `qcml_converters.load` reads")
    reader: Reader = found.open(opened)
    return reader


def open_writer(
    destination: Destination, header: Document | None = None, *, format: str | None = None
) -> Writer:
    """A writer of one QC document. `header` gives all but the runs and sets, which are added one by one."""
    name = os.fspath(destination) if isinstance(destination, str | os.PathLike) else ""
    database = _formats.named("qcDB")
    is_asked_for = format.lower() == "qcdb" if format else name.lower().endswith(database.extensions)
    if is_url(name) or (name and is_asked_for):
        chosen, destination = database, name
    else:
        chosen = _output_format(destination, format)
    if not chosen.open_writer:
        raise UsageError(f"QC metrics cannot be written as {chosen.name}; choose qcML or mzQC")
    writer: Writer = chosen.open_writer(destination, header or Document())
    return writer


def read(source: SourceLike) -> "Document | MzTab":
    """Read a whole file, leniently. The result's `notes` say what had to be assumed.

    For a result of one known type, use `open_reader(source).read()` or `qcml.mztab.read(source)`.
    """
    if is_database(source):
        with open_reader(source) as reader:
            return reader.read()
    opened = Source(source)
    if _formats.recognise(opened).name == "mzTab":
        from qcml.mztab._reader import read_source

        return read_source(opened)
    with reader_for(opened) as reader:
        return reader.read()


def write(document: "Document | MzTab", destination: Destination, *, format: str | None = None) -> list[Note]:
    """Write a document in the format of the extension, or in `format`. A path is replaced atomically.

    The notes say what was preserved, repaired, given a placeholder, or is still missing. Any but the first
    also raises a `WriteWarning`.
    """
    if isinstance(document, Document):
        with open_writer(destination, document, format=format) as writer:
            for entry in document.entries:
                writer.add(entry)
        notes = writer.notes
    else:
        notes = _write_mztab(document, destination, format)
    # Programs filter these warnings by the kind that starts them.
    if changes := [
        f"{note.kind}:{str(note).partition(':')[2]}" for note in notes if note.kind not in ("carried", "kept")
    ]:
        warnings.warn("; ".join(changes), WriteWarning, stacklevel=2)
    return notes


def _write_mztab(document: object, destination: Destination, format: str | None) -> list[Note]:
    from qcml.mztab import MzTab, _writer

    if not isinstance(document, MzTab):
        raise UsageError(f"write takes the document first, not a {type(document).__name__}")
    if _output_format(destination, format, default="mzTab").name != "mzTab":
        raise UsageError("an mzTab document holds no QC metrics, so it can only be written as mzTab")
    return _writer.write(document, destination)


def _output_format(
    destination: Destination, format: str | None, default: str | None = None
) -> _formats.BuiltIn:
    name = (
        os.fspath(destination)
        if isinstance(destination, str | os.PathLike)
        else getattr(destination, "name", None)
    )
    name = name if isinstance(name, str) else None
    return _formats.for_output(name, format, default)
