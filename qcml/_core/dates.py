"""Time zones and moments as people give them."""

import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from qcml._core.errors import UsageError


def time_zone(text: str) -> tzinfo:
    """Read a time zone that a user has typed.

    Args:
        text: For example `Z`, `UTC`, `+02:00` or `Europe/Brussels`.

    Returns:
        The zone.

    Raises:
        qcml.UsageError: If the text is not a known zone.
    """
    if text.strip().upper() in ("Z", "UTC", "GMT"):
        return UTC
    if offset := re.fullmatch(r"(?i)(?:UTC|GMT)?\s*([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?", text.strip()):
        return timezone(int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    try:
        return ZoneInfo(text.strip())
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise UsageError(f'"{text}" is no time zone; write it like Z, +02:00 or Europe/Brussels') from None


def as_utc(moment: datetime) -> datetime:
    """Convert a time to the form in which databases keep it.

    Args:
        moment: A time with or without a zone.

    Returns:
        The time in UTC, without a zone. A time that had no zone is unchanged.
    """
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def parse_moment(text: str) -> datetime:
    """Read a date that a user has typed.

    Args:
        text: An ISO 8601 date, such as `2026-03-01` or `2026-03-01T14:30+01:00`.

    Returns:
        The time, with its zone if the text has one.

    Raises:
        qcml.UsageError: If the text is not such a date.
    """
    try:
        return datetime.fromisoformat(text.strip())
    except ValueError:
        raise UsageError(f'"{text}" is no date; write it like 2026-03-01 or 2026-03-01T14:30') from None


def bound(given: str | date, is_end: bool = False) -> datetime:
    """One end of a period, in UTC. A day that ends a period is part of it."""
    text = given.strip() if isinstance(given, str) else given.isoformat()
    moment = parse_moment(text)
    try:
        return as_utc(moment) + timedelta(days=1, microseconds=-1) * (is_end and len(text) <= 10)
    except OverflowError:
        raise UsageError(f'"{text}" lies outside the years 1 to 9999') from None
