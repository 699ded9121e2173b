"""The spectra of Orbitraps and ion traps, from opentfraw, with a guard for each way in which it misreads them."""

import re
from collections.abc import Generator, Iterator
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from qcml._core.errors import QcmlError, ReadError
from qcml._io.inputs import protect
from qcml._io.text import Text
from qcml.spectra._model import Array, Precursor, RunMetadata, Spectrum
from qcml.spectra._reader import Item
from qcml.spectra._stored import FAIMS_VOLTAGE, FILTER_STRING, TOTAL_ION_CURRENT, StoredSpectrum
from qcml.spectra._thermo_events import ScanEvent, UnknownScan
from qcml.spectra._thermo_scans import Entry, ThermoScans
from qcml.spectra._vendor import TO_MZML, Refused, VendorReader, library

_ID = "controllerType=0 controllerNumber=1 scan="
_UNCHECKED_MODELS = re.compile(r"(?i)\b(TSQ|ISQ|Astral)\b")
_ISOTOPE_REACH = 3.0

Parameters = dict[str, Any]
"""What the instrument notes for each scan, by label."""


class ThermoReader(VendorReader):
    def __init__(self, text: Text) -> None:
        super().__init__(text)
        source = text.source
        protect([source.path])
        path = self.copy_of(source, "run.raw") if source.compressed else source.path
        self._scans = ThermoScans(path, self.name)
        layout = self._scans.layout
        device = layout.spectrometers[0]
        self.version = str(layout.version)
        self.metadata = RunMetadata(
            instrument_model=device.name,
            serial_number=device.serial_number,
            start_time=layout.start,
            native_id_format="MS:1000768",
        )
        try:
            self._open(path)
        except Refused as reason:
            self.refuse(reason)

    def _open(self, path: Path) -> None:
        """All that can be refused is refused here, so that no half of a run is taken for the whole."""
        layout = self._scans.layout
        device = layout.spectrometers[0]
        if _UNCHECKED_MODELS.search(device.name or ""):
            raise Refused(
                f"the spectra of a {device.name} are not read, only those of Orbitraps and ion traps; {TO_MZML}"
            )
        if sum(bool(each.parameter_count) for each in layout.spectrometers) > 1:
            raise Refused(f"the file holds the scans of several mass spectrometers; {TO_MZML}")
        opentfraw = library("opentfraw")
        try:
            self._file = opentfraw.RawFile(str(path))
            self._numbers = range(self._file.first_scan, self._file.last_scan + 1)
            self._check_end(device.points)
            self._scans.check(self._numbers)
        except (KeyboardInterrupt, SystemExit, Refused):
            raise
        except QcmlError as error:
            raise Refused(getattr(error, "cause", error)) from None
        except BaseException as error:  # A panic in Rust is no Exception.
            raise Refused(
                f"the list of scans cannot be read ({error}); the file is damaged or cut off, "
                f"or has a layout that opentfraw does not know; {TO_MZML}"
            ) from None

    def _check_end(self, last_scan: int) -> None:
        file, numbers = self._file, self._numbers
        if numbers.stop - 1 != last_scan:
            raise ValueError(f"it ends with scan {numbers.stop - 1:,} and not {last_scan:,}")
        if numbers and file.scan_parameters(numbers[0]) and not file.scan_parameters(numbers[-1]):
            raise ValueError("the last scans have no parameters")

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
            return self._spectrum(position, number)
        except (KeyboardInterrupt, SystemExit, QcmlError):
            raise
        except UnknownScan as kind:
            raise ReadError(self.name, f"scan {number} {kind}; {TO_MZML}") from None
        except BaseException as error:  # A panic in Rust is no Exception.
            raise self.damaged(f"scan {number}", error) from None

    def _spectrum(self, position: int, number: int) -> Spectrum:
        entry, event = self._scans.entry(position), self._scans.event(position)
        parameters = self._file.scan_parameters(number) or {}
        mz, intensity, is_centroided = self._peaks(number, entry, event)
        time = entry.minutes * 60
        if not 0 <= time < 1e8:
            raise ValueError(f"its time is {time} s")
        voltage = faims_voltage(parameters)
        if event.targets and parameters.get("MS2 Isolation Offset:"):
            self.assume(
                "the method sets an isolation offset, which is not applied: each window is centred on its target"
            )
        return StoredSpectrum(
            position,
            f"{_ID}{number}",
            event.setting.level,
            time,
            mz,
            intensity,
            polarity=event.setting.polarity,
            centroided=is_centroided,
            scan_window=(entry.low_mz, entry.high_mz),
            precursor=precursor(number, event, parameters) if event.targets else None,
            injection_time=_number(parameters, "Ion Injection Time (ms):"),
            params={
                FILTER_STRING: event.filter_string(voltage),
                FAIMS_VOLTAGE: voltage,
                TOTAL_ION_CURRENT: entry.total_ion_current,
            },
        )

    def _peaks(self, number: int, entry: Entry, event: ScanEvent) -> tuple[Array, Array, bool]:
        """The instrument's centroids. Only the profile scans of an ion trap have none."""
        mz, intensity = self._file.peaks(number)
        is_centroided = True
        if (shown := self._scans.shown_peaks(entry, len(mz))) is not None and event.setting.is_orbitrap:
            mz, intensity = mz[shown], intensity[shown]
        elif not len(mz):
            if event.setting.is_profile:
                mz, intensity = self._profile(number, event)
                is_centroided = not len(mz)
            if not len(mz) and entry.base_peak > 0:
                raise ValueError("it states a base peak but holds no peaks")
        intensity = intensity.astype(np.float64)
        if len(mz) and not (0 < mz[0] <= mz[-1] < 1e6 and isfinite(mz.dot(intensity))):
            raise ValueError("its peaks are impossible")
        return mz, intensity, is_centroided

    def _profile(self, number: int, event: ScanEvent) -> tuple[Array, Array]:
        mz, intensity = self._file.profile(number)
        # The library takes a profile's calibration from its own reading of the event.
        if len(mz) and not (self._file.scan_filter(number) or "").startswith(event.setting.opening):
            raise UnknownScan("is a profile whose calibration opentfraw misreads")
        return mz, intensity


def _number(parameters: Parameters, label: str) -> float | None:
    value = parameters.get(label)
    return value if isinstance(value, (float, int)) else None


def faims_voltage(parameters: Parameters) -> float | None:
    """An instrument that can take FAIMS states a voltage even while that is off."""
    voltage, is_on = _number(parameters, "FAIMS CV:"), parameters.get("FAIMS Voltage On:")
    if isinstance(is_on, str):
        is_on = is_on.strip().lower() in ("on", "yes", "true")
    return voltage if is_on or (is_on is None and voltage) else None


def precursor(number: int, event: ScanEvent, parameters: Parameters) -> Precursor:
    """Of the last step. Where that isolates several windows at once, it is the first of them."""
    level = event.setting.level
    target = event.targets[min(level - 2, len(event.targets) - 1)]
    width = _number(parameters, f"MS{level} Isolation Width:") or 0
    half = width / 2 if width > 0 else None
    # The library would fall back on the "Master Index", which counts scan events and not scans.
    parent = _number(parameters, "Master Scan Number:") or 0
    parent_id = f"{_ID}{parent}" if 0 < parent < number else None
    if level > 2:
        # The scan's charge and monoisotopic m/z describe the first step.
        return Precursor(target, None, None, target, half, half, parent_id)
    mz, charge = _number(parameters, "Monoisotopic M/Z:"), int(_number(parameters, "Charge State:") or 0)
    if not mz or not abs(mz - target) <= (half or 0) + _ISOTOPE_REACH:
        mz = target
    return Precursor(mz, charge if charge > 0 else None, None, target, half, half, parent_id)
