"""A spectrum whose values are all at hand, as those of vendors' files are."""

from collections.abc import Mapping

from qcml.spectra._model import Array, Precursor, Spectrum
from qcml.spectra._native_id import scan_number

FILTER_STRING, FAIMS_VOLTAGE, TOTAL_ION_CURRENT = "MS:1000512", "MS:1001581", "MS:1000285"


class StoredSpectrum(Spectrum):
    __slots__ = (
        "_centroided",
        "_injection_time",
        "_intensity",
        "_mz",
        "_params",
        "_polarity",
        "_precursor",
        "_scan_window",
    )

    def __init__(
        self,
        index: int,
        native_id: str,
        ms_level: int,
        time: float | None,
        mz: Array,
        intensity: Array,
        *,
        polarity: int | None,
        centroided: bool | None,
        scan_window: tuple[float, float] | None,
        precursor: Precursor | None,
        injection_time: float | None,
        params: Mapping[str, object],
    ) -> None:
        self.index, self.native_id, self.ms_level, self.time = index, native_id, ms_level, time
        self._mz, self._intensity = mz, intensity
        self._polarity, self._centroided, self._scan_window = polarity, centroided, scan_window
        self._precursor, self._injection_time, self._params = precursor, injection_time, params

    @property
    def scan(self) -> int | None:
        return scan_number(self.native_id)

    @property
    def polarity(self) -> int | None:
        return self._polarity

    @property
    def centroided(self) -> bool | None:
        return self._centroided

    @property
    def injection_time(self) -> float | None:
        return self._injection_time

    @property
    def scan_window(self) -> tuple[float, float] | None:
        return self._scan_window

    @property
    def precursor(self) -> Precursor | None:
        return self._precursor

    @property
    def peak_count(self) -> int:
        return len(self._mz)

    @property
    def mz(self) -> Array:
        return self._mz

    @property
    def intensity(self) -> Array:
        return self._intensity

    def param(self, accession: str) -> str | None:
        value = self._params.get(accession)
        return None if value is None else str(value)
