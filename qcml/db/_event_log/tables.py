"""Events as tables: our own, iMonDB's CSV, and what people make of them in a spreadsheet."""

import os
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from qcml._core.errors import ReadError, UsageError, WriteWarning
from qcml._io.atomic import Outputs, atomic_output
from qcml._io.table import Table, read_table, write_table
from qcml._io.table.write import guarded
from qcml._io.text import composed
from qcml.db._event_log.event import TYPES, Event, revision

_HEADERS = {
    "instrument": ("instrument", "instrument name"),
    "time": ("time", "date", "datetime", "date and time", "timestamp", "event date", "occurred at"),
    "type": ("type", "event type", "kind"),
    "problem": ("problem", "description", "issue"),
    "solution": ("solution", "action"),
    "notes": ("notes", "additional information", "extra", "note", "comment", "comments"),
    "attachment": ("attachment",),
}
_IMONDB = {
    "time": "Date",
    "type": "Type",
    "problem": "Problem",
    "solution": "Solution",
    "notes": "Additional information",
}
_SCHEMA: dict[str, Any] = {
    "id": pl.Int64,
    "instrument": pl.String,
    "time": pl.Datetime("us"),
} | dict.fromkeys(list(_HEADERS)[2:], pl.String)


def as_frame(events: list[Event]) -> pl.DataFrame:
    rows = [
        (
            each.id,
            each.instrument,
            each.time,
            each.type,
            each.problem,
            each.solution,
            each.notes,
            each.attachment_name,
        )
        for each in events
    ]
    return pl.DataFrame(rows, _SCHEMA, orient="row").with_columns(pl.col(pl.String).replace("", None))


@dataclass
class EventRow:
    event: Event
    attachment: bytes | None
    revision: str | None
    """Only an export has one."""
    has_zone: bool


def read_events(
    path: str | os.PathLike[str], instrument: str | None, date_order: str | None, encoding: str | None
) -> list[EventRow]:
    table = read_table(path, date_order=date_order, encoding=encoding)
    table._listen(lambda note: _warn(table, str(note)))
    if all(table.find(each) for each in _IMONDB.values()) and not table.find("instrument"):
        table.date_order = date_order or "dmy"
    headers = {key: table.find(*names) for key, names in _HEADERS.items()}
    day, clock = table.find("date"), table.find("time")
    if day and clock and not table.filled(clock).str.contains(r"\d{4}").any():
        headers["time"] = day
    if headers["time"]:
        table.drop_summaries(headers["time"])
        clock = table.join_time_of_day(headers["time"])
    if not headers["time"] or not (headers["type"] or headers["problem"]):
        raise ReadError(
            table.name,
            "a table of events needs the columns date and type; it may have instrument, problem, solution and notes",
        )
    if not (headers["instrument"] or instrument):
        raise UsageError(f"{table.name} names no instrument; give it with --instrument")
    own = {key: table.find(key) or "" for key in ("id", "revision")}
    others = [name for name in table.text.columns if name not in (*headers.values(), clock, *own.values())]
    times, found = table.datetimes(headers["time"]), []
    for row, cells in enumerate(table.text.iter_rows(named=True)):
        given = {key: cells.get(header or "") or "" for key, header in headers.items()}
        if times[row] is None:
            raise table.error(headers["time"], row, "is no date")
        # A column that we do not know is kept in the notes.
        notes = "\n".join([given["notes"], *(f"{name}: {cells[name]}" for name in others if cells[name])])
        kind = "other" if given["type"].lower() in ("", "undefined") else given["type"]
        data = _attached(table, row, Path(path).parent, given["attachment"])
        try:
            event = Event(
                composed(given["instrument"]) or instrument or "",
                times[row],
                kind,
                given["problem"],
                given["solution"],
                notes,
                given["attachment"],
                int(number) if (number := cells.get(own["id"]) or "").isdecimal() else None,
            )
        except UsageError as error:
            raise ReadError(table.name, str(error), table.lines[row]) from None
        found.append(EventRow(event, data, cells.get(own["revision"]), times[row].tzinfo is not None))
    return found


def _warn(table: Table, note: str) -> None:
    text = note.replace("--sheet chooses one", "events must be on the first")
    warnings.warn(f"{table.name}: {text}", WriteWarning, stacklevel=2)


def _attached(table: Table, row: int, folder: Path, name: str) -> bytes | None:
    if not name:
        return None
    path = (folder / name.replace("\\", "/")).resolve()
    if not (path.is_relative_to(folder.resolve()) and path.is_file()):
        raise ReadError(
            table.name,
            f'the attachment "{name}" is no file in or below the table\'s folder',
            table.lines[row],
        )
    return path.read_bytes()


def write_events(
    events: list[Event], path: str | os.PathLike[str], attachment: Callable[[int], bytes]
) -> None:
    places: list[str | None] = []
    with Outputs() as outputs:
        for event in events:
            place = None
            if event.id and event.attachment_name:
                name = re.sub(r'[<>:"|?*\x00-\x1f]|^\.+$', "_", event.attachment_name)
                place = f"{Path(path).stem}-attachments/{event.id}/{name}"
                outputs.make_folder((Path(path).parent / place).parent)
                with outputs.open(Path(path).parent / place) as stream:
                    stream.write(attachment(event.id))
            places.append(place)
        frame = as_frame(events).with_columns(
            attachment=pl.Series(places, dtype=pl.String),
            revision=pl.Series(map(revision, events), dtype=pl.String),
        )
        write_table(frame, path)


def write_imondb(events: list[Event], path: str | os.PathLike[str]) -> None:
    if len({event.instrument for event in events}) > 1:
        raise UsageError("iMonDB's form holds the events of one instrument; choose it with --instrument")
    frame = as_frame(events).with_columns(
        pl.col("time").dt.to_string("%d/%m/%Y"), pl.col("type").replace(TYPES[-1], "undefined")
    )
    columns = {header: guarded(frame[key]) for key, header in _IMONDB.items()}
    with atomic_output(Path(path)) as stream:
        stream.write(pl.DataFrame(columns).write_csv(separator=";", line_terminator="\r\n").encode())
