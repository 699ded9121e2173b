"""Clusters the spectra of all runs together."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from qcml.spectra import PackedPeaks
from qcml_generators.clusters._edges import Nodes, Tolerances
from qcml_generators.clusters._runs import Run
from qcml_generators.clusters._strata import ROLES, stratify
from qcml_sdk import Workers

UNUSABLE = "unusable"


def membership(runs: Sequence[Run], tolerances: Tolerances, workers: Workers) -> pl.DataFrame:
    """The runs' tables end to end, with `run`, `cluster`, `role` and `representative`.

    Clusters are numbered from 1 in order of m/z. Each unusable spectrum gets a number of its own after them.
    """
    table = pl.concat(run.table.with_columns(run=pl.lit(run.name)) for run in runs).with_row_index("row")
    peaks = _pooled_peaks(runs)
    usable = _in_canonical_order(table, peaks)
    nodes = Nodes(
        peaks,
        usable["row"].cast(pl.Int64).to_numpy(),
        usable["mz"].to_numpy(),
        usable["z"].fill_null(0).to_numpy(),
        usable["is_negative"].to_numpy(),
    )
    cleanest_first = pl.arg_sort_by(
        "kl_divergence", -pl.col("intensity"), -pl.col("fragments"), nulls_last=True, maintain_order=True
    )
    preference = usable.select(cleanest_first.arg_sort().cast(pl.Int64)).to_series().to_numpy()
    strata = stratify(nodes, preference, tolerances, workers)
    found = usable.select(
        "row",
        cluster=pl.Series(strata.representative).rank("dense").cast(pl.Int64),
        role=pl.Series(ROLES).gather(strata.role),
        representative=pl.Series(strata.representative == np.arange(len(usable))),
    )
    return table.join(found, "row", "left", maintain_order="left").with_columns(
        pl.col("cluster").fill_null(pl.col("cluster").max() + pl.col("cluster").is_null().cum_sum()),
        pl.col("role").fill_null(UNUSABLE),
        pl.col("representative").fill_null(False),
    )


def _pooled_peaks(runs: Sequence[Run]) -> PackedPeaks:
    """Takes the peaks away from the runs one by one, so that memory does not hold them twice."""
    offsets = np.append(0, np.concatenate([np.diff(run.peaks.offsets) for run in runs]).cumsum())
    mz, intensity = np.empty((2, offsets[-1]), np.float32)
    start = 0
    for run in runs:
        own = slice(start, start + len(run.peaks.mz))
        mz[own], intensity[own] = run.peaks.mz, run.peaks.intensity
        run.peaks, start = PackedPeaks.of([]), own.stop
    return PackedPeaks(mz, intensity, offsets)


def _in_canonical_order(table: pl.DataFrame, peaks: PackedPeaks) -> pl.DataFrame:
    """Ties are broken by content, so the order of the files and of their spectra does not matter."""
    usable = table.filter("is_usable")
    first_peak = peaks.offsets[usable["row"].to_numpy()]
    keyed = usable.with_columns(first_mz=peaks.mz[first_peak], first_height=peaks.intensity[first_peak])
    return keyed.sort("mz", "z", "fragments", "first_mz", "first_height", "intensity", "time", "run", "index")
