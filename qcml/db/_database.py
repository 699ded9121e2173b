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
    """A database by URL, or by the path of an SQLite file. With `create`, an empty or absent one is set up."""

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
        """Migrate a database to this program's format version. Gives the versions before and after."""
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
        return DatabaseReader(self._link, self._condition(selection))

    def writer(
        self, header: Document | None = None, *, name: str = "unnamed", replace: bool = False
    ) -> Writer:
        """A writer of one document. Content that is already stored is not stored again.

        With `replace`, earlier documents of this name that share a label with it are deleted in the same transaction.
        """
        return DatabaseWriter(self._link, header or Document(), name, replace)

    def documents(self, selection: Selection | None = None) -> "pl.DataFrame":
        """A row per document that has a selected run or set, with their numbers."""
        from qcml.db import _query

        with self._link.reading() as connection:
            return _query.documents(connection, self._condition(selection))

    def runs(self, selection: Selection | None = None, *, annotation: str | None = None) -> "pl.DataFrame":
        """A row per run or set, by acquisition time. With a key, the column `annotation` has its value."""
        from qcml.db import _query

        with self._link.reading() as connection:
            return _query.runs(connection, self._condition(selection), annotation)

    def instruments(self) -> "pl.DataFrame":
        """A row per `instrument`, with its number of `runs` and the `first` and `last` acquisition time."""
        from qcml.db import _query

        with self._link.reading() as connection:
            return _query.instruments(connection)

    def annotations(self, selection: Selection | None = None) -> "pl.DataFrame":
        """Each `key` and `value` that the selected runs are annotated with, and the number of those `runs`."""
        from qcml.db import _query

        with self._link.reading() as connection:
            return _query.annotations(connection, self._condition(selection))

    @property
    def events(self) -> EventLog:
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
        """The `run_id` and `value` of each run that has the annotation or metadata term of this name."""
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
        """The single numbers that came with qcML thresholds, each with its run's ID."""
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
        """Values by acquisition time: a row per run and metric, or with `wide` a column per metric.

        A metric is given by accession or name; none means all. A tuple or table gives its items. Failing
        a match, the name is sought within the names of items, with `*` for anything.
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
        """One number by acquisition time: `value`, with `median`, `minimum`, `q1`, `q3` and `maximum`.

        These five are of the readings within the run for an instrument parameter, and otherwise of 11 neighbouring
        runs. More than `most` runs are thinned to the highest and lowest of each stretch, all beyond 3 robust SD of
        their stretch, and the latest 300. `position` counts from 0 among all. Undated runs come first.
        """
        from qcml.db._history import history

        with self._link.reading() as connection:
            return history(connection, self._condition(selection), metric, most)

    def numbers(self, selection: Selection | None = None, *, without: Sequence[str] = ()) -> "pl.DataFrame":
        """The `run_id`, `accession`, `metric` and `value` of every number but those of the accessions in `without`.

        Of a table of summaries, like the instrument parameters, only the medians are given.
        """
        from qcml.db import _query

        with self._link.reading() as connection:
            return _query.numbers(connection, self._condition(selection), without)

    def delete(self, selection: Selection) -> int:
        """Delete the selected runs and sets, and give their number."""
        if selection == Selection():
            raise UsageError('say which runs to delete; the label "*" selects all')
        with self._link.writing() as connection:
            return delete_runs(connection, self._condition(selection))

    def close(self) -> None:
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
