"""What the qcML and mzQC readers and writers have in common."""

import shutil
import tempfile
from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import IO, Generic, TypeVar

import qcml_cv
from qcml._core.errors import UsageError, WriteError
from qcml._core.notes import Notes
from qcml._io.atomic import Destination, open_output
from qcml._io.source import Source
from qcml._io.text import Text
from qcml._model.backend import Reader, Writer
from qcml._model.document import Document, Quality, Run, RunSet, Vocabulary
from qcml._model.preserved import preserve, restore, take_preserved
from qcml._model.terms import Parameter
from qcml._model.user_terms import USER, USER_VOCABULARY

Raw = TypeVar("Raw")
"""A run or set in the format's own terms: an XML element or a JSON object."""


class FileReader(Reader, Generic[Raw]):
    def __init__(self, source: Source) -> None:
        super().__init__()
        self._source = source
        self._header: Document | None = None

    @abstractmethod
    def _parts(self, text: Text) -> Iterator[tuple[type[Quality], Raw] | Document]:
        """Each run and set, still undecoded, and at last the header."""

    @abstractmethod
    def _decode(self, kind: type[Quality], raw: Raw) -> Quality:
        """The entry as the file shows it."""

    @abstractmethod
    def _plain_label(self, raw: Raw) -> str | None:
        """The label, if it can be told without decoding and the entry preserves nothing."""

    def header(self) -> Document:
        if self._header is None:
            for _ in self._pass(wanted=lambda label: False):
                pass
        assert self._header is not None
        return self._header.model_copy(deep=True)

    def __iter__(self) -> Iterator[Quality]:
        return self._pass(wanted=lambda label: True)

    def get(self, label: str) -> Quality | None:
        return next(self._pass(wanted=label.__eq__), None)

    def _pass(self, wanted: Callable[[str], bool]) -> Iterator[Quality]:
        self._notes = Notes()
        text = Text(self._source)
        header_preserved = None
        for part in self._parts(text):
            if isinstance(part, Document):
                self._header = restore(part, header_preserved, self._notes) if header_preserved else part
                self._header.format, self._header.version = part.format, part.version
                continue
            label = self._plain_label(part[1])
            if label is not None and not wanted(label):
                continue
            entry = self._decode(*part)
            preserved = take_preserved(entry)
            header_preserved = header_preserved or preserved.get("document")
            if "entry" in preserved:
                entry = restore(entry, preserved["entry"], self._notes)
            if not self._is_placeholder(entry) and wanted(entry.label):
                yield entry
        if text.guessed_at:
            self._notes.add(
                "assumed", f"Windows-1252 for bytes that are not UTF-8, from line {text.guessed_at[0]}"
            )

    def _is_placeholder(self, entry: Quality) -> bool:
        return False


class FileWriter(Writer, Generic[Raw]):
    """Spools runs and sets to temporary files, since the formats fix their order and list vocabularies once."""

    def __init__(self, destination: Destination, header: Document) -> None:
        super().__init__()
        self._destination = destination
        self._header = header.with_entries([])
        self._known = qcml_cv.load()
        self._spools: dict[type[Quality], IO[bytes]] = {Run: _spool(), RunSet: _spool()}
        self._first: dict[type[Quality], Raw] = {}
        """The first run and set are held back, since one of them may have to preserve the header."""
        self._open = True

    @abstractmethod
    def _encode(self, entry: Quality) -> Raw:
        """The entry in the format's terms, with whatever it has to preserve."""

    @abstractmethod
    def _attach(self, raw: Raw, preserved: Parameter) -> None: ...

    @abstractmethod
    def _serialise(self, raw: Raw, is_first: bool) -> bytes: ...

    @abstractmethod
    def _complete_header(self) -> Document:
        """The header with its repairs, and the vocabularies of the entries' own terms."""

    @abstractmethod
    def _readable_header(self, header: Document, is_preserving: bool) -> Document:
        """The header as a reader will see it, with the vocabularies of all that was written."""

    @abstractmethod
    def _assemble(self, stream: IO[bytes], header: Document) -> None: ...

    def add(self, entry: Quality) -> None:
        if not self._open:
            raise UsageError("the writer is closed")
        if not isinstance(entry, Run | RunSet):
            raise UsageError(f"a writer takes a Run or a RunSet, not a {type(entry).__name__}")
        kind = Run if isinstance(entry, Run) else RunSet
        raw = self._encode(entry)
        if kind in self._first:
            self._spools[kind].write(self._serialise(raw, is_first=False))
        else:
            self._first[kind] = raw

    def close(self) -> None:
        if not self._open:
            return
        try:
            if not self._first:
                raise WriteError("a QC document needs at least one run or set")
            header = self._finish_header()
            with open_output(self._destination) as stream:
                self._assemble(stream, header)
        finally:
            self.abort()

    def abort(self) -> None:
        self._open = False
        for spool in self._spools.values():
            spool.close()

    def _finish_header(self) -> Document:
        wanted = self._complete_header()
        readable = self._readable_header(wanted, is_preserving=False)
        # A date that the format adds by itself is no reason to start preserving.
        if readable == wanted.model_copy(
            update={"creation_date": wanted.creation_date or readable.creation_date}
        ):
            return readable
        readable = self._readable_header(wanted, is_preserving=True)
        if preserved := preserve(readable, wanted, self._notes):
            self._attach(self._first[Run if Run in self._first else RunSet], preserved)
        return readable

    def _copy_entries(self, kind: type[Quality], stream: IO[bytes]) -> None:
        stream.write(self._serialise(self._first[kind], is_first=True))
        self._spools[kind].seek(0)
        shutil.copyfileobj(self._spools[kind], stream)


def vocabulary_of(prefix: str, known: qcml_cv.Vocabularies) -> Vocabulary | None:
    """The entry for a file's list of vocabularies."""
    if f"{prefix}:" == USER:
        return Vocabulary(**USER_VOCABULARY)
    ontology = known.ontology(prefix)
    if ontology is None:
        return None
    return Vocabulary(name=ontology.name, uri=ontology.uri, version=ontology.version or None)


def _spool() -> IO[bytes]:
    return tempfile.SpooledTemporaryFile(1 << 24)
