"""The string formats that the mzQC schema asks for."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from qcml._core.locations import is_uri

if TYPE_CHECKING:
    import jsonschema
ACCESSION = re.compile(r"[A-Z]+:[A-Z0-9]+")


def is_date_time(text: str) -> bool:
    from rfc3339_validator import validate_rfc3339

    return bool(validate_rfc3339(text.upper()))


FORMATS: dict[str, Callable[[str], bool]] = {"date-time": is_date_time, "uri": is_uri}


def format_checker() -> "jsonschema.FormatChecker":
    import jsonschema

    checker = jsonschema.FormatChecker(formats=())
    for name, check in FORMATS.items():
        checker.checks(name)(lambda value, check=check: not isinstance(value, str) or check(value))
    return checker
