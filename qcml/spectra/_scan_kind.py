"""Which spectra of a run can be compared with each other."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qcml.spectra._model import Spectrum
from qcml.spectra._stored import FAIMS_VOLTAGE, FILTER_STRING, StoredSpectrum

_CALIBRATION = "MS:1000928"
_DRIFT_TIME, _INVERSE_MOBILITY = "MS:1002476", "MS:1002815"
_FUNCTION = re.compile(r"\b(?:function|experiment)=\d+")
_VOLTAGE = re.compile(r"\bcv=(-?\d+(?:\.\d*)?)")
_ANALYZER_AND_RANGE = re.compile(r"(\w+MS\b)?.*?(\[.*\])?\s*$", re.DOTALL)


class ScanKind(NamedTuple):
    """Spectra of one level and one kind follow each other as points of one signal.

    Args:
        polarity: 1 or -1.
        faims_voltage: The compensation voltage.
        function: Of an MS1 spectrum: Waters' function, SCIEX's experiment, or Thermo's analyzer.
        scan_range: Of an MS1 spectrum, as Thermo's filter string gives it.
    """

    polarity: int | None
    faims_voltage: float | None
    function: str | None
    scan_range: str | None


def scan_kind(spectrum: Spectrum) -> ScanKind:
    """Tell which other spectra of its level a spectrum can be compared with.

    Args:
        spectrum: Its peaks are not decoded.

    Returns:
        Its polarity, FAIMS voltage, scan function and range. What the file does not state is None.
    """
    description = spectrum.param(FILTER_STRING) or spectrum.param("filterLine")
    voltage = spectrum.param(FAIMS_VOLTAGE) or spectrum.param("compensationVoltage")
    if not voltage and description and "cv=" in description and (found := _VOLTAGE.search(description)):
        voltage = found[1]
    function = scan_range = None
    if spectrum.ms_level == 1:
        if description:
            function, scan_range = _analyzer_and_range(description)
        numbered = _FUNCTION.search(spectrum.native_id)
        function = numbered[0] if numbered else function
    return ScanKind(spectrum.polarity, _number(voltage) if voltage else None, function, scan_range)


def is_calibration(spectrum: Spectrum) -> bool:
    """Tell a calibrant's spectrum, such as one of lock spray, from the sample's.

    Args:
        spectrum: Its peaks are not decoded.

    Returns:
        Whether the file marks it as a calibration spectrum.
    """
    return spectrum.param(_CALIBRATION) is not None


def sample_spectra(spectra: Iterable[Spectrum], remarks: list[str] | None = None) -> Iterator[Spectrum]:
    """Leave out the spectra of calibrants, and join the mobility scans of each frame and window.

    Args:
        spectra: In the file's order.
        remarks: At the end, this list gets a sentence for each of the two changes that was made.

    Yields:
        The sample's spectra. A joined one has the id of its first scan, and the peaks of all scans in their order.
    """
    frame: list[Spectrum] = []
    frame_key: object = None
    calibrations = scans = frames = 0
    for spectrum in spectra:
        if is_calibration(spectrum):
            calibrations += 1
            continue
        key = _frame_of(spectrum)
        if frame and key != frame_key:
            yield _combined(frame)
            frame = []
        if key is None:
            yield spectrum
            continue
        scans, frames, frame_key = scans + 1, frames + (not frame), key
        frame.append(spectrum)
    if frame:
        yield _combined(frame)
    if remarks is not None and calibrations:
        remarks.append(f"{calibrations:,} calibration spectra are not of the sample, and were left out")
    if remarks is not None and scans > frames:
        remarks.append(
            f"{scans:,} ion mobility scans were summed into {frames:,} spectra, one per frame and window"
        )


def _frame_of(spectrum: Spectrum) -> object:
    """What the mobility scans of one frame and window share; None for any other spectrum."""
    if spectrum.time is None or not (spectrum.param(_DRIFT_TIME) or spectrum.param(_INVERSE_MOBILITY)):
        return None
    if "scanStart=" in spectrum.native_id:
        return None  # The converter has combined them.
    ion = spectrum.precursor
    return spectrum.time, spectrum.ms_level, scan_kind(spectrum), ion and (ion.isolation_target or ion.mz)


def _combined(scans: list[Spectrum]) -> Spectrum:
    first = scans[0]
    if len(scans) == 1:
        return first
    return StoredSpectrum(
        first.index,
        first.native_id,
        first.ms_level,
        first.time,
        np.concatenate([each.mz for each in scans]),
        np.concatenate([each.intensity for each in scans]),
        polarity=first.polarity,
        centroided=first.centroided,
        scan_window=first.scan_window,
        precursor=first.precursor,
        injection_time=first.injection_time,
        params={key: first.param(key) for key in (FILTER_STRING, FAIMS_VOLTAGE)},
    )


@lru_cache(maxsize=256)
def _analyzer_and_range(description: str) -> tuple[str | None, str | None]:
    """The rest of a filter string, such as the word `lock`, may change from scan to scan."""
    found = _ANALYZER_AND_RANGE.match(description)
    return (found[1], found[2]) if found else (None, None)


def _number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if number == number else None
