"""Cuts a USI into its fields, or says where it breaks the rules."""

import re
from typing import NamedTuple

from qcml._core.quoting import quoted
from qcml.usi._errors import UsiError
from qcml_schemas import usi_tables

TABLES = usi_tables()
PREFIX = "mzspec:"
PLACEHOLDER: str = TABLES["placeholder"]
INDEX_TYPES: dict[str, str] = {name.lower(): name for name in TABLES["index_types"]}
"""The standard spelling of each index type, by its lower case."""

# These patterns are understood alike by `re` and by polars.
NUMBER = "[0-9]{1,18}"
COLLECTION = "|".join([*(f"{name}[0-9]{{{n}}}" for name, n in TABLES["collections"].items()), PLACEHOLDER])
INDEX = "|".join(
    f"{name}:{NUMBER}" + (f"(?:,{NUMBER})*" if kind["several"] else "")
    for name, kind in TABLES["index_types"].items()
)
PROVENANCE = f"(?:{'|'.join(TABLES['provenance'])})-.+"

_START = re.compile(f"{PREFIX}({COLLECTION}):")
_INDEX = re.compile(rf":({INDEX})(?=:|\Z)")
_INDEX_IN_ANY_CASE = re.compile(_INDEX.pattern, re.IGNORECASE | re.ASCII)
_GARBLED_INDEX = re.compile(rf"(?i)(?:^| )(?:{'|'.join(INDEX_TYPES)})[= ]?[0-9][0-9,]*$")
_PROVENANCE = re.compile(PROVENANCE)
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_SQUARE = re.compile(r"[\[\]]")
_STRUCTURE = re.compile(r"[\[\]{}()<>:+]")
_CLOSERS = {"[": "]", "{": "}", "(": ")", "<": ">"}


class Fields(NamedTuple):
    collection: str
    ms_run: str
    index_type: str | None = None
    index_value: str | None = None
    interpretation: str | None = None
    provenance: str | None = None

    @property
    def run_start(self) -> int:
        return len(PREFIX) + len(self.collection) + 1

    @property
    def interpretation_start(self) -> int:
        return self.run_start + len(f"{self.ms_run}:{self.index_type}:{self.index_value}:")


def split(text: str) -> Fields:
    """The fields of a USI. The interpretation is cut out, but not read."""
    if text != text.strip() or not text.isprintable():
        _refuse_whitespace(text)
    start = _START.match(text)
    if start is None:
        raise _bad_start(text)
    run_start = start.end()
    name_start = _after_subfolder(text, run_start) if text.startswith("[", run_start) else run_start
    index = _INDEX.search(text, name_start + 1) or _INDEX_IN_ANY_CASE.search(text, name_start + 1)
    if index is None:
        _refuse_broken_spectrum(text, name_start)
        return Fields(start[1], text[run_start:])
    index_type, _, value = index[1].partition(":")
    tail = () if index.end() == len(text) else _tail(text, index.end() + 1)
    return Fields(start[1], text[run_start : index.start()], index_type, value, *tail)


def split_run(ms_run: str) -> tuple[str | None, str]:
    """The subfolder and the name of a well-formed run."""
    end = _after_subfolder(ms_run, 0) if ms_run.startswith("[") else 0
    return (ms_run[1 : end - 1] if end else None), ms_run[end:]


def outside_brackets(text: str, wanted: str) -> list[int]:
    """The positions of `:` or `+` that no kind of bracket encloses."""
    open_brackets: list[str] = []
    positions = []
    for match in _STRUCTURE.finditer(text):
        mark, closer = match[0], open_brackets[-1] if open_brackets else None
        if mark == closer:
            open_brackets.pop()
        # Within a tag only square brackets pair up: think of [Gln->pyro-Glu].
        elif mark == "[" or (mark in _CLOSERS and closer not in ("]", "}")):
            open_brackets.append(_CLOSERS[mark])
        elif mark == wanted and closer is None:
            positions.append(match.start())
    return positions


def _refuse_whitespace(text: str) -> None:
    if text != text.lstrip():
        raise UsiError("USI_WHITESPACE", "it starts with white space", 0, "remove it")
    if text != text.rstrip():
        raise UsiError("USI_WHITESPACE", "it ends in white space", len(text.rstrip()), "remove it")
    if control := _CONTROL.search(text):
        cause = f"it holds the control character {quoted(control[0])}"
        raise UsiError("USI_WHITESPACE", cause, control.start(), "remove it")


def _bad_start(text: str) -> UsiError:
    if not text.startswith(PREFIX):
        hint = None
        if text.lower().startswith(PREFIX):
            hint = "write mzspec in lower case"
        elif text.lower().startswith("mzspec%3a"):
            hint = "undo the percent-encoding, which belongs to a web address only"
        elif PREFIX in text:
            hint = "give the USI alone, without quotes or other text around it"
        return UsiError("USI_PREFIX", f"{quoted(text, 30)} does not start with {PREFIX}", 0, hint)
    collection = text[len(PREFIX) :].partition(":")[0]
    if re.fullmatch(COLLECTION, collection):
        return UsiError("USI_RUN", "no run follows the collection", len(text))
    for pattern, dialect in TABLES["dialects"].items():
        if re.fullmatch(pattern, collection, re.IGNORECASE):
            cause = f"the collection {quoted(collection)} belongs to {dialect}, not to USI 1.0"
            return UsiError("USI_DIALECT", cause, len(PREFIX))
    letters, hint = collection.rstrip("0123456789").upper(), None
    if letters in TABLES["collections"]:
        hint = f"write {letters} and {TABLES['collections'][letters]} digits"
    cause = f"{quoted(collection)} is no approved collection" if collection else "the collection is empty"
    return UsiError("USI_COLLECTION", cause, len(PREFIX), hint)


def _after_subfolder(text: str, start: int) -> int:
    depth = 0
    for bracket in _SQUARE.finditer(text, start):
        depth += 1 if bracket[0] == "[" else -1
        if depth:
            continue
        if bracket.end() == start + 2:
            raise UsiError("USI_RUN", "the subfolder is empty", start, "remove the brackets")
        if text.startswith("[", bracket.end()):
            hint = "join the levels in one pair of brackets, like [a/b]run"
            raise UsiError("USI_RUN", "the run has a second subfolder", bracket.end(), hint)
        return bracket.end()
    raise UsiError("USI_RUN", "the bracket of the subfolder is never closed", start)


def _refuse_broken_spectrum(text: str, start: int) -> None:
    """With no index in it, the rest is a run's name, unless it looks like an attempt at a spectrum."""
    name, *others = text[start:].split(":")
    if not name or _INDEX_IN_ANY_CASE.match(f":{text[start:]}"):
        raise UsiError("USI_RUN", "the run name is missing", start)
    position = start + len(name) + 1
    for number, word in enumerate(others, 1):
        value = others[number] if number < len(others) else None
        if word.strip().lower() in INDEX_TYPES:
            raise _bad_index(word, value, position)
        if value and word in TABLES["dialect_index_types"]:
            cause = f"the index type {word} belongs to {TABLES['dialect_index_types'][word]}, not to USI 1.0"
            raise UsiError("USI_DIALECT", cause, position)
        if value and not word.isdigit() and re.fullmatch("[0-9][0-9,]*", value):
            hint = f"use one of {', '.join(INDEX_TYPES.values())}"
            raise UsiError("USI_INDEX", f"{quoted(word)} is no index type", position, hint)
        if _GARBLED_INDEX.search(word):
            raise UsiError(
                "USI_INDEX", f"{quoted(word)} is not an index type, a colon and a number", position
            )
        if value is None and re.search(r"[A-Z\]]/[+-]?[0-9]{1,2}$", word):
            raise UsiError("USI_INDEX", f"no index stands before the interpretation {quoted(word)}", position)
        if value is None and not word:
            raise UsiError("USI_INDEX", "nothing follows the last colon", position)
        position += len(word) + 1


def _bad_index(word: str, value: str | None, position: int) -> UsiError:
    if word != word.strip():
        return UsiError("USI_INDEX", f"the index type {quoted(word)} has blanks around it", position)
    if not value:
        return UsiError("USI_INDEX", f"no number follows {word}", position + len(word))
    several = TABLES["index_types"][INDEX_TYPES[word.lower()]]["several"]
    wanted = "whole numbers joined by commas" if several else "one whole number, without a sign"
    wanted += ", of at most 18 digits" if re.search("[0-9]{19}", value) else ""
    return UsiError("USI_INDEX", f"{word} takes {wanted}, not {quoted(value)}", position + len(word) + 1)


def _tail(text: str, start: int) -> tuple[str, str | None]:
    """The interpretation and the provenance."""
    tail = text[start:]
    if not tail or tail.startswith(":"):
        hint = "give one before the provenance" if tail else "remove the last colon"
        raise UsiError("USI_INTERPRETATION", "the interpretation is empty", start, hint)
    colons = outside_brackets(tail, ":") if ":" in tail else None
    if not colons:
        return tail, None
    provenance = tail[colons[0] + 1 :]
    if not _PROVENANCE.fullmatch(provenance):
        cause = f"the provenance {quoted(provenance)} is not a repository's code, a hyphen and an identifier"
        hint = f"write it like PR-G47; the codes are {', '.join(TABLES['provenance'])}"
        raise UsiError("USI_PROVENANCE", cause, start + colons[0] + 1, hint)
    return tail[: colons[0]], provenance
