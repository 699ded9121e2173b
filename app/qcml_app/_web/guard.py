"""Who may ask, from where, and with how much."""

import ipaddress
import secrets
import socket
from collections.abc import Iterable
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_COOKIE = "qcml_token"
_LARGEST_JSON = 1_000_000
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "frame-ancestors 'none'; base-uri 'none'; form-action 'self'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


class Guard:
    def __init__(self, app: ASGIApp, token: str | None, hosts: Iterable[str], limit: int) -> None:
        self._app, self._token, self._limit = app, token, limit
        self._hosts = {each.lower() for each in (*hosts, *([socket.gethostname()] if token else []))}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, received = Request(scope), 0
        takes_file = scope["path"].endswith(
            ("/validate", "/convert", "/fix", "/attachment", "/submission/zip")
        )
        limit = self._limit if takes_file else _LARGEST_JSON
        too_large = (
            f"the upload is over the limit of {limit / 1e6:,.0f} MB"
            + "; `qcml serve --max-upload` raises it" * takes_file
        )

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413, too_large)
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        answer = self._answer(request)
        if (
            answer is None
            and (length := request.headers.get("content-length", "")).isdecimal()
            and int(length) > limit
        ):
            answer = _refusal(413, too_large)
        return await (answer or self._app)(scope, counted, with_headers)

    def _answer(self, request: Request) -> Response | None:
        """None lets the request through."""
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        try:
            name, came_from = urlsplit(f"//{host}").hostname or "", origin and urlsplit(origin).netloc
        except ValueError:
            name, came_from = "", None
        # Another site can point a name of its own at this server, but not an address.
        if not (is_loopback(name) or name in self._hosts or (self._token and _address(name))):
            return _refusal(400, "this server does not go by that name; `qcml serve --allow-host` adds one")
        if origin is not None and (came_from or "").lower() != host.lower():
            return _refusal(403, "requests from other sites are refused")
        if not self._token:
            is_remote = (
                request.client and _address(request.client.host) and not is_loopback(request.client.host)
            )
            return (
                _refusal(403, "without an access token, only this computer is served") if is_remote else None
            )
        if request.method == "GET" and self._is_token(request.query_params.get("token")):
            response = RedirectResponse(request.url.remove_query_params("token"), 303)
            response.set_cookie(
                _COOKIE, self._token, httponly=True, samesite="lax", secure=request.url.scheme == "https"
            )
            return response
        bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
        if self._is_token(bearer) or self._is_token(request.cookies.get(_COOKIE)):
            return None
        return _refusal(
            401, "the access token is needed: add ?token=... to the address, or send it as a Bearer token"
        )

    def _is_token(self, given: str | None) -> bool:
        return bool(
            given
            and self._token
            and secrets.compare_digest(given.encode("utf-8", "replace"), self._token.encode())
        )


def _refusal(status: int, detail: str) -> Response:
    return JSONResponse({"detail": detail}, status, {"WWW-Authenticate": "Bearer"} if status == 401 else None)
