"""Spotlite's two layers: indirect evidence alone, and then joined with the p-value."""

from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import logit

from qcml_interactions._evidence import Features, pair_keys
from qcml_interactions._experiment import Flags, Floats
from qcml_interactions._logistic import CannotFit, fit, predict

_NEGATIVES_PER_POSITIVE, _PRIOR_FDR = 20, 0.05


class Classified(NamedTuple):
    columns: pl.DataFrame
    """For the rows of the table of interactions."""
    coefficients: pl.DataFrame
    remarks: list[str]


def classify(pairs: pl.DataFrame, features: Features, known: pl.Series, seed: int) -> Classified:
    """`pairs` is the table of interactions, with p-values and the column `known`."""
    keys = pair_keys(pairs["bait"], pairs["prey"])
    is_known = features.pairs.is_in(known.implode()).to_numpy()
    is_unobserved = ~features.pairs.is_in(keys.implode()).to_numpy()
    first = _first_layer(features.values[is_unobserved], is_known[is_unobserved], seed)
    of_features = predict(first, features.values)
    row = keys.replace_strict(features.pairs, np.arange(len(is_known)), default=-1).to_numpy()
    without_evidence = predict(first, np.zeros((1, len(features.names))))
    indirect = np.append(of_features, without_evidence)[row]
    observed = np.column_stack([-np.log(pairs["p_value"].to_numpy()), indirect])

    is_tested = pairs["p_value"].is_not_null().to_numpy()
    is_missed = is_unobserved & _has_bait(features.pairs, pairs["bait"])
    missed = np.column_stack([np.zeros(is_missed.sum()), of_features[is_missed]])
    labels = np.concatenate([pairs["known"].to_numpy()[is_tested], is_known[is_missed]])
    second = _fitted("second", np.vstack([observed[is_tested], missed]), labels)

    remarks = []
    if lacking := int((row[is_tested] < 0).sum()):
        remarks.append(f"{lacking:,} of {is_tested.sum():,} pairs have no features, and got their means")
    expected = (pairs["q_value"] <= _PRIOR_FDR).sum() / len(labels)
    # Many true pairs are not known yet, so the share of known ones is too low a prior.
    shift = float(logit(expected) - logit(labels.mean())) if 0 < expected < 1 else 0.0
    if not 0 < expected < 1:
        remarks.append("the classifier's prior is the share of known pairs, since 5% FDR passes none or all")
    columns = {
        "indirect_probability": indirect,
        "probability": predict(second + np.array([shift, 0, 0]), observed),
    }
    coefficients = {
        "layer": [1] * len(first) + [2] * 4,
        "feature": ["intercept", *features.names, "intercept", "-ln p", "first layer", "prior correction"],
        "coefficient": [*first, *second, shift],
    }
    return Classified(pl.DataFrame(columns).fill_nan(None), pl.DataFrame(coefficients), remarks)


def _first_layer(values: Floats, is_known: Flags, seed: int) -> Floats:
    positives, others = np.flatnonzero(is_known), np.flatnonzero(~is_known)
    if not len(positives) or not len(others):
        raise CannotFit(
            "the first layer learns from pairs that this experiment did not see, "
            "so --features must list such pairs, both known ones and others"
        )
    negatives = np.random.default_rng(seed).permutation(others)[: _NEGATIVES_PER_POSITIVE * len(positives)]
    rows = np.concatenate([positives, negatives])
    return _fitted("first", values[rows], is_known[rows])


def _fitted(layer: str, values: Floats, labels: Flags) -> Floats:
    try:
        return fit(values, labels)
    except CannotFit as reason:
        raise CannotFit(f"the {layer} layer cannot be trained: {reason}") from None


def _has_bait(keys: pl.Series, baits: pl.Series) -> Flags:
    first, second = keys.str.split_exact("\t", 1).struct.unnest()
    names = baits.unique().implode()
    return ((first.is_in(names) | second.is_in(names)) & (first != second)).to_numpy()
