"""The pass over the spectra, which keeps a few numbers of each."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from math import inf, isfinite, nan
from typing import NamedTuple

import numpy as np

from qcml.spectra import AcquisitionSurvey, Precursor, ScanKind, Spectrum, scan_kind
from qcml_generators.id_free._ms1_store import Ms1Store
from qcml_generators.id_free._statistics import Floats

_MOBILITY_SCANS = re.compile(r"scanStart=(\d+) scanEnd=(\d+)")
_ENOUGH_TO_TELL = 5000
_SINGLY_CHARGED_SHARE = 0.9


@dataclass(frozen=True)
class Scans:
    """The spectra of a level: in order of time if all have one, or else in file order. NaN is "not known"."""

    time: Floats
    peaks: Floats
    tic: Floats
    injection_time: Floats
    kind: Floats
    """A position in `RunScans.kinds`."""
    base_peak: Floats
    precursor_mz: Floats
    charge: Floats
    likely_charge: Floats
    """Where no charge is stated: 1, 2 for "more than 1", or 0 if there is nothing to tell by."""
    precursor_intensity: Floats
    window: Floats
    """A position in `RunScans.windows`."""

    def __len__(self) -> int:
        return len(self.time)

    @classmethod
    def of(cls, rows: "array[float]") -> "Scans":
        table = np.array(rows).reshape(-1, len(cls.__dataclass_fields__))
        if not np.isnan(table[:, 0]).any():
            table = table[np.argsort(table[:, 0], kind="stable")]
        return cls(*table.T)


class Window(NamedTuple):
    """An isolation window. The offsets are 0 where the file does not state them."""

    target: float
    below: float
    above: float
    is_negative: bool
    faims_voltage: float | None
    mobility: str | None


@dataclass(frozen=True)
class RunScans:
    ms1: Scans
    ms2: Scans
    ms3: Scans
    higher: Scans
    kinds: list[ScanKind]
    windows: list[Window]
    acquisition: str | None
    ms1_mz_range: tuple[float, float]
    is_stored: bool
    """Whether the store got all MS1 spectra."""

    @property
    def levels(self) -> tuple[Scans, ...]:
        return self.ms1, self.ms2, self.ms3, self.higher


def collect(spectra: Iterable[Spectrum], store: Ms1Store | None) -> RunScans:
    """Summarise every spectrum, and put the peaks of MS1 spectra into `store`."""
    rows = [array("d") for _ in range(4)]
    kinds: defaultdict[ScanKind, int] = defaultdict(lambda: len(kinds))
    windows: defaultdict[Window, int] = defaultdict(lambda: len(windows))
    survey, lowest, highest = AcquisitionSurvey(), inf, -inf
    for count, spectrum in enumerate(spectra):
        level, time, kind = spectrum.ms_level, spectrum.time, scan_kind(spectrum)
        intensity, tic = _intensity_and_sum(spectrum)
        survey.add(spectrum)
        if count == _ENOUGH_TO_TELL and survey.type == "DIA":
            store = None  # It gets no XIC metrics, and its MS1 peaks can fill a disk.
        rest = (nan,) * 5
        if level > 1:
            precursor = spectrum.precursor or Precursor()
            window = _window(spectrum, precursor, kind)
            stated = precursor.intensity or nan
            rest = (*_ion(spectrum, precursor, intensity, tic), stated, windows[window] if window else nan)
        elif len(intensity):
            mz = spectrum.mz
            low, high = np.fmin.reduce(mz), np.fmax.reduce(mz)
            lowest, highest = min(lowest, low), max(highest, high)
            if store is not None and time is not None:
                store.add(time, kinds[kind], _scanned(spectrum, low, high), mz, intensity)
        base_peak = np.maximum.reduce(intensity, initial=0)
        rows[min(level, len(rows)) - 1].extend(
            (
                _or_nan(time),
                len(intensity),
                tic,
                _or_nan(spectrum.injection_time),
                kinds[kind],
                base_peak,
                *rest,
            )
        )
    ms1, ms2, ms3, higher = map(Scans.of, rows)
    return RunScans(
        ms1, ms2, ms3, higher, list(kinds), list(windows), survey.type, (lowest, highest), store is not None
    )


def _scanned(spectrum: Spectrum, lowest: float, highest: float) -> tuple[float, float]:
    """The stated m/z range, widened to hold all peaks; everything if none is stated."""
    stated = spectrum.scan_window
    if stated is None or not stated[0] < stated[1]:
        return -inf, inf
    return min(stated[0], lowest), max(stated[1], highest)


def _window(spectrum: Spectrum, precursor: Precursor, kind: ScanKind) -> Window | None:
    target = precursor.isolation_target or precursor.mz
    if not target or not isfinite(target):
        return None
    mobility = None
    if "scanStart" in spectrum.native_id and (scans := _MOBILITY_SCANS.search(spectrum.native_id)):
        mobility = f"scans {scans[1]}-{scans[2]}"
    elif lower := spectrum.param("ion mobility lower limit"):
        mobility = f"mobility {lower[:6]}-{(spectrum.param('ion mobility upper limit') or '')[:6]}"
    below, above = abs(precursor.isolation_lower or 0), abs(precursor.isolation_upper or 0)
    return Window(target, below, above, kind.polarity == -1, kind.faims_voltage, mobility)


def _or_nan(value: float | None) -> float:
    return nan if value is None else value


def _intensity_and_sum(spectrum: Spectrum) -> tuple[Floats, float]:
    """An intensity that is NaN or infinite counts as 0, so that one bad peak does not spoil the run."""
    intensity = spectrum.intensity
    total = np.add.reduce(intensity)
    if not isfinite(total):
        intensity = np.nan_to_num(intensity, posinf=0, neginf=0)
        total = intensity.sum()
    return intensity, total


def _ion(
    spectrum: Spectrum, precursor: Precursor, intensity: Floats, tic: float
) -> tuple[float, float, float]:
    """The m/z, the stated charge and the likely one."""
    mz = precursor.mz or precursor.isolation_target or nan
    if not 0 < mz < inf:
        mz = nan
    if precursor.charge:
        return mz, abs(precursor.charge), nan
    if not (isfinite(mz) and tic > 0):
        return mz, nan, 0
    # Only a multiply charged ion has fragments above its own m/z.
    below = np.add.reduce(intensity[spectrum.mz < mz])
    return mz, nan, 2 if below < _SINGLY_CHARGED_SHARE * tic else 1
