"""From the inputs to the table of interactions and its metrics."""

from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from qcml import UsageError
from qcml_interactions import _terms as terms
from qcml_interactions._classifier import classify
from qcml_interactions._comppass import comppass
from qcml_interactions._evidence import pair_keys, read_features, read_known
from qcml_interactions._experiment import Experiment
from qcml_interactions._hgscore import hgscore, overlaps, smad_hgscore
from qcml_interactions._logistic import CannotFit
from qcml_interactions._p_values import significance
from qcml_interactions._reading import read_experiment
from qcml_interactions._recovery import mean_true_positive_rate
from qcml_interactions._saint import bayesian_fdr, saint
from qcml_interactions._settings import Settings
from qcml_sdk import Remark, Table, Unavailable, Workers
from qcml_sdk.files import input_kind

_JUDGED = ("mean_count", "comppass_wd", "hgscore", "hgscore_smad", "saint_probability", "saint_log_odds")


def analyse(paths: list[Path], settings: Settings, workers: Workers) -> Iterator[Any]:
    if settings.features and not (settings.known and settings.null_size):
        raise UsageError("--features needs --known and p-values, from which the classifier learns")
    others = [path for path in paths if input_kind(path) in ("spectra", "vendor_file")]
    for path in others:
        yield Remark(f"not used, since it holds no spectral counts: {path}")
    if others == paths:
        raise UsageError("interactions needs a table of spectral counts, or SAINT's files, among its inputs")
    experiment = read_experiment([path for path in paths if path not in others], settings.controls)
    known = read_known(settings.known, experiment.proteins) if settings.known else None
    features = read_features(settings.features) if settings.features else None
    lacks = _lacks(experiment)
    method = _method(settings, lacks)
    for name, reason in lacks.items():
        yield Remark(f"there is no {name} score, since {reason}")
    yield from _design(experiment)
    table = yield from _tested(_scored(experiment, lacks), experiment, method, settings, workers)
    if known is not None:
        table = table.with_columns(known=pair_keys(table["bait"], table["prey"]).is_in(known.implode()))
        if features:
            try:
                classified = classify(table, features, known, settings.seed)
            except CannotFit as reason:
                raise UsageError(str(reason)) from None
            table = table.hstack(classified.columns)
            yield from map(Remark, classified.remarks)
            yield Table("coefficients", classified.coefficients)
        yield _recovery(table)
    yield Table("interactions", table, main=True)


def _lacks(experiment: Experiment) -> dict[str, str]:
    """Why a score cannot be computed."""
    lacks = {}
    if not experiment.control_count:
        lacks["saint"] = "no run is marked as a control"
    if len(experiment.baits) < 2:
        lacks["comppass"] = "there is only one bait"
    if np.isnan(experiment.counts.length).any():
        lacks["hgscore"] = "the lengths of the preys are not given"
    return lacks


def _method(settings: Settings, lacks: dict[str, str]) -> str:
    wanted = [settings.method] if settings.method else ["saint", "comppass", "hgscore"]
    for method in wanted:
        if method not in lacks:
            return method
    raise UsageError("; ".join(f"{method} cannot be used, since {lacks[method]}" for method in wanted))


def _design(experiment: Experiment) -> Iterator[Any]:
    yield terms.PURIFICATIONS, len(experiment.runs) - experiment.control_count
    yield terms.CONTROLS, experiment.control_count
    yield terms.BAITS, len(experiment.baits)
    yield terms.PAIRS, int((experiment.pairs.bait != experiment.pairs.prey).sum())
    proteins = np.bincount(experiment.counts.run, minlength=len(experiment.runs))
    yield terms.rows_of(terms.PREYS, experiment.runs, proteins.tolist())
    if empty := [run for run, count in zip(experiment.runs, proteins, strict=True) if not count]:
        yield Remark(f"these runs have no counts, and still count as runs: {', '.join(empty)}")


def _scored(experiment: Experiment, lacks: dict[str, str]) -> pl.DataFrame:
    pairs, names = experiment.pairs, pl.Series(experiment.proteins)
    columns: dict[str, Any] = {
        "bait": names.gather(pairs.bait),
        "prey": names.gather(pairs.prey),
        "replicates": pairs.replicates,
        "replicates_seen": pairs.seen,
        "mean_count": pairs.total / pairs.seen,
    }
    if "comppass" not in lacks:
        columns["comppass_z"], columns["comppass_wd"] = comppass(experiment)
    if "hgscore" not in lacks:
        found = overlaps(experiment)
        columns["hg_pair"], columns["hg_bait"], columns["hg_prey"], columns["hg_total"] = found
        columns["hgscore"], columns["hgscore_smad"] = hgscore(found), smad_hgscore(experiment, found)
    if "saint" not in lacks:
        scores = saint(experiment)
        columns["control_mean"] = scores.control_mean
        columns["saint_probability"], columns["saint_log_odds"] = scores.probability, scores.log_odds
        columns["saint_bfdr"] = bayesian_fdr(scores.probability)
    return pl.DataFrame(columns).fill_nan(None).with_columns(pl.col("^hg_.*$").cast(pl.Int64))


def _tested(
    table: pl.DataFrame, experiment: Experiment, method: str, settings: Settings, workers: Workers
) -> Generator[Any, None, pl.DataFrame]:
    """Yields the metrics of the p-values, and returns the table with them."""
    if not settings.null_size:
        yield dict.fromkeys([terms.ACCEPTED, terms.P_VALUES], Unavailable("--null-size is 0"))
        return table
    found = significance(experiment, method, settings, workers)
    is_tested = ~np.isnan(found.p)
    yield Remark(f"the p-values are those of {method}, from {found.permutations:,} simulated experiments")
    if (least := found.simulated[is_tested].min()) < settings.null_size * is_tested.sum():
        yield Remark(f"--max-permutations was reached, so some p-values cannot be under 1 in {least + 1:,}")
    if method == "hgscore" and (unseen := table.filter(hg_bait=0)["bait"].n_unique()):
        yield Remark(f"{unseen:,} baits are not among the preys, so HGSCore gives all their pairs 0")
    yield terms.ACCEPTED, int((found.q <= settings.fdr).sum())
    counts, edges = np.histogram(found.p[is_tested], 20, (0, 1))
    yield terms.rows_of(terms.P_VALUES, (edges[1:] - 0.025).round(3).tolist(), counts.tolist())
    return table.with_columns(
        p_value=pl.Series(found.p).fill_nan(None),
        q_value=pl.Series(found.q).fill_nan(None),
        accepted=pl.Series(found.q <= settings.fdr),
    )


def _recovery(table: pl.DataFrame) -> tuple[Any, Any]:
    """The second layer is left out, since it has learnt from these very pairs."""
    pairs = table.filter(pl.col("bait") != pl.col("prey"))
    is_known = pairs["known"].to_numpy()
    if is_known.all() or not is_known.any():
        return terms.RECOVERY, Unavailable(
            f"{is_known.sum():,} of the {len(is_known):,} observed pairs are known"
        )
    scores = {name: pairs[name] for name in (*_JUDGED, "indirect_probability") if name in pairs.columns}
    if "p_value" in pairs.columns:
        scores["p_value"] = -pairs["p_value"]
    rates = [mean_true_positive_rate(each.fill_null(0).to_numpy(), is_known) for each in scores.values()]
    return terms.rows_of(terms.RECOVERY, list(scores), rates)
