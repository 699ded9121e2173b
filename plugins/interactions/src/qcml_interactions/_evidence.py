"""The user's known pairs and indirect evidence. The order within a pair does not matter."""

from functools import cache
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from qcml import ReadError
from qcml_interactions._experiment import Floats
from qcml_interactions._reading import filled, require
from qcml_sdk.files import TextTable, read_table

_MOST_SPECIES, _ROWS_PER_COEFFICIENT, _MOST_FITTED_ROWS = 10, 10, 100_000


class Features(NamedTuple):
    pairs: pl.Series
    names: list[str]
    values: Floats
    """Filled in and standardised, so that 0 stands for no evidence."""


def pair_keys(first: pl.Series, second: pl.Series) -> pl.Series:
    is_ordered = first <= second
    return (first.zip_with(is_ordered, second) + "\t" + second.zip_with(is_ordered, first)).alias("pair")


def read_known(path: Path, proteins: list[str]) -> pl.Series:
    table = read_table(path)
    if names := set(table.text.columns[:2]) & set(proteins):
        raise ReadError(table.name, f'the table needs a header, but starts with the protein "{min(names)}"')
    return _pairs(table).unique().sort()


def read_features(path: Path) -> Features:
    table = read_table(path)
    pairs, names = _pairs(table), table.text.columns[2:]
    if not names:
        raise ReadError(table.name, "after the two proteins, the table needs a column for each feature")
    for row in (~pairs.is_first_distinct()).arg_true():
        raise ReadError(
            table.name, "this pair is listed above too, perhaps the other way round", table.lines[row]
        )
    order = pairs.arg_sort()
    values = np.column_stack([_numbers(table, name).gather(order).to_numpy() for name in names])
    species = [
        column for column, name in enumerate(names) if name.lower().replace("-", "").startswith("coex")
    ]
    if len(species) > _MOST_SPECIES:
        raise ReadError(table.name, f"there may be at most {_MOST_SPECIES} columns of co-expression")
    means = np.nanmean(values, axis=0)
    if species:
        values[:, species] = imputed(values[:, species])
    values = np.where(np.isnan(values), means, values)
    varies = np.ptp(values, axis=0) > 1e-12 * np.abs(means)
    deviations = np.where(varies, values.std(axis=0), np.inf)
    return Features(pairs.gather(order), names, (values - values.mean(axis=0)) / deviations)


def imputed(values: Floats) -> Floats:
    """Each gap gets the best linear prediction from the row's other values. It stays where there is none."""
    sample = values[:: 1 + len(values) // _MOST_FITTED_ROWS]

    @cache
    def model(target: int, inputs: tuple[int, ...]) -> tuple[float, list[int], Floats]:
        return _regression(sample, target, list(inputs))

    result = values.copy()
    patterns = ~np.isnan(values) @ (1 << np.arange(values.shape[1]))
    for pattern in np.unique(patterns[patterns > 0]):
        rows = np.flatnonzero(patterns == pattern)
        present = np.flatnonzero(~np.isnan(values[rows[0]])).tolist()
        subsets = [each for size in range(len(present)) for each in combinations(present, size + 1)]
        for target in set(range(values.shape[1])) - set(present):
            _, inputs, weights = max((model(target, each) for each in subsets), key=lambda fit: fit[0])
            result[rows, target] = weights[0] + values[rows][:, inputs] @ weights[1:]
    return result


def _regression(values: Floats, target: int, inputs: list[int]) -> tuple[float, list[int], Floats]:
    """R squared, the inputs, and the intercept with their weights. Too few rows give NaN weights."""
    known = values[:, [target, *inputs]]
    known = known[~np.isnan(known).any(axis=1)]
    if len(known) < _ROWS_PER_COEFFICIENT * known.shape[1] or not known[:, 0].var():
        return -1.0, inputs, np.full(known.shape[1], np.nan)
    design = np.column_stack([np.ones(len(known)), known[:, 1:]])
    weights = np.linalg.lstsq(design, known[:, 0])[0].astype(np.float64)
    return float(1 - (known[:, 0] - design @ weights).var() / known[:, 0].var()), inputs, weights


def _pairs(table: TextTable) -> pl.Series:
    if table.text.width < 2 or table.text.is_empty():
        raise ReadError(table.name, "the table needs a header, and rows whose first two cells name proteins")
    return pair_keys(*(filled(table, header) for header in table.text.columns[:2]))


def _numbers(table: TextTable, header: str) -> pl.Series:
    numbers = table.numbers(header).cast(pl.Float64)
    require(table, header, numbers.is_finite().fill_null(True), "is not finite")
    if not numbers.count():
        raise ReadError(table.name, f'the column "{header}" holds no number')
    return numbers
