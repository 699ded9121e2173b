"""Each replicate's mean cosine to the others. A task is a slice of precursor masses."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from qcml.spectra import PackedPeaks, cosines, prepare_peaks
from qcml_generators.library._ions import Floats
from qcml_generators.library._store import PRECURSOR, PSM, Store, unpack
from qcml_sdk import Workers

# The work is the number of peaks over all pairs. A task takes a few seconds, and a round holds its tasks in memory.
_TASK_WORK, _TASK_PEAKS, _TASKS_PER_ROUND = 20_000_000, 1_000_000, 32
_ROUNDING = 1e-6


class _Slice(NamedTuple):
    peaks: list[bytes]
    precursor_mz: Floats
    sizes: list[int]
    """The number of replicates of each precursor."""
    tolerance: float


def mean_cosines(replicates: pl.DataFrame, store: Store, workers: Workers) -> pl.DataFrame:
    """A row with `mean_cosine` for each of the `replicates` that has another of its precursor."""
    mass = (pl.col("precursor_mz") * pl.col("charge")).min().over(PRECURSOR)
    rows = (
        replicates.with_columns(size=pl.len().over(PRECURSOR), mass=mass)
        .filter(pl.col("size") > 1)
        .sort("mass", *PRECURSOR, *PSM)
    )
    cost = (pl.col("peaks") * (pl.col("size") / _TASK_WORK + 1 / _TASK_PEAKS)).cum_sum()
    parts = rows.with_columns(task=cost.floor().min().over(PRECURSOR)).partition_by("task")
    values = np.concatenate([np.empty(0), *_in_rounds(parts, store, workers)])
    return rows.select(*PSM, mean_cosine=pl.Series(values))


def _in_rounds(parts: list[pl.DataFrame], store: Store, workers: Workers) -> Iterator[Floats]:
    step = max(_TASKS_PER_ROUND, 2 * workers.count)
    for start in range(0, len(parts), step):

        def report(done: int, _total: int, start: int = start) -> None:
            workers.progress(start + done, len(parts))

        tasks = [_slice(part, store) for part in parts[start : start + step]]
        of_round = Workers(workers.jobs, workers.scheduler, report)
        yield from of_round.map(_mean_cosines, tasks, is_small=len(parts) == 1)


def _slice(part: pl.DataFrame, store: Store) -> _Slice:
    peaks = [store.packed_peaks(*each) for each in part.select("offset", "peaks").iter_rows()]
    sizes = part.filter(pl.struct(PRECURSOR).is_first_distinct())["size"].to_list()
    return _Slice(peaks, part["precursor_mz"].to_numpy(), sizes, store.admission.fragment_tolerance)


def _mean_cosines(task: _Slice) -> Floats:
    packed = PackedPeaks.of(prepare_peaks(*unpack(each)) for each in task.peaks)
    bounds = np.cumsum([0, *task.sizes])
    pairs = [np.add(np.triu_indices(end - start, 1), start) for start, end in pairwise(bounds)]
    left, right = np.concatenate(pairs, axis=1)
    # As in the authors' code. It acts only between replicates whose precursors lie further apart than the tolerance.
    shifts = task.precursor_mz[left] - task.precursor_mz[right]
    scores = cosines(packed, packed, left, right, task.tolerance + _ROUNDING, shifts).score
    sums = np.bincount(left, scores, len(packed)) + np.bincount(right, scores, len(packed))
    return np.asarray(sums / (np.repeat(task.sizes, task.sizes) - 1)).round(9)
