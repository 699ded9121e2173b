"""The precursors in an isolation window, by the rules of section 4.2.4. An averagine fit stands in for Hardklör."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from qcml.chemistry import NEUTRON_STEP, PROTON, averagine
from qcml_deconvolve._peaks import Peaks

HEAVIEST_ISOTOPE = 3
MARGIN = 7.0
"""In m/z. Every envelope that reaches into a window lies this near to it."""
_CHARGES = np.arange(1, 7)
"""Singly charged ions are no precursors, but are fitted so that their peaks are not taken for others'."""
_ISOTOPES = 6
_LEAST_COSINE = 0.9
_WEAK = 0.2


class Precursor(NamedTuple):
    mz: float
    """Of the monoisotopic peak."""
    charge: int
    isotopes: tuple[int, ...]
    """Those inside the window, counted from 0."""
    intensity: float
    """Of those isotopes."""

    def has_isotope_at(self, mz: float, ppm: float) -> bool:
        steps = round((mz - self.mz) * self.charge / NEUTRON_STEP)
        nearest = self.mz + steps * NEUTRON_STEP / self.charge
        return 0 <= steps <= HEAVIEST_ISOTOPE and abs(nearest - mz) <= mz * ppm * 1e-6


def find_precursors(surveys: Iterable[Peaks], lower: float, upper: float, ppm: float) -> list[Precursor]:
    """The precursors between two m/z in the survey scans before and after an MS2 spectrum, the strongest first."""
    found = [each for peaks in surveys for each in _isolated(peaks, lower, upper, ppm)]
    kept: list[Precursor] = []
    for candidate in sorted(found, key=lambda each: -each.intensity):
        if not any(_is_redundant(candidate, each, ppm) for each in kept):
            kept.append(candidate)
    return [each for each in kept if each.intensity > _WEAK * kept[0].intensity]


def _is_redundant(weaker: Precursor, stronger: Precursor, ppm: float) -> bool:
    """Whether the two have the same templates, or are one ion that the two scans start at different peaks."""
    if weaker.charge != stronger.charge:
        return False
    lighter, heavier = sorted((weaker, stronger))
    return weaker.isotopes == stronger.isotopes or lighter.has_isotope_at(heavier.mz, ppm)


def _isolated(peaks: Peaks, lower: float, upper: float, ppm: float) -> Iterator[Precursor]:
    for mz, charge, heights in _envelopes(peaks, lower - HEAVIEST_ISOTOPE * NEUTRON_STEP, upper, ppm):
        inside = [k for k in range(HEAVIEST_ISOTOPE + 1) if lower <= mz + k * NEUTRON_STEP / charge <= upper]
        if charge > 1 and inside not in ([], [0]):
            yield Precursor(mz, charge, tuple(inside), sum(heights[k] for k in inside))


def _envelopes(
    peaks: Peaks, lower: float, upper: float, ppm: float
) -> Iterator[tuple[float, int, list[float]]]:
    """Monoisotopic m/z, charge and isotope heights. The envelope that explains most goes first, and takes its peaks."""
    starts = peaks.mz[(peaks.mz >= lower) & (peaks.mz <= upper)]
    if not len(starts):
        return
    mz, charge = np.repeat(starts, len(_CHARGES)), np.tile(_CHARGES, len(starts))
    members = peaks.nearest(mz[:, None] + np.arange(_ISOTOPES) * NEUTRON_STEP / charge[:, None], ppm)
    expected = averagine(np.maximum(mz - PROTON, 0) * charge, _ISOTOPES)
    expected /= np.linalg.norm(expected, axis=1, keepdims=True)
    # Position -1, for a missing peak, reads the added zero.
    unclaimed = np.append(peaks.intensity, 0.0)
    while True:
        heights = unclaimed[members]
        heights *= np.logical_and.accumulate(heights > 0, axis=1)
        explained = (heights * expected).sum(axis=1)
        fits = (heights[:, 1] > 0) & (explained >= _LEAST_COSINE * np.linalg.norm(heights, axis=1))
        if not fits.any():
            return
        best = int(np.argmax(explained * fits))
        yield float(mz[best]), int(charge[best]), heights[best].tolist()
        unclaimed[members[best, heights[best] > 0]] = 0
