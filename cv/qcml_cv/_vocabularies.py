"""Look-ups across all the ontologies in use."""

import os
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Literal

from qcml_cv import _catalogue, _guess
from qcml_cv._folders import cache_folder, data_folder
from qcml_cv._layers import Library, Namespace, fold
from qcml_cv._model import Ontology, Term, VocabularyError, prefix_of

Shape = Literal["scalar", "tuple", "table", "matrix"]

# Most specific first, in case a term has several. The QC: ones apply when a user loads that vocabulary.
_SHAPES: dict[Shape, set[str]] = {
    "table": {"MS:4000005", "QC:4000006"},
    "matrix": {"MS:4000006", "QC:4000007"},
    "tuple": {"MS:4000004", "QC:4000004"},
    "scalar": {"MS:4000003", "QC:4000003"},
}
_EVERYDAY = ("MS", "UO", "QCTK", "QC")
_OPEN_QC_RANGES = ("QC:1000", "QC:2000")  # ngs-bits keeps adding to them
_FOLDER_VARIABLES = ("QCML_CACHE_DIR", "QCML_DATA_DIR", "XDG_CACHE_HOME", "XDG_DATA_HOME", "HOME")


class Vocabularies:
    """The ontologies in use. Make one with `load`; each ontology is opened when first needed."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self._terms: dict[str, Term] = {}
        self._lineages: dict[str, frozenset[str]] = {}
        self._suggestions: dict[tuple[str, str], Term | None] = {}

    def get(self, accession: str) -> Term | None:
        """The term with exactly this accession."""
        term = self._terms.get(accession)
        if term is None:
            namespace = self._library.namespace(prefix_of(accession))
            if namespace and (term := namespace.get(accession)):
                self._terms[accession] = term
        return term

    def ontology(self, accession_or_prefix: str) -> Ontology | None:
        """The copy that covers a prefix (in any case) or an accession; None if there is none.

        For a `QC:` accession, `complete` speaks of its range.
        """
        prefix, _, number = accession_or_prefix.partition(":")
        namespace = self._library.namespace(prefix)
        if namespace is None:
            return None
        if namespace.ontology.prefix == "QC" and number and not f"QC:{number}".startswith(_OPEN_QC_RANGES):
            return replace(namespace.ontology, complete=True)
        return namespace.ontology

    def ontologies(self) -> list[Ontology]:
        """Every ontology held, which opens them all."""
        prefixes = dict.fromkeys((*_EVERYDAY, *sorted(self._library.prefixes.values())))
        return [ontology for prefix in prefixes if (ontology := self.ontology(prefix))]

    def is_a(self, accession: str, ancestor: str) -> bool:
        """Whether a term is the ancestor or lies under it, across ontologies."""
        return ancestor in self._lineage(accession)

    def shape(self, accession: str) -> Shape | None:
        """The form of value that a metric takes; None for a term that declares none."""
        lineage = self._lineage(accession)
        return next((shape for shape, marks in _SHAPES.items() if not marks.isdisjoint(lineage)), None)

    def named(self, name: str, prefix: str | None = None) -> list[Term]:
        """Terms of this name or synonym, in any case: current before obsolete, then names before synonyms.

        Without a prefix: MS, UO, QCTK, QC and the user's files.
        """
        key = fold(name)
        found = [term for namespace in self._scope(prefix) for term in namespace.by_name.get(key, ())]
        return sorted(found, key=lambda term: (term.obsolete, fold(term.name) != key))

    def search(self, text: str, prefix: str | None = None, limit: int = 20) -> list[Term]:
        """Terms that hold every word of the text, best first. Without a prefix, in every ontology."""
        prefixes = [prefix] if prefix else [ontology.prefix for ontology in self.ontologies()]
        terms = (term for each in prefixes for namespace in self._scope(each) for term in namespace.terms)
        return _guess.ranked(text, terms)[: max(limit, 0)]

    def suggest(self, accession: str, name: str = "") -> Term | None:
        """The other term that was probably meant by this accession and name, if one stands out."""
        key = (accession, name)
        if key not in self._suggestions:
            self._suggestions[key] = _guess.suggest(self._library, accession, name, self._scope(None))
        return self._suggestions[key]

    def may_be_newer(self, accession: str) -> bool:
        """Whether an absent accession lies where a later release adds terms: near the end of a block, or in a new one."""
        namespace = self._library.namespace(prefix_of(accession))
        return namespace is not None and _guess.may_come_later(namespace, accession)

    def identify(self, name: str, uri: str) -> str | None:
        """The prefix that an entry in a file's list of vocabularies stands for."""
        given = {_catalogue.words(name), _catalogue.file_stem(uri)} - {""}
        for source in self._library.extras:
            index = source.index
            marks = {_catalogue.words(index.prefix), _catalogue.words(index.title)}
            if given & {*marks, _catalogue.file_stem(source.origin)}:
                return index.prefix
        return _catalogue.recognise(name, uri)

    def export(self, prefix: str) -> str:
        """An ontology as OBO text, limited to what `Term` holds."""
        from qcml_cv._export import to_obo

        namespace = self._library.namespace(prefix)
        if namespace is None:
            raise VocabularyError(prefix, "no ontology with this prefix is held; `qcml cv list` names them")
        return to_obo(namespace.ontology, namespace.terms, self.get)

    def _scope(self, prefix: str | None) -> Iterable[Namespace]:
        prefixes = [prefix] if prefix else dict.fromkeys((*_EVERYDAY, *self._library.extra_prefixes))
        return (namespace for each in prefixes if (namespace := self._library.namespace(each)))

    def _lineage(self, accession: str) -> frozenset[str]:
        lineage = self._lineages.get(accession)
        if lineage is None:
            seen, pending = {accession}, [accession]
            while pending:
                if term := self.get(pending.pop()):
                    pending += set(term.parents) - seen
                    seen.update(term.parents)
            lineage = self._lineages[accession] = frozenset(seen)
        return lineage


def load(extra: Iterable[str | os.PathLike[str]] = ()) -> Vocabularies:
    """The installed ontologies, with the user's OBO or OWL files on top.

    Raises `OSError` for a file that cannot be opened and `VocabularyError` for one that is no ontology.
    """
    paths = [Path(extra)] if isinstance(extra, str | os.PathLike) else [Path(path) for path in extra]
    if paths:
        return Vocabularies(Library(paths, cache_folder(), data_folder()))
    return installed(*map(os.environ.get, _FOLDER_VARIABLES))


@lru_cache(maxsize=8)
def installed(*_: str | None) -> Vocabularies:
    """Working the folders out takes longer than most look-ups, so it is done once per setting."""
    return Vocabularies(Library((), cache_folder(), data_folder()))
