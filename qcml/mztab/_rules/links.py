"""Keeps IDs and references in a few bytes per row, to check them at the end of the file."""

from collections.abc import Callable

import polars as pl

from qcml._findings.collector import Fault, Findings, Place
from qcml.mztab._rules.context import Row, Rows, flag_rows
from qcml.mztab._scan import LINE


class Kept:
    """Values of one column over all batches, each with its line."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._parts: list[pl.DataFrame] = []
        self._place = Place(None)

    def __bool__(self) -> bool:
        return bool(self._parts)

    def add(self, rows: Rows, value: pl.Expr, **more: pl.Expr) -> None:
        part = rows.cells.select(pl.col(LINE).cast(pl.UInt32), value=value, **more)
        part = (part.explode("value") if part["value"].dtype == pl.List else part).drop_nulls("value")
        if part["value"].dtype == pl.String:
            # A copy, since the batch's strings would keep all of its text alive.
            part = part.with_columns(pl.Series("value", part["value"].to_list(), pl.String))
        self._parts.append(part)
        self._place = rows.place(0, self._name)

    def all(self) -> pl.DataFrame:
        return pl.concat(self._parts)

    def repeats(self) -> pl.DataFrame:
        """The rows whose value stood before, with that first row's columns under the suffix `_first`."""
        kept = self.all()
        kept = kept.with_row_index("row")
        # In sorted rows, equal values are neighbours. That takes far less memory than a table of them.
        if not kept["value"].is_sorted():
            kept = kept.sort("value", maintain_order=True)
        is_first = kept["value"].ne_missing(kept["value"].shift())
        starts = is_first.arg_true().gather((is_first.cum_sum() - 1).filter(~is_first))
        firsts = kept.drop("row", "value")[starts].rename(lambda name: f"{name}_first")
        return kept.filter(~is_first).hstack(firsts).sort("row").drop("row")

    def flag(self, findings: Findings, faulty: pl.DataFrame, fault: Callable[[Row], Fault]) -> None:
        flag_rows(findings, faulty, fault, lambda line: self._place._replace(line=line))


FIRST_LINE = f"{LINE}_first"
