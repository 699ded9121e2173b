"""HGSCore (Guruharsha et al., 2011) for bait-prey pairs. Controls are not used."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from qcml_interactions._experiment import Experiment, Floats, Numbers, sums


class Overlaps(NamedTuple):
    """Sums over all runs of the smaller of two proteins' weights."""

    pair: Floats
    bait: Floats
    """Over all pairs that hold the bait."""
    prey: Floats
    total: float


def overlaps(experiment: Experiment) -> Overlaps:
    rows, pairs, size = experiment.purified, experiment.pairs, len(experiment.proteins)
    weights = _weights(experiment)
    of_protein = sums(rows.prey, _overlaps_within_run(rows.run, weights), size)
    matrix = np.zeros((len(experiment.runs), size), np.int32)
    matrix[rows.run, rows.prey] = weights
    shared = np.zeros(len(pairs.bait))
    for bait in experiment.baits:
        own = slice(*pairs.bait.searchsorted([bait, bait + 1]))
        runs = np.flatnonzero(matrix[:, bait])[:, None]
        shared[own] = np.minimum(matrix[runs, pairs.prey[own]], matrix[runs, bait]).sum(axis=0)
    shared[pairs.bait == pairs.prey] = np.nan
    return Overlaps(shared, of_protein[pairs.bait], of_protein[pairs.prey], float(of_protein.sum() / 2))


def hgscore(found: Overlaps) -> Floats:
    """-ln P(X >= n), when the prey's overlaps are drawn from all, of which the bait's are marked."""
    return _score(found.pair, found.pair, found.bait, found.total - found.bait, found.prey)


def smad_hgscore(experiment: Experiment, found: Overlaps) -> Floats:
    """SMAD takes -ln P(X > n), and N - b unmarked. Its protein A is the one that is first in the alphabet."""
    order = sorted(range(len(experiment.proteins)), key=experiment.proteins.__getitem__)
    rank = np.argsort(order)
    bait_is_first = rank[experiment.pairs.bait] < rank[experiment.pairs.prey]
    first = np.where(bait_is_first, found.bait, found.prey)
    second = np.where(bait_is_first, found.prey, found.bait)
    return _score(found.pair, found.pair + 1, first, found.total - second, second)


def _weights(experiment: Experiment) -> Numbers:
    rows = experiment.purified
    weights = []
    for abundance in np.split(rows.spectra / rows.length, np.flatnonzero(np.diff(rows.run)) + 1):
        # The sum cancels, but its rounding decides on which side a ratio such as 9 falls. SMAD divides by it too.
        shares = abundance / math.fsum(abundance.tolist())
        weights.append(np.sqrt(shares / shares.min()))
    return np.concatenate(weights).astype(np.int64)


def _overlaps_within_run(runs: Numbers, weights: Numbers) -> Numbers:
    """For each row, the sum of min(its weight, the other's) over the run's other rows. No pair is listed."""
    levels = int(weights.max()) + 1
    with_weight = np.bincount(runs * levels + weights, minlength=(runs.max() + 1) * levels).reshape(
        -1, levels
    )
    at_least = with_weight[:, ::-1].cumsum(axis=1)[:, ::-1]
    found: Numbers = at_least[:, 1:].cumsum(axis=1)[runs, weights - 1] - weights
    return found


def _score(shared: Floats, least: Floats, marked: Floats, unmarked: Floats, drawn: Floats) -> Floats:
    """0 for proteins that never meet, and NaN where there is no such draw."""
    scores = np.where(shared == 0, 0.0, np.nan)
    rows = (shared > 0) & (drawn <= marked + unmarked)
    scores[rows] = np.abs(log_tail(least[rows], marked[rows], unmarked[rows], drawn[rows]))
    return scores


def log_tail(least: Floats, marked: Floats, unmarked: Floats, drawn: Floats) -> Floats:
    """ln P(X >= least) of the hypergeometric distribution. SciPy's goes value by value, too slowly to permute."""
    logs = np.empty_like(least)
    is_upper = least * (marked + unmarked) > marked * drawn
    logs[is_upper] = _log_far_tail(*(each[is_upper] for each in (least, marked, unmarked, drawn)))
    # Too few marked ones are so many unmarked ones, which is a far tail too.
    lower = _log_far_tail(*(each[~is_upper] for each in (drawn - least + 1, unmarked, marked, drawn)))
    logs[~is_upper] = np.log1p(-np.exp(lower))
    return logs


def _log_far_tail(least: Floats, marked: Floats, unmarked: Floats, drawn: Floats) -> Floats:
    """Beyond the mean each term is smaller than the last, so the sum can stop early."""
    total = np.ones_like(least)
    rows = np.flatnonzero(least < np.minimum(marked, drawn))
    term, hits = total[rows], least[rows]
    while rows.size:
        draws_left = drawn[rows] - hits
        term = term * (marked[rows] - hits) * draws_left / ((hits + 1) * (unmarked[rows] - draws_left + 1))
        total[rows] += term
        goes_on = term > 1e-13
        rows, term, hits = rows[goes_on], term[goes_on], hits[goes_on] + 1
    first = (
        _log_choose(marked, least)
        + _log_choose(unmarked, drawn - least)
        - _log_choose(marked + unmarked, drawn)
    )
    return first + np.log(total)


def _log_choose(n: Floats, k: Floats) -> Floats:
    logs: Floats = gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
    return logs
