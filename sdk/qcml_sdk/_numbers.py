"""Many runs' metrics as numbers that can be compared."""

import math
from collections import Counter
from collections.abc import Iterable

import polars as pl

import qcml
from qcml._model import is_followed, item_name, numeric_items

_COLUMNS = {"run": pl.UInt32, "accession": pl.String, "metric": pl.String, "value": pl.Float64}


def metric_numbers(runs: Iterable[qcml.Quality]) -> pl.DataFrame:
    """Give many runs' metrics as numbers that can be compared.

    Short tuples and keyed tables give a row per item, such as `MS1 density quantiles [2]`. Of a table of summaries,
    like the instrument parameters, only the medians are given. Chromatograms and the like are left out.

    Args:
        runs: Runs or sets.

    Returns:
        A row per finite number: `run` (its position, from 0), `accession`, `metric` (a name) and `value`.
    """
    rows = []
    for position, run in enumerate(runs):
        seen: Counter[str] = Counter()
        for metric in run.metrics:
            name = metric.name or metric.accession
            seen[name] += 1
            name += f" ({seen[name]})" if seen[name] > 1 else ""
            items = (
                [("", metric.value)] if type(metric.value) in (int, float) else numeric_items(metric.value)
            )
            rows += [
                (position, metric.accession, item_name(name, item), float(number))
                for item, number in items
                if is_followed(item) and abs(number) < 1e300 and not math.isnan(number)
            ]
    return pl.DataFrame(rows, _COLUMNS, orient="row")
