"""Target-decoy q-values."""

import numpy as np
import numpy.typing as npt

from qcml._core.errors import UsageError


def q_values(
    scores: npt.ArrayLike, is_decoy: npt.ArrayLike, *, plus_one: bool = False
) -> npt.NDArray[np.float64]:
    """Target-decoy q-values (Elias and Gygi, Nat Methods 2007), in the order given. Higher scores are better.

    With T(s) targets and D(s) decoys that score s or more, FDR(s) = D(s) / T(s), and a match's q-value is the
    least FDR(s) over all s up to its score, at most 1. `plus_one` puts D(s) + 1 for D(s), which controls the FDR
    rather than estimating it (Levitsky et al., J Proteome Res 2017).

    Equal scores share a q-value. FDR(s) is 1 where T(s) is 0. Without decoys and `plus_one`, all are 0. A NaN
    score is not counted, and its q-value is 1.

    Args:
        scores: A score for each match.
        is_decoy: For each match, whether it is a decoy.
        plus_one: Add one to the decoys.

    Returns:
        A q-value from 0 to 1 for each match.

    Raises:
        qcml.UsageError: The two lists differ in length, or are not flat.
    """
    values, decoys = np.asarray(scores, dtype=np.float64), np.asarray(is_decoy, dtype=bool)
    if values.ndim != 1 or values.shape != decoys.shape:
        raise UsageError(
            f"scores and is_decoy must be equally long lists, not {values.shape} and {decoys.shape}"
        )
    scored = ~np.isnan(values)
    _, level = np.unique(-values[scored], return_inverse=True)
    false = np.bincount(level, decoys[scored]).cumsum() + plus_one
    targets = np.bincount(level, ~decoys[scored]).cumsum()
    rates = np.where(targets > 0, np.minimum(false / np.maximum(targets, 1), 1), 1.0)
    result = np.ones(len(values))
    result[scored] = np.minimum.accumulate(rates[::-1])[::-1][level]
    return result
