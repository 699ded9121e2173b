"""Sorts many peaks into m/z bins at once."""

import numpy as np
from numpy.typing import NDArray

_CELL_BITS = 18


class Bins:
    """`edges.searchsorted(mz, "right")`, several times quicker.

    Positive floats have the order of their bits, so the leading bits of an m/z name a cell of a table. Only the peaks
    in a cell that holds an edge need a search.
    """

    def __init__(self, edges: NDArray[np.floating]) -> None:
        """The edges are sorted and not negative. The peaks must have their type."""
        self._edges = edges
        self._integer = np.dtype(f"i{edges.itemsize}")
        bits = edges.view(self._integer)
        self._shift = max(int(bits[-1] - bits[0]).bit_length() - _CELL_BITS, 1)
        cells = bits >> self._shift
        self._first = cells[0] - 1
        cells -= self._first
        sizes = np.diff(cells, prepend=0, append=cells[-1] + 2)
        self._table = np.arange(len(edges) + 1, dtype=np.int32).repeat(sizes)
        self._table[cells] = -1

    def of(self, mz: NDArray[np.floating]) -> NDArray[np.int32]:
        """The number of edges at or below each m/z."""
        cells = mz.view(self._integer) >> self._shift
        cells -= self._first
        bins: NDArray[np.int32] = self._table.take(cells, mode="clip")
        (unsure,) = (bins < 0).nonzero()
        bins[unsure] = self._edges.searchsorted(mz[unsure], "right")
        return bins
