"""The queries on a database in either original layout. Values come as the driver gives them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa

from qcml._core.errors import ReadError
from qcml._model.preserved import PRESERVED
from qcml.db._legacy.layout import METADATA_TABLE, OWNERS, REFERENCE, Row, Rows, is_legacy, key_of, link_to

Spans = dict[str, dict[int, tuple[int, int]]]
"""Per table and run, the lowest and the highest key of its rows."""


class Queries:
    def __init__(self, engine: sa.Engine, name: str) -> None:
        self._engine = engine
        self._name = name
        self._tables = self._reflect()
        self._owned = [table for table in OWNERS if table in self._tables]
        self.is_reference = "binary_blob" not in self._tables["attachment_parameter"].c

    def rows(self, table: str, **equal: Any) -> list[Row]:
        """A table's rows with these values, in key order."""
        source = self._tables[table]
        query = sa.select(source).filter_by(**equal)
        with self._connect() as connection:
            return _fetch(connection, query if table == "cv_list" else query.order_by(self._key(table)))

    def preserving(self, text: str) -> list[Row]:
        """The rows of preserved content that hold this text, each with the key of its document."""
        parameter, entry = self._tables["quality_parameter"], self._tables["quality_assessment"]
        query = (
            sa.select(parameter.c.qa_id_fk, parameter.c.value, entry.c.qc_id_fk)
            .join_from(parameter, entry, parameter.c.qa_id_fk == entry.c.qa_id_pk)
            .where(parameter.c.accession == PRESERVED, parameter.c.value.contains(text, autoescape=True))
        )
        with self._connect() as connection:
            return _fetch(connection, query)

    def spans(self) -> Spans:
        """The reference layout has no index on its links, so without these each run costs a full scan."""
        spans = {}
        with self._connect() as connection:
            for table in self._owned:
                joined, entry = self._up_to_entry(table)
                bounds = sa.func.min(self._key(table)), sa.func.max(self._key(table))
                found = connection.execute(sa.select(entry, *bounds).select_from(joined).group_by(entry))
                spans[table] = {key: (low, high) for key, low, high in found}
        return spans

    def entry_rows(self, key: int, spans: Spans | None) -> Rows:
        """All rows that belong to one run or set."""
        rows = {}
        with self._connect() as connection:
            for table in self._owned:
                if spans and key not in spans[table]:
                    continue
                joined, entry = self._up_to_entry(table)
                query = sa.select(self._tables[table]).select_from(joined).where(entry == key)
                if spans:
                    query = query.where(self._key(table).between(*spans[table][key]))
                rows[table] = _fetch(connection, query.order_by(self._key(table)))
        return rows

    def _key(self, table: str) -> sa.ColumnClause[Any]:
        return self._tables[table].c[key_of(table)]

    def _up_to_entry(self, table: str) -> tuple[sa.FromClause, sa.ColumnClause[Any]]:
        """The table joined with its owners, and the column that gives the run or set."""
        joined: sa.FromClause = self._tables[table]
        while (owner := OWNERS[table]) in OWNERS:
            link = self._tables[table].c[link_to(owner)]
            joined, table = joined.join(self._tables[owner], link == self._key(owner)), owner
        return joined, self._tables[table].c[link_to(owner)]

    def _reflect(self) -> dict[str, sa.TableClause]:
        with self._connect() as connection:
            names = {name.lower(): name for name in sa.inspect(connection).get_table_names()}
            if not is_legacy(names):
                raise ReadError(self._name, "this database is in neither of the original qcDB layouts")
            tables = {}
            for table in (*REFERENCE.tables, METADATA_TABLE):
                if table in names:
                    columns = _column_names(connection, names[table])
                    self._require_columns(table, columns)
                    tables[table] = sa.table(names[table], *map(sa.column, columns))
                elif table != METADATA_TABLE:
                    raise ReadError(self._name, f'this qcDB lacks the table "{table}"')
        return tables

    def _require_columns(self, table: str, columns: list[str]) -> None:
        if table == METADATA_TABLE:
            needed = [key_of(table), link_to(OWNERS[table]), "cv_ref", "unit_cv_ref"]
        else:
            needed = [column.name.lower() for column in REFERENCE.tables[table].c]
        for column in needed:
            if column not in columns and not (column == "binary" and "binary_blob" in columns):
                raise ReadError(self._name, f'the table "{table}" of this qcDB lacks the column "{column}"')

    @contextmanager
    def _connect(self) -> Iterator[sa.Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except sa.exc.DBAPIError as error:
            raise ReadError(self._name, f"the database cannot be read: {error.orig}") from None


def _column_names(connection: sa.Connection, table: str) -> list[str]:
    """In lower case, which SQLite and MySQL both accept. Reflection would warn of the type INTEGER(1)."""
    with connection.execute(sa.select(sa.text("*")).select_from(sa.table(table)).limit(0)) as result:
        return list(map(str.lower, result.keys()))


def _fetch(connection: sa.Connection, query: sa.Executable) -> list[Row]:
    result = connection.execute(query)
    names = list(map(str.lower, result.keys()))
    return [dict(zip(names, row, strict=True)) for row in result]
