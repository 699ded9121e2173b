"""Logistic regression without a penalty."""

import numpy as np
from scipy.special import expit

from qcml_interactions._experiment import Flags, Floats

_MOST_STEPS = 30


class CannotFit(Exception):
    """The message says why."""


def fit(features: Floats, labels: Flags) -> Floats:
    """The intercept and the coefficients, by Newton's method."""
    if labels.all() or not labels.any():
        raise CannotFit("it needs both known and other pairs")
    design = np.column_stack([np.ones(len(features)), features])

    def loss(weights: Floats) -> float:
        log_odds = design @ weights
        return float(np.logaddexp(0, np.where(labels, -log_odds, log_odds)).sum())

    weights = np.zeros(design.shape[1])
    for _ in range(_MOST_STEPS):
        fitted = expit(design @ weights)
        curvature = design.T @ (design * (fitted * (1 - fitted))[:, None])
        step = np.linalg.lstsq(curvature, design.T @ (labels - fitted))[0]
        if np.abs(step).max() < 1e-7:
            return np.asarray(weights + step, np.float64)
        limit = loss(weights) * (1 + 1e-12)
        while loss(weights + step) > limit:
            step /= 2
        weights += step
    raise CannotFit("a feature splits the known pairs from the others without error, so no best fit exists")


def predict(weights: Floats, features: Floats) -> Floats:
    probabilities: Floats = expit(weights[0] + features @ weights[1:])
    return probabilities
