"""Reads a selection of runs back into the model."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from qcml._core.errors import ReadError
from qcml._model.backend import Reader
from qcml._model.base import unchecked
from qcml._model.document import Document, Quality, Run, RunSet
from qcml._model.info import Info
from qcml._model.merge import merge_header
from qcml._model.terms import Attachment, Metric, Parameter
from qcml.db import _tables as tables
from qcml.db._connection import Link
from qcml.db._encode import IN_CHUNKS, key_text
from qcml.db._versions import stored_version

_RUNS_PER_QUERY = 50
_FROM_NUMBER = {"integer": int, "boolean": bool, "float": float}


class DatabaseReader(Reader):
    def __init__(self, link: Link, condition: sa.ColumnElement[bool], owns_link: bool = False) -> None:
        super().__init__()
        self._link, self._condition, self._owns_link = link, condition, owns_link

    def header(self) -> Document:
        """That of the one document selected, or the merge of several."""
        document = tables.document
        selected = document.c.id.in_(sa.select(tables.run.c.document_id).where(self._condition))
        merged, seen = None, set()
        with self._link.reading() as connection:
            for details in connection.scalars(
                sa.select(document.c.details).where(selected).order_by(document.c.id)
            ):
                if merged is None:
                    merged = Document.model_validate(json.loads(details))
                elif details not in seen:
                    merge_header(merged, Document.model_validate(json.loads(details)), self._notes)
                seen.add(details)
            version = stored_version(connection)
        merged = merged or Document()
        merged.format, merged.version = "qcDB", version
        return merged

    def __iter__(self) -> Iterator[Quality]:
        return self._entries(self._condition)

    def get(self, label: str) -> Quality | None:
        entries = self._entries(sa.and_(self._condition, tables.run.c.label == key_text(label)))
        return next((entry for entry in entries if entry.label == label), None)

    def _info(self) -> Info:
        run, metric = tables.run, tables.metric
        rows = sa.select(sa.func.count()).select_from(run).where(self._condition)
        queries = {
            "runs": rows.where(run.c.kind == "run"),
            "sets": rows.where(run.c.kind == "set"),
            "metrics": rows.join(metric, metric.c.run_id == run.c.id).where(metric.c.kind != "item"),
        }
        with self._link.reading() as connection:
            return Info(
                "qcDB",
                stored_version(connection),
                {name: connection.scalar(query) for name, query in queries.items()},
            )

    def close(self) -> None:
        if self._owns_link:
            self._link.engine.dispose()

    def _entries(self, condition: sa.ColumnElement[bool]) -> Iterator[Quality]:
        """Each batch is read in a transaction of its own, so that a slow caller does not hold writers up."""
        run, terms = tables.run, dict[int, Any]()
        with self._link.reading() as connection:
            ids = connection.scalars(sa.select(run.c.id).where(condition).order_by(run.c.id)).all()
        for start in range(0, len(ids), _RUNS_PER_QUERY):
            with self._link.reading() as connection:
                try:
                    entries = list(_Batch(connection, ids[start : start + _RUNS_PER_QUERY], terms).entries())
                except (ValueError, LookupError, TypeError) as error:
                    cause = f"the rows of a run from ID {ids[start]} on were changed by hand, and no longer fit together"
                    raise ReadError(self._link.name, cause) from error
            for entry, run_id, sizes in entries:
                self._load_attachments(entry, run_id, sizes)
                yield entry

    def _load_attachments(self, entry: Quality, run_id: int, sizes: list[int | None]) -> None:
        if sizes:
            with self._link.reading() as connection:
                for position, (attachment, size) in enumerate(zip(entry.attachments, sizes, strict=True)):
                    attachment.data = (
                        None if size is None else _joined(connection, run_id, f"attachment {position}")
                    )


class _Batch:
    def __init__(self, connection: sa.Connection, ids: Sequence[int], terms: dict[int, Any]) -> None:
        self._connection, self._ids, self._terms = connection, ids, terms

    def entries(self) -> Iterator[tuple[Quality, int, list[int | None]]]:
        """Each with its ID and the sizes of its attachments, whose data is left for later."""
        run = tables.run
        metrics = self._by_run(tables.metric, tables.metric.c.kind != "item")
        attachments = self._by_run(tables.attachment, sa.true())
        if not self._terms.keys() >= {row.term_id for rows in metrics.values() for row in rows}:
            self._terms.update(
                (row[0], tuple(row[1:]))
                for row in self._connection.execute(sa.select(tables.term).where(tables.term.c.item == ""))
            )
        for row in self._connection.execute(
            sa.select(run.c.id, run.c.kind, run.c.label, run.c.details)
            .where(run.c.id.in_(self._ids))
            .order_by(run.c.id)
        ).all():
            entry = (Run if row.kind == "run" else RunSet).model_validate(
                {"label": row.label, **self._details(row.id, "run", row.details)}
            )
            entry.metrics.extend(self._metric(*each) for each in metrics[row.id])
            entry.attachments.extend(
                Attachment.model_validate(
                    self._details(row.id, f"attachment {each.position} details", each.details)
                )
                for each in attachments[row.id]
            )
            yield entry, row.id, [each.size for each in attachments[row.id]]

    def _by_run(self, table: sa.Table, condition: sa.ColumnElement[bool]) -> dict[int, list[Any]]:
        rows = defaultdict(list)
        query = (
            sa.select(table)
            .where(table.c.run_id.in_(self._ids), condition)
            .order_by(table.c.run_id, table.c.position)
        )
        for row in self._connection.execute(query):
            rows[row[0]].append(row)
        return rows

    def _metric(
        self,
        run_id: int,
        term_id: int,
        position: int,
        kind: str,
        number: float | None,
        text: str | None,
        details: str | None,
    ) -> Metric:
        accession, name, _, unit_accession, unit_name, definition = self._terms[term_id]
        value = (
            _FROM_NUMBER[kind](number)
            if number is not None
            else float(text)
            if kind == "float" and text
            else text
        )
        unit = (
            None if unit_accession is None else unchecked(Parameter, accession=unit_accession, name=unit_name)
        )
        fields = {
            "accession": accession,
            "name": name,
            "value": value,
            "unit": unit,
            "definition": definition,
        }
        if details is None:
            return unchecked(Metric, **fields)
        return Metric.model_validate(fields | self._details(run_id, f"metric {position}", details))

    def _details(self, run_id: int, owner: str, text: str | None) -> dict[str, Any]:
        details = json.loads(text or "{}")
        return dict(json.loads(_joined(self._connection, run_id, owner)) if details == IN_CHUNKS else details)


def _joined(connection: sa.Connection, run_id: int, owner: str) -> bytes:
    chunk = tables.chunk
    query = (
        sa.select(chunk.c.data)
        .where(chunk.c.run_id == run_id, chunk.c.owner == owner)
        .order_by(chunk.c.position)
    )
    return b"".join(connection.scalars(query))
