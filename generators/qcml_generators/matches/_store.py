"""The index file: SQLite, with blocks of spectra of one charge and neighbouring precursors.

A search reads only the blocks that its precursor windows reach, one at a time. Adding appends blocks in one transaction.
"""

import sqlite3
import uuid
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import qcml
from qcml.spectra import PackedPeaks
from qcml_generators.matches._batch import (
    PEPTIDES,
    SMALL_MOLECULES,
    Batch,
    Filters,
    Floats,
    Integers,
    Label,
    Prepared,
    owners,
)
from qcml_generators.matches._peak_lists import PeakLists

FORMAT_VERSION = 1
BLOCK_SPECTRA = 8192
_SQLITE, _APPLICATION = b"SQLite format 3\0", b"qcSI"
_SCHEMA = f"""
PRAGMA page_size = 16384;
PRAGMA application_id = {int.from_bytes(_APPLICATION)};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE settings (filters TEXT NOT NULL);
CREATE TABLE files (id INTEGER PRIMARY KEY, name TEXT NOT NULL, sha256 TEXT NOT NULL,
    spectra INTEGER NOT NULL, decoys INTEGER NOT NULL, tolerance REAL);
CREATE TABLE spectra (id INTEGER PRIMARY KEY, file INTEGER NOT NULL, name TEXT NOT NULL,
    peptidoform TEXT, usi TEXT, decoy INTEGER NOT NULL);
CREATE TABLE blocks (id INTEGER PRIMARY KEY, charge INTEGER NOT NULL, lowest REAL NOT NULL, highest REAL NOT NULL);
CREATE TABLE arrays (block INTEGER NOT NULL, name TEXT NOT NULL, crc32 INTEGER NOT NULL, data BLOB NOT NULL,
    PRIMARY KEY (block, name));
"""
_TYPES = {
    "ids": "<i8",
    "precursors": "<f8",
    "offsets": "<i8",
    "mz": "<f4",
    "intensity": "<f4",
    "keys": "<u4",
    "parts": "u1",
    "rows": "<u2",
}
_LIST_ARRAYS = ("keys", "parts", "rows")


@dataclass(frozen=True)
class IndexedFile:
    name: str
    sha256: str
    spectra: int
    """Without the decoys."""
    decoys: int
    tolerance: float | None


def is_index(path: Path) -> bool:
    if path.is_dir():
        return False
    with path.open("rb") as stream:
        head = stream.read(72)
    return head.startswith(_SQLITE) and head[68:] == _APPLICATION


def losses(peaks: PackedPeaks, precursor_mz: Floats, charge: int) -> Floats:
    """Peaks that match after a shift by the precursors' mass difference have equal values here."""
    return (precursor_mz * abs(charge))[owners(peaks)] - peaks.mz


@dataclass
class Block:
    """Its arrays are read at first use."""

    index: "Index"
    id: int
    charge: int
    lowest: float
    highest: float

    @cached_property
    def ids(self) -> Integers:
        return self._array("ids")

    @cached_property
    def precursor_mz(self) -> Floats:
        return self._array("precursors")

    @cached_property
    def peaks(self) -> PackedPeaks:
        return PackedPeaks(*map(self._array, ("mz", "intensity", "offsets")))

    @cached_property
    def fragment_lists(self) -> PeakLists:
        return PeakLists(*(self._array(f"fragment {each}") for each in _LIST_ARRAYS))

    @cached_property
    def loss_lists(self) -> PeakLists:
        return PeakLists(*(self._array(f"loss {each}") for each in _LIST_ARRAYS))

    def _array(self, name: str) -> NDArray[Any]:
        query = "SELECT crc32, data FROM arrays WHERE block = ? AND name = ?"
        found = self.index.connection.execute(query, (self.id, name)).fetchone()
        if found is None or zlib.crc32(found[1]) != found[0]:
            raise qcml.ReadError(str(self.index.path), f"block {self.id} is damaged; build the index again")
        return np.frombuffer(found[1], _TYPES[name.split()[-1]])


class Index:
    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path, self.connection = path, connection
        (self.version,) = connection.execute("PRAGMA user_version").fetchone()
        if self.version > FORMAT_VERSION:
            cause = f"this index has format version {self.version}, and needs a newer qcml-toolkit"
            raise qcml.ReadError(str(path), cause)
        (name,) = connection.execute("SELECT filters FROM settings").fetchone()
        self.filters = SMALL_MOLECULES if name == SMALL_MOLECULES.name else PEPTIDES

    def files(self) -> list[IndexedFile]:
        query = "SELECT name, sha256, spectra, decoys, tolerance FROM files ORDER BY id"
        return [IndexedFile(*row) for row in self.connection.execute(query)]

    def blocks(self) -> Iterator[Block]:
        for row in self.connection.execute(
            "SELECT id, charge, lowest, highest FROM blocks ORDER BY id"
        ).fetchall():
            yield Block(self, *row)

    def labels(self, ids: Iterable[int]) -> list[tuple[str, Label]]:
        """Each spectrum's file and label."""
        query = """SELECT files.name, spectra.name, peptidoform, usi, decoy
            FROM spectra JOIN files ON files.id = file WHERE spectra.id = ?"""
        rows = (self.connection.execute(query, (each,)).fetchone() for each in ids)
        return [
            (file, Label(name, peptidoform, usi, bool(decoy))) for file, name, peptidoform, usi, decoy in rows
        ]

    def add_file(self, file: IndexedFile) -> None:
        self.connection.execute(
            "INSERT INTO files VALUES (NULL, ?, ?, ?, ?, ?)",
            (_storable(file.name), file.sha256, file.spectra, file.decoys, file.tolerance),
        )

    def add_spectra(self, spectra: Sequence[Prepared], files: Sequence[int]) -> None:
        """`files` has the number of each spectrum's file, counted from 1 in the order of adding."""
        (first,) = self.connection.execute("SELECT coalesce(max(id), 0) + 1 FROM spectra").fetchone()
        self.connection.executemany(
            "INSERT INTO spectra VALUES (?, ?, ?, ?, ?, ?)",
            (
                (first + n, file, _storable(each.label.name), *each.label[1:])
                for n, (each, file) in enumerate(zip(spectra, files, strict=True))
            ),
        )
        batch = Batch.of(spectra)
        for rows in batch.by_precursor(BLOCK_SPECTRA):
            self._add_block(batch.take(rows), first + rows)

    def _add_block(self, batch: Batch, ids: Integers) -> None:
        charge, peaks = int(batch.charge[0]), batch.peaks
        span = (charge, float(batch.precursor_mz[0]), float(batch.precursor_mz[-1]))
        block = self.connection.execute("INSERT INTO blocks VALUES (NULL, ?, ?, ?)", span).lastrowid
        arrays: dict[str, NDArray[Any]] = {"ids": ids, "precursors": batch.precursor_mz, **vars(peaks)}
        values = {"fragment": peaks.mz.astype(np.float64)}
        if charge:
            values["loss"] = losses(peaks, batch.precursor_mz, charge)
        for kind, listed in values.items():
            lists = PeakLists.of(listed, peaks)
            arrays |= {f"{kind} {each}": getattr(lists, each) for each in _LIST_ARRAYS}
        for name, array in arrays.items():
            data = array.astype(_TYPES[name.split()[-1]]).tobytes()
            self.connection.execute(
                "INSERT INTO arrays VALUES (?, ?, ?, ?)", (block, name, zlib.crc32(data), data)
            )


def _storable(text: str) -> str:
    """A file's name may hold bytes that are not UTF-8."""
    return text.encode("utf-8", "backslashreplace").decode()


@contextmanager
def opened(path: Path) -> Iterator[Index]:
    if not is_index(path):
        raise qcml.ReadError(str(path), "this is no index of spectra; `qcml index add` makes one")
    with _connected(path, path) as connection:
        yield Index(path, connection)


@contextmanager
def growing(path: Path, filters: Filters) -> Iterator[Index]:
    """An index to add to, which is made with these filters if it is new. Nothing changes unless the block ends well."""
    if path.exists():
        with opened(path) as index, _transaction(index.connection):
            yield index
        return
    path.parent.stat()
    scratch = path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:8]}.part")
    try:
        with _connected(scratch, path) as connection:
            connection.executescript(_SCHEMA)
            with _transaction(connection):
                connection.execute("INSERT INTO settings VALUES (?)", (filters.name,))
                yield Index(path, connection)
        if path.exists():
            raise qcml.WriteError(f"{path}: another program made this file meanwhile; add the files again")
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def _transaction(connection: sqlite3.Connection) -> Iterator[None]:
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        yield


@contextmanager
def _connected(path: Path, shown: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path, timeout=30, isolation_level=None)) as connection:
            yield connection
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
            raise qcml.QcmlError(
                f"{shown}: another program is adding to this index; try again later"
            ) from None
        raise qcml.QcmlError(f"{shown}: the index cannot be used: {error}") from None
