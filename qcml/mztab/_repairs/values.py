"""Other spellings of a value. The digits of a number are never changed."""

import re
from collections.abc import Callable
from typing import NamedTuple

from qcml._core.locations import as_uri, has_scheme, is_uri
from qcml.mztab._cells.forms import FORMS, FREE_TEXT
from qcml.mztab._cells.syntax import NULL, parse_refs
from qcml.mztab._layout import Field, Layout

_NOT_AVAILABLE = ("na", "n/a", "#n/a")
_BOOLEANS = {"true": "1", "false": "0", "1.0": "1", "0.0": "0"}
_TERMINI = ("Anywhere", "Any N-term", "Any C-term", "Protein N-term", "Protein C-term", "N-term", "C-term")
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_ACCESSION = re.compile(r"((?:^|[|=]) *\[[\w -]*, *[A-Za-z]+) *: *(?=[0-9]+ *,)")
_IN_MODIFICATIONS = re.compile(
    r'\[(?:"[^"]*"|[^]])*+\]?|\b(UNIMOD|MOD|CHEMMOD) *: *(?=([0-9.]?))', re.IGNORECASE | re.ASCII
)


class Replacement(NamedTuple):
    kind: str
    text: str


def replacement(
    text: str, field: Field, layout: Layout, comma_is_decimal: bool = False
) -> Replacement | None:
    """`comma_is_decimal` is for a file saved with semicolons, which spreadsheets do for that very reason."""
    value, form = text.strip(), FORMS.get(field.type)
    if not value:
        found = Replacement("an empty cell", NULL)
    elif field.name == "mzTab-version" and value == "1" and not layout.is_m:
        found = Replacement("a version that was taken for a number", "1.0.0")
    elif _spells_null(value, field):
        found = Replacement("a spelling of null", NULL)
    elif form and re.fullmatch(form.pattern, value):
        found = Replacement("blanks around a value", value)
    elif field.type in ("double", "doubles"):
        kind = "a decimal comma" if "," in value else "a spelling of NaN or INF"
        # Among several numbers, a comma may be meant to separate them.
        is_single = field.type == "double" and not _THOUSANDS.fullmatch(value)
        numbers = (_number(item, layout, comma_is_decimal or is_single) for item in value.split("|"))
        found = Replacement(kind, "|".join(numbers))
    elif field.type in _REPAIRS:
        kind, repair = _REPAIRS[field.type]
        if (repaired := repair(value, field, layout)) == value:
            return None
        found = Replacement(kind, repaired)
    else:
        return None
    is_right = field.null if found.text == NULL else not form or re.fullmatch(form.pattern, found.text)
    return found if is_right and found.text != text else None


def _spells_null(value: str, field: Field) -> bool:
    if field.type == "sequence" or value == NULL:  # NULL and NA are peptides
        return False
    if value.lower() == NULL or (value == "?" and field.type == "residue"):
        return True
    if field.type in (*FREE_TEXT, "uri", "uris"):
        return False
    # No modification at all is written 0, so "none" may mean either.
    return value.lower() in _NOT_AVAILABLE or (value.lower() == "none" and field.type != "modifications")


def _number(text: str, layout: Layout, comma_is_decimal: bool) -> str:
    lowered = text.strip().lower()
    if lowered in ("nan", "+nan", "-nan"):
        return "NaN"
    if lowered in ("inf", "+inf", "infinity", "+infinity") and not layout.is_m:
        return "INF"
    return text.replace(",", ".") if comma_is_decimal and _DECIMAL_COMMA.fullmatch(lowered) else text


def _integer(value: str, field: Field, _: Layout) -> str:
    if field.name == "charge" and re.fullmatch(r"[0-9]+\+", value):
        return value[:-1]
    return re.sub(r"(?<=[0-9])\.0{0,2}(?= *\||$)", "", value)  # 1.000 may be a thousand


def _location(value: str, _: Field, layout: Layout) -> str:
    is_absolute = re.match(r"/|\\\\|[A-Za-z]:[/\\]", value)
    is_sloppy = has_scheme(value) and ("\\" in value or (layout.is_m and not is_uri(value)))
    return uri if (is_absolute or is_sloppy) and is_uri(uri := as_uri(value)) else value


def _refs(value: str, field: Field, layout: Layout) -> str:
    try:
        parse_refs(value, field.to)
    except ValueError:
        return value
    return re.sub("[,|]", layout.reference_separator, value.rstrip(",| "))


def _modifications(value: str, _: Field, __: Layout) -> str:
    from qcml.mztab._repairs.peptides import (
        by_accession,  # slow to import, and a sound file has no use for it
    )

    def repair(match: re.Match[str]) -> str:
        if not match[1]:
            return match[0]
        return f"{match[1].upper()}:" + "+" * (match[1].upper() == "CHEMMOD" and bool(match[2]))

    # CHEMMOD:2M+H is an adduct, which takes no sign.
    if re.search("(?i)CHEMMOD *: *[0-9]+M", value):
        return value
    return by_accession(_IN_MODIFICATIONS.sub(repair, value))


def _cased(value: str, field: Field, _: Layout) -> str:
    return next((each for each in field.choices or _TERMINI if each.lower() == value.lower()), value)


_REPAIRS: dict[str, tuple[str, Callable[[str, Field, Layout], str]]] = {
    **dict.fromkeys(("integer", "integers"), ("a whole number", _integer)),
    **dict.fromkeys(("choice", "terminus", "site"), ("the letter case of a value", _cased)),
    **dict.fromkeys(("adduct", "adducts"), ("blanks in an adduct", lambda value, *_: value.replace(" ", ""))),
    **dict.fromkeys(
        ("param", "params", "colunit"),
        ("blanks in an accession", lambda value, *_: _ACCESSION.sub(r"\1:", value)),
    ),
    "boolean": ("a spelling of 0 or 1", lambda value, *_: _BOOLEANS.get(value.lower(), value)),
    "residue": ("a dash that was taken for a number", lambda value, *_: "-" if value == "-0" else value),
    "location": ("a location", _location),
    "refs": ("the separator of references", _refs),
    "modifications": ("a spelling of a modification", _modifications),
}
