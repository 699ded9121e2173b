"""Assembles the commands, and turns every exception into a message and an exit status."""

import gc
import importlib
import io
import logging
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Annotated, NoReturn

import typer

import qcml
import qcml_cv
from qcml._core import log
from qcml._io import protecting_inputs
from qcml_app._console import DEBUG, Remarks, describe_os_error, hide_passwords, remark

# Each is a module of `_commands` with a function of its name, or with a typer `app` of sub-commands.
_COMMANDS = (
    "validate",
    "explain",
    "fix",
    "prepare",
    "info",
    "convert",
    "db",
    "events",
    "collect",
    "generate",
    "report",
    "serve",
    "plugins",
    "simulate",
    "usi",
    "index",
    "cv",
)
_INTERRUPTED, _TERMINATED = 130, 143
_OBJECTS_PER_COLLECTION = 50_000


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command line.

    Args:
        arguments: The words after `qcml`. By default, those of this process.

    Raises:
        SystemExit: Always. The status is 0 (fine), 1 (invalid input), 2 (wrong usage or path) or 130 (Ctrl-C).
    """
    given = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    hide_passwords(given)
    debug = "--debug" in given
    DEBUG.set(debug)
    given = [argument for argument in given if argument != "--debug"]
    if arguments is None:
        signal.signal(signal.SIGTERM, _terminate)
        # A command makes many small objects and few cycles, so collecting as often as usual is wasted.
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        with _showing_log(debug), protecting_inputs():
            status = _run(given)
    except KeyboardInterrupt:
        status = _INTERRUPTED
    except BrokenPipeError:
        status = 1
    except Exception as error:
        if debug:
            raise
        message, status = _account(error)
        with suppress(OSError):
            remark(f"qcml: {message}")
    if arguments is None:
        _prepare_to_exit()
    sys.exit(status)


def _terminate(*_: object) -> NoReturn:
    """Unwinds like Ctrl-C, so that workers are ended and unfinished files removed."""
    raise SystemExit(_TERMINATED)


@contextmanager
def _showing_log(debug: bool) -> Iterator[None]:
    handler, level = Remarks(), log.level
    log.addHandler(handler)
    log.setLevel(logging.DEBUG if debug else logging.WARNING)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _run(given: list[str]) -> str | int | None:
    status: str | int | None = 0
    try:
        build_app(given[0] if given else None)(given, prog_name="qcml")
    except SystemExit as stop:
        status = stop.code
    if sys.stdout:
        sys.stdout.flush()  # a full disk may show only now
    return status


def _prepare_to_exit() -> None:
    """Python would report a late Ctrl-C, or output that it cannot flush, in its own words."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # or Python searches all imported modules for cycles as it ends
    for stream in filter(None, (sys.__stdout__, sys.__stderr__)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def build_app(only: str | None = None) -> typer.Typer:
    """The command line. Naming the command that will run spares importing the others."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in [only] if only in _COMMANDS else _COMMANDS:
        module = importlib.import_module(f"qcml_app._commands.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command(name, **getattr(module, "SETTINGS", {}))(getattr(module, name))
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"qcml-toolkit {qcml.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")] = False,
) -> None:
    """Check, convert and compute quality-control data for mass spectrometry."""


def _account(error: Exception) -> tuple[str, int]:
    if isinstance(error, OSError):
        return describe_os_error(error), 2
    if isinstance(error, qcml.UsageError | qcml_cv.VocabularyError):
        return str(error), 2
    if isinstance(error, qcml.QcmlError):
        return str(error), 1
    if isinstance(error, MemoryError):
        return "there is not enough memory for this input", 1
    return f"unexpected {type(error).__name__}: {error} (a fault of this program; --debug shows where)", 1
