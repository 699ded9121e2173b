"""Deletes runs with all that belongs to them."""

import sqlalchemy as sa

from qcml.db import _tables as tables
from qcml.db._versions import has_lab

_IDS_PER_STATEMENT = 500


def delete_runs(connection: sa.Connection, condition: sa.ColumnElement[bool]) -> int:
    """A document goes with its last run. One that loses only some no longer counts as imported."""
    run, document = tables.run, tables.document
    doomed = connection.execute(sa.select(run.c.id, run.c.document_id).where(condition)).all()
    parts = (*tables.RUN_PARTS, *([tables.run_mark] if has_lab(connection) else []))
    for start in range(0, len(doomed), _IDS_PER_STATEMENT):
        ids, documents = map(set, zip(*doomed[start : start + _IDS_PER_STATEMENT], strict=True))
        for part in parts:
            connection.execute(part.delete().where(part.c.run_id.in_(ids)))
        connection.execute(run.delete().where(run.c.id.in_(ids)))
        connection.execute(document.update().where(document.c.id.in_(documents)).values(checksum=""))
        has_runs = sa.exists().where(run.c.document_id == document.c.id)
        connection.execute(document.delete().where(document.c.id.in_(documents), ~has_runs))
    return len(doomed)
