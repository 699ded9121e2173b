"""Loads plugins' files and entry points, and words their faults."""

import hashlib
import os
import sys
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from qcml._core.errors import QcmlError

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

FILE_MODULE = "_qcml_plugin_"
_LOADING = threading.RLock()


def load_file(path: Path) -> ModuleType:
    source = path.read_bytes()
    name = FILE_MODULE + hashlib.sha256(str(path.absolute()).encode() + source).hexdigest()[:12]
    with _LOADING:  # a Dask worker's other threads must not see the module half run
        if name not in sys.modules:
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = str(path.absolute())
            try:
                exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]


def installed(group: str) -> "list[EntryPoint]":
    """Importing importlib.metadata takes longer than validating a small file, so it is done only where needed."""
    if not any(_may_declare(place, group) for place in sys.path):
        return []
    from importlib.metadata import entry_points

    return sorted(entry_points(group=group), key=lambda entry: entry.name)


def _may_declare(place: str, group: str) -> bool:
    try:
        names = os.listdir(place or ".")  # noqa: PTH208 (far quicker than making paths)
    except NotADirectoryError:
        return True  # a zip archive
    except OSError:
        return False
    for name in names:
        if name.lower().endswith(("-info", ".egg")):
            with suppress(OSError), open(f"{place or '.'}/{name}/entry_points.txt", "rb") as stream:  # noqa: PTH123
                if group.encode() in stream.read():
                    return True
    return False


def describe(error: BaseException) -> str:
    """An exception in one line, with the place in the plugin where it has one."""
    if isinstance(error, QcmlError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    frames = [
        frame for frame in traceback.extract_tb(error.__traceback__) if not _is_toolkits(frame.filename)
    ]
    own = [
        frame
        for frame in frames
        if "site-packages" not in frame.filename and "importlib" not in frame.filename
    ] or frames[:1]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {str(error).partition(chr(10))[0]}{place}"


def _is_toolkits(filename: str) -> bool:
    return "qcml_sdk" in filename or filename.startswith(("<", str(Path(__file__).parents[1]) + os.sep))
