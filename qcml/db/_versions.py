"""Tells a database's format version, and migrates it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from qcml._core.logger import log
from qcml.db import _tables
from qcml.db._connection import DatabaseError, Link

EMPTY, LEGACY = "empty", "legacy"
_WITHOUT_LAB = "1"
"""It lacks only the tables of marks, limits and messages, so it is used as it is until one is stored."""


def state(connection: sa.Connection) -> str:
    """The format version, EMPTY if the database has not been set up, or LEGACY for an original layout."""
    names = sa.inspect(connection).get_table_names()
    if _tables.VERSION_TABLE in names:
        return stored_version(connection)
    from qcml.db._legacy import is_legacy

    return LEGACY if is_legacy(names) else EMPTY


def stored_version(connection: sa.Connection) -> str:
    return str(
        connection.exec_driver_sql(f"SELECT version_num FROM {_tables.VERSION_TABLE}").scalar() or EMPTY
    )


def has_lab(connection: sa.Connection) -> bool:
    return stored_version(connection) != _WITHOUT_LAB


@contextmanager
def writing_lab(link: Link) -> Iterator[sa.Connection]:
    """A transaction on marks, limits or messages. A migration that it needs is part of it, except on MySQL."""
    if link.is_copy:
        raise DatabaseError(f"{link.name} is gzipped, and can only be read")
    with link.writing() as connection:
        if is_old := not has_lab(connection):
            _upgrade(connection)
        yield connection
    if is_old:
        log.warning(
            "%s now has format version %s, which older releases cannot open", link.name, _tables.VERSION
        )


def refuse_unless_current(version: str, link: Link) -> None:
    if version in (_tables.VERSION, _WITHOUT_LAB):
        return
    if version == LEGACY:
        cause = "it is in the original qcDB layout, which can only be read whole; convert it to a new database first"
    elif version == EMPTY:
        cause = "it holds no qcDB; `qcml db init` or a first import sets one up"
    elif _is_newer(version):
        cause = f"its format version {version} is newer than this program's ({_tables.VERSION}); update qcml-toolkit"
    else:
        cause = f"its format version {version} is older than this program's; back it up, and run `qcml db upgrade`"
    raise DatabaseError(f"{link.name}: {cause}")


def migrate(link: Link, only_if_empty: bool) -> str:
    """Bring the database to the current version, and give the one that it had."""
    with link.writing() as connection:
        version = state(connection)
        if version == _tables.VERSION:
            return version
        if version != EMPTY and (only_if_empty or version == LEGACY or _is_newer(version)):
            refuse_unless_current(version, link)
        names = set(sa.inspect(connection).get_table_names())
        if _tables.VERSION_TABLE not in names and (taken := names.intersection(_tables.metadata.tables)):
            raise DatabaseError(
                f"{link.name} has a table {min(taken)} of another program; use a database of its own"
            )
        _upgrade(connection)
    return version


def _upgrade(connection: sa.Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).with_name("_migrations")).replace("%", "%%"))
    command.upgrade(config, "head")


def _is_newer(version: str) -> bool:
    return not version.isdigit() or int(version) > int(_tables.VERSION)
