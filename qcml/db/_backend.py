"""A database as the back end of `qcml.read`, `write` and `info`."""

import os

import sqlalchemy as sa

from qcml._core.errors import ReadError
from qcml._core.urls import selected_document, without_selection
from qcml._io.source import Source
from qcml._model.backend import Reader, Writer
from qcml._model.document import Document
from qcml.db import _tables as tables
from qcml.db import _versions
from qcml.db._connection import Link
from qcml.db._database import Database
from qcml.db._documents.reader import DatabaseReader
from qcml.db._documents.writer import DatabaseWriter
from qcml.db._selection import Selection, condition


def open_reader(location: str, keep_alive: object = None) -> Reader:
    """For `qcml.open_reader`: any layout, and `#name` to select one document."""
    link = Link(without_selection(location), create=False)
    link.keep(keep_alive)
    try:
        return _reader(link, selected_document(location))
    except BaseException:
        link.engine.dispose()  # on Windows an open file stays locked
        raise


def open_file(source: Source) -> Reader:
    return open_reader(str(source.path), keep_alive=source)


def _reader(link: Link, chosen: str | None) -> Reader:
    with link.reading() as connection:
        version = _versions.state(connection)
        if version != _versions.LEGACY:
            _versions.refuse_unless_current(version, link)
            wanted = condition(Selection(document=chosen), link.dialect)
            if chosen and connection.scalar(sa.select(tables.run.c.id).where(wanted).limit(1)) is None:
                raise ReadError(link.name, f'there is no document "{chosen}"')
            return DatabaseReader(link, wanted, owns_link=True)
    from qcml.db._legacy import LegacyReader

    link.engine.dispose()  # new connections have SQLite's own long wait for locks, on which this reader relies
    return LegacyReader(link.engine, link.name, chosen)


def open_writer(location: str, header: Document) -> Writer:
    """For `qcml.open_writer`: `#name` names the document."""
    start, mark, name = location.rpartition("#")
    is_named = bool(mark) and "@" not in name and "/" not in name and not os.path.exists(location)  # noqa: PTH110
    writer = Database(start if is_named else location, create=True).writer(
        header, name=name if is_named else "unnamed"
    )
    assert isinstance(writer, DatabaseWriter)
    writer.dispose_after()
    return writer
