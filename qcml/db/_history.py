"""One metric over time, at a size that a page can draw."""

from typing import Any

import polars as pl
import sqlalchemy as sa

from qcml._core.errors import UsageError
from qcml._model.flat import SPREAD_COLUMNS, is_followed
from qcml.db import _tables as tables
from qcml.db._metric_names import term_ids
from qcml.db._query import fetch, prefer_look_ups, terms
from qcml.db._selection import among

BANDS = ("minimum", "q1", "q3", "maximum")
_NEIGHBOURS = 11
_LATEST_KEPT = 300
_FAR = 3.0
_ROBUST_SD = 1.4826


def history(
    connection: sa.Connection, condition: sa.ColumnElement[bool], name: str, most: int | None
) -> pl.DataFrame:
    known = terms(connection)
    chosen = known.filter(pl.col("term_id").is_in(term_ids(known, name)))
    if chosen["item"].n_unique() > 1:
        chosen = chosen.filter(pl.Series([bool(item) and is_followed(item) for item in chosen["item"]]))
    if chosen["item"].n_unique() > 1:
        raise UsageError(f'"{name}" has several numbers; name one, such as "{chosen["metric"][0]}"')
    prefer_look_ups(connection)
    # Times are fetched only for the runs that are kept: they would cost more than the numbers.
    run = tables.run
    # Undated runs come first, so that the latest are dated. Only PostgreSQL has to be told.
    time = run.c.acquired_at.nulls_first() if connection.dialect.name == "postgresql" else run.c.acquired_at
    query = _numbers(chosen, condition).order_by(time, run.c.id)
    series = (
        _fetch_numbers(connection, query, "value")
        .unique("run_id", keep="first", maintain_order=True)
        .with_row_index("position")
    )
    beside = _band_terms(known, chosen)
    kept = series
    if most and series.height > most:
        spikes = [
            _fetch_numbers(
                connection, _numbers(beside[band], condition).order_by(order).limit(most // 20), band
            )["run_id"].implode()
            for band, order in (
                ("minimum", tables.metric.c.number),
                ("maximum", tables.metric.c.number.desc()),
            )
            if beside
        ]
        kept = series.filter(
            pl.any_horizontal(
                _is_telling(series.height, most), *(pl.col("run_id").is_in(each) for each in spikes)
            )
        )
    where = condition if kept is series else among(run.c.id, kept["run_id"].to_list())
    described = fetch(
        connection,
        sa.select(run.c.id, run.c.label, run.c.acquired_at).where(where),
        {"run_id": pl.Int64, "label": pl.String, "acquired_at": pl.Datetime("us")},
    )
    kept = kept.join(described, "run_id", maintain_order="left")
    for band, found in beside.items():
        kept = kept.join(
            _fetch_numbers(connection, _numbers(found, where), band).unique("run_id"),
            "run_id",
            "left",
            maintain_order="left",
        )
    kept = (
        kept.with_columns(median="value")
        if beside
        else kept.with_columns(**_among_neighbours(series["value"], kept["position"]))
    )
    return kept.select("position", "run_id", "label", "acquired_at", "value", "median", *BANDS)


def _numbers(found: pl.DataFrame, condition: sa.ColumnElement[bool]) -> "sa.Select[Any, Any]":
    run, metric = tables.run, tables.metric
    query = sa.select(run.c.id, metric.c.number).join_from(run, metric, metric.c.run_id == run.c.id)
    return query.where(
        condition, among(metric.c.term_id, found["term_id"].to_list()), metric.c.number.is_not(None)
    )


def _fetch_numbers(connection: sa.Connection, query: sa.Executable, name: str) -> pl.DataFrame:
    return fetch(connection, query, {"run_id": pl.Int64, name: pl.Float64})


def _band_terms(known: pl.DataFrame, chosen: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The terms of an instrument parameter's quartiles and range; none for any other metric."""
    if chosen.is_empty() or not chosen["item"][0].endswith(": median"):
        return {}
    row = chosen["item"][0].removesuffix("median")
    found = {
        band: known.filter(accession=chosen["accession"][0], item=row + column)
        for band, column in zip(BANDS, SPREAD_COLUMNS, strict=True)
    }
    return found if all(each.height for each in found.values()) else {}


def _is_telling(count: int, most: int) -> pl.Expr:
    """The highest and lowest of each stretch of runs, all that lie far from their stretch, and the latest."""
    value, position = pl.col("value"), pl.col("position")
    stretch = position.cast(pl.Int64) * max(most // 3, 1) // count
    distance = (value - value.median()).abs()
    place = pl.int_range(pl.len())
    is_far = distance > _FAR * _ROBUST_SD * distance.median()
    return (is_far | (place == value.arg_min()) | (place == value.arg_max())).over(stretch) | (
        position >= count - _LATEST_KEPT
    )


def _among_neighbours(values: pl.Series, positions: pl.Series) -> dict[str, pl.Series]:
    import numpy as np

    names = ("minimum", "q1", "median", "q3", "maximum")
    if values.is_empty():
        return dict.fromkeys(names, values)
    size = min(_NEIGHBOURS, len(values))
    starts = np.clip(positions.to_numpy().astype(int) - size // 2, 0, len(values) - size)
    quantiles = np.quantile(
        values.to_numpy()[starts[:, None] + np.arange(size)], [0, 0.25, 0.5, 0.75, 1], axis=1
    )
    return dict(zip(names, map(pl.Series, quantiles), strict=True))
