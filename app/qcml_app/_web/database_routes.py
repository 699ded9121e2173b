"""Routes on the runs of the database, with their verdicts, marks and limits."""

import io
from dataclasses import asdict
from typing import Annotated, Any, Literal

import polars as pl
import pydantic
from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response

import qcml_cv
from qcml._io import write_table
from qcml._model import is_followed
from qcml.db import Database, Limit, Mark, Selection
from qcml_app import _alerts
from qcml_app._options import selection
from qcml_app._web.uploads import as_download
from qcml_generators.control_charts import Rules, control_limits
from qcml_generators.verdicts import judge_database, limits_on, store_limits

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


def _rules(
    restart: bool = False,
    guide: str | None = None,
    guide_since: str | None = None,
    guide_until: str | None = None,
) -> Rules:
    return Rules(restart=restart, guide=guide, guide_since=guide_since, guide_until=guide_until)


class NewMark(pydantic.BaseModel, extra="forbid"):
    quality: Literal["good", "poor"]
    comment: str = ""


class NewLimit(pydantic.BaseModel, extra="forbid"):
    metric: str
    instrument: str | None = None
    role: str | None = None
    warn_below: float | None = None
    fail_below: float | None = None
    warn_above: float | None = None
    fail_above: float | None = None
    id: int | None = None


Ruled = Annotated[Rules, Depends(_rules)]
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
    listed = followed.filter(pl.col("accession").is_in(whole) | ~pl.col("accession").is_in(traces))
    definitions = database.definitions()
    plain = [
        qcml_cv.meaning(term, name, definitions.get(term, "")).name for term, name, _ in listed.iter_rows()
    ]
    return as_table(listed.with_columns(plain_name=pl.Series(plain, dtype=pl.String)), "json", "metrics")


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
    database: Db, selected: Selected, rules: Ruled, last: Annotated[int, Query(ge=1, le=1000)] = 1
) -> dict[str, Any]:
    """As `qcml db check --format json`."""
    return _alerts.as_data(judge_database(database, selected, rules, last))


@router.get("/runs/{id}/verdict")
def verdict(database: Db, id: int, rules: Ruled) -> dict[str, Any]:
    """One run as `alerts` gives it, with its mark's `comment`."""
    for run in database.runs(Selection(run_ids=[id])).filter(kind="run").to_dicts():
        own = database.runs(Selection(instrument=run["instrument"])).filter(
            pl.col("instrument").eq_missing(run["instrument"])
        )
        if run["acquired_at"]:
            own = own.drop_nulls("acquired_at").filter(
                pl.int_range(pl.len()) <= pl.col("run_id").index_of(id)
            )
        else:
            own = own.filter(pl.col("acquired_at").is_null())
        last = own.height - (own["run_id"].index_of(id) or 0)
        found = judge_database(database, Selection(run_ids=own["run_id"].to_list()), rules, last)
        comment = next((each.comment for each in database.marks.find() if each.run_id == id), "")
        for each in _alerts.as_data(found)["runs"]:
            if each["run_id"] == id:
                return dict(each, comment=comment)
    raise HTTPException(404, f"there is no run with the ID {id}")


@router.put("/runs/{id}/mark")
def mark(database: Db, id: int, given: NewMark) -> dict[str, Any]:
    """Mark a run good or poor."""
    database.marks.set([stored := Mark(id, given.quality, given.comment)])
    return asdict(stored)


@router.delete("/runs/{id}/mark", status_code=204)
def unmark(database: Db, id: int) -> None:
    database.marks.delete([id])


@router.get("/limits")
def limits(database: Db) -> list[dict[str, Any]]:
    """The lab's own limits."""
    return list(map(asdict, database.limits.find()))


@router.put("/limits")
def set_limit(database: Db, given: NewLimit) -> dict[str, Any]:
    """Store a limit, in place of the one with its ID or on the same metric, instrument and role."""
    stored, remarks = store_limits(database, [Limit(**given.model_dump())])
    return asdict(stored[0]) | {"remarks": remarks}


@router.delete("/limits/{id}", status_code=204)
def delete_limit(database: Db, id: int) -> None:
    database.limits.delete(id)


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
        "limits": list(
            map(asdict, limits_on(database, metric, selected.instrument, selected.metadata.get("role")))
        ),
        "marks": {each.run_id: each.quality for each in database.marks.find()},
        "runs": _with_iso_times(frame).to_dict(as_series=False),
    }
