"""Keeps the IDs and references of a qcML document that is being written legal, unique and resolved."""

import itertools
from typing import TypeVar

import qcml_cv
from qcml._core.locations import as_uri
from qcml._core.notes import Notes
from qcml._model.document import Document, Quality, Vocabulary
from qcml._model.embedded import identify
from qcml._model.file_backend import vocabulary_of
from qcml._model.merge import UniqueNames
from qcml._model.terms import Attachment, Metric, Parameter
from qcml._qcml.decode import GENERATED_ID
from qcml._qcml.dialect import is_valid_as, legal_id

_Term = TypeVar("_Term", bound=Parameter)


class Identifiers:
    def __init__(self, header: Document, notes: Notes) -> None:
        self._notes = notes
        self._known = qcml_cv.load()
        self._taken = UniqueNames()
        self._numbers = itertools.count(1)
        self._by_prefix: dict[str, str] = {}
        self._by_old_id: dict[str, str] = {}
        self.vocabularies: list[Vocabulary] = []
        """The cvList as it will be written. It grows as terms need it to."""
        for vocabulary in header.vocabularies:
            prefix = identify(vocabulary.name, vocabulary.uri, self._known)
            new_id = self._list(vocabulary, vocabulary.id or prefix or "cv")
            self._by_old_id.setdefault(vocabulary.id or new_id, new_id)
            self._by_prefix.setdefault(prefix or new_id, new_id)
        # Where the whole document is at hand, an attachment may also belong to a parameter of a later run.
        scalars = (metric for entry in header.entries for metric in entry.metrics if metric.shape == "scalar")
        self._parents = {
            metric.id: metric.id for metric in scalars if metric.id and legal_id(metric.id) == metric.id
        }

    def generate(self) -> str:
        return f"{GENERATED_ID}{next(self._numbers)}"

    def claim(self, wanted: str) -> str:
        return self._taken.claim(legal_id(wanted))

    def vocabulary_for(self, term: Parameter) -> str:
        """The ID in cvList of the term's vocabulary, which is listed if need be."""
        prefix = term.accession.partition(":")[0] if ":" in term.accession else "unknown"
        if (reference := term.cv_ref or prefix) in self._by_old_id:
            return self._by_old_id[reference]
        if prefix not in self._by_prefix:
            entry = vocabulary_of(prefix, self._known)
            if entry is None:
                self._notes.add("stand-in", f'the address "urn:unknown" for the vocabulary "{prefix}"')
            self._by_prefix[prefix] = self._list(entry or Vocabulary(name=prefix, uri="urn:unknown"), prefix)
        return self._by_prefix[prefix]

    def settle(self, entry: Quality) -> Quality:
        """The entry with its IDs and references as they will be read back."""
        update = {
            field: [self._settled(term) for term in getattr(entry, field)]
            for field in ("parameters", "metrics", "attachments")
        }
        for old, new in zip(reversed(entry.metrics), reversed(update["metrics"]), strict=True):
            if old.id and old.shape == "scalar":
                self._parents[old.id] = new.id
        for term in (*update["metrics"], *update["attachments"]):
            if term.parent_id is not None:
                if term.parent_id not in self._parents:
                    self._notes.add("mended", "a reference to a parameter that is not there was left out")
                term.parent_id = self._parents.get(term.parent_id)
        return entry.model_copy(update=update)

    def _settled(self, term: _Term) -> _Term:
        settled = term.model_copy()
        if term.id is not None and (new_id := self.claim(term.id)) != term.id:
            self._notes.add("mended", "an ID that was illegal or taken was changed")
            settled.id = new_id
        self._settle_references(settled)
        if isinstance(settled, Attachment) and settled.data is None:
            self._notes.add("mended", "an attachment without content got an empty binary")
            settled.data = b""
        if isinstance(settled, Metric) and settled.thresholds:
            settled.thresholds = [self._settle_references(each.model_copy()) for each in settled.thresholds]
        return settled

    def _settle_references(self, term: _Term) -> _Term:
        reference = self.vocabulary_for(term)
        if term.cv_ref and reference != term.cv_ref:
            self._notes.add("mended", f'cvRef "{term.cv_ref}" became "{reference}", which cvList has')
        own = None if reference == term.accession.partition(":")[0] else reference
        if own != term.cv_ref:
            term.cv_ref = own
        if isinstance(term.unit, Parameter) and (
            term.unit.cv_ref or (term.unit.cv_ref is None and term.unit.accession)
        ):
            term.unit = self._settle_references(term.unit.model_copy())
        return term

    def _list(self, vocabulary: Vocabulary, wanted_id: str) -> str:
        new_id = self.claim(wanted_id)
        uri = vocabulary.uri if is_valid_as("anyURI", vocabulary.uri) else as_uri(vocabulary.uri)
        uri = uri if is_valid_as("anyURI", uri) else "urn:unknown"
        self.vocabularies.append(vocabulary.model_copy(update={"id": new_id, "uri": uri}))
        return new_id
