"""Values in JSON's types, from those of Python, numpy, pandas and polars."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

_SCALARS = frozenset({str, int, float, bool, type(None)})
SECOND = "UO:0000010"
SECONDS_IN = {
    "UO:0000150": 1e-9,
    "UO:0000029": 1e-6,
    "UO:0000028": 1e-3,
    SECOND: 1.0,
    "UO:0000031": 60.0,
    "UO:0000032": 3600.0,
    "UO:0000033": 86400.0,
}


class DurationError(ValueError):
    """A duration was met, and no unit to give it in."""


def plain(value: Any, /) -> Any:
    """Tuples, arrays and data frames become lists and dicts, and dates ISO 8601 text."""
    return value if type(value) in _SCALARS else plain_in(value, None)


def plain_in(value: Any, unit: str | None) -> Any:
    """Like `plain`, with durations as numbers in this unit of time."""
    if type(value) in _SCALARS:
        return value
    if isinstance(value, list | tuple):
        if _SCALARS.issuperset(map(type, value)):
            return list(value)
        return [plain_in(item, unit) for item in value]
    if (columns := columns_of(value)) is not None:
        return {key: plain_in(cells, unit) for key, cells in columns.items()}
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, timedelta):
        return _duration(value.total_seconds(), unit)
    if type(value).__module__ == "numpy" and (kind := getattr(value.dtype, "kind", "")) in ("m", "M"):
        # Finer than microseconds, numpy would give a bare count of nanoseconds.
        return plain_in(value.astype(f"{kind}8[us]").tolist(), unit)
    for method in ("tolist", "to_list", "isoformat"):
        if hasattr(value, method):
            return plain_in(getattr(value, method)(), unit)
    if isinstance(value, str):
        return str(value)
    raise ValueError(f"a {type(value).__name__} is no number, text, list or table")


def columns_of(value: Any) -> dict[str, Any] | None:
    if isinstance(value, Mapping):
        return {str(key): cells for key, cells in value.items()}
    if hasattr(value, "columns"):
        return {str(column): value[column] for column in value.columns}
    return None


def _duration(seconds: float, unit: str | None) -> float:
    if unit not in SECONDS_IN:
        raise DurationError("a duration needs a unit of time; `add` and `of` convert it to that of its term")
    return seconds / SECONDS_IN[unit]
