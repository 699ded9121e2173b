"""The four shapes that a metric's value can have."""

from typing import Any, Literal

Shape = Literal["scalar", "tuple", "table", "matrix"]


def shape_of(value: Any) -> Shape:
    if isinstance(value, dict):
        return "table"
    if isinstance(value, list):
        return "matrix" if value and all(isinstance(row, list) for row in value) else "tuple"
    return "scalar"
