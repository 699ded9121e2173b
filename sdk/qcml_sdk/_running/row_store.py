"""A producer's rows, read once and handed out run by run."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from qcml.proforma import read_peptide

_TAG = r"\[(?:[^\[\]]|\[[^\]]*\])*\]"
# Tags of no known place or of the N terminus, and those of a residue or the C terminus.
_TAGGED_SITE = rf"(?:{_TAG})+[?-]|[A-Z-](?:{_TAG})+"
_OF_THE_ROW = ("run", "spectrum")
_ENTRY = "entry"
_ROWS_PER_BATCH = 250_000
_MOST_BYTES_HELD = 700_000_000


class RowStore:
    """Texts repeat from run to run, so each distinct peptide with its proteins is held once, as an entry.

    A row has the number of its entry. What is too much for memory waits in a scratch folder.
    """

    def __init__(self, rows: pl.LazyFrame) -> None:
        schema = rows.collect_schema()
        self._order = schema.names()
        self._texts = [name for name, kind in schema.items() if kind == pl.String and name not in _OF_THE_ROW]
        self._pieces: dict[str | None, list[pl.DataFrame | Path]] = {}
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        self._hashes = pl.Series("hash", [], pl.UInt64)
        self.bytes_held = 0
        nothing = pl.DataFrame(schema=schema)
        self._new_entries = [nothing.select(self._texts)]
        self._nothing = self._coded(nothing).drop("run", strict=False)
        for batch in rows.collect_batches(chunk_size=_ROWS_PER_BATCH):
            for run, part in _by_run(self._coded(batch)):
                self._pieces.setdefault(run, []).append(self._kept(part.drop("run", strict=False)))
        self._entries = _with_derived(pl.concat(self._new_entries, rechunk=True))
        self._new_entries = []

    @property
    def runs(self) -> list[str | None]:
        """In the order of their first rows. None stands for the rows that name no run."""
        return list(self._pieces)

    def rows(self, runs: list[str | None]) -> pl.DataFrame:
        frames = [self._piece(run, piece) for run in runs for piece in self._pieces.get(run, ())]
        coded = pl.concat(frames or [self._piece(None, self._nothing)], rechunk=True)
        columns = {each.name: each for each in (*coded, *self._entries[coded[_ENTRY]])}
        del columns[_ENTRY]
        return pl.DataFrame([columns[name] for name in dict.fromkeys((*self._order, *columns))])

    def _piece(self, run: str | None, piece: pl.DataFrame | Path) -> pl.DataFrame:
        frame = pl.read_ipc(piece.read_bytes()) if isinstance(piece, Path) else piece
        return frame.with_columns(run=pl.lit(run, pl.String)) if "run" in self._order else frame

    def _coded(self, batch: pl.DataFrame) -> pl.DataFrame:
        """One look-up of a row's hash takes a sixth of the time that polars needs to make categories of its texts."""
        texts = batch.select(self._texts)
        hashes = texts.hash_rows().alias("hash")
        known = self._hashes.to_frame().with_row_index(_ENTRY)
        entries = hashes.to_frame().join(known, "hash", "left", maintain_order="left")[_ENTRY]
        if entries.has_nulls():
            unknown = entries.is_null().arg_true()
            _, first, place = np.unique(
                hashes.gather(unknown).to_numpy(), return_index=True, return_inverse=True
            )
            entries = entries.scatter(unknown, pl.Series(place + len(self._hashes), dtype=entries.dtype))
            self._hashes = pl.concat([self._hashes, hashes.gather(unknown.gather(first))], rechunk=True)
            # Joining copies the texts, which would otherwise keep all of the batch's texts in memory.
            self._new_entries.append(texts[unknown.gather(first)].select(pl.all() + ""))
        return batch.drop(self._texts).with_columns(entries)

    def _kept(self, piece: pl.DataFrame) -> pl.DataFrame | Path:
        if self.bytes_held < _MOST_BYTES_HELD:
            self.bytes_held += int(piece.estimated_size())
            return piece
        self._scratch = self._scratch or tempfile.TemporaryDirectory(prefix="qcml-")
        path = Path(self._scratch.name) / f"{sum(map(len, self._pieces.values()))}.arrow"
        piece.write_ipc(path)
        return path


def _by_run(batch: pl.DataFrame) -> Iterator[tuple[str | None, pl.DataFrame]]:
    if "run" not in batch.columns:
        yield None, batch
        return
    lengths, runs = batch["run"].rle().struct.unnest()
    if runs.n_unique() < len(runs):
        yield from ((run, part) for (run,), part in batch.partition_by("run", as_dict=True).items())
        return
    # Each run's rows stand together, so they need not be copied.
    for run, end, length in zip(runs, lengths.cum_sum(), lengths, strict=True):
        yield run, batch.slice(end - length, length)


def _with_derived(entries: pl.DataFrame) -> pl.DataFrame:
    written = entries["peptide"].unique()
    forms = entries["peptide"].replace_strict(written, _peptidoforms(written), return_dtype=pl.String)
    entries = entries.with_columns(
        peptidoform=forms,
        peptide_key=forms.fill_null(entries["peptide"]).hash(),
        sequence_key=pl.col("sequence").hash(),
        tagged_sites=forms.str.extract_all(_TAGGED_SITE).list.join("\t").replace("", None),
    )
    if "proteins" in entries.columns:
        lists = pl.col("proteins").str.split(";").list.eval(pl.element().str.strip_chars())
        entries = entries.with_columns(accessions=lists.list.filter(pl.element() != ""))
    numbered = [name for name in ("proteins", "protein_group") if name in entries.columns]
    return entries.with_columns(pl.col(numbered).rank("dense").name.suffix("_number")).rechunk()


def _peptidoforms(written: pl.Series) -> pl.Series:
    """ProForma, or null. Plain peptides and Unimod's numbers, which are most of a large file, need no parser."""
    simple = (
        written.str.strip_chars("_")
        .str.replace_all(r"\(UniMod:([0-9]+)\)", "[UNIMOD:${1}]")
        .str.replace(r"^(\[UNIMOD:[0-9]+\])([A-Z])", "${1}-${2}")
    )
    is_done = simple.str.contains(r"^(?:\[UNIMOD:[0-9]+\]-)?(?:[A-Z](?:\[UNIMOD:[0-9]+\])*)+$")
    rest = (~is_done).arg_true()
    return simple.scatter(rest, pl.Series([_parsed(each) for each in written.gather(rest)], dtype=pl.String))


def _parsed(written: str) -> str | None:
    try:
        return read_peptide(written)
    except ValueError:
        return None
