"""Each cvParam against its vocabulary and the file's list, and each element against the terms that it must have."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any
from xml.sax.saxutils import quoteattr

import qcml_cv
from qcml._core.quoting import quoted
from qcml._findings.collector import LISTED_PER_SUBJECT, Fault, Findings
from qcml._model.embedded import identify
from qcml._mzidentml.grammar import Grammar, Node, tables
from qcml._mzidentml.log import Edit, Log, Repair
from qcml._mzidentml.walk import Tag
from qcml._rules.terms import TermChecker, Use

_NUMERIC = frozenset(
    f"xsd:{name}"
    for name in ("int", "integer", "nonNegativeInteger", "positiveInteger", "float", "double", "decimal")
)
_MOST_USES = 20_000
# The specification asks for any text that pairs the two ends or peptides, though PSI-MS declares an integer.
_LABELS = ("MS:1002509", "MS:1002510", "MS:1002511", "MS:1003331")


@dataclass(slots=True)
class _Seen:
    """One way of using a term, judged once. Its faults are reported at the end, with its places."""

    faults: list[Fault]
    is_numeric: bool = False
    lines: list[int] = field(default_factory=list)
    count: int = 0


class Terms:
    def __init__(self, grammar: Grammar, known: qcml_cv.Vocabularies, log: Log) -> None:
        self._known, self._log = known, log
        self._checker = TermChecker(known, Findings())
        self._listed: dict[str, str | None] = {}
        """The prefix behind each id of the file's list."""
        self._list: Tag | None = None
        self._uses: dict[tuple[Any, ...], _Seen] = {}
        self._unlisted: dict[str, tuple[set[str], _Seen]] = {}
        self._rules: dict[Node, list[dict[str, Any]]] = {}
        self._lacking = lru_cache(4096)(self._judge_element)
        for rule in tables()["rules"]:
            for node in grammar.at(rule["at"]) if rule.get("since", "") <= grammar.version else ():
                self._rules.setdefault(node, []).append(rule)
        for node, rules in self._rules.items():
            if any(rule["level"] != "may" for rule in rules):
                node.on_end.append(self._check_element)
        for node in grammar.at("cvParam"):
            node.on_start = self._term
        for node in grammar.at("userParam"):
            node.on_start = self._own_term
        grammar.at("cv")[0].on_start = self._vocabulary

    def _vocabulary(self, tag: Tag, parent: Tag) -> None:
        get, self._list = tag.attributes.get, parent
        name = get("id", "")
        prefix = self._listed[name] = identify(get("fullName", ""), get("uri", ""), self._known)
        if prefix and (version := get("version")):
            self._checker.declared_versions[prefix] = version

    def _term(self, tag: Tag, parent: Tag) -> None:
        get = tag.attributes.get
        accession, value = get("accession", ""), get("value", "")
        parent.terms[accession] = value
        use = (
            parent.node,
            accession,
            get("name"),
            get("cvRef"),
            get("unitAccession"),
            get("unitName"),
            get("unitCvRef"),
        )
        if (seen := self._uses.get(use)) is None:
            if len(self._uses) >= _MOST_USES:
                self._report_uses()
            term = self._known.get(accession)
            is_numeric = term and term.value_types and _NUMERIC.issuperset(term.value_types)
            seen = _Seen(list(self._judge(*use)), bool(is_numeric) and accession not in _LABELS)
            self._uses[use] = seen
        if seen.faults:
            _count(seen, tag.line)
        if seen.is_numeric and value:
            try:
                float(value)
            except ValueError:
                message = f"{accession} {quoted(use[2])} takes a number, but has {quoted(value)}"
                self._log.add(
                    Fault("CV_VALUE_TYPE", message, None, accession, value, doubtful=True), tag.line
                )
        if use[3] not in self._listed:
            self._note_unlisted(use[3], accession, tag.line)
        if use[6] is not None and use[6] not in self._listed:
            self._note_unlisted(use[6], use[4], tag.line)

    def _own_term(self, tag: Tag, parent: Tag) -> None:
        if (vocabulary := tag.attributes.get("unitCvRef")) not in self._listed:
            self._note_unlisted(vocabulary, tag.attributes.get("unitAccession"), tag.line)

    def _note_unlisted(self, vocabulary: str | None, accession: str | None, line: int) -> None:
        if vocabulary is not None:
            prefixes, seen = self._unlisted.setdefault(vocabulary, (set(), _Seen([])))
            if accession and len(prefixes) < 2:
                prefixes.add(accession.partition(":")[0])
            _count(seen, line)

    def _judge(
        self, node: Node, accession: str, name: str | None, vocabulary: str | None, *unit: str | None
    ) -> Iterator[Fault]:
        yield from map(_as_habit, self._checker.faults(Use("any", accession, name)))
        if unit[0]:
            yield from map(_as_habit, self._checker.faults(Use("unit", unit[0], unit[1])))
        if (term := self._known.get(accession)) is None:
            return
        shown, prefix = f"{accession} {quoted(term.name)}", accession.partition(":")[0]
        if self._listed.get(vocabulary or "") not in (None, prefix) and prefix in tables()["vocabularies"]:
            yield Fault("CV_WRONG_VOCABULARY", f"{shown} has cvRef {quoted(vocabulary)}", None, accession)
        names = " or ".join(each.name for each in map(self._known.get, term.units) if each)
        if term.units and not unit[0] and not any(map(_is_pure_number, term.units)):
            yield Fault("CV_UNIT_MISSING", f"{shown} has no unit", f"add the unit: {names}", accession)
        elif term.units and unit[0] and unit[0] not in term.units:
            message = f"{shown} has the unit {quoted(unit[1] or unit[0])}, and takes {names}"
            yield Fault("CV_UNIT_WRONG", message, None, accession, unit[0], doubtful=True)
        rules = self._rules.get(node, [])
        if rules and not term.obsolete and not any(self._fits(accession, rule) for rule in rules):
            yield Fault(
                "MZID_TERM_UNUSUAL",
                f"{shown} is not among the terms meant for <{node.name}>",
                None,
                accession,
            )

    def _check_element(self, tag: Tag) -> None:
        for fault in self._lacking(tag.node, tuple(tag.terms)):
            self._log.add(fault, tag.line)

    def _judge_element(self, node: Node, accessions: tuple[str, ...]) -> list[Fault]:
        terms = [self._known.get(each) for each in accessions]
        # Where a term is unknown or has lost its parents, it may be the one that is asked for.
        if any(term is None or term.obsolete for term in terms):
            return []
        is_schema_fault = not accessions and any(
            slot.is_required and [each.name for each in slot.nodes] == ["cvParam"] for slot in node.slots
        )
        faults = []
        for rule in self._rules[node] if not is_schema_fault else ():
            fitting = list(filter(partial(self._fits, rule=rule), accessions))
            if rule["level"] != "may" and len(fitting) < (len(rule["terms"]) if rule.get("all") else 1):
                wanted = [self._shown(each) for each in rule.get("terms", ())]
                wanted += [f"a term below {self._shown(each)}" for each in rule.get("below", ())]
                hint = "add " + (" and " if rule.get("all") else " or ").join(wanted[:3])
                hint = (
                    'add a Unimod term, or MS:1001460 "unknown modification"'
                    if "UNIMOD:0" in rule.get("below", ())
                    else hint
                )
                code = "MZID_TERM_MISSING" if rule["level"] == "must" else "MZID_TERM_ADVISED"
                faults.append(Fault(code, f"<{node.name}> has no term for {rule['what']}", hint, rule["at"]))
        return faults

    def _fits(self, accession: str, rule: dict[str, Any]) -> bool:
        is_below = any(
            accession != each and self._known.is_a(accession, each) for each in rule.get("below", ())
        )
        return is_below or accession in (*rule.get("terms", ()), *rule.get("also", ()))

    def _shown(self, accession: str) -> str:
        term = self._known.get(accession)
        return f"{accession} {quoted(term.name)}" if term else accession

    def _report_uses(self) -> None:
        for seen in self._uses.values():
            for fault in seen.faults:
                self._report(fault, seen)
        self._uses.clear()

    def _report(self, fault: Fault, seen: _Seen, repair: Repair | None = None) -> None:
        for line in seen.lines[:-1]:
            self._log.add(fault, line, repair)
        self._log.add(fault, seen.lines[-1], repair, seen.count - len(seen.lines) + 1)

    def finish(self, root: Tag, lacks_list: bool) -> None:
        self._report_uses()
        unlisted = {name: each for name, each in self._unlisted.items() if name not in self._listed}
        entries = {name: _entry(name, prefixes) for name, (prefixes, _) in unlisted.items()}
        if lacks_list:
            repair = None
            if entries and all(entries.values()):
                edit = Edit(root.offset, inserted=f"<{{p}}cvList>{''.join(entries.values())}</{{p}}cvList>")
                repair = Repair(
                    "the list of vocabularies", f"<cvList> was added, with {', '.join(entries)}", edit
                )
            hint = f"list the vocabularies that its terms refer to: {', '.join(map(quoted, entries))}"
            fault = Fault(
                "SCHEMA_MISSING", "<MzIdentML> has no <cvList>", hint if entries else None, "cvList"
            )
            self._log.add(fault, root.line, repair)
            return
        for name, (_, seen) in unlisted.items():
            repair = None
            if entries[name] and self._list:
                edit = Edit(self._list.offset, inserted=entries[name])
                repair = Repair("the list of vocabularies", f"{quoted(name)} was added", edit)
            message = f"the term refers to the vocabulary {quoted(name)}, but no <cv> has that id"
            self._report(
                Fault("REFERENCE_DANGLING", message, "add it to <cvList>", f"cvRef {name}", name),
                seen,
                repair,
            )


def _count(seen: _Seen, line: int) -> None:
    seen.count += 1
    if seen.count <= LISTED_PER_SUBJECT:
        seen.lines.append(line)


def _entry(name: str, prefixes: set[str]) -> str:
    """A <cv> for terms of one known vocabulary. It states no version, since the file does not tell it."""
    entries = tables()["vocabularies"]
    by_id = next((each for each in entries.values() if each["id"] == name), None)
    known = by_id or (entries.get(next(iter(prefixes))) if len(prefixes) == 1 else None)
    if not known or "{p}" in name:
        return ""
    return (
        f"<{{p}}cv {' '.join(f'{key}={quoteattr(value)}' for key, value in {**known, 'id': name}.items())}/>"
    )


def _is_pure_number(unit: str) -> bool:
    return unit in ("UO:0000186", "UO:0000189", "UO:0000191")


def _as_habit(fault: Fault) -> Fault:
    """Repositories take such terms, and the standard's own examples have them, so they get codes of their own."""
    if fault.code in ("CV_TERM_UNKNOWN", "CV_NAME_MISMATCH"):
        return fault._replace(code="MZID_TERM_WRONG")
    return fault
