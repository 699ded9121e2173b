"""Finds the USIs in an mzQC value."""

from collections.abc import Iterator
from typing import Any

import qcml_cv
from qcml._findings.collector import Fault
from qcml._mzqc.schema import Path

_USI_TERM = ("MS:1003063", "universal spectrum identifier")


def may_hold_usis(text: str) -> bool:
    """Whether a piece of JSON is worth searching. An escape may stand for any letter."""
    has_escape = "\\" in text and "\\u" in text  # one character is found far sooner than two
    return has_escape or "mzspec:" in text or _USI_TERM[0] in text or _USI_TERM[1] in text


def usi_faults(accession: str, value: Any, known: qcml_cv.Vocabularies) -> Iterator[tuple[Fault, Path]]:
    """The faults of a term's value, each with its path inside that value."""
    for text, path in _usis(value, accession in _USI_TERM, ()):
        from qcml.usi._check import value_faults

        for fault in value_faults(text, accession, known):
            yield fault, path


def _usis(value: Any, is_declared: bool, path: Path) -> Iterator[tuple[str, Path]]:
    if isinstance(value, str):
        if is_declared or value.startswith("mzspec:"):
            yield value, path
    elif isinstance(value, dict) and not path:
        for key, cells in value.items():
            yield from _usis(cells, is_declared or key in _USI_TERM, (key,))
    elif isinstance(value, list) and len(path) < 2 and (is_declared or _may_hold_text(value)):
        for row, cell in enumerate(value):
            if is_declared or not isinstance(cell, str) or cell.startswith("mzspec:"):
                yield from _usis(cell, is_declared, (*path, row))


def _may_hold_text(cells: list[Any]) -> bool:
    """A column is of one type, so its first value spares a look at a million numbers."""
    return isinstance(next((cell for cell in cells if cell is not None), None), str | list)
