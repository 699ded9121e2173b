"""Extracted ion chromatograms of each target's isotopes."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from qcml.chemistry import NEUTRON_STEP
from qcml.spectra import ScanKind, Spectrum, scan_kind
from qcml_generators._windows import Floats, Signal, Windows, survey_scans
from qcml_generators.targets._lists import Target

# Three isotopes, and two places that are empty unless the signal is another ion's: one isotope lower, and half way.
_STEPS = np.array([0, 1, 2, -1, 0.5])


class Trace(NamedTuple):
    time: Floats
    isotopes: Floats
    """The intensities of the first three, a row each."""
    below: Floats
    between: Floats
    mz: Floats
    """Of the monoisotopic peak; 0 where there is none."""


class _Kind(NamedTuple):
    """Only spectra of one kind make a smooth trace."""

    scan: ScanKind
    scanned: tuple[float, float] | None


class _Series:
    """The signal in the spectra of one kind, sorted by window. Most windows are empty, so only the others are kept."""

    def __init__(self, times: list[float], signals: list[Signal]) -> None:
        self.time, position = np.unique(times, return_inverse=True)
        position = np.repeat(position, [len(each.window) for each in signals])
        window, intensity, mz = (np.concatenate(column) for column in zip(*signals, strict=True))
        order = np.argsort(window, kind="stable")
        self._window, self._position = window[order], position[order]
        self._intensity, self._mz = intensity[order], mz[order]

    def sums(self, window: int, times_mz: bool = False) -> Floats:
        rows = slice(*self._window.searchsorted([window, window + 1]))
        weights = self._intensity[rows] * (self._mz[rows] if times_mz else 1)
        return np.bincount(self._position[rows], weights, len(self.time)).astype(np.float64)


class Traces:
    def __init__(self, spectra: Iterable[Spectrum], targets: list[Target], ppm: float) -> None:
        self._targets = targets
        centres = [each.mz + _STEPS * NEUTRON_STEP / abs(each.charge) for each in targets]
        windows = Windows(np.concatenate(centres), ppm)
        found: dict[_Kind, tuple[list[float], list[Signal]]] = {}
        for spectrum in survey_scans(spectra):
            if spectrum.time is not None:
                kind = _Kind(scan_kind(spectrum), spectrum.scan_window)
                times, signals = found.setdefault(kind, ([], []))
                times.append(spectrum.time)
                signals.append(windows.signal(spectrum))
        self.spectrum_count = sum(len(times) for times, _ in found.values())
        # Some converters give each spectrum's own lowest and highest m/z as its window.
        if len(found) > max(self.spectrum_count / 20, 8):
            merged: dict[_Kind, tuple[list[float], list[Signal]]] = {}
            for kind, (times, signals) in found.items():
                all_times, all_signals = merged.setdefault(kind._replace(scanned=None), ([], []))
                all_times += times
                all_signals += signals
            found = merged
        self._series = {kind: _Series(*lists) for kind, lists in found.items()}

    def covers(self, number: int) -> bool:
        """Whether any spectrum could show this target."""
        return bool(self._covering(number))

    def of(self, number: int) -> Iterator[Trace]:
        first = number * len(_STEPS)
        for series in self._covering(number):
            sums = np.array([series.sums(first + step) for step in range(len(_STEPS))])
            mz = series.sums(first, times_mz=True) / np.where(sums[0] > 0, sums[0], 1)
            yield Trace(series.time, sums[:3], sums[3], sums[4], mz)

    def _covering(self, number: int) -> list[_Series]:
        target = self._targets[number]
        return [
            series
            for kind, series in self._series.items()
            if (kind.scan.polarity or target.charge) * target.charge > 0
            and (
                not kind.scanned
                or kind.scanned[0] >= kind.scanned[1]
                or kind.scanned[0] <= target.mz <= kind.scanned[1]
            )
        ]
