"""Queries that give data frames."""

import json
from collections.abc import Sequence
from typing import Any

import polars as pl
import sqlalchemy as sa

from qcml._model.document import ANNOTATION
from qcml._model.flat import is_followed, item_name
from qcml._model.terms import Metric
from qcml.db import _tables as tables
from qcml.db._encode import key_text
from qcml.db._metric_names import term_ids
from qcml.db._selection import among, distinct_texts, equals

_MOMENT = pl.Datetime("us")
_RUN_COLUMNS = {"run_id": pl.Int64, "label": pl.String, "instrument": pl.String, "acquired_at": _MOMENT}
_TERM_COLUMNS = {
    "term_id": pl.Int64,
    "accession": pl.String,
    "name": pl.String,
    "item": pl.String,
    "unit": pl.String,
}


def fetch(connection: sa.Connection, query: sa.Executable, schema: dict[str, Any]) -> pl.DataFrame:
    """Straight from the driver's cursor, since SQLAlchemy's rows would take longer than the query."""
    with connection.execute(query) as result:
        rows = result.cursor.fetchall()
    columns = []
    for (name, dtype), cells in zip(
        schema.items(), zip(*rows, strict=True) if rows else [()] * len(schema), strict=True
    ):
        if dtype == _MOMENT and connection.dialect.name == "sqlite":
            columns.append(
                pl.Series(name, cells, pl.String).str.to_datetime(
                    "%Y-%m-%d %H:%M:%S%.f", time_unit="us", cache=False
                )
            )
        else:
            columns.append(pl.Series(name, cells, dtype))
    return pl.DataFrame(columns)


def prefer_look_ups(connection: sa.Connection) -> None:
    """PostgreSQL's planner would rather read every metric of every run than look one up per run."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql("SET LOCAL enable_seqscan = off")


def documents(connection: sa.Connection, condition: sa.ColumnElement[bool]) -> pl.DataFrame:
    document, run = tables.document, tables.run
    described = (document.c.id, document.c.name, document.c.source_format, document.c.imported_at)
    counts = [sa.func.count(sa.case((run.c.kind == kind, 1))) for kind in ("run", "set")]
    query = (
        sa.select(*described, *counts)
        .join_from(document, run)
        .where(condition)
        .group_by(*described)
        .order_by(document.c.id)
    )
    schema = {
        "document_id": pl.Int64,
        "name": pl.String,
        "format": pl.String,
        "imported_at": _MOMENT,
        "runs": pl.Int64,
        "sets": pl.Int64,
    }
    return fetch(connection, query, schema)


def runs(
    connection: sa.Connection, condition: sa.ColumnElement[bool], annotation: str | None
) -> pl.DataFrame:
    document, run = tables.document, tables.run
    query = (
        sa.select(*_run_columns(), run.c.kind, document.c.id, document.c.name)
        .join_from(run, document)
        .where(condition)
    )
    frame = fetch(
        connection, query, _RUN_COLUMNS | {"kind": pl.String, "document_id": pl.Int64, "document": pl.String}
    )
    if annotation is not None:
        frame = frame.join(
            facts_named(connection, annotation).rename({"value": "annotation"}), "run_id", how="left"
        )
    return frame.sort("acquired_at", "run_id", nulls_last=True)


def facts_named(connection: sa.Connection, name: str) -> pl.DataFrame:
    facts = tables.run_metadata
    named = sa.select(facts.c.run_id, facts.c.value).where(equals(facts.c.name, key_text(name)))
    return fetch(connection, named, {"run_id": pl.Int64, "value": pl.String}).unique("run_id")


def thresholds(connection: sa.Connection, condition: sa.ColumnElement[bool]) -> list[tuple[int, Metric]]:
    run, metric, term = tables.run, tables.metric, tables.term
    query = (
        sa.select(
            run.c.id, term.c.accession, term.c.name, term.c.unit_accession, metric.c.number, metric.c.details
        )
        .join_from(run, metric, metric.c.run_id == run.c.id)
        .join(term, term.c.id == metric.c.term_id)
        .where(condition, metric.c.number.is_not(None), metric.c.details.like('%"thresholds":%'))
    )
    found = []
    for row in connection.execute(query):
        unit = row.unit_accession and {"accession": row.unit_accession, "name": ""}
        fields = {"accession": row.accession, "name": row.name, "value": row.number, "unit": unit}
        given = json.loads(row.details).get("thresholds", [])
        found.append((row.id, Metric.model_validate(fields | {"thresholds": given})))
    return found


def instruments(connection: sa.Connection) -> pl.DataFrame:
    run, time = tables.run, tables.run.c.acquired_at
    query = sa.select(run.c.instrument, sa.func.count(), sa.func.min(time), sa.func.max(time)).where(
        run.c.kind == "run"
    )
    schema = {"instrument": pl.String, "runs": pl.Int64, "first": _MOMENT, "last": _MOMENT}
    return fetch(connection, query.group_by(*distinct_texts(run.c.instrument)), schema).sort(
        "instrument", nulls_last=True
    )


def annotations(connection: sa.Connection, condition: sa.ColumnElement[bool]) -> pl.DataFrame:
    run, facts = tables.run, tables.run_metadata
    query = sa.select(facts.c.name, facts.c.value, sa.func.count()).join_from(
        run, facts, facts.c.run_id == run.c.id
    )
    query = query.where(condition, facts.c.accession == ANNOTATION).group_by(
        *distinct_texts(facts.c.name, facts.c.value)
    )
    return fetch(connection, query, {"key": pl.String, "value": pl.String, "runs": pl.Int64}).sort(
        "key", "value"
    )


def numbers(
    connection: sa.Connection, condition: sa.ColumnElement[bool], without: Sequence[str]
) -> pl.DataFrame:
    run, metric, known = tables.run, tables.metric, terms(connection)
    known = known.filter(
        pl.Series(list(map(is_followed, known["item"])), dtype=pl.Boolean),
        ~pl.col("accession").is_in(list(without)),
    )
    # Files name one term in different ways.
    name = pl.col("metric")
    known = known.with_columns(
        metric=pl.when(pl.col("accession").str.starts_with("MS:"))
        .then(name.first().over("accession", "item"))
        .otherwise(name)
    )
    query = sa.select(run.c.id, metric.c.term_id, metric.c.number).join_from(
        run, metric, metric.c.run_id == run.c.id
    )
    # The sum keeps the planner from looking up every pair of a run and a term.
    query = query.where(
        condition,
        metric.c.number.is_not(None),
        metric.c.kind != "boolean",
        among(metric.c.term_id + 0, known["term_id"].to_list()),
    )
    frame = fetch(connection, query, {"run_id": pl.Int64, "term_id": pl.Int64, "value": pl.Float64})
    return (
        frame.join(known, "term_id")
        .sort("run_id", "term_id")
        .select("run_id", "accession", "metric", "value")
    )


def terms(connection: sa.Connection) -> pl.DataFrame:
    term = tables.term
    query = sa.select(term.c.id, term.c.accession, term.c.name, term.c.item, term.c.unit_name).order_by(
        term.c.id
    )
    frame = fetch(connection, query, _TERM_COLUMNS)
    return frame.with_columns(
        metric=pl.Series(
            [item_name(*pair) for pair in frame.select("name", "item").iter_rows()], dtype=pl.String
        )
    )


def values(
    connection: sa.Connection, condition: sa.ColumnElement[bool], metrics: Sequence[str]
) -> pl.DataFrame:
    run, metric, known = tables.run, tables.metric, terms(connection)
    query = sa.select(*_run_columns(), metric.c.term_id, metric.c.number, metric.c.text).join_from(
        run, metric, metric.c.run_id == run.c.id
    )
    if metrics:
        known = known.filter(
            pl.col("term_id").is_in([each for wanted in metrics for each in term_ids(known, wanted)])
        )
        query = query.where(among(metric.c.term_id, known["term_id"].to_list()))
        prefer_look_ups(connection)
    frame = fetch(
        connection,
        query.where(condition),
        _RUN_COLUMNS | {"term_id": pl.Int64, "value": pl.Float64, "text": pl.String},
    )
    # A tuple or table is given by its items.
    frame = frame.filter(pl.col("value").is_not_null() | pl.col("text").is_not_null()).join(known, "term_id")
    frame = frame.sort("acquired_at", "run_id", "term_id", nulls_last=True)
    return frame.select(*_RUN_COLUMNS, "accession", "metric", "value", "text", "unit")


def widened(frame: pl.DataFrame) -> pl.DataFrame:
    """A row per run and a column per metric: numbers, or text if any of its values is text."""
    table, key = (
        frame.select(list(_RUN_COLUMNS)).unique("run_id", maintain_order=True),
        ("accession", "metric"),
    )
    is_text = pl.col("text").is_in(["NaN", "Infinity", "-Infinity"]).not_().any().over(key)
    cells = (
        frame.with_columns(is_text=is_text)
        .unique(["run_id", *key], keep="first", maintain_order=True)
        .select(
            *key,
            "is_text",
            row=pl.col("run_id").replace_strict(table["run_id"], range(table.height), return_dtype=pl.Int64),
            number=pl.coalesce("value", pl.col("text").cast(pl.Float64, strict=False)),
            text=pl.coalesce("text", pl.col("value").cast(pl.String)),
        )
        .group_by(*key, "is_text", maintain_order=True)
        .agg("row", "number", "text")
    )
    # Filled in Python: there can be thousands of columns, and polars pays for each query on each.
    columns = {each.name: each for each in table}
    for accession, name, as_text, rows, numbers, texts in cells.iter_rows():
        column: list[Any] = [None] * table.height
        for row, cell in zip(rows, texts if as_text else numbers, strict=True):
            column[row] = cell
        header = f"{name} ({accession})" if name in columns else name
        columns[header] = pl.Series(header, column, pl.String if as_text else pl.Float64)
    return pl.DataFrame(columns)


def _run_columns() -> tuple[sa.Column[Any], ...]:
    return tables.run.c.id, tables.run.c.label, tables.run.c.instrument, tables.run.c.acquired_at
