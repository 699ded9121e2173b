"""Searches an index with one set of options, and gives the matches as a table."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import polars as pl

from qcml_generators.matches import _store
from qcml_generators.matches._batch import Batch, Label
from qcml_generators.matches._search import Settings, ranks, search
from qcml_generators.matches._tolerance import COARSE
from qcml_sdk import Workers

_LABELS = {
    "library_file": pl.String,
    "name": pl.String,
    "peptidoform": pl.String,
    "usi": pl.String,
    "decoy": pl.Boolean,
}
_IDENTICAL = 1 - 1e-6


@dataclass
class Matcher:
    path: Path
    settings: Settings
    """A tolerance of 0 is told from the peaks."""
    skips_itself: bool
    """Whether a spectrum that is in the index is kept from matching itself."""
    workers: Workers = field(default_factory=Workers)
    candidates: int = 0
    scored: int = 0

    def __post_init__(self) -> None:
        with _store.opened(self.path) as index:
            self.filters, self.files = index.filters, index.files()

    def tolerance_for(self, of_queries: float | None) -> float:
        """The coarser side decides."""
        told = [of_queries, *(each.tolerance for each in self.files)]
        return self.settings.tolerance or max(filter(None, told), default=COARSE)

    def table(self, queries: Batch, labels: Sequence[Label], tolerance: float) -> pl.DataFrame:
        """A row for each match, by query and rank. `query` is the position among the queries."""
        settings = replace(self.settings, tolerance=tolerance, top=self.settings.top + self.skips_itself)
        hits, candidates, scored = search(self.path, queries, settings, self.workers)
        self.candidates += candidates
        self.scored += scored
        ids, places = np.unique(hits["id"], return_inverse=True)
        with _store.opened(self.path) as index:
            named = [(file, *label) for file, label in index.labels(ids.tolist())]
        table = pl.DataFrame({name: np.ascontiguousarray(hits[name]) for name in hits.dtype.names or ()})
        table = table.hstack(pl.DataFrame(named, _LABELS, orient="row")[places])
        mz = pl.Series(queries.precursor_mz[hits["query"]])
        charge = pl.col("charge").replace(0, None)
        table = table.with_columns(
            charge,
            query_mz=mz,
            spectrum=pl.Series([labels[each].name for each in hits["query"].tolist()], dtype=pl.String),
            mass_difference=(mz - pl.col("precursor_mz")) * charge.abs(),
        )
        if self.skips_itself:
            table = _without_themselves(table, labels)
        table = table.with_columns(rank=ranks(table["query"].to_numpy()))
        return table.filter(pl.col("rank") <= self.settings.top)


def _without_themselves(table: pl.DataFrame, labels: Sequence[Label]) -> pl.DataFrame:
    own_usi = pl.Series([labels[each].usi for each in table["query"]], dtype=pl.String)
    has_name = (pl.col("usi") == own_usi).fill_null(pl.col("name") == pl.col("spectrum"))
    return table.filter(~(has_name & (pl.col("score") >= _IDENTICAL)))
