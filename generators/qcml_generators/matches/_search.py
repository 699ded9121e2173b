"""Finds the matches of spectra in an index. Bounds only spare work: the result is that of scoring every candidate."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcml.spectra import cosines
from qcml_generators.matches import _store
from qcml_generators.matches._approximate import Neighbours
from qcml_generators.matches._batch import Batch, Floats, Integers, spans
from qcml_generators.matches._peak_lists import Windows, upper_bounds
from qcml_generators.matches._store import Block
from qcml_sdk import Workers

HIT = np.dtype(
    [
        ("query", "i8"),
        ("id", "i8"),
        ("score", "f8"),
        ("matched", "i8"),
        ("charge", "i8"),
        ("precursor_mz", "f8"),
    ]
)
"""The charge is the one that the pair was compared at, or 0. The precursor is the indexed spectrum's."""
Hits = NDArray[Any]

_TASK_QUERIES, _SMALL_SEARCH = 4000, 8000
_FEW_CANDIDATES = 8
"""Up to this many are scored sooner than looked up."""
_SLACK = 1 / 3
"""The part of the threshold that unread peaks may make up. More reads less, but leaves more to score."""
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Settings:
    tolerance: float
    min_score: float = 0.7
    top: int = 10
    nearest: bool = False
    """Whether a query with no match of `min_score` gets its best one."""
    ppm: float = 20.0
    open_range: tuple[float, float] | None = None
    """The least and the greatest mass of the query minus that of its match."""
    neighbours: int | None = None
    """For ANN-SoLo's way: how many approximate candidates each block gives."""


class Found(NamedTuple):
    hits: Hits
    """By query, and then by falling score."""
    candidates: int
    scored: int


def search(path: Path, queries: Batch, settings: Settings, workers: Workers) -> Found:
    """Each worker gets queries of neighbouring precursors, and so reads few blocks."""
    parts = list(queries.by_precursor(_TASK_QUERIES))
    tasks = [(path, queries.take(rows), settings) for rows in parts]
    found = list(workers.map(_search_part, tasks, is_small=len(queries) < _SMALL_SEARCH))
    for rows, each in zip(parts, found, strict=True):
        each.hits["query"] = rows[each.hits["query"]]
    hits = _best([each.hits for each in found], settings)
    return Found(hits, sum(each.candidates for each in found), sum(each.scored for each in found))


def _search_part(task: tuple[Path, Batch, Settings]) -> Found:
    path, queries, settings = task
    state = _Search(queries, settings)
    with _store.opened(path) as index:
        for block in index.blocks():
            state.visit(block)
    return Found(_best(state.hits, settings), state.candidates, state.scored)


def _best(parts: list[Hits], settings: Settings) -> Hits:
    hits = np.concatenate([np.empty(0, HIT), *parts])
    hits = hits[np.lexsort((hits["id"], -hits["score"], hits["query"]))]
    rank = ranks(hits["query"])
    is_listed = (hits["score"] >= settings.min_score) | (settings.nearest & (rank == 1))
    return np.asarray(hits[is_listed & (rank <= settings.top)])


def ranks(queries: Integers) -> Integers:
    """From 1 within each run of equal numbers, which must rise."""
    return np.arange(len(queries)) - queries.searchsorted(queries) + 1


class _Search:
    """The search of some queries of one charge."""

    def __init__(self, queries: Batch, settings: Settings) -> None:
        self.queries, self.settings = queries, settings
        self.charge = int(queries.charge[0])
        self.hits: list[Hits] = []
        self.candidates = self.scored = 0
        self.floor = np.full(len(queries), 0.0 if settings.nearest else settings.min_score)
        """The score that a further match of each query needs."""

    def visit(self, block: Block) -> None:
        if self.charge and block.charge and self.charge != block.charge:
            return
        lowest, highest = self._precursor_range(block)
        if not np.any((lowest <= block.highest) & (highest >= block.lowest)):
            return
        first = block.precursor_mz.searchsorted(lowest)
        size = block.precursor_mz.searchsorted(highest, "right") - first
        self.candidates += int(size.sum())
        neighbours = self.settings.neighbours if self._is_open(block) else None
        few = neighbours or _FEW_CANDIDATES
        plain, crowded = np.flatnonzero(size <= few), np.flatnonzero(size > few)
        self._score(block, np.repeat(plain, size[plain]), spans(first[plain], size[plain]))
        if neighbours and crowded.size:
            self._score_neighbours(block, crowded, Windows(first[crowded], size[crowded]))
        elif crowded.size:
            # A wide tolerance reaches far more entries of the lists.
            step = 64 if self.settings.tolerance <= 0.1 else 16
            for asked in np.split(crowded, range(step, len(crowded), step)):
                self._score_within_bounds(block, asked, Windows(first[asked], size[asked]))
        self.hits = [_best(self.hits, self.settings)]

    def _is_open(self, block: Block) -> bool:
        """Without a charge, spectra have no mass to take a difference of."""
        return bool(self.settings.open_range and block.charge)

    def _precursor_range(self, block: Block) -> tuple[Floats, Floats]:
        mz = self.queries.precursor_mz
        if self.settings.open_range and self._is_open(block):
            least, greatest = self.settings.open_range
            return mz - greatest / abs(block.charge), mz - least / abs(block.charge)
        reach = mz * self.settings.ppm * 1e-6
        return mz - reach, mz + reach

    def _score_within_bounds(self, block: Block, asked: Integers, windows: Windows) -> None:
        peaks = self.queries.peaks.take(asked)
        sought = [(block.fragment_lists, peaks.mz)]
        if self._is_open(block):
            sought.append(
                (block.loss_lists, _store.losses(peaks, self.queries.precursor_mz[asked], block.charge))
            )
        bounds = upper_bounds(peaks, sought, windows, self.floor[asked] * _SLACK, self.settings.tolerance)
        first_cell = windows.first_cell

        def score_from(least: Floats) -> None:
            cells = np.flatnonzero(bounds >= np.repeat(np.maximum(least - _ROUNDING, 1e-12), windows.size))
            which = first_cell.searchsorted(cells, "right") - 1
            self._score(block, asked[which], windows.first[which] + cells - first_cell[which])
            bounds[cells] = 0

        if np.any(self.floor[asked] < self.settings.min_score):
            # Scoring the likeliest candidate first raises the floor for the others.
            score_from(np.maximum(np.maximum.reduceat(bounds, first_cell), self.floor[asked]))
        score_from(self.floor[asked])

    def _score_neighbours(self, block: Block, asked: Integers, windows: Windows) -> None:
        rows = Neighbours(block, self.settings.tolerance).nearest(
            self.queries.peaks.take(asked), self.queries.precursor_mz[asked], self.settings.neighbours or 0
        )
        place = rows - windows.first[:, None]
        which, column = np.nonzero((place >= 0) & (place < windows.size[:, None]))
        self._score(block, asked[which], rows[which, column])

    def _score(self, block: Block, asked: Integers, rows: Integers) -> None:
        if not asked.size:
            return
        shifts = None
        if self._is_open(block):
            charge = abs(block.charge)
            difference = (self.queries.precursor_mz[asked] - block.precursor_mz[rows]) * charge
            shifts = difference[:, None] / np.arange(1, (charge if self.settings.neighbours else 1) + 1)
        found = cosines(self.queries.peaks, block.peaks, asked, rows, self.settings.tolerance, shifts)
        self.scored += len(asked)
        np.maximum.at(self.floor, asked, np.minimum(found.score, self.settings.min_score))
        kept = np.flatnonzero((found.score >= self.floor[asked]) & (found.score > 0))
        hits = np.empty(len(kept), HIT)
        hits["query"], hits["id"] = asked[kept], block.ids[rows[kept]]
        hits["score"], hits["matched"] = found.score[kept], found.matched[kept]
        hits["charge"], hits["precursor_mz"] = block.charge or self.charge, block.precursor_mz[rows[kept]]
        self.hits.append(hits)
