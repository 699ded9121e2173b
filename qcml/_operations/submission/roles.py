"""The part that a file plays in a submission."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any, Literal

from qcml import _formats
from qcml_schemas import submission_tables

Role = Literal["raw", "peak", "result", "search", "sdrf", "px", "checksums", "fasta", "qc", "table", "other"]
_BY_FORMAT: dict[str, Role] = {
    "mzTab": "result", "mzIdentML": "result", "PRIDE XML": "result", "SDRF": "sdrf", "submission.px": "px",
    "checksum.txt": "checksums", "FASTA": "fasta", "mzQC": "qc", "qcML": "qc",
}  # fmt: skip
_BY_CONTENT: dict[str, Role] = {"vendor": "raw", "spectra": "peak"}
# An archive is what the first of these is that it holds.
_ARCHIVED: tuple[Role, ...] = ("raw", "result", "search", "peak")


@cache
def rules(name: str) -> dict[str, Any]:
    return submission_tables(name)


def unpacked_name(name: str) -> tuple[str, str]:
    """A name without the ending of an archive, and that ending in lower case."""
    ending = next((each for each in rules("roles")["archives"] if name.lower().endswith(each)), "")
    return name[: len(name) - len(ending)], ending


def role_of(name: str, format: _formats.BuiltIn | None, members: Sequence[str] = ()) -> Role:
    """By the file's format, or else its name, or else the names in its zip archive."""
    plain, _ = unpacked_name(name.lower())
    if format and format.holds == "mztab" and format.name not in _BY_FORMAT and format.read:
        return "search"
    for each in (format, _formats.by_name(plain)):
        if each and (role := _BY_FORMAT.get(each.name) or _BY_CONTENT.get(each.holds)):
            return role
    endings: dict[Role, list[str]] = rules("roles")["endings"] | {"search": _search_endings()}
    for role, ends in endings.items():
        if plain.endswith(tuple(ends)):
            return role
    inside = {role_of(part, None) for part in parts_of(members)}
    return next((role for role in _ARCHIVED if role in inside), "other")


def parts_of(members: Sequence[str]) -> list[str]:
    """The names of the files and folders in an archive, each once. A vendor's run may be a folder."""
    parts = (part for member in members if "__MACOSX" not in member for part in re.split(r"[/\\]", member))
    return [part for part in dict.fromkeys(parts) if part and not part.startswith(".")]


@cache
def _search_endings() -> list[str]:
    read = (each for each in _formats.BUILT_IN if each.holds == "mztab" and each.read and not each.is_loose)
    return [*rules("roles")["endings"]["search"], *(end for each in read for end in each.extensions)]
