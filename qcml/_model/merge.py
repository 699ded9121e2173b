"""Several documents as one."""

import re
from collections.abc import Iterable

import qcml_cv
from qcml._core.notes import Notes
from qcml._model.document import Document, Quality, Vocabulary

_SINGLE_FIELDS = (
    "creation_date",
    "description",
    "contact_name",
    "contact_address",
    "stylesheets",
    "stylesheet_links",
)


class UniqueNames:
    """Hands out names, adding `_2`, `_3`, ... to one that is taken."""

    def __init__(self) -> None:
        self._last_suffix: dict[str, int] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._last_suffix

    def claim(self, wanted: str) -> str:
        name = wanted
        while name in self._last_suffix:
            self._last_suffix[wanted] += 1
            name = f"{wanted}_{self._last_suffix[wanted]}"
        self._last_suffix[name] = 1
        return name


def merge(documents: Iterable[Document]) -> Document:
    """Join documents. A repeated label gets `_2`, `_3` and so on; of each header field the first is kept.

    Args:
        documents: They are not changed.

    Returns:
        One document with the runs, sets and vocabularies of all. Its `notes` list what was renamed or
        dropped.
    """
    notes, labels = Notes(), UniqueNames()
    merged = Document()
    entries: list[Quality] = []
    for document in documents:
        merge_header(merged, document, notes)
        for entry in document.entries:
            label = labels.claim(entry.label)
            if label != entry.label:
                notes.add("mended", f'the repeated label "{entry.label}" got a number')
            entries.append(entry.model_copy(update={"label": label}, deep=True))
    merged.notes = notes.all()
    return merged.with_entries(entries)


def merge_header(merged: Document, other: Document, notes: Notes) -> None:
    for vocabulary in other.vocabularies:
        kept = next((each for each in merged.vocabularies if _identity(each) == _identity(vocabulary)), None)
        if kept is None:
            merged.vocabularies.append(vocabulary.model_copy())
        elif kept.version != vocabulary.version:
            notes.add("dropped", f'all but the latest version of the vocabulary "{kept.name}"')
            if _version(vocabulary) > _version(kept):
                kept.version, kept.uri = vocabulary.version, vocabulary.uri
    for field in _SINGLE_FIELDS:
        first, offered = getattr(merged, field), getattr(other, field)
        if not first:
            setattr(merged, field, offered)
        elif offered and offered != first:
            notes.add("dropped", f"a later document's {field.replace('_', ' ')}: the first one is kept")


def _identity(vocabulary: Vocabulary) -> object:
    return qcml_cv.load().identify(vocabulary.name, vocabulary.uri) or (vocabulary.name, vocabulary.uri)


def _version(vocabulary: Vocabulary) -> list[int]:
    return [int(number) for number in re.findall(r"[0-9]{1,9}", vocabulary.version or "")]
