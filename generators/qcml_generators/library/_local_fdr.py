"""The local FDR of precursors."""

import numpy as np
from numpy.typing import NDArray

from qcml_generators.library._ions import Floats


def local_fdr(scores: Floats, is_decoy: NDArray[np.bool_], window: int) -> Floats:
    """Decoys over targets among the `window` precursors down to each one, as a running minimum from the worst.

    Equal scores share the value of the last of them. Their order means nothing, so where a window starts among
    them, it gets its share of their decoys. The value is at most 1, and is 1 for a window without a target.
    """
    _, level = np.unique(-scores, return_inverse=True)
    ends = np.concatenate([[0], np.bincount(level).cumsum()])
    decoys_so_far = np.concatenate([[0], np.bincount(level, is_decoy).cumsum()])
    starts = np.maximum(ends[1:] - window, 0)
    decoys = decoys_so_far[1:] - np.interp(starts, ends, decoys_so_far)
    targets = ends[1:] - starts - decoys
    rates = np.divide(decoys, targets, out=np.ones(len(decoys)), where=targets > decoys)
    return np.minimum.accumulate(rates[::-1])[::-1][level]
