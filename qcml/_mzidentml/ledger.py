"""Millions of ids and references in little memory."""

import marshal
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import NDArray

Row = tuple[Any, int, int]
"""A key, with the line and offset of its element."""
_ROWS_AT_ONCE = 5_000
_IN_MEMORY = 4_000_000


class Store:
    """Bytes that move to a temporary file once they are many."""

    def __init__(self, stack: ExitStack) -> None:
        self._file = stack.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY, prefix="qcml-"))  # noqa: SIM115
        self._size, self._is_at_end = 0, True

    def put(self, data: bytes) -> int:
        if not self._is_at_end:
            self._file.seek(self._size)
            self._is_at_end = True
        self._size += self._file.write(data)
        return self._size - len(data)

    def get(self, start: int, size: int) -> bytes:
        self._is_at_end = False
        self._file.seek(start)
        return self._file.read(size)


class Ledger:
    """Only the keys' 64-bit hashes stay in memory. The rows are read back when a fault needs its place.

    Among ten million keys, the chance that two share a hash is about three in a million.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._rows: list[Row] = []
        self._hashes: list[NDArray[np.int64]] = []
        self._batches: list[tuple[int, int]] = []

    def add(self, row: Row) -> None:
        self._rows.append(row)
        if len(self._rows) == _ROWS_AT_ONCE:
            packed = marshal.dumps(self._rows)
            self._batches.append((self._store.put(packed), len(packed)))
            self._hashes.append(self._pending_hashes())
            self._rows = []

    def hashes(self) -> NDArray[np.int64]:
        return np.concatenate([*self._hashes, self._pending_hashes()])

    def rows(self, chosen: NDArray[np.bool_] | None = None) -> Iterator[Row]:
        for number, batch in enumerate([*self._batches, None]):
            part = None if chosen is None else chosen[number * _ROWS_AT_ONCE :][:_ROWS_AT_ONCE]
            if part is None or part.any():
                rows = marshal.loads(self._store.get(*batch)) if batch else self._rows
                yield from rows if part is None else (rows[index] for index in np.flatnonzero(part))

    def absent_from(self, known: NDArray[np.int64]) -> Iterator[Row]:
        """`known` is sorted."""
        return self.rows(~among(self.hashes(), known))

    def _pending_hashes(self) -> NDArray[np.int64]:
        return np.array([hash(row[0]) for row in self._rows], np.int64)


def sorted_hashes(ledgers: Sequence[Ledger]) -> NDArray[np.int64]:
    return np.sort(np.concatenate([ledger.hashes() for ledger in ledgers] or [np.empty(0, np.int64)]))


def among(hashes: NDArray[np.int64], known: NDArray[np.int64]) -> NDArray[np.bool_]:
    if not len(known):
        return np.zeros(len(hashes), bool)
    found: NDArray[np.bool_] = known.take(np.searchsorted(known, hashes), mode="clip") == hashes
    return found


def repeats(ledgers: Sequence[Ledger]) -> Iterator[tuple[int, Row, int]]:
    """Each row whose key came before: the number of its ledger, the row, and the line of the first."""
    known = sorted_hashes(ledgers)
    repeated = np.unique(known[1:][known[1:] == known[:-1]])
    first_lines = np.zeros(len(repeated), np.int64)
    for number, ledger in enumerate(ledgers if len(repeated) else ()):
        hashes = ledger.hashes()
        chosen = among(hashes, repeated)
        for row, index in zip(ledger.rows(chosen), np.searchsorted(repeated, hashes[chosen]), strict=True):
            if first_lines[index]:
                yield number, row, int(first_lines[index])
            else:
                first_lines[index] = row[1]
