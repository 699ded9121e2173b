"""The lab's own verdicts on runs."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

import sqlalchemy as sa

from qcml._core.errors import UsageError
from qcml.db import _tables as tables
from qcml.db import _versions
from qcml.db._connection import Link
from qcml.db._encode import storable
from qcml.db._selection import among


@dataclass(frozen=True)
class Mark:
    """The lab's own judgement of a run.

    Raises:
        qcml.UsageError: If the quality is not `good` or `poor`.
    """

    run_id: int
    """The run's ID in the database."""
    quality: str
    """`good` or `poor`."""
    comment: str = ""
    """The reason, in the lab's words."""

    def __post_init__(self) -> None:
        if self.quality not in ("good", "poor"):
            raise UsageError(f'a run is marked good or poor, not "{self.quality}"')


class Marks:
    """A database's marks, from `Database.marks`."""

    def __init__(self, link: Link) -> None:
        self._link = link

    def find(self) -> list[Mark]:
        """All of them, by run ID."""
        mark = tables.run_mark
        query = sa.select(mark.c.run_id, mark.c.quality, mark.c.comment).order_by(mark.c.run_id)
        with self._link.reading() as connection:
            return [Mark(*row) for row in connection.execute(query)] if _versions.has_lab(connection) else []

    def set(self, marks: Iterable[Mark]) -> None:
        """Store marks, all or none.

        Args:
            marks: Each replaces its run's earlier mark.

        Raises:
            qcml.UsageError: If there is no run with a mark's ID.
        """
        by_run, run, now = (
            {each.run_id: each for each in marks},
            tables.run,
            datetime.now(UTC).replace(tzinfo=None),
        )
        if not by_run:
            return
        with _versions.writing_lab(self._link) as connection:
            stored = connection.scalars(
                sa.select(run.c.id).where(among(run.c.id, list(by_run)), run.c.kind == "run")
            )
            if absent := by_run.keys() - stored.all():
                raise UsageError(f"there is no run with the ID {min(absent)}")
            connection.execute(tables.run_mark.delete().where(among(tables.run_mark.c.run_id, list(by_run))))
            rows = [
                {"run_id": n, "quality": each.quality, "comment": storable(each.comment), "marked_at": now}
                for n, each in by_run.items()
            ]
            connection.execute(tables.run_mark.insert(), rows)

    def delete(self, run_ids: Iterable[int]) -> int:
        """Remove marks.

        Args:
            run_ids: The runs whose marks to remove.

        Returns:
            The number of marks that were removed.
        """
        mark = tables.run_mark
        with self._link.writing() as connection:
            if not _versions.has_lab(connection):
                return 0
            return connection.execute(mark.delete().where(among(mark.c.run_id, list(run_ids)))).rowcount


def hand_over(connection: sa.Connection, replaced: sa.ColumnElement[bool], document_id: int | None) -> None:
    """Move the marks of runs that are being replaced to the runs of the same label in this document."""
    if not _versions.has_lab(connection):
        return
    mark, run = tables.run_mark, tables.run
    marked = sa.select(run.c.id, run.c.label).join_from(run, mark, mark.c.run_id == run.c.id).where(replaced)
    for old, label in connection.execute(marked).all():
        is_free = run.c.id.not_in(sa.select(mark.c.run_id))
        heir = sa.select(run.c.id).where(run.c.document_id == document_id, run.c.label == label, is_free)
        if new := connection.scalar(heir.order_by(run.c.id)):
            connection.execute(mark.update().where(mark.c.run_id == old).values(run_id=new))
