"""A producer's rows, read once and handed out run by run."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from qcml.proforma import read_peptide

_TAG = r"\[(?:[^\[\]]|\[[^\]]*\])*\]"
# Tags of no known place or of the N terminus, and those of a residue or the C terminus.
_TAGGED_SITE = rf"(?:{_TAG})+[?-]|[A-Z-](?:{_TAG})+"
_ROWS_PER_BATCH = 500_000
_MOST_BYTES_HELD = 700_000_000


class RowStore:
    """Texts repeat from run to run, so each is held once. What is too much for memory waits in a scratch folder."""

    def __init__(self, rows: pl.LazyFrame) -> None:
        schema = rows.collect_schema()
        texts = [name for name, kind in schema.items() if kind == pl.String and name != "spectrum"]
        self._categories = {name: pl.Categories.random() for name in texts}
        self._pieces: dict[str | None, list[pl.DataFrame | Path]] = {}
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        self.bytes_held = 0
        coded = rows.cast({name: pl.Categorical(each) for name, each in self._categories.items()})
        # polars forgets the categories when no column of theirs is left.
        self._anchor = pl.DataFrame(schema=coded.collect_schema())
        for batch in coded.collect_batches(chunk_size=_ROWS_PER_BATCH):
            for run, part in _by_run(batch):
                self._pieces.setdefault(run, []).append(self._kept(self._as_codes(part)))
        self._values = {name: each.to_series() for name, each in self._categories.items()}
        forms = _peptidoforms(written := self._values["peptide"])
        # By name, the column that each is made from, and its value for each of that column's texts.
        self._derived = {
            "peptidoform": ("peptide", forms),
            "peptide_key": ("peptide", forms.fill_null(written).hash()),
            "sequence_key": ("sequence", self._values["sequence"].hash()),
            "tagged_sites": (
                "peptide",
                forms.str.extract_all(_TAGGED_SITE).list.join("\t").replace("", None),
            ),
        }
        if "proteins" in self._values:
            lists = self._values["proteins"].str.split(";").list.eval(pl.element().str.strip_chars())
            self._derived["accessions"] = "proteins", lists.list.filter(pl.element() != "")

    @property
    def runs(self) -> list[str | None]:
        """In the order of their first rows. None stands for the rows that name no run."""
        return list(self._pieces)

    def rows(self, runs: list[str | None]) -> pl.DataFrame:
        pieces = (piece for run in runs for piece in self._pieces.get(run, ()))
        frames = [pl.read_ipc(each.read_bytes()) if isinstance(each, Path) else each for each in pieces]
        codes = pl.concat(frames or [self._as_codes(self._anchor)], rechunk=True)
        return codes.with_columns(
            *(values.gather(codes[name]).alias(name) for name, values in self._values.items()),
            *(values.gather(codes[source]).alias(name) for name, (source, values) in self._derived.items()),
        )

    def _as_codes(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame.with_columns(frame[name].to_physical() for name in self._categories)

    def _kept(self, piece: pl.DataFrame) -> pl.DataFrame | Path:
        if self.bytes_held < _MOST_BYTES_HELD:
            self.bytes_held += int(piece.estimated_size())
            return piece
        self._scratch = self._scratch or tempfile.TemporaryDirectory(prefix="qcml-")
        path = Path(self._scratch.name) / f"{sum(map(len, self._pieces.values()))}.arrow"
        piece.write_ipc(path, compression="lz4")
        return path


def _by_run(batch: pl.DataFrame) -> Iterator[tuple[str | None, pl.DataFrame]]:
    if "run" not in batch.columns:
        yield None, batch
        return
    lengths = batch["run"].to_physical().rle().struct.field("len")
    if len(lengths) > batch["run"].n_unique():
        yield from ((run, part) for (run,), part in batch.partition_by("run", as_dict=True).items())
        return
    # Each run's rows stand together, so they need not be copied.
    for end, length in zip(lengths.cum_sum(), lengths, strict=True):
        yield batch["run"][end - length], batch.slice(end - length, length)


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
