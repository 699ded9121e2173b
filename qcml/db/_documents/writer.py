"""Stores one document, whole or not at all."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime

import sqlalchemy as sa

from qcml._core.errors import UsageError, WriteError
from qcml._model.backend import Writer
from qcml._model.base import as_data
from qcml._model.compact import CompactMetric
from qcml._model.document import Document, Quality, Run, RunSet
from qcml.db import _tables as tables
from qcml.db._bulk import insert_numbers, insert_rows, take_ids
from qcml.db._connection import Link
from qcml.db._documents.delete import delete_runs
from qcml.db._encode import NUMBER_WIDTH, Encoder, Row, Rows, as_json, key_text
from qcml.db._lab.marks import hand_over
from qcml.db._selection import equals

_BATCH_BYTES = 8 << 20
_RUNS_THAT_CHANGE_STATISTICS = 1000


class DatabaseWriter(Writer):
    """Rows go into one transaction in batches. It begins with the first batch, so a short document locks briefly."""

    def __init__(self, link: Link, header: Document, name: str, replace: bool) -> None:
        super().__init__()
        self.header = header
        """It may be replaced until `close`, for a source whose header comes last."""
        self.before_commit: Callable[[], None] = lambda: None
        self.document_id: int | None = None
        self.superseded: list[int] = []
        """The IDs of runs to delete in the same transaction."""
        self._link, self._name, self._replace = link, key_text(name), replace
        self._encoder = Encoder()
        self._transaction = ExitStack()
        self._connection: sa.Connection | None = None
        self._stored_terms: dict[tuple[object, ...], int] = {}
        self._term_ids: list[int] = []
        self._sender: ThreadPoolExecutor | None = None
        self._sending: Future[None] | None = None
        self._count = 0
        self._open = True

    def dispose_after(self) -> None:
        """Close the database's connections when this writer is done."""
        self._transaction.callback(self._link.engine.dispose)

    def add(self, entry: Quality) -> None:
        self._add(entry)

    def _add(self, entry: Quality, metrics: Sequence[CompactMetric] | None = None) -> None:
        """`metrics` stand in for the entry's own."""
        if not self._open:
            raise UsageError("the writer is closed")
        if not isinstance(entry, Run | RunSet):
            raise UsageError(f"a writer takes a Run or a RunSet, not a {type(entry).__name__}")
        self._encoder.add(entry, entry.metrics if metrics is None else metrics)
        self._count += 1
        if self._encoder.rows.size > _BATCH_BYTES:
            try:
                self._flush(has_more=True)
            except BaseException:
                self._open = False
                with self._transaction:  # rolls back, and words a driver's error
                    raise

    def close(self) -> None:
        if not self._open:
            return
        self._open = False
        with self._transaction:
            if not self._count:
                raise WriteError("a QC document needs at least one run or set")
            self._finish(self._flush())

    def abort(self) -> None:
        self._open = False
        if self._sender:
            self._sender.shutdown()  # it must be done with the connection
        if self._connection is not None and not self._connection.closed:
            self._connection.invalidate()  # dropping the connection is the surest rollback
            self._connection.rollback()
        self._transaction.close()

    def _begin(self) -> sa.Connection:
        connection = self._connection = self._transaction.enter_context(self._link.writing())
        self.document_id = take_ids(connection, tables.document)
        values = {
            "name": self._name,
            "checksum": "",
            "imported_at": datetime.now(UTC).replace(tzinfo=None),
            "details": "{}",
        }
        connection.execute(tables.document.insert().values(id=self.document_id, **values))
        self._stored_terms = {tuple(row[1:]): row[0] for row in connection.execute(sa.select(tables.term))}
        return connection

    def _flush(self, has_more: bool = False) -> sa.Connection:
        """A server stores one batch while the next is being read. Its error is raised with that next one."""
        connection = self._connection or self._begin()
        if self._sending:
            self._sending.result()
        rows, self._encoder.rows = self._encoder.rows, Rows()
        new_terms = list(self._encoder.terms)[len(self._term_ids) :]
        if has_more and self._link.dialect == "postgresql":
            self._sender = self._sender or self._transaction.enter_context(ThreadPoolExecutor(1))
            self._sending = self._sender.submit(self._store, connection, rows, new_terms)
        else:
            self._store(connection, rows, new_terms)
        return connection

    def _store(self, connection: sa.Connection, rows: Rows, new_terms: list[Row]) -> None:
        self._store_new_terms(connection, new_terms)
        first, terms = take_ids(connection, tables.run, len(rows.runs)), self._term_ids
        insert_rows(
            connection, tables.run, [(first + n, self.document_id, *row) for n, row in enumerate(rows.runs)]
        )
        numbers = rows.numbers
        numbers[0::NUMBER_WIDTH] = [first + run for run in numbers[0::NUMBER_WIDTH]]
        numbers[1::NUMBER_WIDTH] = [terms[term] for term in numbers[1::NUMBER_WIDTH]]
        insert_numbers(connection, numbers)
        insert_rows(
            connection,
            tables.metric,
            [(first + run, terms[term], *rest) for run, term, *rest in rows.metrics],
        )
        for table, part in (
            (tables.run_metadata, rows.metadata),
            (tables.attachment, rows.attachments),
            (tables.chunk, rows.chunks),
        ):
            insert_rows(connection, table, [(first + run, *rest) for run, *rest in part])

    def _store_new_terms(self, connection: sa.Connection, used: list[Row]) -> None:
        if new := [key for key in used if key not in self._stored_terms]:
            first = take_ids(connection, tables.term, len(new))
            self._stored_terms.update({key: first + n for n, key in enumerate(new)})
            insert_rows(connection, tables.term, [(self._stored_terms[key], *key) for key in new])
        self._term_ids += [self._stored_terms[key] for key in used]

    def _finish(self, connection: sa.Connection) -> None:
        document, header = tables.document, self.header
        details = as_json(as_data(header.with_entries([])))
        checksum = self._encoder.checksum(details)
        self.before_commit()
        twin = connection.execute(
            sa.select(document.c.id, document.c.name).where(document.c.checksum == checksum)
        ).first()
        if twin:
            connection.rollback()
            self.document_id = twin.id
            self._notes.add("kept", f'{self._name} is already stored, as document {twin.id} "{twin.name}"')
            return
        source = {
            "source_format": header.format,
            "source_version": header.version and key_text(header.version),
        }
        connection.execute(
            document.update()
            .where(document.c.id == self.document_id)
            .values(checksum=checksum, details=details, **source)
        )
        if self.superseded:
            hand_over(connection, tables.run.c.id.in_(self.superseded), self.document_id)
            delete_runs(connection, tables.run.c.id.in_(self.superseded))
        for earlier in self._earlier_versions(connection):
            if self._replace:
                hand_over(connection, tables.run.c.document_id == earlier, self.document_id)
                delete_runs(connection, tables.run.c.document_id == earlier)
                self._notes.add("replaced", f"document {earlier}, an earlier {self._name}")
            else:
                self._notes.add(
                    "kept",
                    f"document {earlier}, an earlier {self._name} with other content; --replace would replace it",
                )
        if self._count >= _RUNS_THAT_CHANGE_STATISTICS and self._link.dialect == "postgresql":
            connection.exec_driver_sql("ANALYZE run, run_metadata, metric")

    def _earlier_versions(self, connection: sa.Connection) -> list[int]:
        """Many files share a name, and many runs a label, so it takes both."""
        document, run, own = tables.document, tables.run, tables.run.alias()
        namesakes = connection.scalars(
            sa.select(document.c.id).where(
                equals(document.c.name, self._name), document.c.id != self.document_id
            )
        ).all()
        has_same_label = sa.exists().where(
            own.c.document_id == self.document_id, equals(own.c.label, run.c.label)
        )
        sharing = (
            sa.select(run.c.document_id)
            .where(run.c.document_id != self.document_id, has_same_label)
            .distinct()
        )
        return sorted(set(namesakes).intersection(connection.scalars(sharing))) if namesakes else []
