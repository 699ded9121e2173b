"""The metrics and the table, from the cluster of each spectrum."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from qcml import usi
from qcml_generators.clusters import _terms
from qcml_generators.clusters._carry_over import CarryOver, carry_over
from qcml_generators.clusters._identified import accuracy
from qcml_generators.clusters._runs import Run
from qcml_generators.clusters._strata import ROLES
from qcml_sdk import RunValues, Table, Unavailable

_MOST_RECURRING = 20
_SIZE_CLASSES = {"1": 1, "2": 2, "3 to 4": 3, "5 to 9": 5, "10 to 29": 10, "30 to 99": 30, "100 or more": 100}
_CARRY_OVER_COLUMNS = (
    _terms.RUN_COLUMN,
    _terms.PREVIOUS_COLUMN,
    _terms.INTERVAL_COLUMN,
    _terms.SHARED_COLUMN,
    _terms.WEAKER_COLUMN,
    _terms.STRONGER_COLUMN,
)


def report(table: pl.DataFrame, runs: Sequence[Run], collection: str) -> Iterator[object]:
    members = table.filter("is_usable")
    yield from _of_runs(members, runs)
    yield from _of_set(members)
    yield _terms.RECURRING, _recurring(members, members, runs, collection)
    if members["is_searched"].any():
        yield from accuracy(members)
        unidentified = members.filter("is_searched", pl.col("sequence").count().over("cluster") == 0)
        yield _terms.RECURRING_UNIDENTIFIED, _recurring(unidentified, members, runs, collection)
    else:
        for term in _terms.OF_IDENTIFICATIONS:
            yield term, Unavailable("there are no search results for these runs")
    yield Table("clusters", _public_columns(table), main=True)


def _of_runs(members: pl.DataFrame, runs: Sequence[Run]) -> Iterator[object]:
    by_run = {str(name): part for (name,), part in members.partition_by("run", as_dict=True).items()}
    rows = []
    for run in runs:
        if run.obstacle:
            yield RunValues(run.path, dict.fromkeys(_terms.OF_RUN, Unavailable(run.obstacle)))
            continue
        carried = carry_over(run, runs, by_run)
        yield RunValues(run.path, _run_values(by_run[run.name], carried))
        if isinstance(carried, CarryOver):
            rows.append((run.name, *carried))
    if rows:
        columns = map(list, zip(*sorted(rows), strict=True))
        yield _terms.CARRY_OVER, dict(zip(_CARRY_OVER_COLUMNS, columns, strict=True))
    else:
        yield _terms.CARRY_OVER, Unavailable("no run has a known run before it")


def _run_values(members: pl.DataFrame, carried: CarryOver | Unavailable) -> dict[str, object]:
    distinct = members["cluster"].n_unique()
    values: dict[str, object] = {
        _terms.CLUSTERED: members.height,
        _terms.DISTINCT: distinct,
        _terms.REPEAT_RATE: 1 - distinct / members.height,
        _terms.MIXTURE_SHARE: (members["role"] == "mixture").mean(),
    }
    if isinstance(carried, Unavailable):
        return values | {_terms.SHARED_WITH_PREVIOUS: carried, _terms.CARRIED_OVER: carried}
    return values | {_terms.SHARED_WITH_PREVIOUS: carried.shared, _terms.CARRIED_OVER: carried.weaker}


def _of_set(members: pl.DataFrame) -> Iterator[object]:
    clusters = members.group_by("cluster").agg(spectra=pl.len(), runs=pl.col("run").n_unique())
    yield _terms.CLUSTERS, clusters.height
    by_role = [int((members["role"] == role).sum()) for role in ROLES]
    yield _terms.ROLES, {_terms.ROLE_COLUMN: list(ROLES), _terms.SPECTRA_COLUMN: by_role}
    by_size, _ = np.histogram(clusters["spectra"].to_numpy(), [*_SIZE_CLASSES.values(), np.inf])
    yield _terms.SIZES, {_terms.SIZE_COLUMN: list(_SIZE_CLASSES), _terms.CLUSTERS_COLUMN: by_size.tolist()}
    if (count := members["run"].n_unique()) == 1:
        yield _terms.SPREAD, Unavailable("there is only one run")
        return
    by_runs = np.bincount(clusters["runs"].to_numpy(), minlength=count + 1)[1:].tolist()
    yield _terms.SPREAD, {_terms.RUNS_COLUMN: list(range(1, count + 1)), _terms.CLUSTERS_COLUMN: by_runs}


def _recurring(counted: pl.DataFrame, members: pl.DataFrame, runs: Sequence[Run], collection: str) -> object:
    """The clusters of `counted` that are in most runs, and then have most spectra."""
    clusters = counted.group_by("cluster").agg(runs=pl.col("run").n_unique(), spectra=pl.len())
    ranked = clusters.filter(pl.col("spectra") > 1).sort(
        "runs", "spectra", "cluster", descending=[True, True, False]
    )
    top = ranked.head(_MOST_RECURRING).join(
        members.filter("representative"), "cluster", maintain_order="left"
    )
    if top.is_empty():
        return Unavailable("no such spectrum recurs")
    by_name = {run.name: run for run in runs}
    try:
        usis = [_usi(by_name[row["run"]], row["id"], row["index"], collection) for row in top.to_dicts()]
    except usi.UsiError as error:
        return Unavailable(f"a file's name cannot stand in a USI: {error.cause}")
    table = {_terms.USI_COLUMN: usis, _terms.MZ_COLUMN: top["mz"].round(4).to_list()}
    if not top["z"].has_nulls():
        table[_terms.CHARGE_COLUMN] = top["z"].to_list()
    counts = {_terms.RUNS_COLUMN: "runs", _terms.SPECTRA_COLUMN: "spectra", _terms.CLUSTER_COLUMN: "cluster"}
    return table | {term: top[name].to_list() for term, name in counts.items()}


def _usi(run: Run, native_id: str, index: int, collection: str) -> str:
    """A position holds for one file only, so its USI keeps the extension."""
    try:
        found = usi.for_spectrum(run.name, native_id, collection)
        if found.index_type != "index":
            return str(found)
    except usi.UsiError:
        pass
    return str(usi.for_spectrum(run.path.name.removesuffix(".gz"), f"index={index}", collection))


def _public_columns(table: pl.DataFrame) -> pl.DataFrame:
    return table.select(
        "run",
        pl.col("id").alias("spectrum"),
        "cluster",
        "role",
        "representative",
        cluster_size=pl.len().over("cluster"),
        precursor_mz="mz",
        charge="z",
        time_s="time",
        peptidoform="peptidoform",
    )
