"""The graph of spectra: an edge leads from A to B when 4 of A's 5 strongest peaks occur anywhere in B."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, overload

import numpy as np
from scipy.sparse import csr_array

from qcml.chemistry import NEUTRON_STEP
from qcml.spectra import PackedPeaks, cosines
from qcml_generators.clusters._peaks import Flags, Floats, Integers
from qcml_sdk import Workers

STRONGEST_PEAKS, NEEDED_PEAKS = 5, 4
_MOST_NEIGHBOURS = 100
"""Keeps the work linear where one ion was fragmented thousands of times."""
_PER_SLAB, _PAIRS_AT_ONCE = 2000, 4_000_000
_WORTH_PROCESSES = 50_000
_LIKELY_CHARGES = (2, 3)
"""For the step to the next isotope, where neither spectrum states a charge."""
_BINS = 1 << 18


class Tolerances(NamedTuple):
    precursor_ppm: float
    fragment: float


@dataclass(frozen=True)
class Nodes:
    """Spectra in order of precursor m/z."""

    peaks: PackedPeaks
    row: Integers
    """Where each is in `peaks`."""
    mz: Floats
    charge: Integers
    """0 where it is not known."""
    is_negative: Flags

    def take(self, chosen: Integers) -> "Nodes":
        return Nodes(
            self.peaks, self.row[chosen], self.mz[chosen], self.charge[chosen], self.is_negative[chosen]
        )

    def packed(self) -> "Nodes":
        """With no peaks but their own, in their own order."""
        rows = np.arange(len(self.row))
        return Nodes(self.peaks.take(self.row), rows, self.mz, self.charge, self.is_negative)


class Edges(NamedTuple):
    """Each linked pair of nodes, once."""

    first: Integers
    second: Integers
    first_in_second: Flags
    second_in_first: Flags
    cosine: Floats
    projected: Floats
    """The cosine after the containing spectrum is cut down to its matched peaks."""


class _Slab(NamedTuple):
    """A range of precursor m/z, with the nodes on both sides that it can be linked to."""

    nodes: Nodes
    rank: Integers
    offset: int
    own: range


def edges_within_cores(nodes: Nodes, tolerances: Tolerances, workers: Workers) -> Edges:
    """The two-way edges between spectra of one precursor m/z."""
    return _edges(nodes, np.arange(len(nodes.mz)), tolerances, workers, is_wide=False)


def edges_between_cores(nodes: Nodes, sizes: Integers, tolerances: Tolerances, workers: Workers) -> Edges:
    """All edges between representatives, whose precursors may be one isotope apart."""
    rank = np.argsort(np.argsort(-sizes, kind="stable"))
    return _edges(nodes, rank, tolerances, workers, is_wide=True)


def _edges(nodes: Nodes, rank: Integers, tolerances: Tolerances, workers: Workers, is_wide: bool) -> Edges:
    """A pair is found from its node of higher `rank`, so the slabs' borders do not change the result."""
    reach = nodes.mz[-1] * tolerances.precursor_ppm * 1e-6 + NEUTRON_STEP * is_wide
    work = partial(_edges_of_slab, tolerances=tolerances, is_wide=is_wide)
    parts = workers.map(work, _Slabs(nodes, rank, reach), is_small=len(rank) < _WORTH_PROCESSES)
    return Edges(*map(np.concatenate, zip(*parts, strict=True)))


class _Slabs(Sequence[_Slab]):
    """Each is copied only when it is asked for."""

    def __init__(self, nodes: Nodes, rank: Integers, reach: float) -> None:
        self._nodes, self._rank, self._reach = nodes, rank, reach
        self._starts = range(0, len(rank), _PER_SLAB)

    def __len__(self) -> int:
        return len(self._starts)

    @overload
    def __getitem__(self, number: int) -> _Slab: ...
    @overload
    def __getitem__(self, number: slice) -> list[_Slab]: ...
    def __getitem__(self, number: int | slice) -> _Slab | list[_Slab]:
        if isinstance(number, slice):
            return [self[each] for each in range(len(self))[number]]
        mz, start = self._nodes.mz, self._starts[number]
        stop = min(start + _PER_SLAB, len(mz))
        low = int(mz.searchsorted(mz[start] - self._reach))
        high = int(mz.searchsorted(mz[stop - 1] + self._reach, "right"))
        nodes = self._nodes.take(np.arange(low, high)).packed()
        return _Slab(nodes, self._rank[low:high], low, range(start - low, stop - low))


def _edges_of_slab(slab: _Slab, tolerances: Tolerances, is_wide: bool) -> Edges:
    peaks = slab.nodes.peaks
    strongest = _strongest(peaks)
    first, second = _candidates(slab, strongest, tolerances, is_wide)
    forward = _is_contained(strongest[first], peaks, second, tolerances.fragment)
    backward = _is_contained(strongest[second], peaks, first, tolerances.fragment)
    is_edge = forward | backward if is_wide else forward & backward
    first, second = first[is_edge], second[is_edge]
    forward, backward = forward[is_edge], backward[is_edge]
    found = cosines(peaks, peaks, first, second, tolerances.fragment)
    # Where each contains the other, the better projection counts.
    share = np.minimum(np.where(forward, found.right_share, 1), np.where(backward, found.left_share, 1))
    projected = found.score / np.sqrt(np.maximum(share, np.finfo(float).tiny))
    return Edges(first + slab.offset, second + slab.offset, forward, backward, found.score, projected)


def _owners(peaks: PackedPeaks) -> Integers:
    return np.repeat(np.arange(len(peaks)), np.diff(peaks.offsets))


def _strongest(peaks: PackedPeaks) -> Floats:
    """A row of m/z values for each spectrum. One with only four peaks gets a fifth that matches nothing."""
    owner = _owners(peaks)
    # Intensities are at most 1, so one key sorts by spectrum and then by falling intensity.
    order = np.argsort(owner * 2.0 - peaks.intensity, kind="stable")
    places = peaks.offsets[:-1, None] + np.arange(STRONGEST_PEAKS)
    mz = peaks.mz[order.take(places, mode="clip")].astype(np.float64)
    return np.where(places < peaks.offsets[1:, None], mz, np.nan)


def _candidates(
    slab: _Slab, strongest: Floats, tolerances: Tolerances, is_wide: bool
) -> tuple[Integers, Integers]:
    """Pairs that may have an edge. Products of sparse matrices visit only the pairs that share a bin of m/z."""
    tops, everything = _binned(slab.nodes.peaks, strongest, tolerances.fragment)
    tops_by_bin, everything_by_bin = tops.T.tocsr(), everything.T.tocsr()
    firsts, seconds = [], []
    step = max(_PAIRS_AT_ONCE // len(strongest), 1)
    for start in slab.own[::step]:
        rows = slice(start, min(start + step, slab.own.stop))
        forward = tops[rows] @ everything_by_bin >= NEEDED_PEAKS
        backward = everything[rows] @ tops_by_bin >= NEEDED_PEAKS
        row, column = (forward + backward if is_wide else forward * backward).nonzero()
        first, second = row.astype(np.int64) + start, column.astype(np.int64)
        is_kept = slab.rank[second] < slab.rank[first]
        is_kept &= _precursors_agree(slab.nodes, first, second, tolerances.precursor_ppm, is_wide)
        first, second = first[is_kept], second[is_kept]
        # In a crowd, a spectrum keeps its neighbours in m/z, and a representative the largest cores.
        order = np.lexsort((slab.rank[second] if is_wide else -slab.rank[second], first))
        first, second = first[order], second[order]
        is_kept = np.arange(len(first)) - first.searchsorted(first) < _MOST_NEIGHBOURS
        firsts.append(first[is_kept])
        seconds.append(second[is_kept])
    return np.concatenate(firsts), np.concatenate(seconds)


def _binned(peaks: PackedPeaks, strongest: Floats, tolerance: float) -> tuple[csr_array, csr_array]:
    """The bins of each spectrum's strongest peaks, and all bins that one of its peaks reaches into."""
    reach = tolerance * 1.01

    def matrix(mz: Floats, offsets: Integers) -> csr_array:
        bins = (mz / (2 * reach)).astype(np.int64) % _BINS
        return csr_array((np.ones(len(bins), np.int32), bins, offsets), shape=(len(peaks), _BINS))

    is_peak = ~np.isnan(strongest)
    tops = matrix(strongest[is_peak], np.append(0, is_peak.sum(axis=1).cumsum()))
    ends = peaks.mz[:, None] + np.array([-reach, reach])
    return tops, matrix(ends.ravel(), 2 * peaks.offsets)


def _precursors_agree(nodes: Nodes, first: Integers, second: Integers, ppm: float, is_wide: bool) -> Flags:
    """An unknown charge agrees with any."""
    one, other = nodes.charge[first], nodes.charge[second]
    charge = np.maximum(one, other)
    gap = np.abs(nodes.mz[first] - nodes.mz[second])
    tolerance = np.maximum(nodes.mz[first], nodes.mz[second]) * ppm * 1e-6
    is_near = gap <= tolerance
    for guess in _LIKELY_CHARGES if is_wide else ():
        is_near |= np.abs(gap - NEUTRON_STEP / np.where(charge > 0, charge, guess)) <= tolerance
    is_alike = ((one == other) | (one * other == 0)) & (nodes.is_negative[first] == nodes.is_negative[second])
    agrees: Flags = is_near & is_alike
    return agrees


def _is_contained(strongest: Floats, peaks: PackedPeaks, rows: Integers, tolerance: float) -> Flags:
    """Whether enough of each row of `strongest` occurs in the spectrum that `rows` names."""
    # Each spectrum gets a stretch of its own on one axis, so that one sorted search serves them all.
    stride = float(peaks.mz.max()) + 2 * tolerance + 1
    axis = _owners(peaks) * stride + peaks.mz
    above = axis.searchsorted(rows[:, None] * stride + strongest)
    is_found = np.zeros(strongest.shape, bool)
    for place in (above - 1, above):
        own = np.clip(place, peaks.offsets[rows, None], peaks.offsets[rows + 1, None] - 1)
        is_found |= np.abs(peaks.mz[own] - strongest) <= tolerance
    is_contained: Flags = is_found.sum(axis=1) >= NEEDED_PEAKS
    return is_contained
