"""Results on standard output; remarks and progress on standard error."""

import errno
import io
import json
import logging
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from enum import StrEnum
from pathlib import Path
from typing import Any, TextIO

import typer

from qcml._core import plural as plural
from qcml._io import atomic_output

_SECONDS_BEFORE_A_BAR = 1.0
DEBUG = ContextVar("debug", default=False)
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class TextOrJson(StrEnum):
    text = "text"
    json = "json"


def harmless(text: str) -> str:
    """Text from a file, with the characters that would steer a terminal spelled out."""
    return _CONTROLS.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def say(text: str) -> None:
    typer.echo(harmless(text))


def remark(text: str) -> None:
    typer.echo(harmless(text), err=True)


def is_debugging() -> bool:
    return DEBUG.get()


def hide_passwords(arguments: list[str]) -> None:
    """Keep the passwords of URLs out of standard error, whoever repeats an argument there."""
    found = (re.search(r"://[^:/@]*(:.+@)|(password=[^&#]+)", argument) for argument in arguments)
    if secrets := {match[1] or match[2]: ":***@" if match[1] else "password=***" for match in found if match}:
        sys.stderr = _Masked(sys.stderr, secrets)


class _Masked(io.StringIO):
    def __init__(self, stream: TextIO, secrets: dict[str, str]) -> None:
        super().__init__()
        self._stream, self._secrets = stream, secrets

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            raise TypeError("this is a text stream")
        for secret, mask in self._secrets.items():
            text = text.replace(secret, mask)
        return self._stream.write(text)

    def flush(self) -> None:
        self._stream.flush()

    def isatty(self) -> bool:
        return self._stream.isatty()


def as_json(data: Any) -> str:
    return json.dumps(data, indent=2)


def emit(text: str, output: Path | None) -> None:
    """Print a result, or write it to the file of `-o`."""
    if output is None:
        typer.echo(text)
    else:
        with atomic_output(output) as stream:
            stream.write(text.encode("utf-8", "backslashreplace") + b"\n")


class Remarks(logging.Handler):
    """Shows the library's log on standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        remark(record.getMessage())


def describe_os_error(error: OSError) -> str:
    cause = error.strerror or str(error)
    if error.errno in (errno.ENOENT, errno.EINVAL) and re.search(r"[*?]", str(error.filename)):
        cause = "no file matches this pattern"
    return f"{error.filename}: {cause[:1].lower()}{cause[1:]}" if error.filename else cause


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Gives the function that takes the work done and the work in all.

    The bar appears only on a terminal, once the work proves long.
    """
    started = time.monotonic()
    bar: Any = None
    with ExitStack() as stack:

        def show(done: int, total: int) -> None:
            nonlocal bar
            if bar is None and sys.stderr.isatty() and time.monotonic() - started > _SECONDS_BEFORE_A_BAR:
                from rich.console import Console
                from rich.progress import Progress

                bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
                bar.add_task(title)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done, total=total or None)

        yield show
