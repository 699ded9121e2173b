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
    """A program that acquired or processed a run.

    Args:
        name: Its name, as the file gives it.
        version: Its version.
        accession: Its PSI-MS term.
    """

    name: str
    version: str | None = None
    accession: str | None = None


@dataclass(frozen=True)
class RunMetadata:
    """What a file says about its run. Whatever it does not say is None or empty.

    Args:
        instrument_model: The name of the model.
        instrument_accession: The PSI-MS term of the model.
        serial_number: That of the instrument.
        start_time: When the acquisition began. It has no time zone where the file gives none.
        native_id_format: The PSI-MS term for the form of the spectra's ids.
        source_files: The names of the files that this one was converted from.
        software: The programs that acquired or processed the run.
        source_checksums: The SHA-1 of each source file, in lower case.
        mz_accuracy_ppm: How far m/z may lie from the instrument's own values. None where they are its own.
        refusal: Why the spectra of a vendor's file are not given. Its logs may still be read.
    """

    instrument_model: str | None = None
    instrument_accession: str | None = None
    serial_number: str | None = None
    start_time: datetime | None = None
    native_id_format: str | None = None
    source_files: tuple[str, ...] = ()
    software: tuple[Software, ...] = ()
    source_checksums: tuple[str, ...] = ()
    mz_accuracy_ppm: float | None = None
    refusal: str | None = None


@dataclass(slots=True)
class Precursor:
    """The ion that was fragmented. Whatever the file does not state is None or empty.

    Args:
        mz: The m/z of the selected ion. Some files give only the isolation window.
        charge: Its charge. None where the file gives 0, or only `possible_charges`.
        intensity: Its intensity in the parent spectrum.
        isolation_target: The m/z that the isolation window was set to.
        isolation_lower: How far the window reaches below the target, in m/z.
        isolation_upper: How far it reaches above the target.
        parent_id: The native id of the spectrum in which the ion was selected. The file need not hold that spectrum.
        possible_charges: The charges that the file leaves open.
    """

    mz: float | None = None
    charge: int | None = None
    intensity: float | None = None
    isolation_target: float | None = None
    isolation_lower: float | None = None
    isolation_upper: float | None = None
    parent_id: str | None = None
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
        """False for a profile spectrum; None where the file does not say."""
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
    def peak_count(self) -> int:
        """The length of the arrays. mzML and mzXML state it, so nothing is decoded."""

    @property
    @abstractmethod
    def mz(self) -> Array:
        """In the file's order. Empty for a spectrum of another kind that has no m/z, such as UV."""

    @property
    @abstractmethod
    def intensity(self) -> Array:
        """A value for each m/z."""

    def array(self, accession: str) -> Array | None:
        """Give any of the spectrum's arrays, such as that of ion mobility.

        Args:
            accession: The PSI-MS term of the array's type, or the name of a non-standard array.

        Returns:
            The values, or None if there is no such array.

        Raises:
            qcml.ReadError: The array is damaged, or is stored in a way that is not read.
        """
        if accession == MZ_ARRAY:
            return self.mz
        return self.intensity if accession == INTENSITY_ARRAY else None

    @abstractmethod
    def param(self, accession: str) -> str | None:
        """Give a parameter of the spectrum as the file writes it.

        Args:
            accession: That of a cvParam, or the name of a userParam, an mzXML attribute or an MGF header.

        Returns:
            The text of the value; "" for a term without a value, and None for an absent one.
        """

    def __repr__(self) -> str:
        return f"Spectrum(index={self.index}, native_id={self.native_id!r}, ms_level={self.ms_level}, time={self.time})"


@dataclass(frozen=True, eq=False)
class Chromatogram:
    """A trace over time: an ion current, or a reading such as the pump's pressure.

    Attributes:
        id: Its id in the file.
        kind_accession: The PSI-MS term of its type, if it has one.
        kind_name: The name of that term.
        unit_accession: The term of the unit of `values`.
        unit: The name of that unit.
    """

    id: str
    kind_accession: str | None
    kind_name: str | None
    unit_accession: str | None
    unit: str | None
    _time: Callable[[], Array] = field(repr=False)
    _values: Callable[[], Array] = field(repr=False)
    _param: Callable[[str], str | None] = field(repr=False)

    @property
    def time(self) -> Array:
        """In seconds."""
        return self._time()

    @property
    def values(self) -> Array:
        """A reading for each time."""
        return self._values()

    def param(self, accession: str) -> str | None:
        """Give a parameter of the chromatogram as the file writes it.

        Args:
            accession: That of a cvParam, or the name of a userParam.

        Returns:
            The text of the value; "" for a term without a value, and None for an absent one.
        """
        return self._param(accession)
