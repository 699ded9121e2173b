"""The spectra of Orbitraps and ion traps, from opentfraw, with a guard for each way in which it misreads them."""

import re
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from qcml._core.errors import QcmlError
from qcml._io.inputs import protect
from qcml._io.text import Text
from qcml.spectra._model import Array, Precursor, RunMetadata, Spectrum
from qcml.spectra._reader import Item
from qcml.spectra._stored import FAIMS_VOLTAGE, FILTER_STRING, TOTAL_ION_CURRENT, StoredSpectrum
from qcml.spectra._thermo_layout import ThermoLayout
from qcml.spectra._vendor import TO_MZML, Refused, VendorReader, library

_ID = "controllerType=0 controllerNumber=1 scan="
# A scan event that is decoded at the wrong place gives another ion source, and a wrong level and polarity.
_TRUSTED_FILTER = re.compile(r"[FI]TMS [+-] .*\b[EN]SI ")
_UNCHECKED_MODELS = re.compile(r"(?i)\b(TSQ|ISQ|Astral)\b")
_TARGET = re.compile(r"([0-9.]+)@")
_HIDDEN_PEAK = np.uint32(1 << 20)
"""The bit that marks the centroids which Thermo's own reader, and so every converter, leaves out."""
_ISOTOPE_REACH = 3.0


class ThermoReader(VendorReader):
    def __init__(self, text: Text) -> None:
        super().__init__(text)
        source = text.source
        protect([source.path])
        path = self.copy_of(source, "run.raw") if source.compressed else source.path
        with path.open("rb") as stream:
            layout = ThermoLayout(stream, self.name)
        device = layout.spectrometers[0]
        self.version = str(layout.version)
        self.metadata = RunMetadata(
            instrument_model=device.name,
            serial_number=device.serial_number,
            start_time=layout.start,
            native_id_format="MS:1000768",
        )
        try:
            self._open(path, layout)
        except Refused as reason:
            self.refuse(reason)

    def _open(self, path: Path, layout: ThermoLayout) -> None:
        device = layout.spectrometers[0]
        if _UNCHECKED_MODELS.search(device.name or ""):
            raise Refused(
                f"the spectra of a {device.name} are not read, only those of Orbitraps and ion traps; {TO_MZML}"
            )
        if sum(bool(each.parameter_count) for each in layout.spectrometers) > 1:
            raise Refused(f"the file holds the scans of several mass spectrometers; {TO_MZML}")
        try:
            with self._reading("the list of scans"):
                self._file = library("opentfraw").RawFile(str(path))
                self._numbers = range(self._file.first_scan, self._file.last_scan + 1)
                self._check_scans(device.points)
        except QcmlError as error:
            raise Refused(getattr(error, "cause", error)) from None

    def _check_scans(self, last_scan: int) -> None:
        """Before any is given, so that no half of a run is taken for the whole."""
        file, numbers = self._file, self._numbers
        if numbers.stop - 1 != last_scan:
            raise ValueError(f"it ends with scan {numbers.stop - 1:,} and not {last_scan:,}")
        if numbers and file.scan_parameters(numbers[0]) and not file.scan_parameters(numbers[-1]):
            raise ValueError("the last scans have no parameters")
        for number in numbers:
            if not _TRUSTED_FILTER.match(found := file.scan_filter(number) or ""):
                raise Refused(
                    f'scan {number} of this {self.metadata.instrument_model or "instrument"} reads as "{found}", '
                    "which is no electrospray scan of an Orbitrap or ion trap, so the levels and polarities "
                    f"cannot be trusted; {TO_MZML}"
                )

    def items(self) -> Generator[Item, None, None]:
        source, count = self.text.source, len(self._numbers)
        size = source.path.stat().st_size
        for position in range(count):
            yield self.spectrum_at(position)
            if source.progress:
                source.reached(size * (position + 1) // count)

    def native_ids(self) -> Iterator[str]:
        return (f"{_ID}{number}" for number in self._numbers)

    def spectrum_at(self, position: int) -> Spectrum:
        number = self._numbers[position]
        try:
            scan = self._file.scan(number)
            mz, intensity, is_centroided = self._peaks(number, scan)
            time = scan["retention_time"] * 60
            if not 0 <= time < 1e8:
                raise ValueError(f"its time is {time} s")
            precursor = _precursor(scan) if scan["ms_level"] > 1 else None
        except BaseException:
            with self._reading(f"scan {number}"):
                raise
        return StoredSpectrum(
            position,
            f"{_ID}{number}",
            scan["ms_level"],
            time,
            mz,
            intensity,
            polarity=1 if scan["polarity"] == "+" else -1,
            centroided=is_centroided,
            scan_window=(scan["low_mz"], scan["high_mz"]),
            precursor=precursor,
            injection_time=scan["ion_injection_time_ms"],
            params={
                FILTER_STRING: scan["filter_string"],
                FAIMS_VOLTAGE: scan["faims_cv"] or None,
                TOTAL_ION_CURRENT: scan["total_ion_current"],
            },
        )

    def _peaks(self, number: int, scan: dict[str, Any]) -> tuple[Array, Array, bool]:
        """The instrument's centroids. Only the profile scans of an ion trap have none."""
        mz, intensity, is_centroided = scan["mz"], scan["intensity"], True
        if not len(mz):
            if scan["scan_mode"] == "profile":
                mz, intensity = self._file.profile(number)
                is_centroided = not len(mz)
            if not len(mz) and scan["base_peak_intensity"] > 0:
                raise ValueError("it states a base peak but holds no peaks")
        elif scan["analyzer"] == "FTMS":
            hidden = self._file.centroid_labels(number)["descriptor"] & _HIDDEN_PEAK
            if np.count_nonzero(hidden):
                shown = hidden == 0
                mz, intensity = mz[shown], intensity[shown]
        intensity = intensity.astype(np.float64)
        if len(mz) and not (0 < mz[0] <= mz[-1] < 1e6 and isfinite(mz.dot(intensity))):
            raise ValueError("its peaks are impossible")
        return mz, intensity, is_centroided

    @contextmanager
    def _reading(self, part: str) -> Iterator[None]:
        try:
            yield
        except (KeyboardInterrupt, SystemExit, Refused):
            raise
        except BaseException as error:  # A panic in Rust is no Exception.
            raise self.damaged(part, error) from None


def _precursor(scan: dict[str, Any]) -> Precursor | None:
    # The library's own isolation target is often the monoisotopic m/z.
    targets = _TARGET.findall(scan["filter_string"])
    if not targets:
        return None
    target = float(targets[-1])
    if scan["ms_level"] > 2:
        # The scan's parameters describe the first step.
        return Precursor(target, isolation_target=target)
    half = (scan["isolation_width"] or 0) / 2
    mz, parent = scan["precursor_mz"], scan["master_scan_number"]
    # Hybrids with a "Master Index" count scan events there, not scans.
    has_parent = parent and 0 < parent < scan["scan_number"] and scan["scan_event"] == 0xFFFF
    return Precursor(
        mz if mz and abs(mz - target) <= half + _ISOTOPE_REACH else target,
        scan["charge"] or None,
        None,
        target,
        half if half > 0 else None,
        half if half > 0 else None,
        f"{_ID}{parent}" if has_parent else None,
    )
