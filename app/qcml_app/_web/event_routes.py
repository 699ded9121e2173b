"""Routes for events."""

from dataclasses import asdict
from typing import Any

import pydantic
from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from qcml._core import bound
from qcml.db import Event
from qcml.db._event_log import as_frame
from qcml_app._web.database_routes import Db, Selected, TableFormat, as_table
from qcml_app._web.file_routes import TAKES_FILE
from qcml_app._web.uploads import as_download, received

router = APIRouter(prefix="/api/events", tags=["events"])


class NewEvent(pydantic.BaseModel, extra="forbid"):
    instrument: str
    time: str
    type: str = "other"
    problem: str = ""
    solution: str = ""
    notes: str = ""


class Changes(NewEvent):
    instrument: str = ""
    time: str = ""


@router.get("")
def find(database: Db, selected: Selected, type: str | None = None, format: TableFormat = "json") -> Any:
    """The events of an instrument and a period, by time."""
    events = database.events.find(selected, type)
    return (
        list(map(asdict, events))
        if format == "json"
        else as_table(as_frame(events).drop("attachment"), format, "events")
    )


@router.get("/now")
def now(database: Db, instrument: str = "") -> dict[str, Any]:
    """The present time on the clock of an instrument's runs, which is UTC where their files state a zone."""
    return {"time": database.events.on_clock_of_runs(instrument)[0]}


@router.post("", status_code=201)
def add(database: Db, event: NewEvent) -> dict[str, Any]:
    return asdict(database.events.add(Event(**event.model_dump(exclude={"time"}), time=bound(event.time))))


@router.patch("/{id}")
def edit(database: Db, id: int, changes: Changes) -> dict[str, Any]:
    """Change the fields that are given."""
    return asdict(database.events.edit(id, **changes.model_dump(exclude_unset=True)))


@router.delete("/{id}", status_code=204)
def delete(database: Db, id: int) -> None:
    database.events.delete(id)


@router.get("/{id}/attachment")
def download(database: Db, id: int) -> Response:
    """Always as a download, so that no page or script in it runs here."""
    content = database.events.attachment(id)
    return Response(
        content,
        media_type="application/octet-stream",
        headers=as_download(database.events.get(id).attachment_name or ""),
    )


@router.put("/{id}/attachment", openapi_extra=TAKES_FILE)
async def attach(request: Request, database: Db, id: int, name: str) -> dict[str, Any]:
    async with received(request, name) as path:
        content = await run_in_threadpool(path.read_bytes)
    return asdict(await run_in_threadpool(database.events.edit, id, content, attachment_name=name))


@router.delete("/{id}/attachment")
def detach(database: Db, id: int) -> dict[str, Any]:
    return asdict(database.events.edit(id, attachment_name=None))
