"""Dates and time zones as users type them."""

from qcml._core import as_utc, parse_moment, time_zone

__all__ = ["as_utc", "parse_moment", "time_zone"]
