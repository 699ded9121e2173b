"""How well a score finds known interactions."""

import numpy as np

from qcml_interactions._experiment import Flags, Floats

_FALSE_POSITIVE_RATE = 0.1


def mean_true_positive_rate(scores: Floats, is_known: Flags) -> float:
    """Up to 10% false positives. Equal scores make one straight piece of the ROC curve."""
    _, level = np.unique(-scores, return_inverse=True)
    true = np.append(0, np.bincount(level, is_known).cumsum()) / is_known.sum()
    false = np.append(0, np.bincount(level, ~is_known).cumsum()) / (~is_known).sum()
    end = false.searchsorted(_FALSE_POSITIVE_RATE, "right")
    last = np.interp(_FALSE_POSITIVE_RATE, false[end - 1 : end + 1], true[end - 1 : end + 1])
    area = np.trapezoid(np.append(true[:end], last), np.append(false[:end], _FALSE_POSITIVE_RATE))
    return float(area / _FALSE_POSITIVE_RATE)
