"""What the mzTab rules know about a file, and how they report on many rows at once."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import polars as pl

import qcml_cv
from qcml._findings.collector import LISTED_PER_SUBJECT, Fault, Findings, Place
from qcml._rules.terms import TermChecker
from qcml.mztab._cells.syntax import NULL, Param, parse_param
from qcml.mztab._layout import Layout
from qcml.mztab._scan import LINE, column

Row = dict[str, Any]


@dataclass
class Context:
    layout: Layout
    findings: Findings
    known: qcml_cv.Vocabularies
    terms: TermChecker
    values: dict[str, str] = field(default_factory=dict)
    """The first value of each metadata key."""
    lines: dict[str, int] = field(default_factory=dict)
    defined: dict[str, set[int]] = field(default_factory=dict)
    """The indices of each element that has any key."""
    labels_used: set[str] = field(default_factory=set)
    labels_declared: set[str] = field(default_factory=set)

    @property
    def facts(self) -> set[str]:
        """What the conditions in the tables can ask about, apart from the sections."""
        return {"always", self.values.get("mzTab-mode", ""), self.values.get("mzTab-type", ""), *self.defined}

    def param(self, key: str) -> Param | None:
        try:
            return parse_param(self.values.get(key, ""))
        except ValueError:
            return None

    def report(self, fault: Fault, key: str) -> None:
        self.findings.add(fault, Place(self.lines[key], key))


@dataclass
class Rows:
    """A batch's rows that have the right number of cells."""

    section: str
    cells: pl.DataFrame
    findings: Findings

    def has(self, *names: str) -> bool:
        return all(name in self.cells.columns for name in names)

    def place(self, line: int, name: str) -> Place:
        return Place(line, f"{self.section} {name}", self.cells.columns.index(name) + 2)

    def flag(self, name: str, faulty: pl.DataFrame, fault: Callable[[Row], Fault]) -> None:
        """Report one kind of fault on each of these rows. Past the first few they are only counted."""
        flag_rows(self.findings, faulty, fault, lambda line: self.place(line, name))

    def judge(
        self,
        name: str,
        cells: pl.DataFrame,
        judge: Callable[[str], Iterable[Fault]],
        alike: pl.Expr | None = None,
    ) -> None:
        """Judge each distinct cell once. Cells that `alike` makes equal are taken to have the same faults."""
        keyed = cells.select(LINE, text=column(name), key=column(name) if alike is None else alike)
        groups = keyed.group_by("key", maintain_order=True).agg(pl.len(), pl.first("text"))
        for key, count, first in groups.iter_rows():
            faults = list(judge(first))
            if not all(self.findings.is_full(fault.code, fault.subject) for fault in faults):
                listed = keyed.filter(pl.col("key") == key).head(LISTED_PER_SUBJECT)
                count -= listed.height
                for line, text, _ in listed.iter_rows():
                    self.findings.add_all(faults if text == first else judge(text), self.place(line, name))
            for fault in faults if count else ():
                self.findings.add_unlisted(fault, count)


def flag_rows(
    findings: Findings, faulty: pl.DataFrame, fault: Callable[[Row], Fault], place: Callable[[int], Place]
) -> None:
    for number, row in enumerate(faulty.head(LISTED_PER_SUBJECT).iter_rows(named=True), 1):
        found = fault(row)
        if findings.is_full(found.code, found.subject):
            findings.add_unlisted(found, faulty.height - number + 1)
            return
        findings.add(
            found, place(row[LINE]), faulty.height - number + 1 if number == LISTED_PER_SUBJECT else 1
        )


def integer(name: str) -> pl.Expr:
    """Null for a cell that is no integer. That is reported as such, and so sets off no other rule."""
    return pl.col(name).cast(pl.Int64, strict=False)


def double(name: str) -> pl.Expr:
    return pl.col(name).cast(pl.Float64, strict=False)


def is_given(name: str) -> pl.Expr:
    return (pl.col(name) != NULL) & (pl.col(name) != "")
