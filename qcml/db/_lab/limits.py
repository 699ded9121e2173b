"""The lab's own limits."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, asdict, dataclass, replace

import sqlalchemy as sa

from qcml._core.errors import UsageError
from qcml.db import _tables as tables
from qcml.db import _versions
from qcml.db._bulk import take_ids
from qcml.db._connection import Link
from qcml.db._encode import key_text, storable


@dataclass(frozen=True)
class Limit:
    """Fixed bounds on a metric, in the metric's own unit. A value that equals a bound is within it.

    Raises:
        qcml.UsageError: If there is no metric or no bound, or the bounds are not finite numbers in rising order.
    """

    metric: str
    """An accession, a name or a plain name."""
    _: KW_ONLY
    instrument: str | None = None
    """The instruments for which it holds; `*` stands for anything. By default, all."""
    role: str | None = None
    """The roles of the runs for which it holds; `*` stands for anything. By default, all."""
    warn_below: float | None = None
    """A lower value gives a warning."""
    fail_below: float | None = None
    """A lower value fails the run."""
    warn_above: float | None = None
    """A higher value gives a warning."""
    fail_above: float | None = None
    """A higher value fails the run."""
    id: int | None = None
    """Its ID, once it is stored."""

    def __post_init__(self) -> None:
        if not isinstance(self.metric, str) or not self.metric.strip():
            raise UsageError("a limit needs the name of a metric")
        if not all(isinstance(each, str | None) for each in (self.instrument, self.role)):
            raise UsageError("a limit's instrument and role are text; put them in quotes")
        names = ("fail_below", "warn_below", "warn_above", "fail_above")
        given = {name: bound for name in names if (bound := getattr(self, name)) is not None}
        if not given:
            raise UsageError(f'the limit on "{self.metric}" needs one of {", ".join(names)}')
        for name, bound in given.items():
            if isinstance(bound, bool) or not isinstance(bound, int | float) or not math.isfinite(bound):
                raise UsageError(f'{name} of "{self.metric}" must be a number, without quotes or unit')
        if list(given.values()) != sorted(given.values()):
            raise UsageError(f'the limit on "{self.metric}" must have {" <= ".join(given)}')


class Limits:
    """A database's limits, from `Database.limits`."""

    def __init__(self, link: Link) -> None:
        self._link = link

    def find(self) -> list[Limit]:
        """All of them, by ID."""
        with self._link.reading() as connection:
            return _all(connection) if _versions.has_lab(connection) else []

    def set(self, limits: Iterable[Limit]) -> list[Limit]:
        """Store limits, all or none.

        Args:
            limits: Each replaces the limit with its ID, and the one on the same metric, instrument and role.

        Returns:
            The limits with their IDs.
        """
        table, stored = tables.metric_limit, []
        with _versions.writing_lab(self._link) as connection:
            for given in limits:
                instrument, role = (
                    key_text(each) if each else None for each in (given.instrument, given.role)
                )
                limit = replace(
                    given, metric=storable(given.metric.strip()), instrument=instrument, role=role
                )
                earlier = [
                    each.id
                    for each in _all(connection)
                    if each.id == limit.id or _scope(each) == _scope(limit)
                ]
                connection.execute(table.delete().where(table.c.id.in_(earlier)))
                kept = limit.id if limit.id in earlier else next(iter(earlier), None)
                stored.append(replace(limit, id=kept or take_ids(connection, table)))
                connection.execute(table.insert().values(asdict(stored[-1])))
        return stored

    def delete(self, id: int) -> None:
        """Remove a limit.

        Args:
            id: The limit's ID.

        Raises:
            qcml.UsageError: If there is no such limit.
        """
        table = tables.metric_limit
        with self._link.writing() as connection:
            if not _versions.has_lab(connection) or id not in [each.id for each in _all(connection)]:
                raise UsageError(f"there is no limit with the ID {id}")
            connection.execute(table.delete().where(table.c.id == id))


def _all(connection: sa.Connection) -> list[Limit]:
    table = tables.metric_limit
    return [Limit(**row) for row in connection.execute(sa.select(table).order_by(table.c.id)).mappings()]


def _scope(limit: Limit) -> tuple[str | None, ...]:
    return limit.metric.casefold(), limit.instrument, limit.role
