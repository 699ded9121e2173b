"""qcDB: QC documents in SQLite, PostgreSQL or MySQL. `qcml.read` and `qcml.write` take its URLs too."""

from qcml.db._connection import DatabaseError
from qcml.db._database import Database
from qcml.db._event_log.event import Event
from qcml.db._event_log.log import EventLog
from qcml.db._lab.limits import Limit, Limits
from qcml.db._lab.marks import Mark, Marks
from qcml.db._lab.outbox import Outbox
from qcml.db._selection import Selection

__all__ = [
    "Database",
    "DatabaseError",
    "Event",
    "EventLog",
    "Limit",
    "Limits",
    "Mark",
    "Marks",
    "Outbox",
    "Selection",
]
