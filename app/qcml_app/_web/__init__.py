"""The local web page and its JSON API."""

import os
import re
import socket
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import qcml

try:
    import uvicorn
    from fastapi import FastAPI, HTTPException, Request, Response
except ImportError:
    raise qcml.UsageError(
        'the web page needs the extra "web"; in the clone, run: pip install ".[web]"'
    ) from None
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse, RedirectResponse
from starlette.requests import ClientDisconnect

from qcml.db._event_log import UnknownEvent
from qcml_app import _pages
from qcml_app._web import database_routes, event_routes, file_routes, spectrum_routes, submission_routes
from qcml_app._web.guard import Guard, is_loopback
from qcml_app._web.uploads import Workers

_PAGES = {
    "files": "Files",
    "submission": "Submission",
    "instruments": "Instruments",
    "trend": "Trend",
    "spectrum": "Spectrum",
    "log": "Event log",
}
_PathLike = str | os.PathLike[str]


def serve(
    database: _PathLike | None = None,
    *,
    data: _PathLike | None = None,
    host: str = "127.0.0.1",
    port: int = 8765,
    token: str | None = None,
    allowed_hosts: Iterable[str] = (),
    max_upload_mb: float = 2000,
    on_ready: Callable[[str], None] | None = None,
    index: _PathLike | None = None,
) -> None:
    """Serve the web page until interrupted. This needs the extra `web`.

    A script that calls it needs Python's `if __name__ == "__main__"` guard.

    Args:
        database: The URL or SQLite file of the database to show.
        data: The folder with the submissions to check, and the spectra in which USIs are looked up.
        host: The address to listen on. Any but loopback needs a token.
        port: The port. 0 takes any free one.
        token: The access token that visitors need: 12 or more letters, digits, dots, dashes or underscores.
        allowed_hosts: Further names under which this server may be visited.
        max_upload_mb: The size of the largest file to accept.
        on_ready: It is called with the page's address once the port is open.
        index: An index of spectra, in which the spectrum view looks for similar ones. It needs `data`.

    Raises:
        qcml.ReadError: If `index` is no index of spectra.
        qcml.UsageError: If a token is needed or too weak, or the port cannot be opened.
    """
    if not token and not is_loopback(host):
        raise qcml.UsageError(
            f"others could reach {host}, so it needs an access token: set QCML_TOKEN, or give --token"
        )
    if token and not re.fullmatch(r"[A-Za-z0-9._~-]{12,}", token):
        raise qcml.UsageError("an access token has 12 or more letters, digits, dots, dashes or underscores")
    if index is not None and data is None:
        raise qcml.UsageError("--index needs --data, the folder in which a USI's spectrum is looked up")
    library = None if index is None else spectrum_routes.checked_index(index)
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise qcml.UsageError(
            f"cannot listen on {host}, port {port}: {error.strerror}; choose another --port"
        ) from None
    with listener:
        app = _application(database, data, token, [host, *allowed_hosts], int(max_upload_mb * 1e6))
        app.state.index = library
        if on_ready:
            on_ready(f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/")
        # No access log, since an address may hold the token.
        settings = uvicorn.Config(
            app,
            log_level="warning",
            access_log=False,
            proxy_headers=False,
            ws="none",
            timeout_graceful_shutdown=2,
        )
        uvicorn.Server(settings).run([listener])


def _application(
    database: _PathLike | None, data: _PathLike | None, token: str | None, hosts: list[str], limit: int
) -> FastAPI:
    app = FastAPI(
        title="qcml",
        version=qcml.__version__,
        openapi_url="/api/openapi.json",
        docs_url=None,
        redoc_url=None,
        lifespan=_lifespan,
    )
    app.state.spectra = None if data is None else spectrum_routes.Spectra(data)
    app.state.index = None
    app.state.data = None if data is None else Path(data).resolve()
    app.state.database = None if database is None else qcml.db.Database(database)
    app.state.workers, app.state.limit = Workers(), limit
    app.add_middleware(Guard, token=token, hosts=hosts, limit=limit)
    for kind in (qcml.QcmlError, OSError, OverflowError, RequestValidationError, ClientDisconnect):
        app.add_exception_handler(kind, _as_answer)
    for module in (file_routes, database_routes, event_routes, spectrum_routes, submission_routes):
        app.include_router(module.router)
    app.get("/static/{name}", include_in_schema=False)(_static)
    app.get("/", include_in_schema=False)(
        lambda: RedirectResponse("/files" if database is None else "/instruments")
    )
    app.get("/{page}", include_in_schema=False)(_page)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    yield
    app.state.workers.close()
    if app.state.database:
        app.state.database.close()


def _page(request: Request, page: str) -> Response:
    if page not in _PAGES:
        raise HTTPException(404)
    state = request.app.state
    return HTMLResponse(
        _pages.render(
            "web.html",
            page=page,
            pages=_PAGES,
            limit=state.limit,
            has_spectra=bool(state.spectra),
            database=state.database and state.database.name,
        )
    )


def _static(name: str) -> Response:
    files = {path.name: path for path in (*_pages.STATIC.iterdir(), _pages.plotly_script())}
    if name not in files:
        raise HTTPException(404)
    # Windows may map these endings to other types.
    return FileResponse(
        files[name],
        media_type="text/css" if name.endswith(".css") else "text/javascript",
        headers={"Cache-Control": "max-age=600"},
    )


def _as_answer(request: Request, error: Any) -> Response:
    if isinstance(error, RequestValidationError):
        return JSONResponse(
            {"detail": "; ".join(f"{each['loc'][-1]}: {each['msg']}" for each in error.errors())}, 422
        )
    is_absent = isinstance(error, UnknownEvent | qcml.usi.ResolveError)
    status = 404 if is_absent else 503 if isinstance(error, OSError | qcml.db.DatabaseError) else 422
    state, detail = request.app.state, str(error)
    if isinstance(error, OSError):
        detail = f"the server could not read or write a file: {error.strerror or type(error).__name__}"
    if state.index:
        detail = detail.replace(str(state.index), "the index")
    if state.spectra:
        detail = state.spectra.without_path(detail)
    if state.database and isinstance(error, qcml.db.DatabaseError):
        detail = detail.replace(state.database.name, "the database")
    return JSONResponse({"detail": detail.encode("utf-8", "backslashreplace").decode()}, status)
