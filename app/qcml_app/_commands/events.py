"""`qcml events`"""

import warnings
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

import qcml
from qcml._core import parse_moment
from qcml._io import atomic_output
from qcml_app._console import plural, remark, say
from qcml_app._frames import FormatOption, show
from qcml_app._options import DatabaseUrl, selection

app = typer.Typer(
    no_args_is_help=True, help="Keep each instrument's calibrations, maintenance and incidents in a database."
)

_Id = Annotated[int, typer.Argument(metavar="ID")]
_Instrument = Annotated[str | None, typer.Option(help="The instrument's name, as its runs have it.")]
_Type = Annotated[str | None, typer.Option(help="calibration, maintenance, incident or other.")]
_Time = Annotated[
    str | None, typer.Option("--time", "--date", metavar="DATE", help="Like 2026-03-01 or 2026-03-01T14:30.")
]
_Problem = Annotated[str | None, typer.Option(help="What was wrong.")]
_Solution = Annotated[str | None, typer.Option(help="What was done.")]
_Notes = Annotated[str | None, typer.Option(help="Anything else.")]
_Attachment = Annotated[Path | None, typer.Option(metavar="FILE", help="A file to keep with the event.")]
_Since = Annotated[str | None, typer.Option(metavar="DATE", help="Only events from then on.")]
_Until = Annotated[str | None, typer.Option(metavar="DATE", help="Only events up to then.")]
_Zone = Annotated[
    str | None, typer.Option(metavar="ZONE", help="The zone of times without one, such as Europe/Brussels.")
]


@app.command()
def add(
    url: DatabaseUrl,
    instrument: Annotated[str, typer.Option(help="The instrument's name, as its runs have it.")],
    type: _Type = "other",
    time: _Time = None,
    problem: _Problem = None,
    solution: _Solution = None,
    notes: _Notes = None,
    attachment: _Attachment = None,
    timezone: _Zone = None,
) -> None:
    """Add an event, by default at the present time."""
    event = qcml.db.Event(
        instrument,
        parse_moment(time) if time else datetime.now(),
        type or "",
        problem or "",
        solution or "",
        notes or "",
        (attachment and attachment.name) or None,
    )
    data = attachment.read_bytes() if attachment else None
    with qcml.db.Database(url, create=True) as database:
        event = replace(event, time=_stored_time(database, event.instrument, time, timezone))
        say(f"added event {database.events.add(event, data).id}")
        known = database.instruments()["instrument"].drop_nulls().to_list()
    if known and event.instrument not in known:
        remark(f'no run is of "{event.instrument}"; the instruments are {", ".join(known)}')


@app.command("list")
def list_events(
    url: DatabaseUrl,
    instrument: _Instrument = None,
    type: _Type = None,
    since: _Since = None,
    until: _Until = None,
    format: FormatOption = None,
) -> None:
    """List events by time."""
    from qcml.db._event_log import as_frame

    with qcml.db.Database(url) as database:
        show(
            as_frame(database.events.find(selection(None, None, instrument, since, until, None), type)),
            format,
            None,
        )


@app.command()
def edit(
    url: DatabaseUrl,
    id: _Id,
    instrument: _Instrument = None,
    type: _Type = None,
    time: _Time = None,
    problem: _Problem = None,
    solution: _Solution = None,
    notes: _Notes = None,
    attachment: _Attachment = None,
    detach: Annotated[bool, typer.Option("--detach", help="Remove the attachment.")] = False,
    timezone: _Zone = None,
) -> None:
    """Change the given parts of an event."""
    given = {
        "instrument": instrument,
        "type": type,
        "time": time,
        "problem": problem,
        "solution": solution,
        "notes": notes,
    }
    changes: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    if attachment or detach:
        changes["attachment_name"] = attachment and attachment.name
    if not changes:
        raise qcml.UsageError("say what to change; `qcml events edit --help` lists the options")
    with qcml.db.Database(url) as database:
        if time:
            changes["time"] = _stored_time(
                database, instrument or database.events.get(id).instrument, time, timezone
            )
        database.events.edit(id, attachment.read_bytes() if attachment else None, **changes)
    say(f"changed event {id}")


@app.command()
def delete(url: DatabaseUrl, id: _Id) -> None:
    """Delete an event with its attachment."""
    with qcml.db.Database(url) as database:
        database.events.delete(id)
    say(f"deleted event {id}")


@app.command("attachment")
def save_attachment(
    url: DatabaseUrl, id: _Id, output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE")]
) -> None:
    """Save an event's attachment."""
    with qcml.db.Database(url) as database, atomic_output(output) as stream:
        stream.write(database.events.attachment(id))
    say(f"wrote {output}")


@app.command("import")
def import_events(
    url: DatabaseUrl,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, TSV or xlsx; iMonDB's CSV too.")],
    instrument: Annotated[str | None, typer.Option(help="For rows that name none.")] = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="dmy|mdy|ymd", help="For dates like 01/02/2026.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1252 or gbk, if it is not UTF-8.")] = None,
    timezone: _Zone = None,
) -> None:
    """Store a table's events, all or none. Those already stored are skipped, and an edited export changes its events."""
    file.stat()
    with qcml.db.Database(url, create=True) as database, warnings.catch_warnings(record=True) as assumed:
        warnings.simplefilter("always", qcml.WriteWarning)
        added = database.events.import_file(
            file, instrument, date_order=date_order, encoding=encoding, timezone=timezone
        )
    for each in assumed:
        remark(str(each.message))
    say(f"imported {plural(len(added), 'new event')}")


@app.command()
def export(
    url: DatabaseUrl,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .tsv, .csv, .xlsx or .parquet file.")
    ],
    imondb: Annotated[bool, typer.Option("--imondb", help="Write iMonDB's CSV, for one instrument.")] = False,
    instrument: _Instrument = None,
    type: _Type = None,
    since: _Since = None,
    until: _Until = None,
) -> None:
    """Write events as a table, with their attachments in a folder beside it."""
    with qcml.db.Database(url) as database:
        events = database.events.find(selection(None, None, instrument, since, until, None), type)
        database.events.export(events, output, imondb=imondb)
    say(f"wrote {plural(len(events), 'event')} to {output}")
    if imondb:
        remark("iMonDB's form has no place for times of day or attachments")


def _stored_time(
    database: "qcml.db.Database", instrument: str, time: str | None, zone: str | None
) -> datetime:
    stored, assumed = database.events.on_clock_of_runs(instrument, parse_moment(time) if time else None, zone)
    if assumed:
        remark(assumed)
    return stored
