"""Lines whose prefix or separator is not mzTab's."""

import csv
import re
from collections.abc import Callable
from typing import NamedTuple

from qcml.mztab._layout import ROW_PREFIXES
from qcml.mztab._scan import QUOTED, Line

QUOTES = "a spreadsheet's quotes"
PADDING = "a spreadsheet's padding"
_PREFIXES = "|".join(("MTD", "COM", *ROW_PREFIXES, *ROW_PREFIXES.values()))
_START = re.compile(rf'[ \ufeff]*("?)({_PREFIXES})\1(?=[\t ,;]|$)', re.IGNORECASE | re.ASCII)
_SEPARATORS = {",": "commas", ";": "semicolons"}
_ODD_LINE = re.compile(rf"\n(?!(?:{_PREFIXES})\t)([^\n]+)".encode())


class Retabbed(NamedTuple):
    text: str
    kind: str
    detail: str
    separator: str = "\t"


def retabbed(text: str) -> Retabbed | None:
    """The line with a plain prefix and tabs; None if it has those, or if its cells cannot be told apart."""
    if re.fullmatch(r"[,;]+\s*", text):
        return Retabbed("", PADDING, "a line of separators became blank")
    if not (start := _START.match(text)):
        return None
    prefix, rest = start[2].upper(), text[start.end() :]
    if rest.lstrip(" ").startswith("\t") or (prefix == "COM" and not rest):
        if (repaired := prefix + rest.lstrip(" ")) == text:
            return None
        if start[1] and start[2] == prefix:
            return Retabbed(repaired, QUOTES, "removed from the line's prefix")
        return Retabbed(repaired, "a line's prefix", f'"{text.partition(chr(9))[0]}" became {prefix}')
    if rest[:1] in _SEPARATORS and "\t" not in rest.rstrip():
        return _from_csv(prefix, rest.rstrip())
    if prefix == "MTD" and (parts := re.fullmatch(r" +(\S+)\s+(\S.*)", rest)):
        return Retabbed(f"MTD\t{parts[1]}\t{parts[2]}", "the separator", "blanks became tabs")
    return None


def _from_csv(prefix: str, rest: str) -> Retabbed | None:
    separator = rest[0]
    try:
        cells = next(csv.reader([prefix + rest], delimiter=separator, strict=True))
    except csv.Error:  # as when a cell runs on in the next line
        return None
    if prefix in ("MTD", "COM"):
        while not cells[-1]:
            cells.pop()
        # These lines have one value, so any further separator is part of it.
        value = 2 if prefix == "MTD" else 1
        cells[value:] = [separator.join(cells[value:])] if cells[value:] else []
    return Retabbed("\t".join(cells), "the separator", f"{_SEPARATORS[separator]} became tabs", separator)


def retabbed_block(block: bytes, first: int, record: Callable[[Retabbed, int], None], but: str = "") -> bytes:
    """Whole lines, the first of which has the number `first`.

    `record` is told of each one that is changed, and `but` names a kind of change to leave out.
    """
    pieces, done, number = [], 0, first
    # The leading line end puts each match's start where its line starts in the block.
    for match in _ODD_LINE.finditer(b"\n" + block):
        if (repaired := retabbed(match[1].decode())) and repaired.kind != but:
            number += block.count(b"\n", done, match.start())
            record(repaired, number)
            pieces += [block[done : match.start()], repaired.text.encode()]
            done = match.end() - 1
    return b"".join([*pieces, block[done:]])


def can_unquote(line: Line) -> bool:
    """Not if a cell has quotes within its quotes: without the outer pair, the inner would pass for a spreadsheet's."""
    return not any(re.fullmatch(QUOTED, cell.strip()) for cell in line.cells)
