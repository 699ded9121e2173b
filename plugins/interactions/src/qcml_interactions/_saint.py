"""SAINTexpress's model for spectral counts (Teo et al., 2014), without its boost from known interactions."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaln, logit

from qcml_interactions._experiment import Experiment, Floats, sums

_LEAST_MEAN, _DISPERSION, _TRUE_FOLD = 0.1, 0.1, 5
_MOST_ROUNDS = 100


class Saint(NamedTuple):
    probability: Floats
    """AvgP."""
    log_odds: Floats
    """Of the worst replicate."""
    control_mean: Floats


def saint(experiment: Experiment) -> Saint:
    rows, pairs = experiment.purified, experiment.pairs
    size = len(pairs.bait)
    mean, dispersion = _background(experiment)
    spectra = np.where(experiment.bait_of_run[rows.run] == rows.prey, 0, rows.spectra)
    seen = _log_ratio(spectra, mean[rows.prey], dispersion[rows.prey])
    unseen = _log_ratio(np.zeros(size), mean[pairs.prey], dispersion[pairs.prey])
    # Each pair weighs the same, shared among its replicates. A bait and itself weigh nothing.
    weight = (pairs.bait != pairs.prey) / pairs.replicates
    weights = np.concatenate([weight[pairs.of_row], weight * (pairs.replicates - pairs.seen)])
    prior = _prior(np.concatenate([seen, unseen]), weights / weights.sum())

    is_enriched = spectra > np.maximum(1, np.floor(mean[rows.prey]))
    probability = sums(pairs.of_row, expit(prior + seen) * is_enriched, size) / pairs.replicates
    worst = np.where(pairs.seen < pairs.replicates, unseen, np.inf)
    np.minimum.at(worst, pairs.of_row, seen)
    return Saint(probability, prior + worst, mean[pairs.prey])


def bayesian_fdr(probability: Floats) -> Floats:
    """The mean of 1 - probability over the strictly better pairs; 0 for the best."""
    best_first = np.sort(-probability)
    better = best_first.searchsorted(-probability)
    rates: Floats = np.append(0, (1 + best_first).cumsum())[better] / better.clip(1)
    return rates


def _background(experiment: Experiment) -> tuple[Floats, Floats]:
    """Each protein's mean count and dispersion in the controls."""
    rows, runs, size = experiment.controls, experiment.control_count, len(experiment.proteins)
    total = sums(rows.prey, rows.spectra, size)
    # In this form whole counts give no rounding error, which would tip the comparison below.
    variance = (runs * sums(rows.prey, rows.spectra**2, size) - total**2) / (runs * max(runs - 1, 1))
    expected = np.maximum(total / runs, _LEAST_MEAN)
    dispersion = np.full(size, _DISPERSION)
    is_wide = variance > expected
    dispersion[is_wide] = 1 - np.sqrt(expected[is_wide] / variance[is_wide])
    return total / runs, dispersion


def _log_ratio(spectra: Floats, mean: Floats, dispersion: Floats) -> Floats:
    false = np.maximum(mean, _LEAST_MEAN)
    true = _TRUE_FOLD * false
    if_true = _log_generalised_poisson(np.minimum(spectra, true), true, _DISPERSION)
    return if_true - _log_generalised_poisson(np.maximum(spectra, false), false, dispersion)


def _log_generalised_poisson(spectra: Floats, mean: Floats, dispersion: Floats | float) -> Floats:
    count, rate = np.floor(spectra), mean * (1 - dispersion)
    shifted = rate + count * dispersion
    logs: Floats = np.log(rate) + (count - 1) * np.log(shifted) - shifted - gammaln(count + 1)
    return logs


def _prior(log_ratios: Floats, weights: Floats) -> float:
    """The log odds of a true interaction, which must agree with the share that they call true."""
    prior = 0.0
    for _ in range(_MOST_ROUNDS):
        share = weights[log_ratios + prior > 0].sum()
        previous, prior = prior, float(logit(np.clip(share, 1e-6, 1 - 1e-6)))
        if prior == previous:
            break
    return prior
