"""Writes a document as a SQLite file in the reference layout."""

import os
import shutil
import tempfile
from pathlib import Path

import sqlalchemy as sa

from qcml._core.errors import WriteError
from qcml._core.notes import Note, Notes
from qcml._io.atomic import open_output
from qcml._model.document import Document, Quality
from qcml._model.preserved import PRESERVED, preserve
from qcml._model.terms import Parameter
from qcml._qcml.encode import Encoder
from qcml._qcml.identifiers import Identifiers
from qcml.db._legacy.decode import Decoder, decode_vocabularies
from qcml.db._legacy.encode import RowEncoder
from qcml.db._legacy.layout import REFERENCE, Row


def write_reference_layout(document: Document, path: str | os.PathLike[str]) -> list[Note]:
    """Write a new database, which replaces `path` atomically.

    The rows hold what qcML would show. How that differs from the document is preserved in quality parameters,
    so `LegacyReader` gives the document back unchanged.
    """
    if not document.entries:
        raise WriteError("a QC document needs at least one run or set")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, "qcdb")
        engine = sa.create_engine(sa.URL.create("sqlite", database=str(scratch)), poolclass=sa.NullPool)
        try:
            with engine.begin() as connection:
                REFERENCE.create_all(connection)
                notes = _Export(connection, document, f"{Path(path).stem}.qcML").run()
        except sa.exc.DBAPIError as error:
            raise WriteError(f"{os.fspath(path)}: the database cannot be written: {error.orig}") from None
        with scratch.open("rb") as source, open_output(path) as target:
            shutil.copyfileobj(source, target)
    return notes


class _Export:
    def __init__(self, connection: sa.Connection, document: Document, file_name: str) -> None:
        self._connection = connection
        self._document = document
        self._notes = Notes()
        self._identifiers = Identifiers(document, self._notes)
        self._elements = Encoder(self._identifiers)
        self._rows = RowEncoder(file_name)

    def run(self) -> list[Note]:
        first, *_ = [self._add(entry) for entry in self._document.entries]
        header = self._document.with_entries([])
        if self._readable_header() != header:
            self._identifiers.vocabulary_for(Parameter(accession=PRESERVED, name=""))
            self._attach(preserve(self._readable_header(), header, self._notes), first)
        self._store()
        return self._notes.all()

    def _add(self, entry: Quality) -> Row:
        entry_id = self._identifiers.claim(entry.label)
        element = self._elements.entry(self._identifiers.settle(entry), entry_id)
        self._rows.list_vocabularies(self._identifiers.vocabularies)
        row = self._rows.entry(element)
        cv_ids = {each["cv_id_pk"]: each["id"] for each in self._rows.vocabularies}
        readable = Decoder(self._rows.pending, cv_ids, is_reference=True, notes=Notes()).entry(row)
        self._attach(preserve(readable, entry, self._notes), row)
        self._store()
        return row

    def _readable_header(self) -> Document:
        self._rows.list_vocabularies(self._identifiers.vocabularies)
        return decode_vocabularies(self._rows.vocabularies, Notes())

    def _attach(self, preserved: Parameter | None, entry: Row) -> None:
        if preserved:
            element = self._elements.parameter(preserved)
            self._rows.list_vocabularies(self._identifiers.vocabularies)
            self._rows.parameter(element, entry)

    def _store(self) -> None:
        for table in REFERENCE.sorted_tables:
            if rows := self._rows.pending.pop(table.name, None):
                # Untyped columns, since the BLOB holds text.
                target = sa.table(table.name, *map(sa.column, rows[0]))
                self._connection.execute(target.insert(), rows)
