"""A qcDB database."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Self

import sqlalchemy as sa

from qcml._core.errors import UsageError
from qcml._model.backend import Reader, Writer
from qcml._model.document import Document, InputFile
from qcml._model.terms import Metric
from qcml.db import _tables as tables
from qcml.db import _versions
from qcml.db._connection import Link
from qcml.db._documents.delete import delete_runs
from qcml.db._documents.reader import DatabaseReader
from qcml.db._documents.writer import DatabaseWriter
from qcml.db._encode import as_json
from qcml.db._event_log.log import EventLog
from qcml.db._lab.limits import Limits
from qcml.db._lab.marks import Marks
from qcml.db._lab.outbox import Outbox
from qcml.db._selection import Selection, condition

if TYPE_CHECKING:
    import polars as pl


class Database:
    """A qcDB database. Use it in a `with` block, or call `close`.

    Every method raises `DatabaseError` if the database refuses or fails.

    Args:
        url: A database URL, or the path of an SQLite file.
        create: Whether to set up a database that is empty, or an SQLite file that is absent.

    Raises:
        DatabaseError: If it cannot be reached, is not a qcDB, or is newer than this program.
        OSError: If the SQLite file cannot be opened.
        qcml.ReadError: If the file is not an SQLite database.
        qcml.UsageError: If the URL is malformed, or its driver is not installed.
    """

    def __init__(self, url: str | os.PathLike[str], *, create: bool = False) -> None:
        self._link = Link(os.fspath(url), create)
        try:
            with self._link.reading() as connection:
                version = _versions.state(connection)
            if create and version == _versions.EMPTY:
                _versions.migrate(self._link, only_if_empty=True)
            else:
                _versions.refuse_unless_current(version, self._link)
        except BaseException:
            self.close()
            raise

    @staticmethod
    def upgrade(url: str | os.PathLike[str]) -> tuple[str, str]:
        """Migrate a database to this program's format version.

        Args:
            url: A database URL, or the path of an SQLite file.

        Returns:
            The versions before and after.

        Raises:
            DatabaseError: If it cannot be reached, is not a qcDB, or is newer than this program.
        """
        link = Link(os.fspath(url), create=False)
        try:
            return _versions.migrate(link, only_if_empty=False), tables.VERSION
        finally:
            link.engine.dispose()

    @property
    def name(self) -> str:
        """The URL without its password."""
        return self._link.name

    def __repr__(self) -> str:
        return f"Database({self.name!r})"

    def reader(self, selection: Selection | None = None) -> Reader:
        """Read whole runs and sets, one at a time.

        Args:
            selection: Which to read. By default, all.

        Returns:
            A reader that gives them as one document.
        """
        return DatabaseReader(self._link, self._condition(selection))

    def writer(
        self, header: Document | None = None, *, name: str = "unnamed", replace: bool = False
    ) -> Writer:
        """Start to store one document. Content that is already stored is not stored again.

        Args:
            header: The document's description, vocabularies and other facts.
            name: The name to store it under.
            replace: Whether to delete, in the same transaction, the earlier documents of this name that share a
                label with it.

        Returns:
            A writer. The document is stored when it is closed.
        """
        return DatabaseWriter(self._link, header or Document(), name, replace)

    def documents(self, selection: Selection | None = None) -> "pl.DataFrame":
        """List the documents that have a selected run or set.

        Args:
            selection: The runs and sets. By default, all.

        Returns:
            A row per document, with `document_id`, `name`, `format`, `imported_at`, and the numbers of selected
            `runs` and `sets`.
        """
        from qcml.db import _query

        with self._link.reading() as connection:
            return _query.documents(connection, self._condition(selection))

    def runs(self, selection: Selection | None = None, *, annotation: str | None = None) -> "pl.DataFrame":
        """List runs and sets by acquisition time.

        Args:
            selection: Which to list. By default, all.
            annotation: The key of an annotation, whose value is added as the column `annotation`.

        Returns:
            A row for each, with `run_id`, `label`, `instrument`, `acquired_at`, `kind`, `document_id` and
            `document`.
        """
        from qcml.db import _query

        with self._link.reading() as connection:
            return _query.runs(connection, self._condition(selection), annotation)

    def instruments(self) -> "pl.DataFrame":
        """A row per `instrument`, with its number of `runs` and the `first` and `last` acquisition time."""
        from qcml.db import _query

        with self._link.reading() as connection:
            return _query.instruments(connection)

    def annotations(self, selection: Selection | None = None) -> "pl.DataFrame":
        """List the annotations that runs have.

        Args:
            selection: The runs. By default, all.

        Returns:
            A row per `key` and `value`, with the number of `runs` that have it.
        """
        from qcml.db import _query

        with self._link.reading() as connection:
            return _query.annotations(connection, self._condition(selection))

    @property
    def events(self) -> EventLog:
        """The log of calibrations, maintenance and incidents."""
        return EventLog(self._link)

    @property
    def marks(self) -> Marks:
        """The lab's own verdicts on runs."""
        return Marks(self._link)

    @property
    def limits(self) -> Limits:
        """The lab's own limits on metrics."""
        return Limits(self._link)

    @property
    def outbox(self) -> Outbox:
        """The messages about failed runs and silent instruments."""
        return Outbox(self._link)

    def facts(self, name: str) -> "pl.DataFrame":
        """Give one annotation or metadata term of every run that has it.

        Args:
            name: The annotation's key, or the term's name.

        Returns:
            A row per run, with `run_id` and `value`.
        """
        from qcml.db import _query

        with self._link.reading() as connection:
            return _query.facts_named(connection, name)

    def definitions(self) -> dict[str, str]:
        """The definitions that came with the stored metrics, by accession."""
        term = tables.term
        query = sa.select(term.c.accession, term.c.definition).where(term.c.definition.is_not(None))
        with self._link.reading() as connection:
            return {row.accession: row.definition for row in connection.execute(query.order_by(term.c.id))}

    def thresholds(self, selection: Selection | None = None) -> list[tuple[int, Metric]]:
        """Give the single numbers that came with qcML thresholds.

        Args:
            selection: The runs. By default, all.

        Returns:
            For each number, its run's ID and the metric with its thresholds.
        """
        from qcml.db import _query

        with self._link.reading() as connection:
            return _query.thresholds(connection, self._condition(selection))

    def metrics(self) -> "pl.DataFrame":
        """The `accession`, `metric` name and `unit` of everything that has been stored."""
        from qcml.db import _query

        with self._link.reading() as connection:
            return _query.terms(connection).select("accession", "metric", "unit").unique(maintain_order=True)

    def query(
        self, metrics: str | Sequence[str] = (), selection: Selection | None = None, *, wide: bool = False
    ) -> "pl.DataFrame":
        """Give the values of metrics by acquisition time. A tuple or table gives its items.

        Args:
            metrics: Accessions or names. By default, all. If a name fits no metric, it is sought within the names
                of items, with `*` for anything.
            selection: The runs. By default, all.
            wide: Whether to give a row per run and a column per metric.

        Returns:
            The columns `run_id`, `label`, `instrument` and `acquired_at`. Unless `wide` is set, there is a row per
            run and metric, with `accession`, `metric`, `value`, `text` and `unit`.

        Raises:
            qcml.UsageError: If a name fits nothing that is stored.
        """
        from qcml.db import _query

        with self._link.reading() as connection:
            frame = _query.values(
                connection, self._condition(selection), [metrics] if isinstance(metrics, str) else metrics
            )
        return _query.widened(frame) if wide else frame

    def history(
        self, metric: str, selection: Selection | None = None, *, most: int | None = None
    ) -> "pl.DataFrame":
        """Follow one number over time.

        Args:
            metric: An accession or a name, as for `query`.
            selection: The runs. By default, all.
            most: If there are more runs than this, they are thinned. The highest and lowest of each stretch stay,
                as do all beyond 3 robust SD of their stretch, and the latest 300.

        Returns:
            A row per run by acquisition time, undated runs first. `position` counts from 0 among all runs. Beside
            `value` stand `median`, `minimum`, `q1`, `q3` and `maximum`. For an instrument parameter these describe
            the readings within the run, and otherwise 11 neighbouring runs.

        Raises:
            qcml.UsageError: If the name fits no number, or several.
        """
        from qcml.db._history import history

        with self._link.reading() as connection:
            return history(connection, self._condition(selection), metric, most)

    def numbers(self, selection: Selection | None = None, *, without: Sequence[str] = ()) -> "pl.DataFrame":
        """Give every number of some runs. Of a table of summaries, only the medians are given.

        Args:
            selection: The runs. By default, all.
            without: The accessions of metrics to leave out.

        Returns:
            A row per run and number, with `run_id`, `accession`, `metric` and `value`.
        """
        from qcml.db import _query

        with self._link.reading() as connection:
            return _query.numbers(connection, self._condition(selection), without)

    def delete(self, selection: Selection) -> int:
        """Delete runs and sets.

        Args:
            selection: Which to delete. The label `*` selects all.

        Returns:
            The number that were deleted.

        Raises:
            qcml.UsageError: If the selection has no condition.
        """
        if selection == Selection():
            raise UsageError('say which runs to delete; the label "*" selects all')
        with self._link.writing() as connection:
            return delete_runs(connection, self._condition(selection))

    def close(self) -> None:
        """Close the connections."""
        self._link.engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _runs_with_facts(self, accessions: Sequence[str], values: Sequence[str]) -> list[int]:
        """The runs that have one of these values for one of these metadata terms or file properties."""
        facts = tables.run_metadata
        query = sa.select(facts.c.run_id).where(facts.c.accession.in_(accessions), facts.c.value.in_(values))
        with self._link.reading() as connection:
            return list(connection.scalars(query))

    def _input_files(self, selection: Selection) -> list[tuple[int, str, list[InputFile]]]:
        """The ID, label and input files of each run, without reading its metrics."""
        run = tables.run
        query = sa.select(run.c.id, run.c.label, run.c.details).where(
            run.c.kind == "run", self._condition(selection)
        )
        with self._link.reading() as connection:
            rows = connection.execute(query).all()
        return [
            (
                run_id,
                label,
                list(map(InputFile.model_validate, json.loads(details or "{}").get("input_files", ()))),
            )
            for run_id, label, details in rows
        ]

    def _relocate(self, run_id: int, moved: Mapping[str, str]) -> None:
        """Give a run's input files their new locations, which `moved` has by the old ones."""
        run = tables.run
        with self._link.writing() as connection:
            if text := connection.scalar(sa.select(run.c.details).where(run.c.id == run_id)):
                details = json.loads(text)
                for file in details["input_files"]:
                    file["location"] = moved.get(file["location"], file["location"])
                connection.execute(run.update().where(run.c.id == run_id).values(details=as_json(details)))
                # As after a deletion, the document is no longer what was imported.
                own = sa.select(run.c.document_id).where(run.c.id == run_id).scalar_subquery()
                connection.execute(
                    tables.document.update().where(tables.document.c.id == own).values(checksum="")
                )

    def _condition(self, selection: Selection | None) -> sa.ColumnElement[bool]:
        return condition(selection, self._link.dialect)
