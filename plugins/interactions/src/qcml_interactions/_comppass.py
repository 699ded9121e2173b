"""CompPASS (Sowa et al., 2009), as SMAD and cRomppass compute it. Controls are not used."""

from typing import NamedTuple

import numpy as np

from qcml_interactions._experiment import Experiment, Floats, sums

_UNIT_QUANTILE = 0.98


class CompPass(NamedTuple):
    z: Floats
    wd: Floats


def comppass(experiment: Experiment) -> CompPass:
    pairs, size, baits = experiment.pairs, len(experiment.proteins), len(experiment.baits)
    count = pairs.total / pairs.seen
    frequency = np.bincount(pairs.prey)[pairs.prey]
    is_own = pairs.bait == pairs.prey
    # A bait is abundant in its own purification, which says nothing about it as a prey.
    is_counted = ~is_own | (frequency == 1)
    mean = sums(pairs.prey, count * is_counted, size)[pairs.prey] / baits
    squares = sums(pairs.prey, (count - mean) ** 2 * is_counted, size)[pairs.prey]
    absent = np.where(is_own & (frequency == 1), baits, baits - frequency)
    deviation = np.sqrt((squares + absent * mean**2) / (baits - 1))
    z = np.divide(count - mean, deviation, out=np.full_like(count, np.nan), where=deviation > 1e-12 * mean)
    wd = np.sqrt(count) * (baits / frequency * deviation / mean) ** (pairs.seen / 2)
    return CompPass(z, wd / (np.quantile(wd, _UNIT_QUANTILE) or 1))
