"""What happened to each instrument, and when."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import fields, replace
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from qcml._core.dates import as_utc, bound, time_zone
from qcml._core.errors import UsageError, WriteWarning
from qcml.db import _tables as tables
from qcml.db._bulk import take_ids
from qcml.db._connection import Link
from qcml.db._documents.reader import DatabaseReader
from qcml.db._encode import CHUNK_SIZE, key_text
from qcml.db._event_log.event import TEXTS, Event, known_type, revision
from qcml.db._selection import Selection, equals, matches


class UnknownEvent(UsageError):
    """No event has this ID, or it has no attachment."""


class EventLog:
    """A database's events, from `Database.events`."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._clocks: dict[str, bool | None] = {}

    def add(self, event: Event, attachment: bytes | None = None) -> Event:
        """Store an event.

        Args:
            event: The event.
            attachment: The content of the file that `event.attachment_name` names.

        Returns:
            The event with its ID.

        Raises:
            qcml.UsageError: If an attachment lacks its name or its content.
        """
        with self._link.writing() as connection:
            return _insert(connection, event, attachment)

    def get(self, id: int) -> Event:
        """Look up one event.

        Args:
            id: The event's ID.

        Returns:
            The event.

        Raises:
            qcml.UsageError: If there is no such event.
        """
        with self._link.reading() as connection:
            return _get(connection, id)

    def find(self, selection: Selection | None = None, type: str | None = None) -> list[Event]:
        """List events.

        Args:
            selection: Only its `instrument`, `since` and `until` are used.
            type: The type of event. By default, all.

        Returns:
            The events, oldest first.

        Raises:
            qcml.UsageError: If the type or a date is not valid.
        """
        chosen, event = selection or Selection(), tables.event
        query = sa.select(event).order_by(event.c.occurred_at, event.c.id)
        if chosen.instrument is not None:
            query = query.where(matches(event.c.instrument, chosen.instrument, self._link.dialect))
        if chosen.since is not None:
            query = query.where(event.c.occurred_at >= bound(chosen.since))
        if chosen.until is not None:
            query = query.where(event.c.occurred_at <= bound(chosen.until, is_end=True))
        if type is not None:
            query = query.where(event.c.type == known_type(type))
        with self._link.reading() as connection:
            return [_event(row) for row in connection.execute(query)]

    def edit(self, id: int, attachment: bytes | None = None, **changes: Any) -> Event:
        """Change an event.

        Args:
            id: The event's ID.
            attachment: The content of a new attachment.
            **changes: New values for fields of `Event`. An `attachment_name` of None removes the attachment.

        Returns:
            The changed event.

        Raises:
            qcml.UsageError: If there is no such event or field, or a value is not valid.
        """
        if unknown := changes.keys() - {each.name for each in fields(Event)}:
            raise UsageError(f"an event has no field {min(unknown)}")
        with self._link.writing() as connection:
            before = _get(connection, id)
            event = replace(before, **changes)
            _update(connection, event, before, attachment)
        return event

    def delete(self, id: int) -> None:
        """Delete an event and its attachment.

        Args:
            id: The event's ID.

        Raises:
            qcml.UsageError: If there is no such event.
        """
        with self._link.writing() as connection:
            _attach(connection, replace(_get(connection, id), attachment_name=None), None)
            connection.execute(tables.event.delete().where(tables.event.c.id == id))

    def attachment(self, id: int) -> bytes:
        """Read an event's attachment.

        Args:
            id: The event's ID.

        Returns:
            The file's content.

        Raises:
            qcml.UsageError: If there is no such event, or it has no attachment.
        """
        chunk = tables.event_chunk
        with self._link.reading() as connection:
            if not _get(connection, id).attachment_name:
                raise UnknownEvent(f"event {id} has no attachment")
            return b"".join(
                connection.scalars(
                    sa.select(chunk.c.data).where(chunk.c.event_id == id).order_by(chunk.c.position)
                )
            )

    def import_file(
        self,
        path: str | os.PathLike[str],
        instrument: str | None = None,
        *,
        date_order: str | None = None,
        encoding: str | None = None,
        timezone: str | None = None,
    ) -> list[Event]:
        """Store the events of a table, all or none. A row of an export that was edited changes its event.

        Args:
            path: A table with a date and a type for each event.
            instrument: The instrument of rows that name none.
            date_order: `dmy`, `mdy` or `ymd`, for dates such as 01/02/2026.
            encoding: The encoding of a file that is not UTF-8.
            timezone: The zone of times that have none.

        Returns:
            The events that were new, with their IDs.

        Raises:
            qcml.ReadError: If the table or one of its rows cannot be read.
            qcml.UsageError: If no instrument is named.

        Warns:
            qcml.WriteWarning: For each changed event, and for what had to be assumed about the file.
        """
        from qcml.db._event_log.tables import read_events

        rows = read_events(path, instrument, date_order, encoding)
        added, remarks = [], []
        for row in rows:
            if row.revision is None and not row.has_zone:  # an export is on the database's clock already
                time, remark = self.on_clock_of_runs(row.event.instrument, row.event.time, timezone)
                row.event = replace(row.event, time=time)
                remarks.append(remark)
        with self._link.writing() as connection:
            stored = {row.id: _event(row) for row in connection.execute(sa.select(tables.event))}
            known = set(map(_identity, stored.values()))
            # A row that was copied to make a new event has the ID of one that the table still holds unchanged.
            claimed = {row.event.id for row in rows if _identity(row.event) in known}
            for row in rows:
                event, before = row.event, stored.get(row.event.id)
                if _identity(event) in known:
                    continue
                known.add(_identity(event))
                if before is None or event.id in claimed or not _is_export_of(before, event, row.revision):
                    added.append(_insert(connection, event, row.attachment))
                    continue
                claimed.add(event.id)
                if row.revision == revision(event):
                    remarks.append(f"event {event.id} was changed after this export, and stays as it is")
                else:
                    _update(
                        connection,
                        replace(event, attachment_name=event.attachment_name or before.attachment_name),
                        before,
                        row.attachment,
                    )
                    remarks.append(f"changed event {event.id}, which was edited in the table")
        for remark in dict.fromkeys(filter(None, remarks)):
            warnings.warn(remark, WriteWarning, stacklevel=2)
        return added

    def on_clock_of_runs(
        self, instrument: str, time: datetime | None = None, timezone: str | None = None
    ) -> tuple[datetime, str | None]:
        """Convert a time so that it lines up with an instrument's runs.

        Runs whose files state a zone are stored in UTC, and others by the lab's clock.

        Args:
            instrument: The instrument's name.
            time: The time. By default, now.
            timezone: The lab's zone, such as `Europe/Brussels`.

        Returns:
            The time to store, and a sentence on what was assumed, or None.

        Raises:
            qcml.UsageError: If the zone is unknown.
        """
        zone = time_zone(timezone) if timezone else None
        are_in_utc = self._are_runs_in_utc(instrument)
        if time is None:
            now = datetime.now(UTC).replace(microsecond=0)
            return (now.astimezone(zone) if are_in_utc is False else now).replace(tzinfo=None), None
        if time.tzinfo or zone:
            zoned = time if time.tzinfo else time.replace(tzinfo=zone)
            return (
                zoned.astimezone(zone).replace(tzinfo=None) if zone and are_in_utc is False else as_utc(zoned)
            ), None
        if are_in_utc and time.time() != datetime.min.time() and datetime.now().astimezone().utcoffset():
            return (
                time,
                f'assumed: times are in UTC, like the runs of "{instrument}"; for local times give --timezone',
            )
        return time, None

    def _are_runs_in_utc(self, instrument: str) -> bool | None:
        """By the instrument's latest dated run; None if it has none."""
        if instrument not in self._clocks:
            run = tables.run
            dated = sa.select(run.c.id).where(
                equals(run.c.instrument, key_text(instrument)), run.c.acquired_at.is_not(None)
            )
            with self._link.reading() as connection:
                latest = connection.scalar(dated.order_by(run.c.acquired_at.desc()).limit(1))
            times = [each.acquired for each in DatabaseReader(self._link, run.c.id == latest)]
            self._clocks[instrument] = bool(times[0].tzinfo) if times and times[0] else None
        return self._clocks[instrument]

    def export(self, events: Iterable[Event], path: str | os.PathLike[str], *, imondb: bool = False) -> None:
        """Write events as a table, with their attachments in a folder beside it.

        Args:
            events: The events, as from `find`.
            path: The file to write.
            imondb: Whether to write iMonDB's form, which has no times of day and no attachments.

        Raises:
            qcml.UsageError: If iMonDB's form is asked for the events of several instruments.
        """
        from qcml.db._event_log.tables import write_events, write_imondb

        if imondb:
            write_imondb(list(events), path)
        else:
            write_events(list(events), path, self.attachment)


def _identity(event: Event) -> Event:
    return replace(event, id=None, attachment_name=None)


def _is_export_of(stored: Event, row: Event, row_revision: str | None) -> bool:
    """An equal ID is not enough, since the table may come from another database."""
    return row_revision == revision(stored) or (stored.instrument, stored.time) == (row.instrument, row.time)


def _update(connection: sa.Connection, event: Event, before: Event, attachment: bytes | None) -> None:
    if attachment is not None or not (event.attachment_name and before.attachment_name):
        _attach(connection, event, attachment)
    connection.execute(tables.event.update().where(tables.event.c.id == before.id).values(_row(event)))


def _event(row: sa.Row[Any]) -> Event:
    return Event(
        row.instrument,
        row.occurred_at,
        row.type,
        row.problem,
        row.solution,
        row.notes,
        row.attachment_name,
        row.id,
    )


def _row(event: Event) -> dict[str, Any]:
    return {key: getattr(event, key) for key in ("id", "instrument", "type", *TEXTS, "attachment_name")} | {
        "occurred_at": event.time
    }


def _get(connection: sa.Connection, id: int) -> Event:
    row = (
        connection.execute(sa.select(tables.event).where(tables.event.c.id == id)).first()
        if abs(id) < 1 << 31
        else None
    )
    if row is None:
        raise UnknownEvent(f"there is no event {id}")
    return _event(row)


def _insert(connection: sa.Connection, event: Event, attachment: bytes | None) -> Event:
    event = replace(event, id=take_ids(connection, tables.event))
    connection.execute(tables.event.insert().values(_row(event)))
    _attach(connection, event, attachment)
    return event


def _attach(connection: sa.Connection, event: Event, data: bytes | None) -> None:
    if (data is None) != (event.attachment_name is None):
        raise UsageError("an attachment needs both its content and its name")
    chunk = tables.event_chunk
    connection.execute(chunk.delete().where(chunk.c.event_id == event.id))
    for position, start in enumerate(range(0, len(data or b""), CHUNK_SIZE)):
        connection.execute(
            chunk.insert().values(
                event_id=event.id, position=position, data=(data or b"")[start : start + CHUNK_SIZE]
            )
        )
