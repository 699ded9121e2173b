"""Turns a run's summaries into metrics, facts and one table."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import translate
from typing import TYPE_CHECKING, Any

import polars as pl

from qcml import Parameter
from qcml_generators.instrument import _pressure
from qcml_generators.instrument._acquisition import Acquisition
from qcml_generators.instrument._summary import Summary, numbered
from qcml_generators.instrument._terms import COLUMNS, KINDS, PRESSURE, TUNE
from qcml_sdk import Table, Unavailable

if TYPE_CHECKING:
    from qcml.spectra import RunMetadata

_SERIES = re.compile(r"(?i)\b(series|instrument model)$")
_TYPES = {
    "parameter": pl.String,
    "unit": pl.String,
    "first_text": pl.String,
    "n": pl.Int64,
    "n_distinct": pl.Int64,
}
_SCHEMA = {"kind": pl.String} | {name: _TYPES.get(name, pl.Float64) for name in COLUMNS}
# A setting is a single reading, which its median tells in full.
_TUNE_COLUMNS = ("parameter", "unit", "first_text", "median")


def facts(run: Acquisition, recorded: "RunMetadata | None") -> Iterator[Parameter]:
    """Those that the run's spectra file does not give already. A converter may know only the model's series."""
    model = recorded.instrument_model if recorded else None
    for accession, value, known in (
        ("MS:1000031", run.model, model and not _SERIES.search(model)),
        ("MS:1000529", run.serial_number, recorded and recorded.serial_number),
        ("MS:1000747", run.start, recorded and recorded.start_time),
    ):
        if value and not known:
            yield Parameter.of(accession, value)


def tables(run: Acquisition, exclude: Sequence[str]) -> Iterator[Any]:
    # Labels often hold square brackets, so those stand for themselves.
    patterns = [re.compile(translate(each.strip().replace("[", "[[]")), re.IGNORECASE) for each in exclude]

    def is_wanted(name: str) -> bool:
        return not any(pattern.match(name) for pattern in patterns)

    listed: list[tuple[Any, ...]] = []
    for kind, found in run.tables.items():
        if not is_wanted(KINDS[kind]):
            continue
        if isinstance(found, Unavailable):
            yield kind, found
            continue
        rows = [row for row in numbered(found) if is_wanted(row.parameter)]
        listed += [(KINDS[kind], *_named(row)[: len(COLUMNS)]) for row in rows]
        if not rows:
            yield kind, Unavailable(f"the {KINDS[kind]} table has no parameter that is not excluded")
        elif kind == TUNE:
            yield kind, _columns(_without_repeats(rows), _TUNE_COLUMNS)
        else:
            yield kind, _columns(rows, list(COLUMNS))
    wanted = [each for each in run.pressures if is_wanted(each.name)]
    if is_wanted("LC pressure") and (pressures := _pressure.table(wanted)):
        yield PRESSURE, pressures
    yield Table("instrument", pl.DataFrame(listed, schema=_SCHEMA, orient="row"), main=True)


def _named(row: Summary) -> Summary:
    return row._replace(parameter=f"{row.parameter} (segment {row.segment})") if row.segment > 1 else row


def _without_repeats(rows: list[Summary]) -> list[Summary]:
    """Of later segments, only the settings that differ from the first's."""
    first = {row for row in rows if row.segment == 1}
    return [_named(row) for row in rows if row.segment == 1 or row._replace(segment=1) not in first]


def _columns(rows: list[Summary], names: Sequence[str]) -> dict[str, list[Any]]:
    """Without those that are empty throughout."""
    columns = {COLUMNS[name]: [getattr(row, name) for row in rows] for name in names}
    return {key: cells for key, cells in columns.items() if any(cell is not None for cell in cells)}
