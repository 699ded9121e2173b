"""Whether the peaks at the reporters' nominal masses are the reporters, where the data can tell."""

import numpy as np

from qcml_generators.search_params._batches import Batch

# By nominal m/z. TMT's pairs, 6 mDa apart, stand as their middle.
_REPORTER_MZ = {
    114: 114.1109,
    115: 115.1080,
    116: 116.1113,
    117: 117.1147,
    118: 118.1117,
    119: 119.1150,
    121: 121.1218,
    126: 126.1277,
    127: 127.1279,
    128: 128.1313,
    129: 129.1346,
    130: 130.1380,
    131: 131.1413,
}
_FIRST, _END, _STEPS = 111, 135, 1000
"""The nominal masses that are looked at, and the steps in each."""
_NEAR, _ALIKE = 12, 3
"""In steps: how far a reporter may lie from its m/z, and how far two readings of one ion in sharp data."""
_SHARP_SHARE = 0.25
"""Of the pairs of peaks with one nominal mass, those that are alike. An ion trap's scatter of 0.05 gives 0.04."""
_LEAST_EXACT_SHARE = 0.25


class ExactMasses:
    def __init__(self) -> None:
        self._counts, self._sums = np.zeros((2, _END - _FIRST, _STEPS))
        self._coarse = 0

    def add(self, batch: Batch) -> None:
        steps = np.rint((batch.mz - _FIRST + 0.5) * _STEPS).astype(np.int64)
        inside = np.flatnonzero((steps >= 0) & (steps < self._counts.size))
        owner, mz = batch.owner[inside], batch.mz[inside]
        shares = batch.intensity[inside] / np.bincount(batch.owner, batch.intensity)[owner]
        np.add.at(self._counts.reshape(-1), steps[inside], 1)
        np.add.at(self._sums.reshape(-1), steps[inside], shares)
        # Rounded values and the points of a profile repeat exactly, whatever the resolution.
        is_rounded = np.abs(mz * 10 - np.rint(mz * 10)) < 1e-3
        self._coarse += int(np.count_nonzero(is_rounded | batch.is_profile[owner]))

    def rules_out(self, channels: list[int]) -> bool:
        """Whether the data is sharp, and most signal of these nominal masses lies beside the reporters."""
        if not self._is_sharp():
            return False
        exact = total = 0.0
        for channel in channels:
            sums, middle = (
                self._sums[channel - _FIRST],
                round((_REPORTER_MZ[channel] - channel + 0.5) * _STEPS),
            )
            exact, total = exact + sums[middle - _NEAR : middle + _NEAR + 1].sum(), total + sums.sum()
        return exact < _LEAST_EXACT_SHARE * total

    def _is_sharp(self) -> bool:
        counts, window = self._counts, np.ones(2 * _ALIKE + 1)
        peaks = counts.sum()
        alike = sum(row @ np.convolve(row, window, "same") for row in counts) - peaks
        pairs = (counts.sum(axis=1) ** 2).sum() - peaks
        return bool(self._coarse < peaks / 2 and alike > _SHARP_SHARE * pairs)
