"""The model as data frames."""

import json
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import polars as pl

from qcml._core.errors import UsageError
from qcml._model.plain import SECOND, columns_of, plain_in
from qcml._model.shapes import shape_of

if TYPE_CHECKING:
    import pandas as pd

    from qcml._model.document import Quality
_MIXED = object()


def metric_frame(value: Any) -> pl.DataFrame:
    shape = shape_of(value)
    if shape == "matrix":
        value = {f"column_{n}": list(cells) for n, cells in enumerate(zip_longest(*value), 1)}
    elif shape != "table":
        value = {"value": value}
    columns = {name: cells if isinstance(cells, list) else [cells] for name, cells in value.items()}
    height = max(map(len, columns.values()), default=0)
    return pl.DataFrame(
        [series(name, cells + [None] * (height - len(cells))) for name, cells in columns.items()]
    )


def entries_frame(entries: "Sequence[Quality]", names: bool) -> pl.DataFrame:
    values: dict[tuple[str, int], list[Any]] = {}
    headers: dict[tuple[str, int], str] = {}
    for row, entry in enumerate(entries):
        seen: Counter[str] = Counter()
        for metric in entry.metrics:
            seen[metric.accession] += 1
            key = (metric.accession, seen[metric.accession])
            if key not in values:
                values[key] = [None] * len(entries)
                headers[key] = (names and metric.name) or metric.accession
            values[key][row] = metric.value
    columns = {"label": pl.Series("label", [entry.label for entry in entries], pl.String)}
    for (accession, repeat), header in headers.items():
        if header in columns:
            header = f"{header} ({accession})" if repeat == 1 else f"{header} ({accession}, {repeat})"
        columns[header] = series(header, values[accession, repeat])
    return pl.DataFrame(list(columns.values()))


def as_pandas(frame: pl.DataFrame) -> "pd.DataFrame":
    """polars' own conversion needs pyarrow."""
    try:
        import pandas as pd
    except ImportError:
        raise UsageError("this needs pandas: pip install pandas") from None
    columns = {}
    for column in frame:
        if column.dtype.is_numeric():
            columns[column.name] = pd.Series(column.to_numpy(writable=True))
        else:
            columns[column.name] = pd.Series(
                column.to_list(), dtype=object if column.dtype.is_nested() else None
            )
    return pd.DataFrame(columns)


def as_polars(frame: Any) -> pl.DataFrame:
    """From a polars or pandas frame, or a dict of columns."""
    if isinstance(frame, pl.DataFrame):
        return frame
    if isinstance(frame, pl.LazyFrame):
        return frame.collect()
    if (columns := columns_of(frame)) is None:
        raise UsageError(f"a table is a data frame or a dict of columns, not a {type(frame).__name__}")
    cells = {name: plain_in(each, SECOND) for name, each in columns.items()}
    if not all(isinstance(each, list) for each in cells.values()) or len(set(map(len, cells.values()))) > 1:
        raise UsageError("a table's columns are lists of one length")
    # pandas marks every missing cell as NaN, also among texts.
    return pl.DataFrame([series(name, [None if x != x else x for x in each]) for name, each in cells.items()])


def series(name: str, values: list[Any]) -> pl.Series:
    """A column of the one type that holds all the values, else of text: no value becomes null."""
    dtype = _dtype(values)
    if dtype is not _MIXED:
        return pl.Series(name, values, dtype, strict=False)
    texts = [value if value is None or isinstance(value, str) else json.dumps(value) for value in values]
    return pl.Series(name, texts, pl.String)


def _dtype(values: list[Any]) -> Any:
    present = [value for value in values if value is not None]
    types = set(map(type, present))
    if types == {list}:
        inner = _dtype([item for value in present for item in value])
        return _MIXED if inner is _MIXED else pl.List(inner)
    if types == {dict}:
        keys = dict.fromkeys(key for value in present for key in value)
        fields = {key: _dtype([value.get(key) for value in present]) for key in keys}
        return pl.Struct(fields) if fields and all(each is not _MIXED for each in fields.values()) else _MIXED
    if types == {int}:
        return pl.Int64 if max(map(abs, present)) < 2**63 else _MIXED
    if types == {str}:
        return pl.String
    if types == {bool}:
        return pl.Boolean
    return pl.Float64 if types <= {int, float} else _MIXED
