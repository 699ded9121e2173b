"""The rules on one cell: reserved words, forms, and terms."""

import re
from collections.abc import Iterator
from difflib import get_close_matches

import qcml_cv
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._rules.terms import TermChecker, Use
from qcml._rules.validation_job import ValidationJob
from qcml.chemistry import enzyme_name
from qcml.sdrf._model import ABSENT, RESERVED, pair_list, pairs
from qcml.sdrf._templates import TEMPLATE, Column

PLACEHOLDERS = ("n/a", "na", "n.a.", "#n/a", "nan", "null")
_ACCESSION = re.compile(r"([A-Za-z][A-Za-z0-9]*)[:_](\w+)")
_LONGEST_SEARCH = 100
_MODIFICATION_KEYS = {
    "MT": ("fixed", "variable", "annotated", "custom"),
    "PP": ("anywhere", "protein n-term", "protein c-term", "any n-term", "any c-term"),
}


class CellChecker:
    def __init__(self, job: ValidationJob) -> None:
        self._known, self._is_strict = job.known, job.findings.strict
        self._terms = TermChecker(job.known, job.findings)

    def faults(self, cell: str, header: str, column: Column) -> Iterator[Fault]:
        word = cell.lower()
        if not cell:
            hint = "fill it" + ', or write "not available"' * ("not available" not in column.refuses)
            yield Fault("SDRF_CELL_EMPTY", f"a cell of {header} is empty", hint, header)
        elif word in column.refuses:
            yield Fault("SDRF_RESERVED_REFUSED", f"{header} may not be {quoted(cell)}", None, header, cell)
        elif word in PLACEHOLDERS and not column.refuses:
            message = f"{quoted(cell)} in {header} is no reserved word"
            yield Fault("SDRF_PLACEHOLDER", message, None, header, cell)
            yield from _form_faults(cell, header, column)
        elif word not in ABSENT:
            yield from _form_faults(cell, header, column)
            if word not in RESERVED and header != TEMPLATE:
                yield from _pair_faults(cell, header, column, self._is_strict)
                yield from self._term_faults(cell, header, column)

    def _term_faults(self, cell: str, header: str, column: Column) -> Iterator[Fault]:
        found = pairs(cell)
        name = found.get("NT") if found else cell
        # In a spiked compound, AC= is a protein's accession.
        accession = _ACCESSION.fullmatch(found.get("AC", "")) if "CT" not in found else None
        if column.ontologies and found.get("AC", "").isdecimal():  # the prefix was left out
            accession = _ACCESSION.fullmatch(f"{column.ontologies[0]}:{found['AC']}")
        elif not found and column.ontologies and (accession := _ACCESSION.fullmatch(cell.rpartition("/")[2])):
            name = None if accession[1].isupper() or accession[2].isdigit() else name
            accession = None if name else accession
        if accession:
            ontology = self._known.ontology(accession[1])
            prefix = ontology.prefix if ontology else accession[1]
            if not ontology:
                yield _not_checked(header, [prefix])
                return
            yield from self._accession_faults(f"{prefix}:{accession[2]}", name, header, column)
        elif name and column.ontologies:
            yield from self._name_faults(name, header, column)

    def _accession_faults(
        self, accession: str, name: str | None, header: str, column: Column
    ) -> Iterator[Fault]:
        term = self._known.get(accession)
        is_named = (
            term and name and name.casefold() in (each.casefold() for each in (term.name, *term.synonyms))
        )
        for fault in self._terms.faults(Use("any", accession, None if is_named else name)):
            # Programs that read SDRF go by the name, and the repositories' validator does not compare the two.
            is_lenient = column.soft or not column.ontologies or fault.code == "CV_NAME_MISMATCH"
            yield fault._replace(doubtful=fault.doubtful or (is_lenient and not self._is_strict))
        if term and not term.obsolete and not self._fits(term, column):
            yield self._wrong_kind(term, header, column)

    def _name_faults(self, name: str, header: str, column: Column) -> Iterator[Fault]:
        absent, is_doubtful = [], column.soft
        for prefix in column.ontologies:
            ontology = self._known.ontology(prefix)
            if terms := self._known.named(name, prefix) if ontology else []:
                if not any(self._fits(term, column) for term in terms):
                    yield self._wrong_kind(terms[0], header, column)
                return
            absent += [prefix] * (ontology is None)
            is_doubtful |= not (ontology and ontology.complete)  # a user's file may be an excerpt
        if absent:
            yield _not_checked(header, absent)
            return
        found = self._known.search((enzyme_name(name) or name)[:_LONGEST_SEARCH], column.ontologies[0])
        near = [each for each in found if self._fits(each, column)]
        hint = f"did you mean NT={near[0].name};AC={near[0].accession}?" if near else None
        where = " or ".join("PSI-MS" if each == "MS" else each for each in column.ontologies)
        message = f"{quoted(name)} in {header} is no name of a term in {where}"
        yield Fault("CV_TERM_UNKNOWN", message, hint, header, name, is_doubtful)

    def _fits(self, term: qcml_cv.Term, column: Column) -> bool:
        is_judged = column.under and term.accession.startswith("MS:")
        return not is_judged or self._known.is_a(term.accession, column.under or "")

    def _wrong_kind(self, term: qcml_cv.Term, header: str, column: Column) -> Fault:
        kind = self._known.get(column.under or "")
        message = (
            f"{term.accession} {quoted(term.name)} in {header} is no {kind.name if kind else column.under}"
        )
        return Fault("CV_WRONG_KIND", message, f"use a term under {column.under}", header, term.accession)


def _not_checked(header: str, prefixes: list[str]) -> Fault:
    message = f"the terms in {header} were not checked: we hold no copy of {' or '.join(prefixes)}"
    return Fault("CV_NOT_CHECKED", message, "give the ontology with --cv FILE", header)


def near_value(cell: str, column: Column) -> str | None:
    spellings = {value.lower(): value for value in column.values}
    near = get_close_matches(cell.lower(), spellings, n=2, cutoff=0.9)
    return spellings[near[0]] if len(near) == 1 else None


def _form_faults(cell: str, header: str, column: Column) -> Iterator[Fault]:
    name = pairs(cell).get("NT", cell)
    if column.values and name.lower() not in (value.lower() for value in column.values):
        near = near_value(name, column)
        hint = f"did you mean {quoted(near)}?" if near else f"write {' or '.join(map(quoted, column.values))}"
        message = f"{quoted(cell)} is not among the values of {header}"
        yield Fault("SDRF_VALUE", message, hint, header, cell, column.soft)
    elif column.pattern and not re.fullmatch(column.pattern, cell, re.IGNORECASE):
        message = f"{quoted(cell)} in {header} is not {column.form}"
        yield Fault("SDRF_VALUE", message, f"write {column.form}", header, cell, column.soft)


def _pair_faults(cell: str, header: str, column: Column, is_strict: bool) -> Iterator[Fault]:
    listed, found = pair_list(cell), pairs(cell)
    problems = []
    if not listed and re.search(r"\b(?:NT|AC)\s*=", cell):
        problems.append("does not start with a key such as NT=")
    if column.ontologies and listed and "NT" not in found and "CT" not in found:
        problems.append("has no NT= with the term's name")
    for key in ("NT", "AC"):
        if [each for each, _ in listed].count(key) > 1:
            problems.append(f"has {key}= more than once")
        elif re.search(r"[\s,](?:NT|AC|MT|TA|PP)\s*=", found.get(key, "")):
            problems.append("lacks a semicolon between two pairs")
        elif found.get(key) == "":
            problems.append(f"has nothing after {key}=")
        elif key == "AC" and column.ontologies and key in found and not _ACCESSION.fullmatch(found[key]):
            problems.append("has an AC= that is no accession such as MS:1001251")
    for key, allowed in _MODIFICATION_KEYS.items() if header == "comment[modification parameters]" else ():
        if found.get(key, allowed[0]).lower() not in allowed:
            problems.append(f"has a {key}= that is none of {', '.join(allowed)}")
    # The standard fixes this order, but many public files have another, and no reader minds.
    leading = [key for key in ("NT", "AC") if key in found]
    if is_strict and column.ontologies and list(found)[: len(leading)] != leading:
        problems.append("must have NT= first and AC= second")
    for problem in problems[:1]:
        yield Fault("SDRF_PAIRS", f"{quoted(cell)} {problem}", None, header, cell)
