"""Compares each pair's score with those of simulated experiments."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.stats import false_discovery_control

from qcml_interactions._comppass import comppass
from qcml_interactions._experiment import Experiment, Floats, Numbers
from qcml_interactions._hgscore import hgscore, overlaps
from qcml_interactions._permutation import Permuter
from qcml_interactions._saint import saint
from qcml_interactions._settings import Settings
from qcml_sdk import Workers

_TRIAL_PERMUTATIONS, _MOST_TASKS, _ROWS_PER_SECOND = 4, 64, 1_000_000


class Significance(NamedTuple):
    """For each pair; NaN for a bait and itself."""

    p: Floats
    q: Floats
    simulated: Numbers
    """The number of scores that its own was compared with."""
    permutations: int


def significance(experiment: Experiment, method: str, settings: Settings, workers: Workers) -> Significance:
    is_tested = experiment.pairs.bait != experiment.pairs.prey
    wanted = settings.null_size * int(is_tested.sum())
    simulate = partial(_simulate, experiment, method, settings.seed)
    done = min(_TRIAL_PERMUTATIONS, settings.max_permutations)
    tally = simulate(range(done))
    while (least := int(tally[1, is_tested].min())) < wanted and done < settings.max_permutations:
        # A little too many spares a further round, with its new processes.
        goal = min(math.ceil(1.02 * done * wanted / max(least, 1)), settings.max_permutations)
        step = math.ceil((goal - done) / _MOST_TASKS)
        tasks = [range(start, min(start + step, goal)) for start in range(done, goal, step)]
        is_small = (goal - done) * len(experiment.counts.run) < 2 * _ROWS_PER_SECOND
        for part in workers.map(simulate, tasks, is_small=is_small):
            tally += part
        done = goal
    p = np.where(is_tested, (1 + tally[0]) / (1 + tally[1]), np.nan)
    return Significance(*_adjusted(experiment, method, p), tally[1], done)


def _simulate(experiment: Experiment, method: str, seed: int, numbers: range) -> Numbers:
    """Two rows: for each pair, the simulated scores at least as high as its own, and all comparable ones."""
    permuter, observed = Permuter(experiment), _scores(experiment, method)
    strata = _strata(experiment, method)
    members = {stratum: np.flatnonzero(strata == stratum) for stratum in np.unique(strata)}
    # Equal scores must count as equal, in whatever order their terms were added.
    observed = observed * (1 - 1e-12)
    tally = np.zeros((2, len(observed)), np.int64)
    for number in numbers:
        # Each has its own seed, so the result does not depend on how the work is shared.
        simulated = permuter.draw(np.random.default_rng([seed, number]))
        is_tested = simulated.pairs.bait != simulated.pairs.prey
        if not is_tested.any():
            continue
        scores, their_strata = _scores(simulated, method)[is_tested], _strata(simulated, method)[is_tested]
        for stratum, rows in members.items():
            null = np.sort(scores[their_strata == stratum])
            tally[0, rows] += len(null) - null.searchsorted(observed[rows])
            tally[1, rows] += len(null)
    return tally


def _scores(experiment: Experiment, method: str) -> Floats:
    if method == "saint":
        return saint(experiment).probability
    if method == "comppass":
        return comppass(experiment).wd
    return hgscore(overlaps(experiment))


def _strata(experiment: Experiment, method: str) -> Numbers:
    """CompPASS and SAINT score differently for each number of replicates."""
    replicates = experiment.pairs.replicates
    return np.zeros_like(replicates) if method == "hgscore" else replicates


def _adjusted(experiment: Experiment, method: str, p: Floats) -> tuple[Floats, Floats]:
    """The p-values and q-values. Except for SAINT, two baits that find each other are one test with the smaller p."""
    bait, prey = experiment.pairs.bait, experiment.pairs.prey
    if method != "saint":
        bait, prey = np.minimum(bait, prey), np.maximum(bait, prey)
    keys, test_of_pair = np.unique(bait * len(experiment.proteins) + prey, return_inverse=True)
    smallest, q = np.full(len(keys), np.nan), np.full(len(keys), np.nan)
    np.fmin.at(smallest, test_of_pair, p)
    is_tested = ~np.isnan(smallest)
    q[is_tested] = false_discovery_control(smallest[is_tested], method="bh")
    return smallest[test_of_pair], q[test_of_pair]
