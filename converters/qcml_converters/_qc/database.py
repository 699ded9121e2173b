"""Imports sources into a database, each as a document of its own."""

import gc
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from qcml import Document, Reader
from qcml._core import selected_document, without_password, without_selection
from qcml.db import Database, Selection
from qcml.db._documents import DatabaseReader, DatabaseWriter
from qcml_converters._conversion.context import Context
from qcml_converters._qc.adapt import Adapted


def store(
    sources: Iterable[tuple[str, Reader | Document]], url: str, context: Context, check: Callable[[], None]
) -> None:
    """`check` runs before each document is committed, and may refuse it."""
    with Database(url, create=True) as database, _rare_garbage_collection():
        for location, source in sources:
            if isinstance(source, DatabaseReader):
                with source, Database(without_selection(location)) as other:
                    listed = other.documents(Selection(document=selected_document(location)))
                    for number, name in listed.select("document_id", "name").iter_rows():
                        _store(other.reader(Selection(document=number)), name, database, context, check)
            else:
                _store(source, Path(without_password(location)).name, database, context, check)


def _store(
    source: Reader | Document, name: str, database: Database, context: Context, check: Callable[[], None]
) -> None:
    with (
        Adapted([source], context, "qcDB") as reader,
        database.writer(name=name, replace=context.options.replace) as writer,
    ):
        assert isinstance(writer, DatabaseWriter)
        for entry, metrics in reader.entries(compact=True):
            writer._add(entry, metrics)
        # Asked for last, a file's header costs no second pass.
        writer.header, writer.before_commit = reader.header(), check
    for note in writer.notes:
        context.note(note.kind, note.message, note.count)


@contextmanager
def _rare_garbage_collection() -> Iterator[None]:
    """An import makes millions of short-lived objects without cycles, and Python would keep searching them for some."""
    thresholds = gc.get_threshold()
    gc.set_threshold(500_000, *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
