"""Reads a table of time-stamped sensor readings."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from qcml import ReadError
from qcml_generators.instrument._acquisition import zone_named
from qcml_generators.instrument._summary import printable, with_unit
from qcml_sdk.files import TextTable, read_table

_TIME_HEADER = re.compile(r"(?i)(?<![a-z])(date|time|datum|zeit|epoch|unix)")
_COUNTER_HEADER = re.compile(r"(?i)#|no\.?|nr\.?|id|index|row|record")
_SOURCE_HEADER = re.compile(r"(?i)(sensor|device|channel|probe)[ _]?(id|no\.?|number)?|id")
_ZONE_IN_HEADER = re.compile(r"(?i)(?<![a-z])(UTC|GMT)(\s*[+-]\d\d?(:?\d\d)?)?(?![a-z])")
_TIME_OF_DAY = r"(?i)^\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?)?\s*(z|utc|[+-]\d\d:?\d\d)?$"
_DATE = r"(?i)^(\w+,? )?(\d{1,4}[-/. ]+\w+[-/., ]+\d{2,4}|[a-z]+\.? \d\d?,? \d{4})"


class Channel(NamedTuple):
    name: str
    seconds: NDArray[np.float64]
    """Rising, since 1970 on the log's clock."""
    values: NDArray[np.float64]


@dataclass(frozen=True)
class SensorLog:
    name: str
    zone: tzinfo | None
    """That of its clock, if the log tells."""
    channels: list[Channel]
    notes: list[str]
    """What reading it assumed. They are kept here, since a log is not read again for each run."""


def read(
    path: Path,
    decimal: str | None,
    date_order: str | None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> SensorLog:
    """A log is parsed again only when it has changed."""
    state = path.stat()
    return _parsed(
        path,
        decimal,
        date_order,
        encoding,
        sheet,
        state.st_size,
        state.st_mtime_ns,
        state.st_ctime_ns,
        state.st_ino,
    )


@lru_cache(maxsize=1024)
def _parsed(
    path: Path,
    decimal: str | None,
    date_order: str | None,
    encoding: str | None,
    sheet: str | None,
    *_state: int,
) -> SensorLog:
    table = read_table(
        path, decimal=decimal, date_order=date_order, encoding=encoding, sheet=sheet, lenient=True
    )
    if table.text.is_empty():
        return SensorLog(path.name, None, [], _notes(table))
    stamps = _time_columns(table)
    table.drop_summaries(stamps[0])
    seconds, zone = _times(table, stamps)
    others = [header for header in table.text.columns if header not in stamps]
    source = _source_column(table, others, seconds)
    columns = (each for each in others if each != source and not _COUNTER_HEADER.fullmatch(each))
    readings = dict(filter(None, (_readings(table, header) for header in columns)))
    if not readings:
        raise ReadError(table.name, "no column beside the time holds numbers")
    return SensorLog(path.name, zone, list(_channels(table, source, seconds, readings)), _notes(table))


def _notes(table: TextTable) -> list[str]:
    return [f"{table.name}: {note}" for note in table.notes]


def _readings(table: TextTable, header: str) -> tuple[str, NDArray[np.float64]] | None:
    """A column's name with its unit, and its numbers; None for a column of text."""
    name = with_unit(printable(_one_spelling(header)), table.take_unit(header))
    if header not in table.units and not _is_mostly(table.number_cells(header)):
        return None
    return name, table.numbers(header).cast(pl.Float64).to_numpy()


def _time_columns(table: TextTable) -> list[str]:
    """One column, or that of the dates and that of the times of day."""
    headers = sorted(table.text.columns, key=lambda header: not _TIME_HEADER.search(header))
    dates = [each for each in headers if _is_mostly(table.filled(each).str.contains(_DATE))]
    clocks = [each for each in headers if _is_mostly(table.filled(each).str.contains(_TIME_OF_DAY))]
    if not dates:
        dates = [each for each in headers if _TIME_HEADER.search(each) and each not in clocks]
    if not dates:
        raise ReadError(table.name, "no column holds dates; add one, written like 2026-03-31 14:05")
    has_time = table.filled(dates[0]).str.contains(r"[1-9]\d?:\d\d|:[1-9]\d|:0[1-9]").any()
    return dates[:1] if has_time else dates[:1] + clocks[:1]


def _times(table: TextTable, headers: list[str]) -> tuple[NDArray[np.float64], tzinfo | None]:
    header, cells = headers[0], table.filled(headers[0])
    if cells.str.contains(r"^\d{10}(\d{3}|\.\d+)?$").all():
        unix = cells.cast(pl.Float64).to_numpy()
        return np.where(unix > 1e11, unix / 1000, unix), UTC
    if len(headers) == 2:
        is_timed = table.filled(headers[1]).is_not_null()
        table.join_time_of_day(header, headers[1])
        table.text = table.text.with_columns(pl.when(is_timed).then(pl.lit(table.text[header])).alias(header))
    moments = table.datetimes(header)
    stated = _ZONE_IN_HEADER.search(" ".join(headers))
    zone = zone_named(stated[0], f"the zone in the header of {table.name}") if stated else None
    seconds = moments.dt.epoch("ms").cast(pl.Float64).to_numpy() / 1000
    return seconds, UTC if getattr(moments.dtype, "time_zone", None) else zone


def _source_column(table: TextTable, headers: list[str], seconds: NDArray[np.float64]) -> str | None:
    """In a log with a row per sensor and time, the column that names the sensor."""
    if named := next((each for each in headers if _is_source(table, each)), None):
        return named
    times = pl.Series("time", seconds)
    texts = (each for each in headers if _readings(table, each) is None)
    pairs = {each: pl.DataFrame([times, table.filled(each)]).n_unique() for each in texts}
    best = max(pairs, key=pairs.__getitem__, default=None)
    return best if best and pairs[best] > 1.25 * times.n_unique() else None


def _is_source(table: TextTable, header: str) -> bool:
    """A column headed "Sensor" may also hold readings, and one headed "id" may count rows."""
    if not _SOURCE_HEADER.fullmatch(header) and header.casefold() not in ("location", "room", "name"):
        return False
    cells = table.filled(header)
    is_identifier = header.casefold().endswith(("id", "no", "no.", "number"))
    if not _is_mostly(table.number_cells(header)):
        return cells.null_count() < len(cells) and (header.casefold() != "id" or not cells.is_unique().all())
    return is_identifier and not cells.is_unique().all()


def _channels(
    table: TextTable,
    source: str | None,
    seconds: NDArray[np.float64],
    readings: dict[str, NDArray[np.float64]],
) -> Iterator[Channel]:
    sources = table.filled(source).fill_null("") if source else pl.repeat("", len(seconds), eager=True)
    sources = sources.replace({name: _one_spelling(name) for name in sources.unique()})
    for (sensor,), part in (
        sources.alias("sensor").to_frame().with_row_index().group_by("sensor", maintain_order=True)
    ):
        rows = part["index"].to_numpy()
        rows = rows[np.argsort(seconds[rows], kind="stable")]
        for header, values in readings.items():
            kept = rows[np.isfinite(seconds[rows]) & np.isfinite(values[rows])]
            if len(kept):
                name = f"{printable(str(sensor))} - {header}" if sensor else header
                yield Channel(name, seconds[kept], values[kept])


def _one_spelling(name: str) -> str:
    """Names that only look alike would be two sensors, and a unit in full-width brackets would be none."""
    return unicodedata.normalize("NFC", name).translate(str.maketrans("\u00a0\uff08\uff09", " ()"))


def _is_mostly(cells: pl.Series) -> bool:
    return bool(cells.sum() * 2 > cells.count())
