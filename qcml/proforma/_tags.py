"""Reads what stands between a modification's brackets. Errors are placed relative to that text."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from qcml._core.limits import MOST_DIGITS
from qcml.proforma._chemistry import Formula, read_formula, read_glycan
from qcml.proforma._error import ProFormaError

_NAME_PREFIXES = {"u": "UNIMOD", "m": "MOD", "x": "XLMOD", "r": "RESID", "g": "GNO", "c": "custom"}
_ACCESSION_PREFIXES = {"unimod", "mod", "xlmod", "resid", "gno"}
_PLACEMENT_RULES = {
    "comkp",
    "comup",
    "colocalisemodificationsofknownposition",
    "colocalisemodificationsofunknownposition",
}
_OFFSET = re.compile(rf"(?:([umxrgc]|obs): *)?([+-]\d{{1,{MOST_DIGITS}}}(?:\.\d+)?)", re.I | re.A)
_LABEL = re.compile(r"([A-Za-z0-9]+)(?:\(([+-]?\d+(?:\.\d+)?)\))?", re.A)
_STRUCTURE = re.compile(r"[][|]")


class Offset(NamedTuple):
    mass: float
    observed: bool


class Reference(NamedTuple):
    """A name or accession: `text` as written, `key` without the prefix."""

    text: str
    ontology: str | None
    key: str
    is_accession: bool


Meaning = Offset | Reference | Formula


class Tag(NamedTuple):
    """`text` lacks the label. `meanings` are its alternatives, without comments and placement rules."""

    text: str
    meanings: tuple[Meaning, ...]
    label: str | None
    score: float | None
    charge: int


def is_link(label: str) -> bool:
    """Whether a label marks a cross-link or branch rather than the possible sites of one modification."""
    return label.upper().startswith("XL") or label.upper() == "BRANCH"


@lru_cache(maxsize=1024)
def read_tag(text: str) -> Tag:
    bodies, meanings = [], []
    label = score = None
    for part, at in _alternatives(text):
        body, found = _split_label(part, at)
        if found and label is None:
            label, score = found[1], float(found[2]) if found[2] else None
        if body.strip():
            bodies.append(body)
            if meaning := _meaning(body.strip(), at + len(body) - len(body.lstrip())):
                meanings.append(meaning)
        elif not found:
            raise ProFormaError("the modification is empty", at)
    charge = next((meaning.charge for meaning in meanings if isinstance(meaning, Formula)), 0)
    return Tag("|".join(bodies), tuple(meanings), label, score, charge)


def _alternatives(text: str) -> Iterator[tuple[str, int]]:
    depth = start = 0
    for mark in _STRUCTURE.finditer(text):
        depth += (mark[0] == "[") - (mark[0] == "]")
        if depth < 0:
            raise ProFormaError("this ']' closes nothing", mark.start())
        if mark[0] == "|" and not depth:
            yield text[start : mark.start()], start
            start = mark.end()
    if depth:
        raise ProFormaError("this '[' is never closed", text.index("[", start))
    yield text[start:], start


def _split_label(part: str, at: int) -> tuple[str, re.Match[str] | None]:
    body, mark, label = part.rpartition("#")
    if not mark:
        return part, None
    found = _LABEL.fullmatch(label)
    if part.lstrip()[:5].lower() == "info:":
        return (body if found else part), found
    if not found or "#" in body:
        cause = "'#' starts one label of letters and digits, like #g1, #g1(0.9) or #XL1"
        raise ProFormaError(cause, at + part.index("#"))
    return body, found


def _meaning(text: str, at: int) -> Meaning | None:
    if found := _OFFSET.fullmatch(text):
        return Offset(float(found[2]), (found[1] or "").lower() == "obs")
    head, colon, rest = text.partition(":")
    prefix = head.lower() if colon else ""
    if prefix in ("info", "position", "limit") or text.lower() in _PLACEMENT_RULES:
        return None
    if prefix == "formula":
        return read_formula(rest, at + len(head) + 1)
    if prefix == "glycan":
        return read_glycan(rest, at + len(head) + 1)
    if prefix in _ACCESSION_PREFIXES:
        return Reference(text, prefix.upper(), rest.strip(), True)
    if prefix in _NAME_PREFIXES:
        return Reference(text, _NAME_PREFIXES[prefix], rest.strip(), False)
    return Reference(text, None, text, False)
