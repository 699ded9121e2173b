"""One interface over the spectra formats."""

import weakref
from collections.abc import Generator, Iterable, Iterator
from typing import Self

from qcml import _formats
from qcml._core.errors import ReadError, UsageError
from qcml._core.notes import Note
from qcml._io.source import Progress, Source, SourceLike
from qcml._io.text import Text
from qcml.spectra._lookup import Lookup
from qcml.spectra._model import Chromatogram, RunMetadata, Spectrum
from qcml.spectra._reader import FormatReader, Item


def open(source: SourceLike, progress: Progress | None = None) -> "SpectraFile":
    """Open mzML, mzMLb, mzXML, MGF or Thermo .raw from a path or an open file, gzipped or not, or a timsTOF's folder.

    `progress` is called with each number of stored bytes that is read for the first time.
    """
    return SpectraFile(_formats.source_of(source, progress))


class SpectraFile:
    """A run's spectra, from `open`. Each iteration is a new pass from the start of the file.

    The first look-up reads the whole file to index it. A look-up gives None where there is no such spectrum,
    and raises a `ReadError` where there are several.
    """

    def __init__(self, source: Source) -> None:
        self.name = source.name
        format = _formats.recognise(source)
        self.format = format.name
        if format.holds not in ("spectra", "vendor"):
            raise ReadError(source.name, f"this is {self.format}, which holds no spectra")
        if not format.open:
            advice = format.advice or "convert it to mzML"
            raise ReadError(source.name, f"this is {self.format}, whose spectra are not read; {advice}")
        self._reader: FormatReader = format.open(Text(source))
        self.version: str | None = self._reader.version
        self.metadata: RunMetadata = self._reader.metadata
        self._passes: weakref.WeakSet[Generator[Item, None, None]] = weakref.WeakSet()
        self._index: Lookup | None = None

    @property
    def notes(self) -> list[Note]:
        """What the reader has had to assume so far."""
        return self._reader.notes()

    def __iter__(self) -> Iterator[Spectrum]:
        """The mass spectra, in the file's order."""
        return (item for item in self.everything() if not isinstance(item, Chromatogram) and item.ms_level)

    def everything(self) -> Iterator[Spectrum | Chromatogram]:
        """All spectra, those of UV detectors too, and all chromatograms, in one pass."""
        self._check_refusal()
        items = self._reader.items()
        self._passes.add(items)
        return self._unless_closed(items)

    def chromatograms(self) -> Iterator[Chromatogram]:
        return (item for item in self.everything() if isinstance(item, Chromatogram))

    def by_scan(self, number: int) -> Spectrum | None:
        """The spectrum with this scan number, which is never taken for a position."""
        return self._lookup.find(self._lookup.scans, number, f"the scan number {number}")

    def by_index(self, index: int) -> Spectrum | None:
        return self._lookup.find(self._lookup.indexes, index, f"the index {index}")

    def by_id(self, native_id: str) -> Spectrum | None:
        return self._lookup.find(self._lookup.ids, " ".join(native_id.split()), f'the id "{native_id}"')

    def by_native_values(self, values: Iterable[int]) -> Spectrum | None:
        """The spectrum whose native id has these numbers, as in a USI's `nativeId:1,1,2740,4`."""
        key = tuple(values)
        return self._lookup.find(self._lookup.values, key, f"the native id {','.join(map(str, key))}")

    def close(self) -> None:
        """End unfinished passes and drop the index. Spectra that were already given stay usable."""
        for items in list(self._passes):
            items.close()
        self._passes.clear()
        if self._index:
            self._index.close()
            self._index = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _check_refusal(self) -> None:
        if self.metadata.refusal:
            raise ReadError(self.name, self.metadata.refusal)

    def _unless_closed(self, items: Generator[Item, None, None]) -> Iterator[Item]:
        yield from items
        if items not in self._passes:
            raise UsageError(f"{self.name} was closed before the iteration had ended")

    @property
    def _lookup(self) -> Lookup:
        if self._index is None:
            self._check_refusal()
            self._index = Lookup(self._reader)
        return self._index
