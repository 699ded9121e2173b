"""Puts runs and libraries into an index."""

import hashlib
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import qcml
import qcml.libraries
from qcml_generators.matches import _store
from qcml_generators.matches._batch import PEPTIDES, Batch, Filters, Prepared, in_parts
from qcml_generators.matches._decoys import with_decoys
from qcml_generators.matches._reading import RUN_KINDS, Reader
from qcml_generators.matches._store import Index, IndexedFile
from qcml_sdk.files import input_kind

# Spectra are sorted by precursor in stretches of this many peaks, which bounds the memory.
_HELD_PEAKS, _PART_PEAKS = 12_000_000, 200_000
_LIBRARY_ENDINGS = (".msp", ".sptxt", ".mzspeclib.txt", ".mzlb.txt")


@dataclass
class Indexer:
    collection: str
    filters: Filters | None = None
    """None for those of the index, or for a new one those of peptides."""
    decoys: bool = False
    progress: Callable[[int, int], None] | None = None
    remarks: list[str] = field(default_factory=list)
    _held: list[Prepared] = field(default_factory=list)
    _held_files: list[int] = field(default_factory=list)
    _held_peaks: int = 0
    _read: int = 0

    def add(self, path: Path, sources: Iterable[Path]) -> None:
        """All sources are added, or none."""
        files = [file for source in sources for file in self._files(source)]
        with _store.growing(path, self.filters or PEPTIDES) as index:
            if self.filters not in (None, index.filters):
                raise qcml.UsageError(f"{path} is an index of {index.filters.name}")
            for file in files:
                self._add_file(index, file)
            self._store_held(index)
            if not index.files():
                raise qcml.UsageError("; ".join(["there is no MS2 spectrum to search in", *self.remarks]))

    @contextmanager
    def index_of(self, sources: Sequence[Path], folder: Path | None = None) -> Iterator[Path]:
        """The source itself if it is an index, and else a temporary index of the sources, made under `folder`."""
        if len(sources) == 1 and _store.is_index(sources[0]):
            yield sources[0]
            return
        with tempfile.TemporaryDirectory(prefix=".qcml-matches-", dir=folder) as scratch:
            self.add(path := Path(scratch) / "library.index", sources)
            yield path

    def _files(self, source: Path) -> Iterator[Path]:
        if not source.is_dir() or input_kind(source) in RUN_KINDS:
            source.stat()
            yield source
            return
        for path in sorted(source.iterdir()):
            is_library = path.name.lower().removesuffix(".gz").endswith(_LIBRARY_ENDINGS)
            is_folder = path.is_dir() and not path.is_symlink()
            if not path.name.startswith(".") and (is_library or is_folder or input_kind(path) in RUN_KINDS):
                yield from self._files(path)
            else:
                self.remarks.append(f"{path}: passed over, since it is no run or library")

    def _add_file(self, index: Index, path: Path) -> None:
        if _store.is_index(path):
            raise qcml.UsageError(f"{path} is an index, which cannot be joined with other files")
        present, checksum = index.files(), _checksum(path)
        if twin := next((each for each in present if each.sha256 == checksum), None):
            self.remarks.append(f"{path.name}: not added, since the index has it as {twin.name}")
            return
        reader = Reader(path, index.filters, self.collection)
        count, decoys, tolerance = 0, 0, None
        for part in in_parts(self._spectra(reader), _PART_PEAKS):
            tolerance = tolerance or reader.tolerance(Batch.of(part).peaks)
            count += len(part)
            decoys += sum(each.label.decoy for each in part)
            self._hold(index, part, len(present) + 1)
        self.remarks += reader.account()
        if not count:
            self.remarks.append(f"{path.name}: not added, since it has no MS2 spectrum to search in")
            return
        if any(each.name == path.name for each in present):
            self.remarks.append(
                f"{path.name}: the index has another file of this name, so their USIs are alike"
            )
        index.add_file(IndexedFile(path.name, checksum, count - decoys, decoys, tolerance))

    def _spectra(self, reader: Reader) -> Iterator[Prepared]:
        if not reader.is_run:
            yield from reader.library(
                with_decoys(reader.path) if self.decoys else qcml.libraries.read(reader.path)
            )
            return
        for spectrum in reader.run():
            label = spectrum.label._replace(usi=reader.usi_of(spectrum.label.name))
            yield spectrum._replace(label=label)

    def _hold(self, index: Index, part: list[Prepared], file: int) -> None:
        self._held += part
        self._held_files += [file] * len(part)
        self._held_peaks += sum(len(each.mz) for each in part)
        self._read += len(part)
        if self.progress:
            self.progress(self._read, 0)
        if self._held_peaks >= _HELD_PEAKS:
            self._store_held(index)

    def _store_held(self, index: Index) -> None:
        index.add_spectra(self._held, self._held_files)
        self._held, self._held_files, self._held_peaks = [], [], 0


def _checksum(path: Path) -> str:
    digest = hashlib.sha256()
    for file in sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]:
        with file.open("rb") as stream:
            while chunk := stream.read(1 << 20):
                digest.update(chunk)
    return digest.hexdigest()
