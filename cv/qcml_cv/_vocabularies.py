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
        """Look up a term.

        Args:
            accession: The exact accession. Case matters.

        Returns:
            The term, or None if no ontology holds it.
        """
        term = self._terms.get(accession)
        if term is None:
            namespace = self._library.namespace(prefix_of(accession))
            if namespace and (term := namespace.get(accession)):
                self._terms[accession] = term
        return term

    def ontology(self, accession_or_prefix: str) -> Ontology | None:
        """Find the copy of an ontology that is in use.

        Args:
            accession_or_prefix: An accession, or a prefix in any case.

        Returns:
            The ontology, or None if none is held. For a `QC:` accession, `complete` refers to its range of numbers.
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
        """Test whether a term lies under another, at any depth and across ontologies.

        Args:
            accession: The term.
            ancestor: The accession of the possible ancestor.

        Returns:
            True if it lies under the ancestor, or is the ancestor itself.
        """
        return ancestor in self._lineage(accession)

    def shape(self, accession: str) -> Shape | None:
        """Tell which form of value a metric takes.

        Args:
            accession: The metric's term.

        Returns:
            `scalar`, `tuple`, `table` or `matrix`; None for a term that declares no form.
        """
        lineage = self._lineage(accession)
        return next((shape for shape, marks in _SHAPES.items() if not marks.isdisjoint(lineage)), None)

    def named(self, name: str, prefix: str | None = None) -> list[Term]:
        """Find the terms that have a name or synonym.

        Args:
            name: The whole name, in any case.
            prefix: The ontology to look in. By default MS, UO, QCTK, QC and the user's files.

        Returns:
            Current terms before obsolete ones, and then matches of the name before matches of a synonym.
        """
        key = fold(name)
        found = [term for namespace in self._scope(prefix) for term in namespace.named(key)]
        return sorted(found, key=lambda term: (term.obsolete, fold(term.name) != key))

    def search(self, text: str, prefix: str | None = None, limit: int = 20) -> list[Term]:
        """Find the terms that hold every word of a text.

        Args:
            text: The words.
            prefix: The ontology to look in. By default, all.
            limit: The largest number of terms to return.

        Returns:
            The terms, best match first.
        """
        prefixes = [prefix] if prefix else [ontology.prefix for ontology in self.ontologies()]
        terms = (term for each in prefixes for namespace in self._scope(each) for term in namespace.terms)
        return _guess.ranked(text, terms)[: max(limit, 0)]

    def suggest(self, accession: str, name: str = "") -> Term | None:
        """Guess which other term was meant.

        Args:
            accession: The accession as it was written.
            name: The name that was written with it.

        Returns:
            The likely term, or None if none stands out.
        """
        key = (accession, name)
        if key not in self._suggestions:
            self._suggestions[key] = _guess.suggest(self._library, accession, name, self._scope(None))
        return self._suggestions[key]

    def may_be_newer(self, accession: str) -> bool:
        """Tell whether an accession may come from a later release than the copy that is held.

        Args:
            accession: An accession that `get` does not find.

        Returns:
            True if it lies where releases add terms: near the end of a block of numbers, or in a new block.
        """
        namespace = self._library.namespace(prefix_of(accession))
        return namespace is not None and _guess.may_come_later(namespace, accession)

    def identify(self, name: str, uri: str) -> str | None:
        """Recognise an entry in a file's list of vocabularies.

        Args:
            name: The entry's name.
            uri: The entry's address, which is not fetched.

        Returns:
            The ontology's prefix, or None if it is not recognised.
        """
        given = {_catalogue.words(name), _catalogue.file_stem(uri)} - {""}
        for source in self._library.extras:
            index = source.index
            marks = {_catalogue.words(index.prefix), _catalogue.words(index.title)}
            if given & {*marks, _catalogue.file_stem(source.origin)}:
                return index.prefix
        return _catalogue.recognise(name, uri)

    def export(self, prefix: str) -> str:
        """Write an ontology in the OBO format.

        Args:
            prefix: The ontology.

        Returns:
            The text, limited to what `Term` holds.

        Raises:
            VocabularyError: If no ontology with this prefix is held.
        """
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
    """Load the installed ontologies.

    Args:
        extra: The user's OBO or OWL files. Their terms take precedence over the installed ones.

    Returns:
        The vocabularies. Without `extra`, all callers share one object.

    Raises:
        OSError: If a file cannot be opened.
        VocabularyError: If a file is not an ontology.
    """
    paths = [Path(extra)] if isinstance(extra, str | os.PathLike) else [Path(path) for path in extra]
    if paths:
        return Vocabularies(Library(paths, cache_folder(), data_folder()))
    return installed(*map(os.environ.get, _FOLDER_VARIABLES))


@lru_cache(maxsize=8)
def installed(*_: str | None) -> Vocabularies:
    """Working the folders out takes longer than most look-ups, so it is done once per setting."""
    return Vocabularies(Library((), cache_folder(), data_folder()))
