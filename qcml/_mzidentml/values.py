"""The simple types of XML Schema, judged as Xerces judges them, since PRIDE uses that."""

import calendar
import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from lxml import etree

from qcml._rules.any_uri import is_any_uri

SPACE = " \t\n\r"
_FLOAT = r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?|-?INF|NaN"
_DATE_TIME = re.compile(
    r"-?(?!0000)([1-9][0-9]{4,8}|[0-9]{4})-(0[1-9]|1[0-2])-([0-9]{2})"
    r"T(?:(?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](?:\.[0-9]+)?|24:00:00(?:\.0+)?)"
    r"(?:Z|[+-](?:(?:0[0-9]|1[0-3]):[0-5][0-9]|14:00))?"
)
_PATTERNS = {
    r"[ABCDEFGHIJKLMNOPQRSTUVWXYZ?\-]{1}": 'one capital letter, "?", or "-" for an end of the protein',
    "[ABCDEFGHIJKLMNOPQRSTUVWXYZ]{1}": "one capital letter",
    "[ABCDEFGHIJKLMNOPQRSTUVWXYZ]*": "capital letters alone",
    "[A-Za-z0-9 ]+": "a formula of letters and digits",
}


class Kind(NamedTuple):
    accepts: Callable[[str], object]
    wording: str
    """Completes "which is not ..."."""


def _padded(pattern: str) -> Callable[[str], object]:
    return re.compile(f"[{SPACE}]*(?:{pattern})[{SPACE}]*").fullmatch


def _whole(bits: int) -> Kind:
    has_form = _padded("[+-]?0{0,999}[0-9]{1,19}")

    def accepts(text: str) -> object:
        if len(text) < 10 and text.isdigit() and text.isascii():
            return True
        return has_form(text) and -(1 << bits - 1) <= int(text) < 1 << bits - 1

    return Kind(accepts, "a whole number")


def _is_date_time(text: str) -> bool:
    if not (match := _DATE_TIME.fullmatch(text.strip(SPACE))):
        return False
    year, month, day = map(int, match.groups())
    return 1 <= day <= calendar.monthrange(2000 + year % 400, month)[1]


def suits_libxml2(location: str) -> bool:
    element = etree.Element("location")
    element.text = location
    return bool(_uri_schema().validate(element))


@cache
def _uri_schema() -> etree.XMLSchema:
    text = (
        '<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="location" type="anyURI"/></schema>'
    )
    return etree.XMLSchema(etree.fromstring(text))


def matching(pattern: str) -> Kind:
    version = re.match(r"\((\d)\\\.(\d)", pattern)
    wording = f"{version[1]}.{version[2]}.x, as the namespace says" if version else _PATTERNS[pattern]
    return Kind(re.compile(pattern).fullmatch, wording)


def restricted(base: Kind, allowed: list[str], least: str | None) -> Kind:
    if base is TEXT:
        return Kind(lambda text: text.strip(SPACE) in allowed, " or ".join(f'"{each}"' for each in allowed))
    if least is not None:
        return Kind(lambda text: base.accepts(text) and int(text) >= int(least), f"{least} or more")
    return Kind(lambda text: base.accepts(text) and str(int(text)) in allowed, f"one of {', '.join(allowed)}")


def list_of(item: Kind) -> Kind:
    words = re.compile(f"[^{SPACE}]+").findall
    return Kind(
        lambda text: all(map(item.accepts, words(text))), f"a list with spaces, each item {item.wording}"
    )


def either(kinds: list[Kind]) -> Kind:
    return Kind(
        lambda text: any(kind.accepts(text) for kind in kinds), ", or ".join(kind.wording for kind in kinds)
    )


TEXT = Kind(lambda text: True, "text")
BUILT_IN = {
    "string": TEXT,
    "int": _whole(32),
    "long": _whole(64),
    "integer": Kind(_padded("[+-]?[0-9]+"), "a whole number"),
    "float": Kind(_padded(_FLOAT), "a number"),
    "double": Kind(_padded(_FLOAT), "a number"),
    "boolean": Kind(_padded("true|false|1|0"), "true or false"),
    "dateTime": Kind(_is_date_time, "a date and time like 2026-03-01T14:30:00"),
    "anyURI": Kind(is_any_uri, "a URI"),
}
