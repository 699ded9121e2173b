"""The reader and writer interfaces that every QC back end implements."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Self

from qcml._core.notes import Note, Notes
from qcml._model.document import Document, Quality

if TYPE_CHECKING:
    from qcml._model.info import Info


class Reader(ABC):
    """Reads a QC source whole, one run or set at a time, or one by its label."""

    def __init__(self) -> None:
        self._notes = Notes()

    @property
    def notes(self) -> list[Note]:
        """What had to be assumed in the latest pass over the source."""
        return self._notes.all()

    @abstractmethod
    def header(self) -> Document:
        """The document without its runs and sets."""

    @abstractmethod
    def __iter__(self) -> Iterator[Quality]:
        """Each `Run` and `RunSet` in turn. Only one is in memory at a time."""

    @abstractmethod
    def get(self, label: str) -> Quality | None:
        """Find one run or set, without loading the others.

        Args:
            label: Its label, which in qcML is its ID.

        Returns:
            The first with this label, or None.

        Raises:
            ReadError: The source is damaged before that place.
        """

    def read(self) -> Document:
        """The whole document."""
        entries = list(self)
        document = self.header().with_entries(entries)
        document.notes = self.notes
        return document

    def _info(self) -> "Info | None":
        """The counts, where the source can tell them without being read."""
        return None

    def close(self) -> None:  # noqa: B027
        """Release what the reader holds. Files are only open during a pass."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Writer(ABC):
    """Writes one document, a run or set at a time. Nothing appears until `close`."""

    def __init__(self) -> None:
        self._notes = Notes()

    @property
    def notes(self) -> list[Note]:
        """What was repaired, preserved or given a placeholder."""
        return self._notes.all()

    @abstractmethod
    def add(self, entry: Quality) -> None:
        """Add a run or set.

        Args:
            entry: A `Run` or a `RunSet`.

        Raises:
            UsageError: It is neither, or the writer is closed.
        """

    @abstractmethod
    def close(self) -> None:
        """Finish the document and make it visible."""

    @abstractmethod
    def abort(self) -> None:
        """Give up, leaving the destination as it was."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self.close()
        else:
            self.abort()


class DocumentReader(Reader):
    """A document in memory, behind the reader interface."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        for note in document.notes:
            self._notes.add(note.kind, note.message, note.count)

    def header(self) -> Document:
        return self._document.with_entries([])

    def __iter__(self) -> Iterator[Quality]:
        return iter(self._document.entries)

    def get(self, label: str) -> Quality | None:
        return next((entry for entry in self if entry.label == label), None)
