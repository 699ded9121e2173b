"""What the readers of all spectra formats give."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
MZ_ARRAY = "MS:1000514"
INTENSITY_ARRAY = "MS:1000515"


@dataclass(frozen=True)
class Software:
    name: str
    version: str | None = None
    accession: str | None = None


@dataclass(frozen=True)
class RunMetadata:
    """What a file says about its run. Whatever it does not say is None or empty."""

    instrument_model: str | None = None
    instrument_accession: str | None = None
    serial_number: str | None = None
    start_time: datetime | None = None
    """Without a time zone where the file gives none."""
    native_id_format: str | None = None
    """A PSI-MS accession."""
    source_files: tuple[str, ...] = ()
    software: tuple[Software, ...] = ()
    source_checksums: tuple[str, ...] = ()
    """The SHA-1 of each file that this one was converted from, in lower case."""
    mz_accuracy_ppm: float | None = None
    """How far m/z may lie from the instrument's own values. None where they are the instrument's own."""
    refusal: str | None = None
    """Why the spectra of a vendor's file are not given. Its logs may still be read."""


@dataclass(slots=True)
class Precursor:
    """The ion that was fragmented. Some files give only the isolation window, and then `mz` is None."""

    mz: float | None = None
    charge: int | None = None
    """None where the file gives none, 0, or only `possible_charges`."""
    intensity: float | None = None
    isolation_target: float | None = None
    isolation_lower: float | None = None
    """How far the window reaches below the target, in m/z."""
    isolation_upper: float | None = None
    parent_id: str | None = None
    """The native id of the spectrum in which the ion was selected. The file need not hold that spectrum."""
    possible_charges: tuple[int, ...] = ()


class Spectrum(ABC):
    """One spectrum. Arrays are decoded at first use, and stay valid after the file is closed."""

    __slots__ = ("index", "ms_level", "native_id", "time")

    index: int
    """mzML's index attribute; otherwise the position in the file, from 0."""
    native_id: str
    """mzML's id; `scan=N` in mzXML; `index=N` in MGF."""
    ms_level: int
    """0 for what is not a mass spectrum."""
    time: float | None
    """Retention time in seconds."""

    @property
    @abstractmethod
    def scan(self) -> int | None:
        """The scan number, where one number names the spectrum."""

    @property
    def title(self) -> str | None:
        """MGF's TITLE, or mzML's spectrum title."""
        return None

    @property
    @abstractmethod
    def polarity(self) -> int | None:
        """1 or -1."""

    @property
    def centroided(self) -> bool | None:
        return None

    @property
    def injection_time(self) -> float | None:
        """In milliseconds."""
        return None

    @property
    def scan_window(self) -> tuple[float, float] | None:
        """The lowest and highest m/z that were scanned."""
        return None

    @property
    @abstractmethod
    def precursor(self) -> Precursor | None:
        """The precursor of the last fragmentation step."""

    @property
    @abstractmethod
    def peak_count(self) -> int: ...

    @property
    @abstractmethod
    def mz(self) -> Array:
        """In the file's order. Empty for a spectrum of another kind that has no m/z, such as UV."""

    @property
    @abstractmethod
    def intensity(self) -> Array: ...

    def array(self, accession: str) -> Array | None:
        """The array of a PSI-MS array type, or the non-standard array of that name; None if there is none."""
        if accession == MZ_ARRAY:
            return self.mz
        return self.intensity if accession == INTENSITY_ARRAY else None

    @abstractmethod
    def param(self, accession: str) -> str | None:
        """A value as the file writes it: "" for a term without a value, None for an absent one.

        mzML's cvParams go by accession and its userParams by name, mzXML's attributes and MGF's headers by name.
        """

    def __repr__(self) -> str:
        return f"Spectrum(index={self.index}, native_id={self.native_id!r}, ms_level={self.ms_level}, time={self.time})"


@dataclass(frozen=True, eq=False)
class Chromatogram:
    """A trace over time: an ion current, or a reading such as the pump's pressure."""

    id: str
    kind_accession: str | None
    kind_name: str | None
    unit_accession: str | None
    unit: str | None
    """The name of the unit of `values`."""
    _time: Callable[[], Array] = field(repr=False)
    _values: Callable[[], Array] = field(repr=False)
    _param: Callable[[str], str | None] = field(repr=False)

    @property
    def time(self) -> Array:
        """In seconds."""
        return self._time()

    @property
    def values(self) -> Array:
        return self._values()

    def param(self, accession: str) -> str | None:
        """As `Spectrum.param`."""
        return self._param(accession)
