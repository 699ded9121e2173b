"""A file of search results, which is read once however many runs and generators it serves."""

import re
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import qcml
import qcml_converters
from qcml._core import base_name
from qcml._formats import format_of
from qcml._io import Source, checksum_of, fingerprint
from qcml_sdk._plugins.inputs import Identifications, label_of
from qcml_sdk._running.reading import Reading

if TYPE_CHECKING:
    import polars as pl

    from qcml.mztab import MzTab
    from qcml_converters import SearchResults
    from qcml_sdk._plugins.acceptance import Candidates
    from qcml_sdk._running.row_store import RowStore

_RUN_ELEMENTS = {"mzIdentML": "SpectraData", "pepXML": "msms_run_summary"}
_BLOCK = 1 << 22
_MOST_BYTES_KEPT = 800_000_000


class SearchFile:
    def __init__(self, path: Path, options: qcml_converters.Options) -> None:
        self.path = path
        self._reading = Reading(options)
        found = format_of(path)
        self._format = found.name if found else None
        self._document: tuple[object, MzTab] | None = None
        self._candidates: tuple[object, dict[int | None, Candidates]] | None = None

    @property
    def notes(self) -> list[str]:
        """What was recognised and assumed so far."""
        return list(dict.fromkeys(self._reading.notes))

    @cached_property
    def results(self) -> "SearchResults | None":
        """Where the file is a known producer's."""
        if self._format == "mzTab" or self._format in _RUN_ELEMENTS:
            return None
        return qcml_converters.read_results(self.path, self._reading.options)

    @cached_property
    def runs(self) -> dict[int, str | None]:
        """The file name of each `ms_run`, where that is known without reading a file of one run whole."""
        try:
            return self._runs()
        except (qcml.QcmlError, OSError):  # it is raised again for the one run, which then fails
            return {1: None}

    @property
    def is_producers(self) -> bool:
        return "_store" in vars(self)

    @property
    def companions(self) -> list[Path]:
        """The other files of the search that are read with this one."""
        return self.results.companions if self.results else []

    @property
    def _written_runs(self) -> list[str]:
        """Some producers give each run's whole path."""
        return [each for each in self._store.runs if each]

    def _runs(self) -> dict[int, str | None]:
        if self.results:
            return dict(enumerate([base_name(each) for each in self._written_runs] or [None], 1))
        if self._format in _RUN_ELEMENTS and not _has_several(self.path, _RUN_ELEMENTS[self._format]):
            return {1: None}
        metadata = (
            qcml.mztab.read_metadata(self.path) if self._format == "mzTab" else self.document().metadata
        )
        if self._format != "mzTab" and len(metadata.runs) == 1:
            return {1: None}
        return {index: run.file_name for index, run in metadata.runs.items()} or {1: None}

    def document(self, spectra: Path | None = None) -> "MzTab":
        """`spectra` tell what the scan numbers of a file of one run refer to."""
        spectra = spectra if spectra and self._format != "mzTab" and len(self.runs) == 1 else None
        state = fingerprint(spectra) if spectra else None
        if self._document is None or self._document[0] != state:
            self._candidates = None
            self._document = state, self._reading.identifications(self.path, [spectra] if spectra else ())
        return self._document[1]

    def rows(self, run: int | None) -> "pl.DataFrame":
        return self._store.rows(self._store.runs if run is None else [self._written_runs[run - 1]])

    def candidates(self, run: int, score: str | None, higher_is_better: bool | None) -> "Candidates":
        """Making a table of the whole document for each of its runs would take quadratic time."""
        from qcml_sdk._plugins.acceptance import candidates_by_run

        document, choice = self.document(), (score, higher_is_better)
        if self._candidates is None or self._candidates[0] != choice:
            self._candidates = choice, candidates_by_run(document, score, higher_is_better)
        if not self.results:
            return self._candidates[1][run]
        # The document lacks the matches between runs, so its runs may be fewer and in another order.
        by_run, names = self._candidates[1], [each.file_name for each in document.metadata.runs.values()]
        name = self.runs[run]
        namesakes = [index for index, each in zip(by_run, names, strict=True) if each == name]
        earlier = [self.runs[each] for each in range(1, run)].count(name)
        if earlier < len(namesakes):
            return by_run[namesakes[earlier]]
        other = next(iter(by_run.values()))
        return other._replace(rows=other.rows.clear(), has_strays=False)

    def of_run(self, run: int | None, spectra: Path | None = None) -> Identifications:
        """Raises for a file that cannot be read."""
        if self.results:
            _ = self._store
        else:
            self.document(spectra)
        return _OfFile(self, run, spectra)

    @property
    def bytes_held(self) -> int:
        held = self._store.bytes_held if self.is_producers else 0
        if self._document:
            document = self._document[1]
            sections = (name for name in ("PRT", "PEP", "PSM", "SML", "SMF", "SME") if name in document)
            # The size that polars gives leaves out 16 bytes for each cell.
            for text in (document[name].text for name in sections):
                held += int(text.estimated_size()) + 16 * text.height * text.width
        return held

    @cached_property
    def _store(self) -> "RowStore":
        import polars as pl

        from qcml_sdk._running.row_store import RowStore

        assert self.results is not None
        try:
            # The output will state its checksum, which is kept once taken. Reading leaves a core partly idle.
            with ThreadPoolExecutor(1) as beside:
                beside.submit(checksum_of, self.path)
                store = RowStore(self.results.rows)
        except pl.exceptions.PolarsError as error:
            raise qcml.ReadError(
                str(self.path), f"the table is damaged ({str(error).splitlines()[0]})"
            ) from None
        named = len([each for each in store.runs if each])
        producer = " ".join(filter(None, (self.results.producer, self.results.version)))
        kind = "precursors" if self.results.level == "precursor" else "PSMs"
        self._reading.notes.append(
            f"{self.path}: recognised as {producer}'s {kind}" + f", of {named:,} runs" * (named > 1)
        )
        self._reading.tell(str(self.path), self.results.notes)
        if named > 1 and None in store.runs:
            unnamed = qcml.Note("dropped", "a row names no run", store.rows([None]).height)
            self._reading.tell(str(self.path), [unnamed])
        return store


class _OfFile(Identifications):
    """It makes mzTab of a producer's table only if that is asked for."""

    _file: SearchFile
    _spectra: Path | None

    def __init__(self, file: SearchFile, run: int | None, spectra: Path | None) -> None:
        vars(self).update(path=file.path, run=run, _file=file, _spectra=spectra)

    def __repr__(self) -> str:
        return f"Identifications({str(self.path)!r}, run={self.run})"

    @property
    def document(self) -> "MzTab":
        return self._file.document(self._spectra)

    @property
    def results(self) -> "SearchResults | None":
        return self._file.results

    @property
    def rows(self) -> "pl.DataFrame | None":
        return self._file.rows(self.run) if self.results else None

    @property
    def run_name(self) -> str | None:
        return self._file.runs.get(self.run or 1) if self.results else super().run_name

    @property
    def label(self) -> str:
        return label_of(self.path, self.run, self.run_name, self._file.is_producers)

    def _candidates(self, score: str | None, higher_is_better: bool | None) -> "Candidates":
        from qcml_sdk._plugins.acceptance import candidates_of_rows

        # mzTab has no place for peak widths and much else, so the typed rows serve where they hold the score.
        if self.results and score and higher_is_better is None:
            rows = self._file.rows(self.run)
            known = {"pep": "pep", (self.results.score_name or "").lower(): "score"}
            if (column := known.get(score.lower())) in rows.columns:
                return candidates_of_rows(rows, self.results.score_name, by=column)
        if self.run is None:
            return super()._candidates(score, higher_is_better)
        return self._file.candidates(self.run, score, higher_is_better)


_KEPT: dict[str, SearchFile] = {}
_KEEPS_MANY = ContextVar("keeps_many", default=False)
_LOCK = threading.Lock()


def search_file(path: Path, options: qcml_converters.Options) -> SearchFile:
    """The last one is kept, since the next run may be in the same file."""
    key = str([path, fingerprint(path), options])
    with _LOCK:
        file = _KEPT.pop(key, None) or SearchFile(path, options)
        while _KEPT and (
            not _KEEPS_MANY.get() or sum(each.bytes_held for each in _KEPT.values()) > _MOST_BYTES_KEPT
        ):
            del _KEPT[next(iter(_KEPT))]
        _KEPT[key] = file
    return file


def is_in_memory(path: Path) -> bool:
    with _LOCK:
        return any(each.path == path and each.bytes_held for each in _KEPT.values())


@contextmanager
def keeping_files() -> Iterator[None]:
    """Planning, the runs and the set all need the same files. Meanwhile as many are kept as memory allows."""
    token = _KEEPS_MANY.set(True)
    try:
        yield
    finally:
        _KEEPS_MANY.reset(token)
        with _LOCK:
            _KEPT.clear()


def _has_several(path: Path, element: str) -> bool:
    """A search of the bytes, which takes far less time than parsing them."""
    start, count, rest = re.compile(rb"<(?:\w+:)?%b[\s>]" % element.encode()), 0, b""
    with Source(path).open() as stream:
        while count < 2 and (block := stream.read(_BLOCK)):
            # UTF-16 differs by its zero bytes. A tag that the block's end cuts is left for the next round.
            text, mark, last = (rest + block.replace(b"\0", b"")).rpartition(b"<")
            count += len(start.findall(text)) if element.encode() in text else 0
            rest = mark + last[:100] if mark else b""
    return count + len(start.findall(rest)) > 1
