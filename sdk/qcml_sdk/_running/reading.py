"""Hands a command's table options to every reader below it, and brings back what those assumed."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any

import qcml
import qcml_converters
from qcml._core import without_password
from qcml._formats import recognise
from qcml._io import Source

TABLE_OPTIONS = ("encoding", "decimal", "date_order", "sheet", "column")


@dataclass
class Reading:
    options: qcml_converters.Options = field(default_factory=qcml_converters.Options)
    notes: list[str] = field(default_factory=list)
    """Each starts with its file's name."""

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Generators call the readers themselves, so no argument could reach those. It holds for this thread."""
        token = _CURRENT.set(self)
        try:
            yield
        finally:
            _CURRENT.reset(token)

    def tell(self, name: str, notes: Iterable[qcml.Note]) -> None:
        self.notes += [f"{without_password(name)}: {note}" for note in notes]

    def runs(self, source: str | os.PathLike[str]) -> qcml.Document:
        document: qcml.Document = qcml_converters.load(source, options=self.options)
        kinds = ("assumed", "mended", "dropped") if document.format == "table" else ("assumed",)
        self.tell(os.fspath(source), (note for note in document.notes if note.kind in kinds))
        return document

    def identifications(self, path: str | os.PathLike[str], spectra: Sequence[str | os.PathLike[str]]) -> Any:
        if _is_mztab(path):
            document = qcml.mztab.read(path)
            self.tell(os.fspath(path), document.notes)
            return document
        options = replace(self.options, peak_files=[os.fspath(each) for each in spectra])
        document = qcml_converters.load(path, "mztab", options=options)
        # What mzTab has no place for matters to a conversion only; what a workbook lost matters here too.
        told = (note for note in document.notes if note.kind == "assumed" or "sheet" in note.message)
        self.tell(os.fspath(path), told)
        return document


_CURRENT: ContextVar[Reading] = ContextVar("reading")


def current() -> Reading:
    return _CURRENT.get(None) or Reading()


def table_options(given: Mapping[str, Any]) -> qcml_converters.Options:
    """From a mapping with any of the `TABLE_OPTIONS`."""
    return qcml_converters.Options(
        encoding=given.get("encoding"),
        decimal=given.get("decimal"),
        date_order=given.get("date_order"),
        sheet=given.get("sheet"),
        columns=given.get("column") or {},
    )


def _is_mztab(path: str | os.PathLike[str]) -> bool:
    try:
        return recognise(Source(path)).name == "mzTab"
    except qcml.ReadError:
        return False
