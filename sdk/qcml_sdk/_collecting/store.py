"""Holds a database to the runs of a folder. A stored run is replaced only by a later state of the same run."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import qcml
from qcml._core import base_name
from qcml._formats import folded, run_name
from qcml.db import Database, Selection
from qcml.db._documents import DatabaseWriter
from qcml_sdk._collecting.identity import Content, FoundRun, main_kind
from qcml_sdk._collecting.instruments import name_instrument
from qcml_sdk._plugins.contract import Generator
from qcml_sdk._plugins.discovery import discover
from qcml_sdk._plugins.file_types import claimed_kind
from qcml_sdk._running.plan import kind_by_name
from qcml_sdk._running.provenance import (
    ANY_IDENTIFICATIONS,
    ORIGIN_SHA_1,
    SHA_256,
    UNPACKED_SHA_256,
    property_of,
)

INCOMPLETE = {"collected": "in part"}
_OPTION = "QCTK:0000006"


@dataclass(eq=False)
class _StoredRun:
    id: int
    label: str
    files: dict[str, qcml.InputFile]
    """By the kind of file."""
    is_whole: bool

    @cached_property
    def contents(self) -> dict[str, Content]:
        return {
            kind: Content(property_of(file, SHA_256) or file.location, property_of(file, UNPACKED_SHA_256))
            for kind, file in self.files.items()
        }

    @property
    def main_kind(self) -> str:
        return main_kind(self.files)

    def shares(self, kind: str, run: FoundRun) -> bool:
        """Whether both have the same file of this kind."""
        if kind not in self.contents or kind not in run.contents:
            return False
        # Search results that hold many runs say nothing about which of them this is.
        is_shared = kind == "identifications" and run.plan.ms_run is not None
        if (
            is_shared
            and kind in (self.main_kind, run.main_kind)
            and folded(self.label) != folded(run.plan.label)
        ):
            return False
        return self.contents[kind].is_same(run.contents[kind])


class Store:
    """`found` are the distinct runs that the folder holds now."""

    def __init__(
        self, database: Database, folder: Path, found: Sequence[FoundRun], generators: list[Generator]
    ) -> None:
        self._generators = generators
        self._database, self._folder = database, folder.absolute()
        self._stored: dict[int, _StoredRun] = {}
        self._by_checksum: dict[str, set[int]] = {}
        self._found: dict[str, list[FoundRun]] = {}
        for run in found:
            for content in run.contents.values():
                for checksum in {content.key, content.stored}:
                    self._found.setdefault(checksum, []).append(run)
        self._look_up(None)

    def holds(self, run: FoundRun) -> bool:
        """Whether one whole run was made from these files. If they have moved, their new place is recorded."""
        for stored in self._with_any_of([run.contents[run.main_kind]]):
            if stored.is_whole and all(stored.shares(kind, run) for kind in run.contents):
                # A file that has gone, as to an archive, still counts. One that is elsewhere in the folder does not.
                lost = (content for kind, content in stored.contents.items() if kind not in run.contents)
                if not any(map(self._runs_with, lost)):
                    self._follow(stored, run)
                    return True
        return False

    def add(
        self,
        run: FoundRun,
        entry: qcml.Quality,
        vocabularies: list[qcml.Vocabulary],
        ran: Iterable[Generator],
    ) -> bool:
        """Whether it was stored. Another collector may have come first. `ran` are the generators that did not fail."""
        self._look_up(run)
        if self.holds(run):
            return False
        _record_origins(entry, run)
        _mark_table(entry, run.plan.identifications)
        earlier = self._earlier_states(run, entry)
        header = qcml.Document(vocabularies=vocabularies)
        for stored in earlier:
            before = self._database.reader(Selection(run_ids=[stored.id])).read()
            names = {each.name for each in header.vocabularies}
            header.vocabularies += [each for each in before.vocabularies if each.name not in names]
            for each in before.runs:
                self._keep_what_holds(stored, each, run, entry, list(ran))
        name_instrument(self._database, entry)
        writer = self._database.writer(header, name=entry.label)
        assert isinstance(writer, DatabaseWriter)
        writer.superseded = [stored.id for stored in earlier]
        with writer:
            writer.add(entry)
        self._look_up(run)
        return True

    def _look_up(self, run: FoundRun | None) -> None:
        """Ask the database again about the runs that share a file or the label with this one, or about all."""
        selection = Selection()
        if run:
            contents = [*run.contents.values(), *run.unused_spectra]
            checksums = [checksum for each in contents for checksum in (each.key, each.stored)]
            ids = {stored.id for stored in self._with_any_of(contents)}
            ids.update(self._database._runs_with_facts([SHA_256, UNPACKED_SHA_256], checksums))
            for run_id in ids:
                self._stored.pop(run_id, None)
            selection = Selection(run_ids=sorted(ids))
        incomplete = set(
            self._database.runs(Selection(run_ids=selection.run_ids, metadata=INCOMPLETE))["run_id"]
        )
        for run_id, label, input_files in self._database._input_files(selection):
            files = {kind: file for file in reversed(input_files) if (kind := self._kind_of(file))}
            if files:
                stored = self._stored[run_id] = _StoredRun(run_id, label, files, run_id not in incomplete)
                for content in stored.contents.values():
                    for checksum in (content.key, content.stored):
                        self._by_checksum.setdefault(checksum, set()).add(run_id)

    def _with_any_of(self, contents: Iterable[Content]) -> list[_StoredRun]:
        checksums = (checksum for each in contents for checksum in (each.key, each.stored))
        ids = {run_id for checksum in checksums for run_id in self._by_checksum.get(checksum, ())}
        return [self._stored[run_id] for run_id in sorted(ids) if run_id in self._stored]

    def _runs_with(self, content: Content) -> list[FoundRun]:
        return self._found.get(content.key) or self._found.get(content.stored, [])

    def _earlier_states(self, run: FoundRun, entry: qcml.Quality) -> list[_StoredRun]:
        """The runs whose main file is among these files, or was where one of them is and has the same start time."""
        earlier = [
            stored
            for stored in self._with_any_of([*run.contents.values(), *run.unused_spectra])
            if stored.shares(stored.main_kind, run)
            or any(stored.contents[stored.main_kind].is_same(each) for each in run.unused_spectra)
        ]
        earlier += [stored for stored in self._other_halves(run) if stored not in earlier]
        places = {_place(path.absolute().as_uri()) for path in map(run.plan.file, run.contents)}
        for stored in self._stored.values():
            main = stored.main_kind
            if stored in earlier or _place(stored.files[main].location) not in places:
                continue
            if any(stored.shares(main, other) for other in self._runs_with(stored.contents[main])):
                continue  # its file lives on under another name
            if main == "identifications" and run.plan.ms_run is not None and stored.label != entry.label:
                continue  # another run of the same search
            before = self._database.reader(Selection(run_ids=[stored.id]))
            if any(each.acquired == entry.acquired for each in before):
                earlier.append(stored)
        return earlier

    def _other_halves(self, run: FoundRun) -> list[_StoredRun]:
        """The run's vendor file, or its converted file, where that was stored alone and has left the folder."""
        origins = [origin for content in run.contents.values() for origin in content.origins]
        ids = self._database._runs_with_facts([ORIGIN_SHA_1], origins) if origins else []
        return [
            stored
            for stored in filter(None, map(self._stored.get, sorted(set(ids))))
            if stored.main_kind not in run.contents and not self._runs_with(stored.contents[stored.main_kind])
        ]

    def _follow(self, stored: _StoredRun, run: FoundRun) -> None:
        """Without this, a new file in the old place would be taken for a later state of the run."""
        moved = {}
        for kind in run.contents:
            file, path = stored.files[kind], run.plan.file(kind).absolute()
            if file.location != path.as_uri() and self._is_vacated(file.location):
                moved[file.location] = path.as_uri()
        if moved:
            self._database._relocate(stored.id, moved)
            self._look_up(run)

    def _is_vacated(self, location: str) -> bool:
        """A copy that lies outside the folder may be another collector's."""
        path = Path(url2pathname(urlsplit(location).path))
        return path.is_relative_to(self._folder) or not os.path.exists(path)  # noqa: PTH110 (never raises)

    def _keep_what_holds(
        self,
        stored: _StoredRun,
        before: qcml.Quality,
        run: FoundRun,
        entry: qcml.Quality,
        ran: list[Generator],
    ) -> None:
        """Keep what people added, and the metrics that could not be computed again and whose inputs are unchanged."""
        others = {kind for kind in stored.files if not stored.shares(kind, run)}
        gone = {
            kind for kind in others if kind not in run.contents and not self._runs_with(stored.contents[kind])
        }
        authors = {_generator_name(each) for each in before.software}
        outdated = [
            generator
            for generator in (*ran, *(each for each in self._known_generators if each.name in authors))
            if generator._kinds.keys() & (others - gone)
            or (generator.name in {each.name for each in ran} and not generator._kinds.keys() & gone)
        ]
        stale = {accession for generator in outdated for accession in generator.emits}
        present = stale | {metric.accession for metric in entry.metrics}
        if kept := [metric for metric in before.metrics if metric.accession not in present]:
            names = {generator.name for generator in outdated}
            entry.metrics += kept
            entry.software += [
                each
                for each in before.software
                if each not in entry.software and _generator_name(each) not in names
            ]
            entry.parameters += [
                each
                for each in before.parameters
                if each.accession == _OPTION
                and each not in entry.parameters
                and str(each.value).partition(".")[0] not in names | {generator.name for generator in ran}
            ]
            present_files = {file.name for file in entry.input_files}
            entry.input_files += [
                file
                for file in before.input_files
                if file.name not in present_files and self._kind_of(file) in (None, *gone)
            ]
        entry.attachments += [each for each in before.attachments if each not in entry.attachments]
        for key, value in before.annotations.items():
            if key not in entry.annotations and key not in INCOMPLETE:
                entry.annotate(key, value)

    def _kind_of(self, file: qcml.InputFile) -> str | None:
        file_types = (each for generator in self._generators for each in generator.file_types.values())
        return claimed_kind(base_name(file.location), file_types) or _kind_of(file)

    @cached_property
    def _known_generators(self) -> list[Generator]:
        return [*self._generators, *discover().generators.values()]


def _record_origins(entry: qcml.Quality, run: FoundRun) -> None:
    origins = {run.plan.file(kind).absolute().as_uri(): each.origins for kind, each in run.contents.items()}
    for file in entry.input_files:
        file.properties += [qcml.Parameter.of(ORIGIN_SHA_1, each) for each in origins.get(file.location, ())]


def _generator_name(software: qcml.Software) -> str:
    return str(software.value).removeprefix("qcml-toolkit ")


def _kind_of(file: qcml.InputFile) -> str | None:
    is_marked = file.format is not None and file.format.accession == ANY_IDENTIFICATIONS
    return kind_by_name(base_name(file.location)) or ("identifications" if is_marked else None)


def _mark_table(entry: qcml.Quality, table: Path | None) -> None:
    """The name of a search engine's table does not tell what it holds, so its format term must."""
    for file in entry.input_files:
        if table and file.location == table.absolute().as_uri() and not _kind_of(file):
            file.format = qcml.Parameter.of(ANY_IDENTIFICATIONS)


def _place(location: str) -> tuple[str, str]:
    """A folder and a run's name, which packing or converting a file does not change."""
    return location.rstrip("/").rpartition("/")[0], folded(run_name(base_name(location)))
