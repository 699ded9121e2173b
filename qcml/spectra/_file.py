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
    """Open a run's spectra: mzML, mzMLb, mzXML, MGF, a Thermo .raw file or a timsTOF's folder.

    Args:
        source: A path or an open file, gzipped or not. The format is told by the content.
        progress: Called with each number of stored bytes that is read for the first time.

    Returns:
        The file, of which only the description of the run has been read. Use it in a `with` block.

    Raises:
        qcml.ReadError: The file holds no spectra, has a format that is not read, or its start is damaged.
        OSError: The file cannot be opened.
    """
    return SpectraFile(_formats.source_of(source, progress))


class SpectraFile:
    """A run's spectra, from `open`. Each iteration is a new pass from the start of the file.

    The first look-up reads the whole file to index it. A look-up gives None where there is no such spectrum,
    and raises a `ReadError` where there are several.

    Attributes:
        name: The file's name, as messages give it.
        format: The name of its format, such as `mzML`.
        version: The version of that format, if the file states it.
        metadata: What the file says about its run.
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
        """Read all that the file holds in one pass.

        Returns:
            An iterator over all spectra, those of UV detectors too, and all chromatograms, in the file's order.

        Raises:
            qcml.ReadError: The spectra of a vendor's file are refused, or the iteration reaches damage.
            qcml.UsageError: The file is closed during the iteration.
        """
        self._check_refusal()
        items = self._reader.items()
        self._passes.add(items)
        return self._unless_closed(items)

    def chromatograms(self) -> Iterator[Chromatogram]:
        """Read the chromatograms, which takes a pass over the whole file.

        Returns:
            An iterator over them, in the file's order.

        Raises:
            qcml.ReadError: As for `everything`.
        """
        return (item for item in self.everything() if isinstance(item, Chromatogram))

    def by_scan(self, number: int) -> Spectrum | None:
        """Find a spectrum by its scan number.

        Args:
            number: The scan number. It is never taken for a position.

        Returns:
            The spectrum, or None if there is none.

        Raises:
            qcml.ReadError: Several spectra fit, the file is damaged, or its spectra are refused.
        """
        return self._lookup.find(self._lookup.scans, number, f"the scan number {number}")

    def by_index(self, index: int) -> Spectrum | None:
        """Find a spectrum by its index.

        Args:
            index: mzML's index attribute, or else the position in the file, from 0.

        Returns:
            The spectrum, or None if there is none.

        Raises:
            qcml.ReadError: Several spectra fit, the file is damaged, or its spectra are refused.
        """
        return self._lookup.find(self._lookup.indexes, index, f"the index {index}")

    def by_id(self, native_id: str) -> Spectrum | None:
        """Find a spectrum by its native id.

        Args:
            native_id: The whole id, such as `scan=17`. Several spaces count as one.

        Returns:
            The spectrum, or None if there is none.

        Raises:
            qcml.ReadError: Several spectra fit, the file is damaged, or its spectra are refused.
        """
        return self._lookup.find(self._lookup.ids, " ".join(native_id.split()), f'the id "{native_id}"')

    def by_native_values(self, values: Iterable[int]) -> Spectrum | None:
        """Find a spectrum by the numbers in its native id.

        Args:
            values: The numbers in their order, as in a USI's `nativeId:1,1,2740,4`.

        Returns:
            The spectrum, or None if there is none.

        Raises:
            qcml.ReadError: Several spectra fit, the file is damaged, or its spectra are refused.
        """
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
