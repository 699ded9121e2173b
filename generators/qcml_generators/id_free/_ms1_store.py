"""The peaks of all MS1 spectra, kept outside memory until the precursors are known."""

from array import array
from math import inf
from tempfile import SpooledTemporaryFile
from typing import NamedTuple, Self

import numpy as np

from qcml_generators.id_free._statistics import Floats, Indices

_IN_MEMORY_BYTES = 32 << 20
_PEAK_BYTES = 8


class Catalogue(NamedTuple):
    """A row per stored spectrum."""

    time: Floats
    kind: Floats
    lowest_mz: Floats
    highest_mz: Floats


class Ms1Store:
    """Add all spectra first, then ask for sums. Spectra are numbered as they were added."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 (closed by __exit__)
        self._offsets = array("q", [0])
        self._rows = array("d")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(
        self, time: float, kind: int, scanned: tuple[float, float] | None, mz: Floats, intensity: Floats
    ) -> None:
        peaks = np.array((mz, intensity), np.float32)
        # Spectra with an ion mobility array are not sorted by m/z.
        if not (mz[1:] >= mz[:-1]).all():
            peaks = peaks[:, np.argsort(mz)]
        if scanned is None or not scanned[0] < scanned[1]:
            scanned = -inf, inf
        self._file.write(peaks.tobytes())
        self._offsets.append(self._offsets[-1] + peaks.nbytes)
        self._rows.extend((time, kind, min(scanned[0], peaks[0, 0]), max(scanned[1], peaks[0, -1])))

    def catalogue(self) -> Catalogue:
        return Catalogue(*np.array(self._rows).reshape(-1, len(Catalogue._fields)).T)

    def sums(self, spectra: Indices, lower: Floats, upper: Floats) -> Floats:
        """The intensity in each m/z window, ends included: a row per spectrum, a column per window."""
        # One search finds both ends, since "up to and including x" is "below the next number after x".
        edges = np.concatenate([lower.astype(np.float32), np.nextafter(upper.astype(np.float32), inf)])
        windows = len(lower)
        sums = np.empty((len(spectra), windows))
        for row, number in zip(sums, spectra.tolist(), strict=True):
            start, stop = self._offsets[number], self._offsets[number + 1]
            self._file.seek(start)
            peaks = np.frombuffer(self._file.read(stop - start), np.float32)
            count = (stop - start) // _PEAK_BYTES
            running = np.zeros(count + 1)
            running[1:] = peaks[count:]
            np.add.accumulate(running, out=running)
            at_edges = running[peaks[:count].searchsorted(edges)]
            np.subtract(at_edges[windows:], at_edges[:windows], out=row)
        return sums
