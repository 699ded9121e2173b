"""Heuristics for values that no instrument can have produced."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from qcml._findings.collector import Fault

FRACTION = "UO:0000191"
_RANGES = ("MS:4000069", "MS:4000070", "MS:4000160")
_CHECKSUM_DIGITS = {"MS:1000568": 32, "MS:1000569": 40, "MS:1003151": 64}
# Shares rounded to two places can add up to a little more than 1.
_ROUNDING_PER_SHARE = 0.005


class Bounds(NamedTuple):
    kind: str
    lowest: float
    highest: float


_BY_UNIT = {
    "UO:0000189": Bounds("count", 0, math.inf),
    FRACTION: Bounds("fraction", 0, 1),
    "UO:0000106": Bounds("frequency", 0, math.inf),
}


def bounds_for(name: str, unit: str | None) -> Bounds | None:
    """The range of a quantity, from its unit or, for the legacy terms that have none, from its name."""
    if re.search(r"\b(ratios?|shift|deviation|delta|change|error)\b", name, re.IGNORECASE):
        return None  # PSI-MS gives log ratios the unit "fraction"
    if unit in _BY_UNIT:
        return _BY_UNIT[unit]
    if re.search(r"\b(percentage|slump)\b", name):
        return Bounds("percentage", 0, 100)
    if re.search(r"\b(duration|FWHM|cycle time|collection time)\b", name):
        return Bounds("duration", 0, math.inf)
    return _BY_UNIT["UO:0000189"] if re.search(r"\bcount$|\bnumber of\b", name, re.IGNORECASE) else None


def out_of_bounds(accession: str, bounds: Bounds, numbers: Sequence[Any]) -> Iterator[Fault]:
    for number in numbers:
        if number is not None and (number < bounds.lowest or number > bounds.highest):
            limit = "negative" if number < 0 else f"above {bounds.highest}"
            message = f"{accession} has the value {number}, but a {bounds.kind} cannot be {limit}"
            yield Fault("VALUE_IMPLAUSIBLE", message, None, accession, str(number))
            return


def shares_exceed_whole(accession: str, shares: Sequence[Any]) -> Iterator[Fault]:
    known = [share for share in shares if share is not None and 0 <= share <= 1]
    if (total := sum(known)) > 1 + _ROUNDING_PER_SHARE * min(len(known), 8):
        message = f"the fractions of {accession} add up to {total:.4g}, which is more than the whole"
        yield Fault("VALUE_IMPLAUSIBLE", message, None, accession, f"{total:.4g}")


def reversed_range(accession: str, numbers: Sequence[Any]) -> Iterator[Fault]:
    if accession in _RANGES and len(numbers) == 2 and None not in numbers and numbers[0] > numbers[1]:
        message = f"the range {accession} starts at {numbers[0]} and ends at {numbers[1]}"
        yield Fault("VALUE_IMPLAUSIBLE", message, "give the lower limit first", accession)


def malformed_checksum(accession: str, value: Any) -> Iterator[Fault]:
    digits = _CHECKSUM_DIGITS.get(accession)
    if digits and isinstance(value, str) and not re.fullmatch(f"[0-9a-fA-F]{{{digits}}}", value):
        fitting = [
            term for term, length in _CHECKSUM_DIGITS.items() if length == len(value) and term != accession
        ]
        message = (
            f"a checksum of {accession} has {digits} hexadecimal digits; this one has {len(value)} characters"
        )
        hint = f"this length fits {fitting[0]}" if fitting else None
        yield Fault("CHECKSUM_MALFORMED", message, hint, accession, value)
