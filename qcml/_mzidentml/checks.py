"""Runs all checks of a file in one pass."""

from contextlib import ExitStack

import qcml_cv
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._io.text import Text
from qcml._io.xml import Root
from qcml._mzidentml.grammar import Grammar, tables, version_of
from qcml._mzidentml.ledger import Store
from qcml._mzidentml.log import Edit, Log, Repair
from qcml._mzidentml.references import References
from qcml._mzidentml.results import ResultRules
from qcml._mzidentml.sequences import SequenceRules
from qcml._mzidentml.settings import Settings
from qcml._mzidentml.terms import Terms
from qcml._mzidentml.walk import Tag, Walk

_COMMONEST_VERSION = "1.2.0"


def check(text: Text, root: Root, known: qcml_cv.Vocabularies, log: Log) -> None:
    version = version_of(root)
    grammar = Grammar(version or _COMMONEST_VERSION, root.namespace)
    roots: list[Tag] = []
    grammar.root.on_end.append(roots.append)
    with ExitStack() as stack:
        store, walk = Store(stack), Walk(text, grammar, log)
        references, terms = References(grammar, store, log), Terms(grammar, known, log)
        sequences = SequenceRules(grammar, known, Store(stack), store, log)
        results = ResultRules(grammar, sequences, Settings(grammar, known, log), store, log)
        is_foreign = root.namespace not in tables()["namespaces"].values()
        if is_foreign:
            walk.note_declarations()
        walk.run()
        if is_foreign:
            _report_namespace(root, roots[0], walk.declarations, version, log)
        terms.finish(roots[0], walk.lacks_vocabularies)
        references.finish(walk.missing_references)
        sequences.finish()
        results.finish()


def _report_namespace(root: Root, tag: Tag, declarations: list[int], version: str | None, log: Log) -> None:
    right = tables()["namespaces"][version or _COMMONEST_VERSION]
    found = f"the namespace is {quoted(root.namespace)}" if root.namespace else "<MzIdentML> has no namespace"
    message = f"{found}, but that of mzIdentML {(version or _COMMONEST_VERSION)[:3]} is {quoted(right)}"
    detail = f"{quoted(root.namespace) if root.namespace else 'none'} became {quoted(right)}"
    first, *further = (Edit(offset, {"xmlns": right}) for offset in (tag.offset, *declarations))
    repair = Repair("the namespace", detail, first, further=tuple(further)) if version else None
    log.add(
        Fault("MZID_NAMESPACE", message, f'write xmlns="{right}"', value=root.namespace), tag.line, repair
    )
