"""Reads SAINT's files of interactions, baits and preys, which have no headers and are told by their columns."""

import csv
import math
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import polars as pl

from qcml import ReadError, UsageError
from qcml_sdk.files import read_lines

_LAYOUTS = {
    "interactions": "a run, a bait, a prey and a count",
    "baits": "a run, a bait, and T or C",
    "preys": "a prey, its length and perhaps its gene",
}


class _File(NamedTuple):
    name: str
    kind: str
    rows: list[tuple[int, list[str]]]
    """Each line's number and cells."""


def read_saint_files(paths: Sequence[Path]) -> tuple[str, pl.DataFrame, pl.DataFrame]:
    """The name of the file of interactions, its rows with the preys' lengths, and the runs."""
    files: dict[str, _File] = {}
    for file in map(_read, paths):
        if file.kind in files:
            raise UsageError(f"{files[file.kind].name} and {file.name} both list {file.kind}; give only one")
        files[file.kind] = file
    for kind in ("interactions", "baits"):
        if kind not in files:
            raise UsageError(f"SAINT's file of {kind} is missing; each of its lines has {_LAYOUTS[kind]}")
    runs = _runs(files["baits"])
    lengths = _lengths(files["preys"]) if "preys" in files else None
    counts, rows = files["interactions"], []
    for line, (run, bait, prey, count) in counts.rows:
        if run not in runs:
            raise ReadError(counts.name, f'the run "{run}" is not in {files["baits"].name}', line)
        if bait != runs[run][0]:
            cause = (
                f'the run "{run}" has the bait "{bait}" here and "{runs[run][0]}" in {files["baits"].name}'
            )
            raise ReadError(counts.name, cause, line)
        if lengths and prey not in lengths:
            raise ReadError(counts.name, f'the prey "{prey}" is not in {files["preys"].name}', line)
        rows.append((line, run, prey, float(count), lengths[prey] if lengths else math.nan))
    return (
        counts.name,
        pl.DataFrame(rows, ["line", "run", "prey", "count", "length"], orient="row"),
        pl.DataFrame(
            [(run, *rest) for run, rest in runs.items()], ["run", "bait", "is_control"], orient="row"
        ),
    )


def _read(path: Path) -> _File:
    name = str(path)
    rows = [(line, cells) for line, text in enumerate(read_lines(path), 1) if (cells := _cells(text))]
    if len(rows) > 1 and _is_header(rows[0][1]):
        rows = rows[1:]
    if not rows:
        raise ReadError(name, "the file is empty")
    kind = _kind(rows[0][1])
    if kind is None:
        layouts = "; or ".join(_LAYOUTS.values())
        raise ReadError(
            name, f"beside other inputs this must be a file for SAINT, with {layouts}", rows[0][0]
        )
    for line, cells in rows:
        if not _fits(kind, cells):
            raise ReadError(name, f"a line has {_LAYOUTS[kind]}, but this one has {cells[:6]}", line)
    return _File(name, kind, rows)


def _cells(line: str) -> list[str]:
    line = unicodedata.normalize("NFC", line)
    separator = next((each for each in "\t;," if each in line), " ")
    cells = [
        cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_header(cells: list[str]) -> bool:
    """A faulty first line of data must not pass for one."""
    words = [cell.lower().removeprefix("id") for cell in cells]
    return _kind(cells) is None and any(word.startswith(("bait", "prey", "protein")) for word in words)


def _kind(cells: list[str]) -> str | None:
    return next((kind for kind in _LAYOUTS if _fits(kind, cells)), None)


def _fits(kind: str, cells: list[str]) -> bool:
    if not all(cells):
        return False
    if kind == "interactions":
        return len(cells) == 4 and _is_number(cells[3])
    if kind == "baits":
        return len(cells) == 3 and cells[2].upper() in ("T", "C")
    return len(cells) in (2, 3) and _is_number(cells[1])


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def _runs(file: _File) -> dict[str, tuple[str, bool]]:
    runs: dict[str, tuple[str, bool]] = {}
    for line, (run, bait, mark) in file.rows:
        entry = bait, mark.upper() == "C"
        if runs.setdefault(run, entry) != entry:
            raise ReadError(file.name, f'the run "{run}" is listed above with another bait or mark', line)
    return runs


def _lengths(file: _File) -> dict[str, float]:
    lengths: dict[str, float] = {}
    for line, (prey, text, *_) in file.rows:
        if float(text) <= 0:
            raise ReadError(file.name, f'the length of "{prey}" must be above 0, not {text}', line)
        if lengths.setdefault(prey, float(text)) != float(text):
            raise ReadError(file.name, f'the prey "{prey}" is listed above with another length', line)
    return lengths
