"""One entry of an instrument's log."""

import hashlib
from dataclasses import dataclass
from datetime import datetime
from pathlib import PureWindowsPath
from typing import Any

from qcml._core.dates import as_utc, bound
from qcml._core.errors import UsageError
from qcml.db import _tables as tables
from qcml.db._encode import key_text

TYPES = ("calibration", "maintenance", "incident", "other")
TEXTS = ("problem", "solution", "notes")


@dataclass(frozen=True)
class Event:
    """Something that was done to an instrument, or happened to it.

    Raises:
        qcml.UsageError: If the instrument is empty or too long, the type is unknown, or a text cannot be stored.
    """

    instrument: str
    """The instrument's name, as its runs have it."""
    time: datetime
    """It is kept in UTC if it has a zone, and otherwise as given, like the time of a run."""
    type: str = "other"
    """`calibration`, `maintenance`, `incident` or `other`."""
    problem: str = ""
    """What was wrong."""
    solution: str = ""
    """What was done."""
    notes: str = ""
    """Any other text."""
    attachment_name: str | None = None
    """The file name of its attachment."""
    id: int | None = None
    """Its ID, once it is stored."""

    def __post_init__(self) -> None:
        name = self.attachment_name and key_text(PureWindowsPath(self.attachment_name).name)
        tidy: dict[str, Any] = {
            "instrument": self.instrument.strip(),
            "time": as_utc(self.time) if isinstance(self.time, datetime) else bound(self.time),
            "type": known_type(self.type),
            "attachment_name": name or None,
            **{key: getattr(self, key).strip().replace("\r\n", "\n") for key in TEXTS},
        }
        if not tidy["instrument"] or key_text(tidy["instrument"]) != tidy["instrument"]:
            raise UsageError(
                f"an event needs its instrument's name, of at most {tables.KEY_LENGTH} characters"
            )
        if any(
            character == "\0" or "\ud800" <= character <= "\udfff" for key in TEXTS for character in tidy[key]
        ):
            raise UsageError("an event's text cannot hold a NUL or undecodable bytes")
        for key, value in tidy.items():
            object.__setattr__(self, key, value)


def revision(event: Event) -> str:
    """Stands in an export, so that a row can be traced to its event however it was edited. It is no number."""
    content = repr(
        [
            event.id,
            event.instrument,
            event.time.isoformat(),
            event.type,
            *(getattr(event, key) for key in TEXTS),
        ]
    )
    return "r" + hashlib.sha256(content.encode()).hexdigest()[:10]


def known_type(given: str) -> str:
    if (tidy := given.strip().lower()) not in TYPES:
        raise UsageError(f'an event\'s type is {", ".join(TYPES[:-1])} or other, not "{given}"')
    return tidy
