"""Ways to hand results to the runner."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import polars as pl

from qcml import Metric
from qcml_sdk import Remark, Unavailable

Results = Iterator[tuple[str, Any] | Remark]
NOT_STATED = "the file has no column for that"


def unavailable(terms: Iterable[str], reason: str) -> Results:
    return ((term, Unavailable(reason)) for term in terms)


def finite(values: pl.Series) -> np.ndarray:
    numbers = values.drop_nulls().cast(pl.Float64).to_numpy()
    return np.asarray(numbers[np.isfinite(numbers)])


def quartiles(values: np.ndarray) -> list[float]:
    """By linear interpolation. Sorting is faster than numpy's own way."""
    places = (len(values) - 1) * np.array([0.25, 0.5, 0.75])
    ordered = np.sort(values)
    below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
    return [float(each) for each in below + (above - below) * (places % 1)]


def described(term: str, value: Any, description: str) -> tuple[str, Metric]:
    """A value with the choice that its term's definition leaves open."""
    return term, Metric.of(term, value, description=description)
