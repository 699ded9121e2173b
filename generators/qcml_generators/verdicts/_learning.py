"""Learns from the lab's marks: Gaussian-process regression on ranked metrics, among the nearest marked runs.

Nothing is trained, so each mark counts from the next run on. That matters more than the kind of model.
"""

from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
MOST_MARKS = 1000
_NEIGHBOURS, _NOISE = 30, 0.05
_FEWEST, _FEWEST_OF_A_KIND = 8, 2


class Marked(NamedTuple):
    """The marked runs of one role. Dated ones come first, in time order."""

    runs: pl.DataFrame
    values: Floats


class Opinion(NamedTuple):
    poor: float
    """About 0 among good runs, and about 1 among poor ones."""
    like: str
    """The nearest run that was marked poor."""
    is_firm: bool


class Learner:
    def __init__(self, marked: Marked, population: Floats) -> None:
        """Undated runs are ranked within `population`, and dated ones among the marks before them."""
        runs = marked.runs
        self._values, self._population = marked.values, population
        self._ids, self._labels = runs["run_id"].to_numpy(), runs["run"].to_list()
        self._instruments = runs["instrument"].fill_null("").to_numpy()
        self._is_poor = (runs["mark"] == "poor").to_numpy()
        self._times = runs["acquired_at"].drop_nulls().to_numpy()
        self._cached: tuple[Any, Floats, Floats] | None = None

    def opinion(self, run: dict[str, Any], values: Floats) -> Opinion | None:
        time = run["acquired_at"]
        end = int(np.searchsorted(self._times, np.datetime64(time))) if time else len(self._ids)
        rows = np.arange(max(end - MOST_MARKS, 0), end)
        others, is_poor = self._ids[rows] != run["run_id"], self._is_poor[rows]
        poor, good = int((is_poor & others).sum()), int((~is_poor & others).sum())
        # Other instruments' marks help, but do not speak for one that the lab has never judged.
        if not min(poor, good) or not ((self._instruments[rows] == (run["instrument"] or "")) & others).any():
            return None
        ordered, ranks = self._ranked(rows, is_dated=bool(time))
        count = np.isfinite(ordered).sum(axis=0)
        columns = np.isfinite(values) & (count > 1)
        if not columns.any():
            return None
        own = _rank_among(ordered, count, values)
        places, place = _places(ranks[others][:, columns]), _places(own[None, columns])
        distances = np.abs(places - place).mean(axis=1)
        rows, is_poor = rows[others], is_poor[others]
        near = np.argsort(distances, kind="stable")[:_NEIGHBOURS]
        return Opinion(
            _estimate(places[near], is_poor[near].astype(float), distances[near]),
            self._labels[rows[is_poor][distances[is_poor].argmin()]],
            min(poor, good) >= _FEWEST_OF_A_KIND and poor + good >= _FEWEST,
        )

    def _ranked(self, rows: NDArray[Any], is_dated: bool) -> tuple[Floats, Floats]:
        key = (is_dated, rows[-1])
        if self._cached is None or self._cached[0] != key:
            values = self._values[rows]
            ordered = np.asfortranarray(np.sort(values if is_dated else self._population, axis=0))
            ranks = np.empty_like(values)
            for n, (column, own) in enumerate(zip(ordered.T, values.T, strict=True)):
                ranks[:, n] = (column.searchsorted(own, "left") + column.searchsorted(own, "right")) / 2
            ranks /= np.maximum(np.isfinite(ordered).sum(axis=0), 1)
            self._cached = key, ordered, np.where(np.isfinite(values), ranks, 0.5)
        return self._cached[1:]


def _rank_among(ordered: Floats, count: NDArray[Any], values: Floats) -> Floats:
    """By column, from 0 to 1. A value in a gap ranks near the side that it is near to."""
    below, equal, columns = (
        (ordered < values).sum(axis=0),
        (ordered == values).sum(axis=0),
        np.arange(len(values)),
    )
    is_in_gap = (equal == 0) & (below > 0) & (below < count)
    low, high = ordered[below - 1, columns], ordered[np.minimum(below, len(ordered) - 1), columns]
    across = np.divide(values - low, high - low, out=np.full(len(values), 0.5), where=is_in_gap)
    return np.asarray((below + equal / 2 + across - 0.5) / np.maximum(count, 1))


def _places(ranks: Floats) -> Floats:
    """Beside each rank, how extreme it is: runs that are poor in opposite ways have that in common."""
    return np.hstack([ranks, np.abs(2 * ranks - 1)])


def _estimate(places: Floats, is_poor: Floats, distances: Floats) -> float:
    from scipy.spatial.distance import cdist

    between = cdist(places, places, "cityblock") / places.shape[1]
    scale, mean = max(between.mean(), 1e-9), is_poor.mean()
    weights = np.linalg.solve(np.exp(-between / scale) + _NOISE * np.eye(len(places)), is_poor - mean)
    return float(mean + np.exp(-distances / scale) @ weights)
