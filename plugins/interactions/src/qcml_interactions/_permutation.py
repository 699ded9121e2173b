"""Simulates an experiment in which no prey depends on the bait (listing 6.1 of Goldfarb, 2019)."""

import numpy as np

from qcml_interactions._experiment import CONTROL, Counts, Experiment, Floats, Numbers, sums


class Permuter:
    def __init__(self, experiment: Experiment) -> None:
        rows, runs = experiment.counts, len(experiment.runs)
        is_own = rows.prey == experiment.bait_of_run[rows.run]
        others = rows.only(~is_own)
        totals = sums(others.prey, others.spectra, len(experiment.proteins))
        self._experiment = experiment
        self._preys = np.flatnonzero(totals)
        self._totals = np.ceil(totals[self._preys]).astype(np.int64)
        self._preys_per_run = round(len(others.run) / runs)
        self._spectra_per_run = round(others.spectra.sum() / runs)
        self._bait_spectra = round(rows.spectra[is_own].sum())
        self._lengths = _lengths(experiment)

    def draw(self, rng: np.random.Generator) -> Experiment:
        runs = len(self._experiment.runs)
        first_run = rng.integers(runs, size=len(self._preys))
        left = np.maximum(self._totals - 1, 1)
        order = self._order(rng)
        members = [self._members(first_run == run, left, rng) for run in order]
        spectra = []
        for preys in members:
            drawn = draw_spectra(left[preys], self._spectra_per_run - len(preys), rng)
            left[preys] = np.maximum(left[preys] - drawn, 1)
            spectra.append(drawn + 1)
        run = np.repeat(order, [len(each) for each in members])
        return self._with_baits(run, self._preys[np.concatenate(members)], np.concatenate(spectra), rng)

    def _order(self, rng: np.random.Generator) -> Numbers:
        """The runs that are filled last get the leftovers, so the controls are spread evenly among the others."""
        is_control = self._experiment.bait_of_run == CONTROL
        places = np.empty(len(is_control))
        for is_kind in (is_control, ~is_control):
            places[is_kind] = (rng.permutation(int(is_kind.sum())) + 0.5) / is_kind.sum()
        return places.argsort(kind="stable")

    def _members(self, is_member: np.ndarray, left: Numbers, rng: np.random.Generator) -> Numbers:
        """Fills a run with preys, and takes their counts from `left`."""
        present = np.flatnonzero(is_member)
        wanted = self._preys_per_run - len(present)
        if wanted <= 0:
            return present
        # The first to arrive, at rates equal to the weights, are a weighted draw without replacement.
        arrival = rng.standard_exponential(len(left)) / left
        arrival[present] = np.inf
        added = np.sort(arrival.argpartition(wanted - 1)[:wanted])
        left[added] = np.maximum(left[added] - 1, 1)
        return np.concatenate([present, added])

    def _with_baits(
        self, run: Numbers, prey: Numbers, spectra: Numbers, rng: np.random.Generator
    ) -> Experiment:
        baits, size = self._experiment.bait_of_run, len(self._lengths)
        tests = np.flatnonzero(baits != CONTROL)
        dealt = rng.multinomial(self._bait_spectra, np.full(len(tests), 1 / len(tests)))
        keys = np.concatenate([run * size + prey, (tests * size + baits[tests])[dealt > 0]])
        keys, rows = np.unique(keys, return_inverse=True)
        total = sums(rows, np.concatenate([spectra, dealt[dealt > 0]]), len(keys))
        return self._experiment.with_counts(
            Counts(keys // size, keys % size, total, self._lengths[keys % size])
        )


def draw_spectra(left: Numbers, count: int, rng: np.random.Generator) -> Numbers:
    """Draws preys by the counts that they have left, which fall with each draw but never below 1.

    Each prey's draws arrive at a rate equal to its count, so the earliest arrivals are the draws one by one.
    """
    drawn = np.zeros_like(left)
    while len(left) and (wanted := count - int(drawn.sum())) > 0:
        weights = np.maximum(left - drawn, 1)
        expected = wanted * weights / weights.sum()
        sizes = (expected + 4 * np.sqrt(expected) + 4).astype(np.int64)
        prey, ends = np.repeat(np.arange(len(left)), sizes), sizes.cumsum()
        rates = np.maximum(np.repeat(weights + ends - sizes, sizes) - np.arange(len(prey)), 1)
        times = (rng.standard_exponential(len(prey)) / rates).cumsum()
        times -= np.repeat(np.append(0, times[ends[:-1] - 1]), sizes)
        # Past a prey's last listed arrival the list is not whole, so a further round goes on from there.
        until = min(times[ends - 1].min(), np.partition(times, wanted - 1)[wanted - 1])
        drawn += np.bincount(prey[times <= until], minlength=len(left))
    return drawn


def _lengths(experiment: Experiment) -> Floats:
    """A bait that no run saw gets the median length."""
    rows = experiment.counts
    lengths = np.full(len(experiment.proteins), np.median(rows.length))
    lengths[rows.prey] = rows.length
    return lengths
