"""Routes that read the database."""

import io
from typing import Annotated, Any, Literal

import polars as pl
from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response

import qcml_cv
from qcml._io import write_table
from qcml._model import is_followed
from qcml.db import Database, Selection
from qcml_app import _alerts
from qcml_app._options import selection
from qcml_app._web.uploads import as_download
from qcml_generators.control_charts import Rules, check_database, control_limits

router = APIRouter(prefix="/api", tags=["database"])
TableFormat = Literal["json", "tsv", "csv", "xlsx"]


def _database(request: Request) -> Database:
    if request.app.state.database is None:
        raise HTTPException(404, "the server was started without a database; run `qcml serve qc.db`")
    return request.app.state.database  # type: ignore[no-any-return]


def _selection(
    instrument: str | None = None,
    label: str | None = None,
    since: str | None = None,
    until: str | None = None,
    meta: Annotated[list[str] | None, Query(description="KEY=VALUE")] = None,
) -> Selection:
    return selection(None, label, instrument, since, until, meta)


Db = Annotated[Database, Depends(_database)]
Selected = Annotated[Selection, Depends(_selection)]


def as_table(frame: pl.DataFrame, format: TableFormat, name: str) -> Response:
    if format == "json":
        return Response(_with_iso_times(frame).write_json(), media_type="application/json")
    content = io.BytesIO()
    write_table(frame, content, format)
    return Response(
        content.getvalue(), media_type="application/octet-stream", headers=as_download(f"{name}.{format}")
    )


def _with_iso_times(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(pl.col(pl.Datetime).dt.to_string("%Y-%m-%dT%H:%M:%S"))


@router.get("/instruments")
def instruments(database: Db) -> Response:
    """Each instrument, with its number of runs and their first and last time."""
    return as_table(database.instruments(), "json", "instruments")


@router.get("/metrics")
def metrics(database: Db) -> Response:
    """The numbers that can be followed over time."""
    known = database.metrics()
    items = known["metric"].str.extract(r"\[(.*)\]$").fill_null("")
    whole = known.filter(items != "")["accession"].implode()
    followed = known.filter(
        pl.Series(list(map(is_followed, items)), dtype=pl.Boolean),
        (items != "") | ~pl.col("accession").is_in(whole),
    )
    shapes = {each: qcml_cv.load().shape(each) for each in followed["accession"].unique()}
    traces = [accession for accession, shape in shapes.items() if shape in ("table", "matrix", "tuple")]
    return as_table(
        followed.filter(pl.col("accession").is_in(whole) | ~pl.col("accession").is_in(traces)),
        "json",
        "metrics",
    )


@router.get("/annotations")
def annotations(database: Db, selected: Selected) -> Response:
    """The keys and values that `meta` can filter by."""
    return as_table(database.annotations(selected).filter(pl.len().over("key") <= 100), "json", "annotations")


@router.get("/runs")
def runs(database: Db, selected: Selected, format: TableFormat = "json") -> Response:
    """As `qcml db list`."""
    return as_table(database.runs(selected), format, "runs")


@router.get("/query")
def query(
    database: Db,
    selected: Selected,
    metric: Annotated[list[str] | None, Query()] = None,
    wide: bool = False,
    format: TableFormat = "json",
) -> Response:
    """As `qcml db query`."""
    return as_table(database.query(metric or (), selected, wide=wide), format, "metrics")


@router.get("/alerts")
def alerts(
    database: Db, selected: Selected, last: Annotated[int, Query(ge=1, le=1000)] = 1, restart: bool = False
) -> dict[str, Any]:
    """As `qcml db check --format json`."""
    return _alerts.as_data(check_database(database, selected, Rules(restart=restart), last))


@router.get("/trend")
def trend(
    database: Db,
    selected: Selected,
    metric: str,
    most: Annotated[int, Query(ge=1000)] = 1500,
    format: TableFormat = "json",
) -> Any:
    """One metric over time, as columns, with the current `centre` and `sd`. JSON is thinned as by `Database.history`."""
    if format != "json":
        return as_table(database.history(metric, selected).drop("position"), format, "trend")
    frame = database.history(metric, selected, most=most)
    total = frame["position"][-1] + 1 if frame.height else 0
    # Thinning keeps the latest runs, which are all that the limits rest on.
    recent = (
        pl.Series([None], dtype=pl.Float64)
        .new_from_index(0, total)
        .scatter(frame["position"], frame["value"])
    )
    centre, sd = control_limits(recent) or (None, None)
    return {
        "total": total,
        "centre": centre,
        "sd": sd,
        "runs": _with_iso_times(frame).to_dict(as_series=False),
    }
