"""The isotope templates of every fragment that a spectrum's peaks may be, as in section 4.2.5."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from qcml.chemistry import NEUTRON_STEP, PROTON, averagine, of_fragment
from qcml_deconvolve._peaks import Floats, Integers, Peaks
from qcml_deconvolve._precursors import Precursor


class Templates(NamedTuple):
    matrix: csc_array
    """A column per template, and a row per peak of `rows`."""
    rows: Peaks
    """The spectrum's peaks, then one of no intensity for each isotope that it lacks."""
    precursor: Integers
    """Whose each template is."""
    first_row: Integers
    """The monoisotopic peak of each template."""


def build_templates(peaks: Peaks, precursors: Sequence[Precursor], ppm: float) -> Templates:
    places, shares, sizes, owners = [], [], [], []
    for number, precursor in enumerate(precursors):
        for charge in range(1, precursor.charge):
            starts, distributions = _fragments(peaks, precursor, charge, ppm)
            isotopes = distributions.shape[1]
            places.append((starts[:, None] + np.arange(isotopes) * NEUTRON_STEP / charge).ravel())
            shares.append(distributions.ravel())
            sizes.append(np.full(len(starts), isotopes))
            owners.append(np.full(len(starts), number))
    row, rows = _rows(peaks, np.concatenate(places), ppm)
    bounds = np.append(0, np.concatenate(sizes).cumsum())
    matrix = csc_array((np.concatenate(shares), row, bounds), shape=(len(rows.mz), len(bounds) - 1))
    return Templates(matrix, rows, np.concatenate(owners), row[bounds[:-1]])


def _fragments(peaks: Peaks, precursor: Precursor, charge: int, ppm: float) -> tuple[Floats, Floats]:
    """The monoisotopic m/z and the isotope distribution of each possible fragment of one charge."""
    starts = peaks.mz[(peaks.mz - PROTON) * charge < (precursor.mz - PROTON) * precursor.charge]
    seen = _distributions(starts, precursor, charge)
    # A weak monoisotopic peak may have gone undetected.
    below = starts[seen[:, 1] > seen[:, 0]] - NEUTRON_STEP / charge
    below = below[(peaks.nearest(below, ppm) < 0) & (below > 0)]
    return np.append(starts, below), np.vstack((seen, _distributions(below, precursor, charge)))


def _distributions(mz: Floats, precursor: Precursor, charge: int) -> Floats:
    mass = mz * charge
    # The complement must be able to carry the neutrons that the fragment does not.
    rest = np.maximum((precursor.mz - PROTON) * precursor.charge - mass, 1.0)
    count = precursor.isotopes[-1] + 1
    return of_fragment(averagine(mass, count), averagine(rest, count), precursor.isotopes)


def _rows(peaks: Peaks, places: Floats, ppm: float) -> tuple[Integers, Peaks]:
    """The row of each place. Places that have no peak share a new row with those within the tolerance."""
    row = peaks.nearest(places, ppm)
    missing = np.flatnonzero(row < 0)
    missing = missing[np.argsort(places[missing], kind="stable")]
    is_new = np.diff(places[missing], prepend=-np.inf) > places[missing] * ppm * 1e-6
    row[missing] = len(peaks.mz) + np.cumsum(is_new) - 1
    added = places[missing[is_new]]
    return row, Peaks(np.append(peaks.mz, added), np.append(peaks.intensity, np.zeros(len(added))))
