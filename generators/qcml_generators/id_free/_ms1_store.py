"""The peaks of all MS1 spectra, kept outside memory until the precursors are known."""

from array import array
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile
from threading import Lock
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from qcml_generators._bins import Bins
from qcml_generators.id_free._statistics import Floats, Indices

_IN_MEMORY_BYTES = 32 << 20
_PEAK_BYTES = 8
_VALUES_AT_ONCE = 100_000


class Catalogue(NamedTuple):
    """A row per stored spectrum."""

    time: Floats
    kind: Floats
    lowest_mz: Floats
    highest_mz: Floats


class Ms1Store:
    """Add all spectra first, then ask for sums, from any thread. Spectra are numbered as they were added."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 (closed by __exit__)
        self._lock = Lock()
        self._offsets = array("q", [0])
        self._rows = array("d")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(
        self, time: float, kind: int, scanned: tuple[float, float], mz: Floats, intensity: Floats
    ) -> None:
        peaks = np.empty((len(mz), 2), np.float32)
        peaks[:, 0], peaks[:, 1] = mz, intensity
        self._file.write(peaks.data)
        self._offsets.append(self._offsets[-1] + peaks.nbytes)
        self._rows.extend((time, kind, *scanned))

    def catalogue(self) -> Catalogue:
        return Catalogue(*np.array(self._rows).reshape(-1, len(Catalogue._fields)).T)

    def sums(self, spectra: Indices, lower: Floats, upper: Floats) -> Floats:
        """The intensity in each m/z window, ends included: a row per window, a column per spectrum."""
        # "Up to and including x" is "below the next number after x".
        limits = np.array((np.maximum(lower, 0), upper), np.float32)
        limits[1] = np.nextafter(limits[1], np.inf)
        edges, places = np.unique(limits.ravel(), return_inverse=True)
        starts, ends = places.reshape(2, -1)
        bins, size = Bins(edges), len(edges) + 1
        sums = np.empty((len(lower), len(spectra)))
        for block, counts, peaks in self._blocks(spectra, size):
            cells = np.arange(0, len(counts) * size, size).repeat(counts)
            cells += bins.of(peaks[:, 0])
            below = np.bincount(cells, peaks[:, 1], len(counts) * size).reshape(-1, size)
            np.add.accumulate(below, axis=1, out=below)
            inside = below.take(ends, axis=1, mode="clip")
            inside -= below.take(starts, axis=1, mode="clip")
            sums[:, block] = inside.T
        return sums

    def _blocks(self, spectra: Indices, bins: int) -> Iterator[tuple[slice, Indices, NDArray[np.float32]]]:
        """Few spectra at a time: which they are, the number of peaks in each, and a row per peak."""
        offsets = np.frombuffer(self._offsets, np.int64)
        starts, ends = offsets[spectra], offsets[spectra + 1]
        counts = (ends - starts) // _PEAK_BYTES
        size = max(_VALUES_AT_ONCE // (bins + int(counts.mean())), 1)
        for first in range(0, len(spectra), size):
            block = slice(first, first + size)
            peaks = np.frombuffer(self._read(starts[block], ends[block]), np.float32)
            yield block, counts[block], peaks.reshape(-1, 2)

    def _read(self, starts: Indices, ends: Indices) -> bytes:
        """Ranges that follow each other are read as one."""
        is_apart = starts[1:] != ends[:-1]
        parts = []
        with self._lock:
            for start, end in zip(
                [starts[0], *starts[1:][is_apart]], [*ends[:-1][is_apart], ends[-1]], strict=True
            ):
                self._file.seek(start)
                parts.append(self._file.read(end - start))
        return b"".join(parts)
