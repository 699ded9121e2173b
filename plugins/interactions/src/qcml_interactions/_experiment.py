"""The spectral counts of all purifications, with proteins and runs as numbers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Numbers = NDArray[np.int64]
Flags = NDArray[np.bool_]
CONTROL = -1
"""In place of a run's bait."""


class Counts(NamedTuple):
    """A row for each protein that a run saw, ordered by run."""

    run: Numbers
    prey: Numbers
    spectra: Floats
    length: Floats
    """NaN where the input gives no lengths."""

    def only(self, rows: Flags) -> "Counts":
        return Counts(self.run[rows], self.prey[rows], self.spectra[rows], self.length[rows])


class Pairs(NamedTuple):
    """The bait-prey pairs that were seen, ordered by bait."""

    bait: Numbers
    prey: Numbers
    replicates: Numbers
    """The runs of the bait."""
    seen: Numbers
    """Those of them that saw the prey."""
    total: Floats
    of_row: Numbers
    """The pair of each row in `Experiment.purified`."""


@dataclass(frozen=True)
class Experiment:
    proteins: list[str]
    runs: list[str]
    bait_of_run: Numbers
    counts: Counts

    @property
    def baits(self) -> Numbers:
        return np.unique(self.bait_of_run[self.bait_of_run != CONTROL])

    @property
    def control_count(self) -> int:
        return int((self.bait_of_run == CONTROL).sum())

    @cached_property
    def purified(self) -> Counts:
        return self.counts.only(self.bait_of_run[self.counts.run] != CONTROL)

    @cached_property
    def controls(self) -> Counts:
        return self.counts.only(self.bait_of_run[self.counts.run] == CONTROL)

    @cached_property
    def pairs(self) -> Pairs:
        rows, size = self.purified, len(self.proteins)
        keys, of_row = np.unique(self.bait_of_run[rows.run] * size + rows.prey, return_inverse=True)
        bait, prey = np.divmod(keys, size)
        replicates = np.bincount(self.bait_of_run[self.bait_of_run != CONTROL])[bait]
        return Pairs(
            bait, prey, replicates, np.bincount(of_row), sums(of_row, rows.spectra, len(keys)), of_row
        )

    def with_counts(self, counts: Counts) -> "Experiment":
        return replace(self, counts=counts)


def sums(groups: Numbers, values: NDArray[np.generic], size: int) -> Floats:
    return np.bincount(groups, values.astype(np.float64), size).astype(np.float64)
