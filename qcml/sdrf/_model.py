"""An SDRF table, and the `NT=;AC=` pairs in its cells."""

import re
from dataclasses import dataclass, field

from qcml._core.notes import Note

RESERVED = ("not available", "not applicable", "anonymized", "pooled")
ABSENT = ("", "not available", "not applicable")
DATA_FILE = "comment[data file]"
ASSOCIATED_FILE = "comment[associated data file]"
"""A file that belongs to the data file, as a .wiff.scan does to its .wiff."""
# A pair ends only where the next one starts, since a name or a cleavage pattern may hold a semicolon.
_KEY = re.compile(r"(?:^|;)\s*+([A-Za-z]{2})\s*+=")


def header_key(header: str) -> str:
    """What all spellings of a column's name share."""
    return "".join(header.split()).casefold()


def pair_list(cell: str) -> list[tuple[str, str]]:
    """The pairs in their order, with keys that repeat."""
    before, *parts = _KEY.split(cell)
    if before or cell.startswith(";"):
        return []
    values = (value.strip().rstrip("; ") for value in parts[1::2])
    return list(zip(map(str.upper, parts[::2]), values, strict=True))


def pairs(cell: str) -> dict[str, str]:
    """Split a cell into its keys and values.

    Args:
        cell: For example `NT=Trypsin; AC=MS:1001251`.

    Returns:
        The first value of each key, with the keys in upper case. A plain name gives an empty dictionary.
    """
    found: dict[str, str] = {}
    for key, value in pair_list(cell):
        found.setdefault(key, value)
    return found


def term_name(cell: str) -> str:
    """The name in a cell, whether it stands alone or as `NT=`."""
    return pairs(cell).get("NT", cell).strip()


@dataclass
class Sdrf:
    """A row for each sample in each data file. Headers may repeat, and each row has a cell per header."""

    headers: list[str]
    """The names of the columns, as they are written."""
    rows: list[list[str]]
    """The cells, as text."""
    lines: list[int] = field(default_factory=list, compare=False)
    """The line of each row: in the file that was read, or else in the one that `write` gives."""
    notes: list[Note] = field(default_factory=list, compare=False)
    """What the reader had to assume."""

    def __post_init__(self) -> None:
        self.lines = self.lines or list(range(2, len(self.rows) + 2))

    def column(self, header: str) -> list[str] | None:
        """Give the first column of a name.

        Args:
            header: The name. Case and blanks are ignored.

        Returns:
            Its cells, or None if there is no such column.
        """
        return next(iter(self.columns(header)), None)

    def columns(self, header: str) -> list[list[str]]:
        """Give every column of a name.

        Args:
            header: The name. Case and blanks are ignored.

        Returns:
            The cells of each column, from left to right.
        """
        key = header_key(header)
        return [self._cells(n) for n, each in enumerate(self.headers) if header_key(each) == key]

    @property
    def data_files(self) -> list[str]:
        """The names in `comment[data file]`, each once, in the order of the rows."""
        return list(
            dict.fromkeys(name for name in self.column(DATA_FILE) or () if name.lower() not in ABSENT)
        )

    def groups(self) -> dict[str, str]:
        """The group of each data file: its factor values, joined by a comma.

        A file is left out if it has no factor value, or holds samples of several groups, as a TMT run does.
        Values that differ only in case are one group.
        """
        factors = [
            self._cells(n)
            for n, each in enumerate(self.headers)
            if header_key(each).startswith("factorvalue[")
        ]
        spellings: dict[str, str] = {}
        labels: dict[str, set[str]] = {name: set() for name in self.data_files}
        for name, *cells in zip(self.column(DATA_FILE) or (), *factors, strict=False):
            values = [term_name(cell) for cell in cells]
            label = "" if all(value.lower() in ABSENT for value in values) else ", ".join(values)
            if name in labels:
                labels[name].add(spellings.setdefault(label.casefold(), label))
        return {name: label for name, (label, *others) in labels.items() if label and not others}

    def _cells(self, position: int) -> list[str]:
        return [row[position] if position < len(row) else "" for row in self.rows]
