"""What the mzTab rules know about a file, and how they report on many rows at once."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

import qcml_cv
from qcml._findings.collector import LISTED_PER_SUBJECT, Fault, Findings, Place
from qcml._rules.terms import TermChecker
from qcml.mztab._cells.syntax import NULL, Param, parse_param
from qcml.mztab._layout import Layout
from qcml.mztab._scan import LINE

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
        lines, texts = cells[LINE], cells[name].alias("text")
        for members, count in _groups(texts, name, alike):
            faults = list(judge(first := members[0]))
            if not all(self.findings.is_full(fault.code, fault.subject) for fault in faults):
                is_member = texts == first if len(members) == 1 else texts.is_in(members)
                listed = is_member.arg_true().head(LISTED_PER_SUBJECT)
                count -= len(listed)
                for line, text in zip(lines.gather(listed), texts.gather(listed), strict=True):
                    self.findings.add_all(faults if text == first else judge(text), self.place(line, name))
            for fault in faults if count else ():
                self.findings.add_unlisted(fault, count)


def _groups(texts: pl.Series, name: str, alike: pl.Expr | None) -> Iterator[tuple[Sequence[str], int]]:
    """The distinct texts of each group with its number of cells, all in the order of their first use."""
    if len(texts) and (texts == texts[0]).all():
        yield [texts[0]], len(texts)
        return
    distinct = texts.to_frame().group_by("text", maintain_order=True).len()
    if alike is None:
        yield from (([text], count) for text, count in distinct.iter_rows())
        return
    keys = distinct["text"].alias(name).to_frame().select(alike).to_series()
    groups = distinct.with_columns(key=keys).group_by("key", maintain_order=True).agg("text", pl.sum("len"))
    yield from groups.select("text", "len").iter_rows()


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
