"""Messages that are to be sent, and those that have been."""

import hashlib
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from qcml.db import _tables as tables
from qcml.db import _versions
from qcml.db._connection import Link
from qcml.db._encode import storable

_CLAIM = timedelta(minutes=10)
"""After this, a sender that never reported back is taken to have died."""


class Outbox:
    """A database's messages, from `Database.outbox`. Of a target, only a hash is stored."""

    def __init__(self, link: Link) -> None:
        self._link = link

    def queue(self, target: str, messages: Iterable[tuple[str, str, str]]) -> None:
        """Store messages that are to be sent.

        Args:
            target: The receiver's URL.
            messages: Each is an event's key, a title and a body. A key that was queued for this target before is
                skipped.
        """
        table, by_event = tables.sent_message, {_hashed(event): texts for event, *texts in messages}
        if not by_event:
            return
        with _versions.writing_lab(self._link) as connection:
            for event, (title, body) in by_event.items():
                key = {"event": event, "target": _hashed(target)}
                if not connection.execute(sa.select(table.c.event).filter_by(**key)).first():
                    texts = {"title": storable(title), "body": storable(body)}
                    connection.execute(table.insert().values(**key, **texts, queued_at=_now()))

    def deliver(self, target: str, send: Callable[[str, str], bool]) -> tuple[int, int]:
        """Send the waiting messages, oldest first, until one fails.

        Args:
            target: The receiver's URL.
            send: It is called with a title and a body, and returns whether the message was sent.

        Returns:
            The number that were sent, and the number that still wait.
        """
        table = tables.sent_message
        waits = (table.c.target == _hashed(target), table.c.sent_at.is_(None))
        with self._link.reading() as connection:
            query = sa.select(table).where(*waits).order_by(table.c.queued_at)
            rows = connection.execute(query).all() if _versions.has_lab(connection) else []
        sent = 0
        for position, row in enumerate(rows):
            update = table.update().where(*waits, table.c.event == row.event)
            # The claim keeps two programs from both sending it, without a lock that waits for the network.
            is_free = sa.or_(table.c.claimed_at.is_(None), table.c.claimed_at < _now() - _CLAIM)
            with self._link.writing() as connection:
                if not connection.execute(update.where(is_free).values(claimed_at=_now())).rowcount:
                    continue
            is_sent = send(row.title, row.body)
            with self._link.writing() as connection:
                connection.execute(update.values(claimed_at=None, sent_at=_now() if is_sent else None))
            if not is_sent:
                return sent, len(rows) - position
            sent += 1
        return sent, 0


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
