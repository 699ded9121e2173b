"""The one right answer to a faulty value, or None. Validation marks by these what `fix` will repair."""

import re
from collections.abc import Callable
from datetime import datetime, tzinfo
from typing import Any

import qcml_cv
from qcml._core.locations import as_uri, has_scheme, is_uri
from qcml._findings.collector import Fault
from qcml._rules.json_formats import ACCESSION, is_date_time

OPTIONAL_LISTS = ("runQualities", "setQualities", "fileProperties", "cvParameters", "unit")
OPTIONAL_TEXTS = ("contactName", "contactAddress", "description")
NUMBERED_TEXTS = ("version", "label")
"""Texts that programs write as numbers when they look like one."""
SECOND = "UO:0000010"
"""It is never added, since a time without a unit is as likely to be in minutes."""
_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?|NaN|-?Infinity")


def number(text: str) -> str | None:
    return text.strip() if _NUMBER.fullmatch(text.strip()) else None


def unboxed(value: Any, shape: str | None) -> Any:
    """The value without the list of one that R and others put around it, if its term has no place for that list."""
    if not (isinstance(value, list) and len(value) == 1):
        return None
    items = value[0] if shape == "tuple" else value if shape == "scalar" else None
    is_flat = isinstance(items, list) and not any(isinstance(item, list | dict) for item in items)
    return value[0] if is_flat else None


def uri(text: str, is_file: bool) -> str | None:
    """What is not surely a file may as well be a web address without its scheme."""
    is_sure = is_file or has_scheme(text) or re.match(r"[/\\]|[A-Za-z]:[/\\]", text)
    return found if is_sure and text.strip() and is_uri(found := as_uri(text)) else None


def date(text: str, zone: tzinfo | None) -> str | None:
    parts = re.fullmatch(
        r"(?i)\s*(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)? ?(?:(Z|UTC)|([+-]\d\d):?(\d\d)?)?\s*",
        text,
    )
    if parts is None:
        return None
    clock = f"{parts[1]}T{parts[2]}{parts[3] or ':00'}"
    if not is_date_time(clock + "Z"):
        return None
    if parts[4] or parts[5]:
        repaired = clock + ("Z" if parts[4] else f"{parts[5]}:{parts[6] or '00'}")
    else:
        repaired = clock + datetime.fromisoformat(clock[:16]).replace(tzinfo=zone).isoformat()[19:]
    return repaired if is_date_time(repaired) else None


def version(text: str) -> str | None:
    return "1.0.0" if re.fullmatch(r"\s*v?1(\.0){0,2}\s*", text) else None


def accession(text: str, known: qcml_cv.Vocabularies) -> str | None:
    tidy = re.sub(r"\s", "", text).upper().replace("_", ":")
    return tidy if ACCESSION.fullmatch(tidy) and known.get(tidy) else None


def unit(text: str, known: qcml_cv.Vocabularies) -> qcml_cv.Term | None:
    found = [term] if (term := known.get(text.strip())) else known.named(text, "UO")
    return found[0] if len(found) == 1 else None


def successor(term: qcml_cv.Term | None, known: qcml_cv.Vocabularies) -> qcml_cv.Term | None:
    """The only replacement, if it takes the same values."""
    found = known.get(term.replaced_by[0]) if term and term.obsolete and len(term.replaced_by) == 1 else None
    if term is None or found is None or found.obsolete:
        return None
    is_alike = known.shape(term.accession) in (None, known.shape(found.accession)) and set(term.units) <= set(
        found.units
    )
    return found if is_alike else None


def gets_name(entry: Any, path: tuple[str | int, ...], known: qcml_cv.Vocabularies) -> bool:
    """Whether the part of a run or set that lacks its name gets one. `path` leads to it, or to its null name."""
    steps, owner = path[:-1] if path[-1:] == ("name",) else path, entry
    for step in steps:
        owner = owner[step]
    if not isinstance(owner, dict) or owner.get("name") is not None:
        return False
    keys = [step for step in steps if isinstance(step, str)]
    if keys[-1:] == ["inputFiles"]:
        return isinstance(owner.get("location"), str)
    if "unit" in keys and keys != ["qualityMetrics", "unit"]:
        return False
    given = str(owner.get("accession"))
    return bool(known.get(given) or accession(given, known))


def is_fixable(fault: Fault, known: qcml_cv.Vocabularies) -> bool:
    subject, value, hint = fault.subject or "", fault.value or "", fault.hint or ""
    if fault.code == "SCHEMA_VALUE":
        answers = {
            "creationDate": date(value, None),
            "version": version(value),
            "accession": accession(value, known),
        }
        return bool(
            uri(value, subject == "location") if subject in ("location", "uri") else answers.get(subject)
        )
    tests: dict[str, Callable[[], object]] = {
        "SCHEMA_MISSING": lambda: (
            subject in ("label", "controlledVocabularies") or hint.startswith("put the content under")
        ),
        "SCHEMA_TYPE": lambda: (
            (subject == "unit" and unit(value, known))
            or (subject in NUMBERED_TEXTS and fault.message.startswith(f'"{subject}" is a number'))
            or (
                subject in ("label", *OPTIONAL_TEXTS, *OPTIONAL_LISTS[2:])
                and fault.message.startswith(f'"{subject}" is null')
            )
        ),
        "SCHEMA_EMPTY": lambda: subject in (*OPTIONAL_LISTS[2:], "controlledVocabularies"),
        "CV_TERM_OBSOLETE": lambda: successor(known.get(subject), known),
        "CV_UNIT_MISSING": lambda: " or " not in hint and SECOND not in hint,
        "CV_VALUE_TYPE": lambda: hint.endswith("without quotes") and number(value),
        "CV_NOT_LISTED": lambda: (found := known.ontology(subject)) and found.prefix == subject != "QC",
    }
    always = ("CV_NAME_DRIFT", "LABEL_REPEATED", "FILE_NOT_PLAIN_UTF8")
    return (
        bool(tests[fault.code]())
        if fault.code in tests
        else fault.code in always or (fault.code == "FILE_ENCODING" and bool(value))
    )
