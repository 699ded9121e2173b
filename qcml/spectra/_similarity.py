"""The cosine of two spectra, with each peak matched at most once, for one pair or very many."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qcml._core.errors import UsageError
from qcml.spectra._model import Array
from qcml.spectra._peaks import PackedPeaks, Peaks, Positions

# Small enough for a batch's arrays to stay in the processor's cache.
_BATCH_PEAKS = 50_000


class Cosines(NamedTuple):
    """What `cosines` gives, with one value for each pair.

    `score / sqrt(right_share)` is the cosine after the right spectrum is cut down to its matched peaks.

    Args:
        score: The sum of the products of the matched intensities.
        matched: The number of matched pairs of peaks.
        left_share: The sum of the squared intensities of the left spectrum's matched peaks, from 0 to 1.
        right_share: The same for the right spectrum.
    """

    score: Array
    matched: Positions
    left_share: Array
    right_share: Array


def cosine(left: Peaks, right: Peaks, tolerance: float, shift: ArrayLike | None = None) -> float:
    """Compare two spectra. Peaks are paired in the order of their products, and each is used once.

    Args:
        left: The m/z values and intensities, as `prepare_peaks` gives them.
        right: The other spectrum.
        tolerance: The greatest difference in m/z of two peaks that match.
        shift: A right peak may also match after this is added to its m/z: one number, or several. For the modified
            cosine it is the left precursor's mass minus the right one's. A shift within the tolerance is ignored.

    Returns:
        The cosine, from 0 to 1.
    """
    shifts = None if shift is None else np.reshape(shift, (1, -1))
    return float(
        cosines(PackedPeaks.of([left]), PackedPeaks.of([right]), [0], [0], tolerance, shifts).score[0]
    )


def cosines(
    left: PackedPeaks,
    right: PackedPeaks,
    left_rows: ArrayLike,
    right_rows: ArrayLike,
    tolerance: float,
    shifts: ArrayLike | None = None,
) -> Cosines:
    """Compare many pairs of spectra as `cosine` does, in small batches. No pair's result depends on the others.

    Args:
        left: Prepared spectra.
        right: Prepared spectra, which may be the same ones.
        left_rows: For each pair, the position of its spectrum in `left`.
        right_rows: For each pair, the position of its spectrum in `right`.
        tolerance: The greatest difference in m/z of two peaks that match.
        shifts: For each pair, a shift as in `cosine`, or a row of them. Fill short rows with 0.

    Returns:
        Each pair's score, number of matched peaks, and matched share of either side.

    Raises:
        UsageError: The rows and shifts differ in number, or the tolerance is negative.
    """
    left_rows, right_rows = np.asarray(left_rows, np.int64), np.asarray(right_rows, np.int64)
    count = len(left_rows)
    moves = np.empty((count, 0)) if shifts is None else np.asarray(shifts, np.float64)
    if moves.ndim == 1:
        moves = moves[:, None]
    if not count == len(right_rows) == len(moves):
        raise UsageError("each pair needs one left row, one right row and, with shifts, one row of shifts")
    if not 0 <= tolerance < np.inf:
        raise UsageError(f"the tolerance must be 0 or more, not {tolerance}")
    found = Cosines(np.zeros(count), np.zeros(count, np.int64), np.zeros(count), np.zeros(count))
    sizes = left.offsets[left_rows + 1] - left.offsets[left_rows]
    sizes += right.offsets[right_rows + 1] - right.offsets[right_rows]
    ends = np.flatnonzero(np.diff(sizes.cumsum() // _BATCH_PEAKS)) + 1
    for start, end in zip([0, *ends], [*ends, count], strict=True):
        pairs = slice(start, end)
        batch = _aligned_cosines(
            left.take(left_rows[pairs]), right.take(right_rows[pairs]), tolerance, moves[pairs]
        )
        for whole, part in zip(found, batch, strict=True):
            whole[pairs] = part
    return found


def _aligned_cosines(left: PackedPeaks, right: PackedPeaks, tolerance: float, shifts: Array) -> Cosines:
    """Compare each left spectrum with the right one at the same position."""
    count = len(left)
    pair_of = np.repeat(np.arange(count), np.diff(left.offsets))
    ours, theirs = _near_peaks(left, right, pair_of, tolerance, shifts)
    our_heights = left.intensity[ours].astype(np.float64)
    their_heights = right.intensity[theirs].astype(np.float64)
    products = our_heights * their_heights
    taken = _greedy(ours, theirs, products)
    pairs = pair_of[ours[taken]]

    def total(values: Array) -> Array:
        return np.minimum(np.bincount(pairs, values[taken], count), 1.0, dtype=np.float64)

    return Cosines(
        total(products), np.bincount(pairs, minlength=count), total(our_heights**2), total(their_heights**2)
    )


def _near_peaks(
    left: PackedPeaks, right: PackedPeaks, pair_of: Positions, tolerance: float, shifts: Array
) -> tuple[Positions, Positions]:
    """All pairs of peaks that could match: the direct ones, then those of each shift."""
    if not left.mz.size or not right.mz.size:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    # Each pair gets a stretch of its own on one axis, so that one sorted search serves them all.
    stride = float(right.mz.max()) - float(right.mz.min()) + 1
    their_pair = np.repeat(np.arange(len(right)), np.diff(right.offsets))
    axis = np.append(their_pair * stride + right.mz, np.inf)
    # That axis rounds, so the search is a little wide, and the m/z values themselves decide.
    reach = tolerance + 1e-6 + stride * len(right) * 1e-15
    everyone = np.arange(left.mz.size)
    searches = [(everyone, left.mz.astype(np.float64))]
    for shift in shifts.T:
        moved = everyone[(np.abs(shift) > tolerance)[pair_of]]
        searches.append((moved, left.mz[moved] - shift[pair_of[moved]]))
    all_ours, all_theirs = [], []
    for peaks, wanted in searches:
        asked, theirs = _within(axis, pair_of[peaks] * stride + wanted, reach)
        ours = peaks[asked]
        near = (np.abs(wanted[asked] - right.mz[theirs]) <= tolerance) & (pair_of[ours] == their_pair[theirs])
        all_ours.append(ours[near])
        all_theirs.append(theirs[near])
    return np.concatenate(all_ours), np.concatenate(all_theirs)


def _within(axis: Array, wanted: Array, reach: float) -> tuple[Positions, Positions]:
    """The positions in `wanted` and in the sorted `axis` of all values that lie within reach of each other."""
    starts = axis.searchsorted(wanted - reach)
    asked = np.flatnonzero(axis[starts] <= wanted + reach)
    starts = starts[asked]
    sizes = axis.searchsorted(wanted[asked] + reach, "right") - starts
    places = np.arange(sizes.sum()) + np.repeat(starts - (sizes.cumsum() - sizes), sizes)
    return np.repeat(asked, sizes), places


def _greedy(ours: Positions, theirs: Positions, products: Array) -> NDArray[np.bool_]:
    """Which pairs of peaks are taken when the greatest product goes first, and of equal ones the last."""
    our_uses, their_uses = np.bincount(ours), np.bincount(theirs)
    taken: NDArray[np.bool_] = (our_uses[ours] == 1) & (their_uses[theirs] == 1)
    waiting = np.flatnonzero(~taken)
    waiting = waiting[products[waiting].argsort(kind="stable")]
    our_best, their_best = np.zeros_like(our_uses), np.zeros_like(their_uses)
    # A pair that is the best left for both of its peaks would be taken in its turn, so all such go at once.
    while waiting.size:
        here, there, rank = ours[waiting], theirs[waiting], np.arange(waiting.size)
        our_best[here] = their_best[there] = 0
        np.maximum.at(our_best, here, rank)
        np.maximum.at(their_best, there, rank)
        wins = (our_best[here] == rank) & (their_best[there] == rank)
        taken[waiting[wins]] = True
        our_uses[here[wins]] = their_uses[there[wins]] = 0
        waiting = waiting[(our_uses[here] > 0) & (their_uses[there] > 0)]
    return taken
