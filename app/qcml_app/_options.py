"""Options that several commands share."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

import qcml
from qcml._io import with_wildcards

if TYPE_CHECKING:
    from qcml.db import Selection

Jobs = Annotated[
    int | None, typer.Option("--jobs", "-j", min=1, help="Processes to use. Default: one per core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster that sees the same files.")
]
DatabaseUrl = Annotated[
    str, typer.Argument(metavar="DB_URL", help="A database URL, or the path of an SQLite file.")
]
DocumentOption = Annotated[str | None, typer.Option(metavar="ID|NAME", help="Only this document.")]
Label = Annotated[str | None, typer.Option(help="Only runs with this label; * stands for anything.")]
Instrument = Annotated[str | None, typer.Option(help="Only runs of this instrument.")]
Since = Annotated[str | None, typer.Option(metavar="DATE", help="Only runs acquired from then on.")]
Until = Annotated[str | None, typer.Option(metavar="DATE", help="Only runs acquired up to then.")]
Meta = Annotated[
    list[str] | None, typer.Option(metavar="KEY=VALUE", help="Only runs with this metadata. Repeatable.")
]


def pairs(items: Iterable[str] | None, option: str) -> dict[str, str]:
    """The values of a repeatable KEY=VALUE option."""
    found = {}
    for item in items or ():
        key, equals, value = item.partition("=")
        if not (key.strip() and equals):
            raise qcml.UsageError(f'{option} takes KEY=VALUE, not "{item}"')
        found[key.strip()] = value.strip()
    return found


def one_file(given: str | os.PathLike[str]) -> str:
    """For a command that takes one file, which a wildcard may name."""
    first, *others = with_wildcards([given])
    if others:
        raise qcml.UsageError(
            f"{os.fspath(given)} matches {len(others) + 1:,} files, and this command takes one"
        )
    return first


def selection(
    document: str | None,
    label: str | None,
    instrument: str | None,
    since: str | None,
    until: str | None,
    meta: list[str] | None,
) -> "Selection":
    from qcml.db import Selection

    return Selection(
        document=document,
        label=label,
        instrument=instrument,
        since=since,
        until=until,
        metadata=pairs(meta, "--meta"),
    )
