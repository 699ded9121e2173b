"""Routes that check a submission: a folder below the data folder, or an uploaded zip archive."""

import asyncio
import json
import os
import tempfile
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, suppress
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import StreamingResponse

import qcml
from qcml._io import is_vendor_folder
from qcml_app._web import jobs
from qcml_app._web.file_routes import TAKES_FILE
from qcml_app._web.uploads import received

router = APIRouter(prefix="/api/submission", tags=["submission"])
_SECONDS_PER_REPORT = 0.2


@router.get("/folders")
def folders(request: Request, folder: str = "") -> dict[str, list[str]]:
    """The names of the subfolders of a `folder` below the data folder."""
    path, top = _below_data(request, folder), _below_data(request, "")
    inside = (each for each in path.iterdir() if each.is_dir() and each.resolve().is_relative_to(top))
    names = (each.name for each in inside if not each.name.startswith(".") and not is_vendor_folder(each))
    return {"folders": sorted(name for name in names if name.isprintable())}


@router.post("/folder")
async def check_folder(request: Request, folder: str = "", repository: str | None = None) -> Response:
    """Lines of JSON with the bytes `done` and their `total`. The last is the report with `html`, or a `detail`."""
    path, stack = _below_data(request, folder), AsyncExitStack()
    scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="qcml-", ignore_cleanup_errors=True))
    return _as_lines(request, stack, path, Path(scratch), repository)


@router.post("/zip", openapi_extra=TAKES_FILE)
async def check_zip(request: Request, name: str = "upload.zip", repository: str | None = None) -> Response:
    """The same for a zip archive of a submission's folder."""
    stack = AsyncExitStack()
    path = await stack.enter_async_context(received(request, name))
    return _as_lines(request, stack, path, path.parent.parent, repository)


def _below_data(request: Request, folder: str) -> Path:
    top: Path | None = request.app.state.data
    if top is None:
        raise HTTPException(404, "the server has no data folder; start it with `qcml serve --data FOLDER`")
    # On Windows, merely resolving the name of a network share would contact it.
    if not Path(folder).anchor and not any(part.startswith(".") for part in Path(folder).parts):
        with suppress(OSError, ValueError, RuntimeError):
            path = (top / folder).resolve()
            if path.is_relative_to(top) and path.is_dir():
                return path
    raise HTTPException(404, "there is no such folder below the data folder")


def _as_lines(
    request: Request, stack: AsyncExitStack, path: Path, scratch: Path, repository: str | None
) -> Response:
    state = request.app.state

    async def lines() -> AsyncIterator[str]:
        async with stack:
            work = asyncio.ensure_future(
                state.workers.run(jobs.checked, path, scratch, repository, state.limit)
            )
            try:
                reported = ""
                while not (await asyncio.wait([work], timeout=_SECONDS_PER_REPORT))[0]:
                    if (progress := jobs.last_progress(scratch)) != reported:
                        yield (reported := progress)
                yield work.result() + "\n"
            except (qcml.QcmlError, OSError, HTTPException) as error:
                cause = getattr(error, "detail", None) or getattr(error, "strerror", None) or str(error)
                for hidden in filter(None, (scratch, state.data)):
                    cause = cause.replace(f"{hidden}{os.sep}", "")
                yield json.dumps({"detail": cause}) + "\n"
            finally:
                work.cancel()

    return StreamingResponse(lines(), media_type="application/x-ndjson")
