"""The centroided peaks of survey scans. They wait outside memory, since a file need not be in order of time."""

from tempfile import SpooledTemporaryFile
from typing import Self

import numpy as np
from numpy.typing import NDArray

from qcml.spectra import Spectrum, centroids

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

_IN_MEMORY_BYTES = 32 << 20
_PEAK_BYTES = 8


class Surveys:
    """Add all spectra first, then read. They are numbered as they were added."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 (closed by __exit__)
        self._ends = [0]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, spectrum: Spectrum) -> None:
        mz, intensity = centroids(spectrum)
        # Single precision moves an m/z by at most 0.06 ppm.
        self._file.write(np.array((mz, intensity), np.float32).tobytes())
        self._ends.append(self._ends[-1] + len(mz))

    def peak_counts(self) -> Integers:
        return np.diff(self._ends)

    def read(self, number: int) -> NDArray[np.float32]:
        """A row of rising m/z and a row of intensities."""
        start, stop = self._ends[number : number + 2]
        self._file.seek(start * _PEAK_BYTES)
        return np.frombuffer(self._file.read((stop - start) * _PEAK_BYTES), np.float32).reshape(2, -1)
