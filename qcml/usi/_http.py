"""One HTTP GET, bounded in time and size."""

import http.client
import queue
import threading
import time
import urllib.error
import urllib.request

import qcml
from qcml._core.limits import LARGEST_REPLY, MB

MAX_BYTES = LARGEST_REPLY


class NoAnswer(Exception):
    """Why a server gave nothing of use."""


def fetch(url: str, timeout: float) -> tuple[int, bytes]:
    """The status and the body. `timeout` covers everything from the name look-up to the last byte."""
    outcomes: queue.SimpleQueue[tuple[int, bytes] | Exception] = queue.SimpleQueue()

    def work() -> None:
        try:
            outcomes.put(_download(url, timeout))
        except Exception as error:
            outcomes.put(error)

    # A socket's time-out starts again with each byte, and does not cover the look-up at all.
    threading.Thread(target=work, daemon=True).start()
    try:
        outcome = outcomes.get(timeout=timeout)
    except queue.Empty:
        outcome = TimeoutError()
    if isinstance(outcome, OSError | http.client.HTTPException | ValueError):
        raise NoAnswer(_describe(outcome, timeout)) from outcome
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


class _Redirects(urllib.request.HTTPRedirectHandler):
    def http_error_302(self, req, fp, code, msg, headers):  # type: ignore[no-untyped-def]
        # The base class would read a redirect's whole body, however long.
        fp.close()
        return super().http_error_302(req, fp, code, msg, headers)

    http_error_301 = http_error_303 = http_error_307 = http_error_308 = http_error_302


def _opener() -> urllib.request.OpenerDirector:
    """Speaks HTTP and HTTPS alone, wherever a redirect points."""
    opener = urllib.request.OpenerDirector()
    for handler in (
        urllib.request.ProxyHandler(),
        urllib.request.UnknownHandler(),
        urllib.request.HTTPHandler(),
        urllib.request.HTTPSHandler(),
        urllib.request.HTTPDefaultErrorHandler(),
        _Redirects(),
        urllib.request.HTTPErrorProcessor(),
    ):
        opener.add_handler(handler)
    return opener


def _download(url: str, timeout: float) -> tuple[int, bytes]:
    deadline = time.monotonic() + timeout
    headers = {"Accept": "application/json", "User-Agent": f"qcml-toolkit/{qcml.__version__}"}
    try:
        reply = _opener().open(urllib.request.Request(url, headers=headers), timeout=timeout)
    except urllib.error.HTTPError as refusal:
        reply = refusal
    body = bytearray()
    try:
        while chunk := reply.read1(1 << 16):
            body += chunk
            if len(body) > MAX_BYTES:
                raise NoAnswer(f"the reply is larger than {MAX_BYTES // MB} MB")
            if time.monotonic() > deadline:
                raise TimeoutError
        if reply.length:
            raise NoAnswer("the reply was cut off")
        return reply.status, bytes(body)
    finally:
        reply.close()


def _describe(error: Exception, timeout: float) -> str:
    cause = error.reason if isinstance(error, urllib.error.URLError) else error
    if isinstance(cause, TimeoutError):
        return f"no complete reply within {timeout:g} s"
    if isinstance(cause, http.client.HTTPException):
        return f"the reply was cut off or is not HTTP ({type(cause).__name__})"
    return f"the connection failed ({getattr(cause, 'strerror', None) or cause})"
