"""Lists of ids that stay small for millions of spectra."""

from array import array
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Positions = NDArray[np.int64]


class Ids:
    """Each id with its line and one number, in about 30 bytes more than its text."""

    def __init__(self) -> None:
        self.lines, self.numbers = array("q"), array("q")
        self._text, self._ends, self._hashes = bytearray(), array("q", [0]), array("q")

    def add(self, id: str, line: int, number: int = 0) -> None:
        self._text += id.encode()
        self._ends.append(len(self._text))
        self._hashes.append(hash(id))
        self.lines.append(line)
        self.numbers.append(number)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, position: int) -> str:
        return self._text[self._ends[position] : self._ends[position + 1]].decode()

    def __iter__(self) -> Iterator[str]:
        return map(self.__getitem__, range(len(self)))

    def find(self, wanted: "Ids") -> Positions:
        """Where each of `wanted` first stands in this list, or -1. Ids count as equal by their 64-bit hash."""
        own, theirs = np.array(self._hashes, np.int64), np.array(wanted._hashes, np.int64)
        if not len(own):
            return np.full(len(theirs), -1, np.int64)
        order = np.argsort(own, kind="stable")
        nearest = order[np.searchsorted(own, theirs, sorter=order).clip(max=len(own) - 1)]
        return np.where(own[nearest] == theirs, nearest, -1)


def where(mask: NDArray[np.bool_]) -> Iterator[int]:
    return map(int, np.flatnonzero(mask))
