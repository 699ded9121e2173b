"""Parts of an mzQC file with their places, which become line numbers only when a finding needs one."""

from typing import Any

from qcml._findings.collector import Place
from qcml._io.json_stream import Piece
from qcml._mzqc.schema import Path

Object = dict[str, Any]
At = tuple[Piece, str, Path]
"""A piece of the file, its own path as text, and a path inside it."""


def locate(at: At) -> Place:
    piece, start, path = at
    steps = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)
    return Place(piece.line_at(path), (start + steps).lstrip("."))


def inside(at: At, *steps: str | int) -> At:
    return at[0], at[1], (*at[2], *steps)


def objects_under(parent: Any, key: str, at: At) -> list[tuple[Object, At]]:
    items = parent.get(key) if isinstance(parent, dict) else None
    return objects_in(items, inside(at, key)) if items else []


def objects_in(items: Any, at: At) -> list[tuple[Object, At]]:
    piece, start, path = at
    numbered = enumerate(items) if isinstance(items, list) else ()
    return [(item, (piece, start, (*path, index))) for index, item in numbered if isinstance(item, dict)]


def text_under(parent: Any, key: str) -> str | None:
    value = parent.get(key) if isinstance(parent, dict) else None
    return value if isinstance(value, str) else None
