"""Routes that take a file as the request's body."""

import json
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

import qcml
from qcml_app._facts import facts_from
from qcml_app._web import jobs
from qcml_app._web.repairing import repaired
from qcml_app._web.uploads import as_download, received

router = APIRouter(prefix="/api", tags=["files"])
TAKES_FILE = {
    "requestBody": {
        "required": True,
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
    }
}
_ENDINGS = {
    "mzQC": ".mzQC",
    "qcML": ".qcML",
    "mzTab": ".mzTab",
    "tsv": ".tsv",
    "csv": ".csv",
    "xlsx": ".xlsx",
}
_LONGEST_HEADER = 6000


@router.post("/validate", openapi_extra=TAKES_FILE)
async def validate(
    request: Request,
    name: str = "upload",
    profile: Literal["default", "strict"] = "default",
    format: Literal["json", "html", "both"] = "json",
) -> Response:
    """The JSON or the page of `qcml validate`. With `both`, the JSON has the page's body as `html`."""
    async with received(request, name) as path:
        text = await request.app.state.workers.run(jobs.validated, path, profile, format)
    return Response(
        text.encode("utf-8", "backslashreplace"),
        media_type="text/html" if format == "html" else "application/json",
    )


@router.post("/convert", openapi_extra=TAKES_FILE)
async def convert(
    request: Request,
    to: str,
    name: str = "upload",
    section: str | None = None,
    location: str | None = None,
    timezone: str | None = None,
    decimal: Literal[".", ","] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
) -> Response:
    """The file as mzQC, qcML, mzTab, tsv, csv or xlsx. The header `Qcml-Account` has JSON with the `notes`."""
    format = next((each for each in _ENDINGS if each.lower() == to.lower()), None)
    if format is None:
        raise qcml.UsageError(f"`to` is one of {', '.join(_ENDINGS)}")
    options = {
        "section": section,
        "location": location,
        "timezone": timezone,
        "decimal": decimal,
        "date_order": date_order,
    }
    return await _made_from(
        request, name, lambda path: Path(path.stem).name + _ENDINGS[format], jobs.converted, format, options
    )


@router.post("/fix", openapi_extra=TAKES_FILE)
async def fix(
    request: Request,
    name: str = "upload",
    timezone: str | None = None,
    settings: Annotated[list[str] | None, Query(alias="set")] = None,
    accept: Annotated[list[str] | None, Query()] = None,
    format: Literal["file", "json"] = "file",
) -> Response:
    """The repaired file. The header `Qcml-Account` has JSON with the changes as `notes`, and whether it is now `valid`.

    `set` (KEY=VALUE) and `accept` may repeat. With `format=json` the answer is that account instead of the file,
    with the `proposals` that can be accepted and the `needs` that can be set.
    """
    arguments = (timezone, facts_from(settings), accept or [], format == "json")
    if format == "file":
        return await _made_from(request, name, lambda path: f"fixed-{path.name}", repaired, *arguments)
    async with received(request, name) as path:
        output = path.parent.parent / f"fixed-{path.name}"
        account = await request.app.state.workers.run(repaired, path, output, *arguments)
    return Response(json.dumps(account), media_type="application/json")


async def _made_from(
    request: Request, name: str, named: Callable[[Path], str], job: Callable[..., Any], *arguments: Any
) -> Response:
    async with AsyncExitStack() as stack:
        path = await stack.enter_async_context(received(request, name))
        output = path.parent.parent / named(path.with_name(path.name.removesuffix(".gz") or "upload"))
        account = await request.app.state.workers.run(job, path, output, *arguments)
        cleanup = stack.pop_all()

    async def content() -> AsyncIterator[bytes]:
        async with cleanup:
            with output.open("rb") as stream:
                while piece := stream.read(1 << 20):
                    yield piece

    notes = account["notes"]
    while len(header := json.dumps(account)) > _LONGEST_HEADER:
        shown = len(account["notes"]) // 2
        account["notes"] = [*notes[: shown - 1], f"and {len(notes) - shown + 1} more"] if shown else []
    return StreamingResponse(
        content(),
        media_type="application/octet-stream",
        headers=as_download(output.name) | {"Qcml-Account": header},
    )
