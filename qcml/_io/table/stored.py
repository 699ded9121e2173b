"""The columns of a large table in a temporary file, from which one column or a few rows are read at a time."""

import io
import os
import tempfile
import weakref
from collections.abc import Iterator
from copy import copy
from typing import Any, NamedTuple, Self

import polars as pl

CELLS_AT_ONCE = 200_000


def rows_at_once(width: int) -> int:
    return max(CELLS_AT_ONCE // max(width, 1), 1)


class _Piece(NamedTuple):
    """Some rows of one column, and where they lie in the file."""

    first: int
    height: int
    position: int
    size: int


class _File:
    def __init__(self) -> None:
        self._stream = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._stream.close)

    def write(self, cells: pl.Series, first: int) -> _Piece:
        written = io.BytesIO()
        cells.alias("cell").to_frame().write_ipc_stream(written)
        position = self._stream.seek(0, os.SEEK_END)
        return _Piece(first, len(cells), position, self._stream.write(written.getbuffer()))

    def read(self, piece: _Piece) -> pl.Series:
        self._stream.seek(piece.position)
        return pl.read_ipc_stream(io.BytesIO(self._stream.read(piece.size))).to_series()


class StoredColumns:
    """It has those methods of a data frame with which a `Table` tells what its columns hold."""

    def __init__(self, width: int) -> None:
        """`width` is about the number of columns to come, and sets the size of their pieces."""
        self._file, self._step = _File(), rows_at_once(width)
        self._pieces: dict[str, list[_Piece]] = {}
        self._start = self.height = 0

    @property
    def columns(self) -> list[str]:
        return list(self._pieces)

    @property
    def width(self) -> int:
        return len(self._pieces)

    def append(self, rows: pl.DataFrame) -> None:
        for cells in rows:
            self._pieces.setdefault(cells.name, []).append(self._file.write(cells, self._start + self.height))
        self.height += rows.height

    def put(self, name: str, cells: pl.Series) -> None:
        """Add or replace a whole column."""
        starts = range(0, max(len(cells), 1), self._step)
        self._pieces[name] = [
            self._file.write(cells.slice(each, self._step), self._start + each) for each in starts
        ]
        self.height = len(cells)

    def named(self, names: dict[str, str]) -> Self:
        """Only these columns, in this order. Each key is the new name of one."""
        other = copy(self)
        other._pieces = {new: self._pieces[old] for new, old in names.items()}
        return other

    def with_columns(self, cells: pl.Series) -> Self:
        other = self.named({name: name for name in self._pieces})
        other.put(cells.name, cells)
        return other

    def slice(self, start: int, height: int) -> Self:
        other = copy(self)
        other._start, other.height = self._start + start, max(min(height, self.height - start), 0)
        return other

    def get_column(self, name: str) -> pl.Series:
        start, end, pieces = self._start, self._start + self.height, self._pieces[name]
        wanted = [each for each in pieces if each.first < end and start < each.first + each.height]
        if not wanted:
            return self._file.read(pieces[0]).clear().alias(name)
        cells = pl.concat([self._file.read(each) for each in wanted], rechunk=True)
        return cells.slice(start - wanted[0].first, self.height).alias(name)

    def head(self, height: int) -> pl.DataFrame:
        return pl.DataFrame({cells.name: cells for cells in self.slice(0, height)})

    def row(self, index: int) -> tuple[Any, ...]:
        return tuple(cells[0] for cells in self.slice(index, 1))

    def iter_slices(self) -> Iterator[pl.DataFrame]:
        for start in range(0, self.height, self._step):
            yield self.slice(start, self._step).head(self._step)

    def __iter__(self) -> Iterator[pl.Series]:
        return map(self.get_column, self._pieces)
