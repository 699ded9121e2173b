"""Keeps a command from writing over its own inputs. `atomic` asks here before it opens any output."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from qcml._core.errors import UsageError
from qcml._core.urls import without_selection

_INPUTS: ContextVar[dict[object, Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Within the block, no file that is read through a `Source` or given to `protect` can be an output.

    It is for whole commands. A program may well read a file, change it and write it back.
    """
    outer = _INPUTS.get()
    token = _INPUTS.set({} if outer is None else outer)
    try:
        yield
    finally:
        _INPUTS.reset(token)


def protect(inputs: Iterable[str | os.PathLike[str] | None]) -> None:
    """Name the inputs that are read in another process or without a `Source`: files, SQLite URLs, vendors' folders."""
    if (known := _INPUTS.get()) is None:
        return
    for given in filter(None, inputs):
        path = Path(without_selection(os.fspath(given)).removeprefix("sqlite:///"))
        with suppress(OSError, ValueError):  # what is not there is reported by its reader
            for file in path.rglob("*") if path.is_dir() else [path]:
                known[_identity(file)] = file.absolute()


def refuse_input(destination: str | os.PathLike[str]) -> None:
    """Raise if the destination is an input, under any of its names."""
    try:
        identity = _identity(Path(destination))
        source = (_INPUTS.get() or {})[identity]
        # A deleted file's number is given to a new one.
        is_input = Path(destination).is_file() and _identity(source) == identity
    except (OSError, KeyError, ValueError):
        return
    if is_input:
        link = "" if Path(destination).absolute() == source else f" ({source})"
        raise UsageError(
            f"{os.fspath(destination)} is both an input{link} and the destination, "
            "so it is left alone; name another file"
        )


def _identity(path: Path) -> object:
    state = path.stat()
    # Some network drives number no file.
    return (state.st_dev, state.st_ino) if state.st_ino else os.path.normcase(path.resolve())
