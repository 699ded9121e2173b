"""Facts on the command line, and commands that are safe to paste."""

import os
import re
import shlex
from collections.abc import Iterable
from typing import Annotated

import typer

import qcml

Facts = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="A fact that is lacking. A term may be a name or an accession."
    ),
]
_IS_WINDOWS = os.name == "nt"


def facts_from(settings: Iterable[str] | None) -> dict[str, str]:
    facts: dict[str, str] = {}
    for setting in settings or ():
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise qcml.UsageError(f"--set takes KEY=VALUE, not {setting!r}")
        if facts.setdefault(key, value) != value:
            raise qcml.UsageError(f"--set gives two values for {key}")
    return facts


def command_line(arguments: Iterable[object]) -> str:
    return " ".join(_quoted(str(argument)) for argument in arguments)


def _quoted(text: str) -> str:
    if not _IS_WINDOWS:
        return shlex.quote(text)
    if re.fullmatch(r"[\w.:/\\-]+", text):
        return text
    # Double quotes serve both cmd and PowerShell, unless one of them would expand something inside.
    if re.search(r'["$`%!\u201c-\u201e]|\\$', text):
        return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", text) + "'"
    return f'"{text}"'
