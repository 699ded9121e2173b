"""Gathers the candidates of all reads by sequence. They wait on disk, so that memory does not follow the reads."""

from collections import defaultdict
from collections.abc import Iterator
from typing import IO, NamedTuple

import polars as pl

from qcml_metapeptides._settings import Settings

HELD_ROWS = 100_000
_PARTS = 64
_CANDIDATE = {
    "sequence": pl.String,
    "min_qualscore": pl.Int64,
    "partial_orf_length": pl.Int64,
    "metagene_score": pl.Float64,
    "read": pl.String,
}


class Database(NamedTuple):
    table: pl.DataFrame
    distinct: int
    """The sequences before the filter on reads."""
    repeats: int
    """How often a read's name came again with the same sequence."""


class Candidates:
    def __init__(self, scratch: IO[bytes]) -> None:
        self._scratch = scratch
        self._held = pl.DataFrame(schema=_CANDIDATE)
        self._stored: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        """By part, the start and size of each piece in the scratch file."""

    def add(self, rows: pl.DataFrame) -> None:
        self._held = self._held.vstack(rows)
        if self._held.height >= HELD_ROWS:
            self._store()

    def database(self, settings: Settings) -> Database:
        tables, distinct, repeats = [], 0, 0
        for part in self._parts():
            table = _by_sequence(part)
            distinct += table.height
            repeats += part.height - int(table["read_count"].sum())
            table = table.filter(pl.col("read_count") >= settings.min_reads)
            if settings.read_ids:
                tables.append(table.with_columns(pl.col("read_ids").list.join(",")))
            else:
                tables.append(table.drop("read_ids"))
        return Database(pl.concat(tables).sort("sequence"), distinct, repeats)

    def _store(self) -> None:
        """All rows of a sequence go to the same part."""
        numbered = self._held.rechunk().with_columns(part=pl.col("sequence").hash() % _PARTS)
        for (number,), rows in numbered.partition_by("part", as_dict=True, include_key=False).items():
            # The old layout of strings holds only these rows' text, where the new one may keep whole buffers.
            piece = rows.write_ipc_stream(None, compat_level=pl.CompatLevel.oldest()).getvalue()
            self._stored[number].append((self._scratch.tell(), len(piece)))
            self._scratch.write(piece)
        self._held = self._held.clear()

    def _parts(self) -> Iterator[pl.DataFrame]:
        if not self._stored:
            yield self._held.rechunk()
            return
        self._store()
        for pieces in self._stored.values():
            yield pl.concat([self._load(start, size) for start, size in pieces], rechunk=True)

    def _load(self, start: int, size: int) -> pl.DataFrame:
        self._scratch.seek(start)
        return pl.read_ipc_stream(self._scratch.read(size))


def _by_sequence(rows: pl.DataFrame) -> pl.DataFrame:
    table = rows.group_by("sequence").agg(
        pl.col("min_qualscore").max(),
        pl.col("partial_orf_length").first(),
        pl.col("metagene_score").max(),
        read_ids=pl.col("read").unique(maintain_order=True),
    )
    return table.select(
        "sequence",
        pl.col("sequence").str.len_bytes().cast(pl.Int64).alias("length"),
        pl.exclude("sequence"),
        read_count=pl.col("read_ids").list.len().cast(pl.Int64),
    )


def write_fasta(sequences: pl.Series, stream: IO[bytes]) -> None:
    """An entry is named by its sequence, so that its name is the same in every database."""
    for start in range(0, len(sequences), HELD_ROWS):
        some = sequences.slice(start, HELD_ROWS)
        stream.write((">" + some + "\n" + some + "\n").str.join().item().encode())
