"""What a pump's pressure trace says about leaks, blockages and air."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcml_generators.instrument._summary import Summary, numbered
from qcml_generators.instrument._terms import COLUMNS, PRESSURE_COLUMNS

Floats = NDArray[np.float64]
_EDGE = 10.0
"""Seconds at either end of a trace whose median stands for that end."""
_STRETCH, _FEWEST_READINGS = 30.0, 5


class Pressure(NamedTuple):
    name: str
    seconds: Floats
    values: Floats


def table(traces: list[Pressure]) -> dict[str, list[Any]]:
    """A row per trace that has readings. Columns that are empty throughout are left out."""
    names, rows = [], []
    for name, seconds, values in traces:
        kept = np.flatnonzero(np.isfinite(seconds) & np.isfinite(values))
        if len(kept):
            kept = kept[np.argsort(seconds[kept], kind="stable")]
            names.append(Summary(name))
            rows.append(_figures(seconds[kept], values[kept]))
    if not rows:
        return {}
    columns = dict(zip(PRESSURE_COLUMNS, map(list, zip(*rows, strict=True)), strict=True))
    return {COLUMNS["parameter"]: [row.parameter for row in numbered(names)]} | {
        key: cells for key, cells in columns.items() if any(cell is not None for cell in cells)
    }


def _figures(seconds: Floats, values: Floats) -> tuple[float | None, ...]:
    start, end = values[seconds <= seconds[0] + _EDGE], values[seconds >= seconds[-1] - _EDGE]
    return float(np.median(start)), float(np.median(end)), float(values.max()), _ripple(seconds, values)


def _ripple(seconds: Floats, values: Floats) -> float | None:
    """The swing about a straight line, which takes out the gradient. The median passes over valve switches."""
    starts = np.flatnonzero(np.diff((seconds - seconds[0]) // _STRETCH)) + 1
    swings = []
    for time, readings in zip(np.split(seconds, starts), np.split(values, starts), strict=True):
        if len(time) >= _FEWEST_READINGS and time[-1] > time[0]:
            centred = time - time.mean()
            swings.append(np.ptp(readings - centred * (centred @ readings) / (centred @ centred)))
    return float(np.median(swings)) if swings else None
