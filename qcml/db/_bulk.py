"""Inserts many rows in each driver's fastest way."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import sqlalchemy as sa

from qcml.db._encode import NUMBER_WIDTH
from qcml.db._tables import counter, metric

# Old SQLite versions take at most 999 parameters in a statement.
_PARAMETERS_PER_STATEMENT = 990


def insert_rows(connection: sa.Connection, table: sa.Table, rows: Sequence[tuple[Any, ...]]) -> None:
    """Each row has the table's first few columns, and all have the same number."""
    if rows:
        insert_cells(connection, table, list(chain.from_iterable(rows)), len(rows[0]))


def insert_cells(connection: sa.Connection, table: sa.Table, cells: list[Any], width: int) -> None:
    """The same, for rows that are laid end to end."""
    if not cells:
        return
    target = _target(connection, table, width)
    cursor: Any = connection.connection.cursor()
    if connection.dialect.driver == "psycopg":
        with cursor.copy(f"COPY {target} FROM STDIN") as copy:
            for row in _rows(cells, width):
                copy.write_row(row)
    elif connection.dialect.name == "sqlite":
        group, marks = _PARAMETERS_PER_STATEMENT // width, f"({','.join('?' * width)})"
        step = group * width
        whole = len(cells) - len(cells) % step
        groups = (cells[start : start + step] for start in range(0, whole, step))
        cursor.executemany(f"INSERT INTO {target} VALUES {','.join([marks] * group)}", groups)
        cursor.executemany(f"INSERT INTO {target} VALUES {marks}", _rows(cells[whole:], width))
    else:
        cursor.executemany(
            f"INSERT INTO {target} VALUES ({','.join(['%s'] * width)})", list(_rows(cells, width))
        )
    cursor.close()


def insert_numbers(connection: sa.Connection, cells: list[Any]) -> None:
    """The rows of `metric` that have a run, a term, a position, a kind and a finite number, laid end to end."""
    if connection.dialect.driver != "psycopg" or not cells:
        insert_cells(connection, metric, cells, NUMBER_WIDTH)
        return
    # Nothing in them needs an escape, so they are written all at once and not row by row.
    text = "%d\t%d\t%d\t%s\t%r\n" * (len(cells) // NUMBER_WIDTH) % tuple(cells)
    cursor: Any = connection.connection.cursor()
    with cursor.copy(f"COPY {_target(connection, metric, NUMBER_WIDTH)} FROM STDIN") as copy:
        copy.write(text)
    cursor.close()


def _target(connection: sa.Connection, table: sa.Table, width: int) -> str:
    quote = connection.dialect.identifier_preparer.quote
    names = ", ".join(quote(column.name) for column in list(table.columns)[:width])
    return f"{quote(table.name)} ({names})"


def _rows(cells: list[Any], width: int) -> Iterator[tuple[Any, ...]]:
    return zip(*[iter(cells)] * width, strict=True)


def take_ids(connection: sa.Connection, table: sa.Table, count: int = 1) -> int:
    """The first of `count` new IDs. They are never used again, even after a deletion."""
    last = connection.scalar(sa.select(counter.c.last_id).where(counter.c.name == table.name))
    if last is None:
        connection.execute(counter.insert().values(name=table.name, last_id=count))
    else:
        connection.execute(counter.update().where(counter.c.name == table.name).values(last_id=last + count))
    return int(last or 0) + 1
