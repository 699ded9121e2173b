"""The pass over the spectra, which keeps a few numbers of each."""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from math import inf, isfinite, nan

import numpy as np

from qcml.spectra import Spectrum
from qcml_generators.id_free._ms1_store import Ms1Store
from qcml_generators.id_free._statistics import Floats

_FAIMS_VOLTAGE = "MS:1001581"
_SINGLY_CHARGED_SHARE = 0.9


@dataclass(frozen=True)
class Scans:
    """The spectra of a level: in order of time if all have one, or else in file order. NaN is "not known"."""

    time: Floats
    peaks: Floats
    tic: Floats
    injection_time: Floats
    channel: Floats
    """Spectra of one polarity and FAIMS voltage share a number."""
    base_peak: Floats
    precursor_mz: Floats
    charge: Floats
    likely_charge: Floats
    """Where no charge is stated: 1, 2 for "more than 1", or 0 if there is nothing to tell by."""

    def __len__(self) -> int:
        return len(self.time)

    @classmethod
    def of(cls, rows: "array[float]") -> "Scans":
        table = np.array(rows).reshape(-1, len(cls.__dataclass_fields__))
        if not np.isnan(table[:, 0]).any():
            table = table[np.argsort(table[:, 0], kind="stable")]
        return cls(*table.T)


@dataclass(frozen=True)
class RunScans:
    ms1: Scans
    ms2: Scans
    ms3: Scans
    higher: Scans

    @property
    def levels(self) -> tuple[Scans, ...]:
        return self.ms1, self.ms2, self.ms3, self.higher


def collect(spectra: Iterable[Spectrum], store: Ms1Store | None) -> RunScans:
    """Summarise every spectrum, and put the peaks of MS1 spectra into `store`."""
    rows = [array("d") for _ in RunScans.__dataclass_fields__]
    channels: defaultdict[object, int] = defaultdict(lambda: len(channels))
    for spectrum in spectra:
        level, time, injection_time = spectrum.ms_level, spectrum.time, spectrum.injection_time
        intensity, tic = _intensity_and_sum(spectrum)
        channel = 0 if store is None else channels[spectrum.polarity, _voltage(spectrum)]
        if level == 1:
            rest = (np.maximum.reduce(intensity, initial=0), nan, nan, nan)
            if store is not None and time is not None and len(intensity):
                store.add(time, channel, spectrum.scan_window, spectrum.mz, intensity)
        else:
            rest = (nan, *_precursor(spectrum, intensity, tic))
        row = rows[min(level, len(rows)) - 1]
        row.extend((_or_nan(time), len(intensity), tic, _or_nan(injection_time), channel, *rest))
    return RunScans(*map(Scans.of, rows))


def _or_nan(value: float | None) -> float:
    return nan if value is None else value


def _voltage(spectrum: Spectrum) -> float | str | None:
    text = spectrum.param(_FAIMS_VOLTAGE)
    try:
        return float(text) if text else None
    except ValueError:
        return text


def _intensity_and_sum(spectrum: Spectrum) -> tuple[Floats, float]:
    """An intensity that is NaN or infinite counts as 0, so that one bad peak does not spoil the run."""
    intensity = spectrum.intensity
    total = np.add.reduce(intensity)
    if not isfinite(total):
        intensity = np.nan_to_num(intensity, posinf=0, neginf=0)
        total = intensity.sum()
    return intensity, total


def _precursor(spectrum: Spectrum, intensity: Floats, tic: float) -> tuple[float, float, float]:
    """The m/z, the stated charge and the likely one."""
    precursor = spectrum.precursor
    if precursor is None:
        return nan, nan, 0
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
