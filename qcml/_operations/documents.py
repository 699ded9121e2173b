"""Reading and writing, whatever the format."""

import os
import warnings
from typing import TYPE_CHECKING, Any

import qcml_cv
from qcml import _formats
from qcml._core.errors import ReadError, UsageError, WriteWarning
from qcml._core.notes import Note, Notes
from qcml._core.urls import is_url, selected_document
from qcml._io.atomic import Destination
from qcml._io.source import Source, SourceLike
from qcml._model.backend import Reader, Writer
from qcml._model.document import Document
from qcml._model.value_checks import ValueChecker

if TYPE_CHECKING:
    from qcml.mztab import MzTab


def open_reader(source: SourceLike) -> Reader:
    """Open a QC source, to read one run or set at a time.

    Args:
        source: A path or an open file, gzipped or not, or a database URL.

    Returns:
        The reader, for use in `with`.

    Raises:
        ReadError: The source is not qcML, mzQC or a qcDB.
        OSError: The path cannot be read.
    """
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
    """Start a QC document, to which runs and sets are added one by one.

    Args:
        destination: A path, an open file or a database URL.
        header: A document that gives all but the runs and sets.
        format: "mzQC", "qcML" or "qcDB". Default: by the extension.

    Returns:
        The writer, for use in `with`. Nothing appears until it is closed.

    Raises:
        UsageError: The format cannot be told, or holds no QC metrics.
    """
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


def read_qc(source: SourceLike) -> Document:
    """Read qcML, mzQC or a qcDB whole, leniently.

    Args:
        source: A path or an open file, gzipped or not, or a database URL.

    Returns:
        The document. Its `notes` say what had to be assumed.

    Raises:
        ReadError: The source is in another format, or too damaged to read.
        OSError: The path cannot be read.
    """
    with open_reader(source) as reader:
        return reader.read()


def read(source: SourceLike) -> Document | Any:
    """Read a whole file of QC metrics, or an mzTab file, leniently.

    Type checkers take the result for a `Document`. `read_qc` and `qcml.mztab.read` each have one result type.

    Args:
        source: A path or an open file, gzipped or not, or a database URL.

    Returns:
        A `Document`, or for mzTab a `qcml.mztab.MzTab`. Its `notes` say what had to be assumed.

    Raises:
        ReadError: The source is in another format, or too damaged to read.
        OSError: The path cannot be read.
    """
    if is_database(source):
        return read_qc(source)
    opened = Source(source)
    if _formats.recognise(opened).name == "mzTab":
        from qcml.mztab._reader import read_source

        return read_source(opened)
    with reader_for(opened) as reader:
        return reader.read()


def write(document: "Document | MzTab", destination: Destination, *, format: str | None = None) -> list[Note]:
    """Write a document. A path is replaced atomically.

    Args:
        document: A QC or mzTab document.
        destination: A path, an open file or a database URL.
        format: Default: by the extension.

    Returns:
        Notes on what was preserved, repaired, given a placeholder, is missing or is invalid. Any but the first
        kind also raises a `WriteWarning`.

    Raises:
        UsageError: The format cannot be told, or does not fit the document.
        WriteError: The document cannot be written, such as one without a run or set.
        OSError: The path cannot be written.
    """
    if isinstance(document, Document):
        with open_writer(destination, document, format=format) as writer:
            for entry in document.entries:
                writer.add(entry)
        notes = [*writer.notes, *_misfits(document)]
    else:
        notes = _write_mztab(document, destination, format)
    # Programs filter these warnings by the kind that starts them.
    if changes := [
        f"{note.kind}:{str(note).partition(':')[2]}" for note in notes if note.kind not in ("carried", "kept")
    ]:
        warnings.warn("; ".join(changes), WriteWarning, stacklevel=2)
    return notes


def _misfits(document: Document) -> list[Note]:
    notes, checker = Notes(), ValueChecker(qcml_cv.load())
    for entry in document.entries:
        for metric in entry.metrics:
            # qcML's own terms have no declared types, and its values are all text.
            if not metric.accession.startswith("QC:"):
                for message in checker.misfits(metric.accession, metric.value):
                    notes.add("invalid", message)
    return notes.all()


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
