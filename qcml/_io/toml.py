"""TOML files that people type."""

import os
import tomllib
from typing import Any

from qcml._core.errors import UsageError
from qcml._io.source import Source
from qcml._io.text import Text


def read_toml(path: str | os.PathLike[str], example: str) -> dict[str, Any]:
    """In any usual encoding. `example` is a good line, for the message about a bad one."""
    try:
        return tomllib.loads("\n".join(Text(Source(path)).lines()))
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{os.fspath(path)} is not TOML: {error}; write lines like {example}") from None
