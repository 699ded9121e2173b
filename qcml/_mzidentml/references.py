"""The ids that the schema wants unique, and the references to them."""

from itertools import islice

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._mzidentml.grammar import Constraint, Grammar, Node
from qcml._mzidentml.ledger import Ledger, Store, among, repeats, sorted_hashes
from qcml._mzidentml.log import Edit, Log, Repair
from qcml._mzidentml.respelling import OFTEN_SINGLE


class References:
    def __init__(self, grammar: Grammar, store: Store, log: Log) -> None:
        self._log = log
        # References to vocabularies are few and repeat without end, so they are checked with the terms.
        constraints = [each for each in grammar.constraints() if each.refers_to != "PK_CV"]
        # The schema has this rule too, but misspells the attribute.
        constraints.append(Constraint("", grammar.at("Provider"), "analysisSoftware_ref", "PK_ANASW"))
        self._keys = {each.name: each.nodes for each in constraints if not each.refers_to}
        self._references = [each for each in constraints if each.refers_to]
        self._ledgers: dict[tuple[Node, str], Ledger] = {}
        for each in constraints:
            for node in each.nodes:
                if (node, each.attribute) not in self._ledgers:
                    ledger = self._ledgers[node, each.attribute] = Ledger(store)
                    node.recorded.append((each.attribute, ledger.add))

    def finish(self, missing: list[tuple[Fault, Node, str, int, int]]) -> None:
        sets = dict.fromkeys(map(tuple, self._keys.values()))
        for nodes in sets:
            if not any(set(nodes) < set(other) for other in sets):
                self._check_unique(nodes)
        for constraint in self._references:
            for node in constraint.nodes:
                self._check_references(node, constraint)
        only = {key: self._only(key) for key in {each[2] for each in missing}}
        for fault, node, key, line, offset in missing:
            repair = None
            if (meant := only[key]) is not None:
                detail = f"<{node.name}> got {key}={quoted(meant)}, the only one there is"
                repair = Repair("a missing reference", detail, Edit(offset, {key: meant}))
            self._log.add(fault, line, repair)

    def _check_unique(self, nodes: tuple[Node, ...]) -> None:
        for number, (value, line, _), first in repeats([self._ledgers[node, "id"] for node in nodes]):
            name = nodes[number].name
            message = f"the id {quoted(value)} of this <{name}> is used on line {first} too"
            self._log.add(Fault("ID_REPEATED", message, None, name, value), line)

    def _check_references(self, node: Node, constraint: Constraint) -> None:
        key, allowed = constraint.attribute, self._keys[constraint.refers_to or ""]
        ledger = self._ledgers[node, key]
        if not len(hashes := ledger.hashes()):
            return
        meant = [each for each in allowed if each.name.lower() == key[:-4].lower()] or allowed
        right, legal = (
            sorted_hashes([self._ledgers[each, "id"] for each in nodes]) for nodes in (meant, allowed)
        )
        wanted = " or ".join(f"<{each.name}>" for each in meant)
        is_legal, only = among(hashes, legal), self._only(key)
        for code, chosen in (
            ("REFERENCE_DANGLING", ~is_legal),
            ("REFERENCE_WRONG_KIND", is_legal & ~among(hashes, right)),
        ):
            for value, line, offset in ledger.rows(chosen):
                message = f"{key} of <{node.name}> is {quoted(value)}, but no {wanted} has that id"
                hint, repair = f"use the id of a {wanted}, or add the one that is missing", None
                if only is not None:
                    hint = f"did you mean {quoted(only)}?"
                    detail = f"{key} {quoted(value)} becomes {quoted(only)}, the only {wanted}"
                    repair = Repair("a reference", detail, Edit(offset, {key: only}), is_certain=False)
                fault = Fault(code, message, hint, key, value, doubtful=not constraint.name)
                self._log.add(fault, line, repair)

    def _only(self, key: str) -> str | None:
        """The id of the file's one element of the kind that this attribute refers to."""
        kind = key.removesuffix("_ref").lower()
        for (node, attribute), ledger in self._ledgers.items() if kind in OFTEN_SINGLE else ():
            if attribute == "id" and node.name.lower() == kind:
                rows = list(islice(ledger.rows(), 2))
                return rows[0][0] if len(rows) == 1 else None
        return None
