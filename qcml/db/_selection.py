"""Which runs of a database are meant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import sqlalchemy as sa

from qcml._core.dates import bound
from qcml.db import _tables as tables
from qcml.db._encode import key_text


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Runs and sets that meet all of these. Text is matched exactly, except that `*` stands for anything."""

    document: str | int | None = None
    """A document's ID or name."""
    label: str | None = None
    """The label of the run or set."""
    instrument: str | None = None
    """The instrument's name."""
    since: str | date | None = None
    """The earliest acquisition time."""
    until: str | date | None = None
    """The latest acquisition time. A day is included whole. Times without a zone are taken as stored."""
    metadata: Mapping[str, str] = field(default_factory=dict)
    """Values by annotation key, or by a metadata term's name or accession."""
    run_ids: Sequence[int] | None = None
    """IDs, as `Database.runs` gives them."""


def condition(selection: Selection | None, dialect: str) -> sa.ColumnElement[bool]:
    """The selection as a condition on the table `run`."""
    chosen, run, facts = selection or Selection(), tables.run, tables.run_metadata
    parts: list[sa.ColumnElement[bool]] = [sa.true()]
    if chosen.document is not None:
        name = str(chosen.document)
        is_id = name.isascii() and name.isdigit() and len(name) < 10
        named = sa.select(tables.document.c.id).where(matches(tables.document.c.name, name, dialect))
        parts.append(run.c.document_id == int(name) if is_id else run.c.document_id.in_(named))
    for column, text in ((run.c.label, chosen.label), (run.c.instrument, chosen.instrument)):
        if text is not None:
            parts.append(matches(column, text, dialect))
    if chosen.since is not None:
        parts.append(run.c.acquired_at >= bound(chosen.since))
    if chosen.until is not None:
        parts.append(run.c.acquired_at <= bound(chosen.until, is_end=True))
    if chosen.run_ids is not None:
        parts.append(among(run.c.id, chosen.run_ids))
    for key, value in chosen.metadata.items():
        is_key = sa.or_(equals(facts.c.name, key_text(key)), equals(facts.c.accession, key_text(key)))
        parts.append(
            sa.exists().where(facts.c.run_id == run.c.id, is_key, matches(facts.c.value, str(value), dialect))
        )
    return sa.and_(*parts)


def among(column: sa.ColumnElement[int], ids: Sequence[int]) -> sa.ColumnElement[bool]:
    """Written into the statement, since drivers limit the number of parameters."""
    return (
        column.op("IN", is_comparison=True)(sa.text(f"({','.join(str(int(each)) for each in ids)})"))
        if len(ids)
        else sa.false()
    )


def equals(column: sa.ColumnElement[str], other: str | sa.ColumnElement[str]) -> sa.ColumnElement[bool]:
    """MySQL takes names that differ only in their closing blanks as equal."""
    return sa.and_(column == other, sa.func.length(column) == sa.func.length(other))


def distinct_texts(*columns: sa.ColumnElement[str]) -> list[sa.ColumnElement[Any]]:
    """What to group by, for the same reason."""
    return [*columns, *map(sa.func.length, columns)]


def matches(column: sa.Column[str], text: str, dialect: str) -> sa.ColumnElement[bool]:
    wanted = key_text(text)
    if "*" not in wanted:
        return equals(column, wanted)
    if dialect == "sqlite":  # its LIKE ignores case
        return column.op("GLOB", is_comparison=True)(wanted.replace("[", "[[]").replace("?", "[?]"))
    escaped = wanted.replace("/", "//").replace("%", "/%").replace("_", "/_")
    return column.like(escaped.replace("*", "%"), escape="/")
