"""Extracted ion chromatograms of each target's isotopes."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcml.chemistry import NEUTRON_STEP
from qcml.spectra import ScanKind, Spectrum, scan_kind
from qcml_generators._windows import Floats, Signal, Windows, in_batches, survey_scans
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

    def __init__(self, times: Floats, is_member: NDArray[np.bool_], signal: Signal) -> None:
        self.time = np.unique(times[is_member])
        rows = np.flatnonzero(is_member[signal.spectrum])
        rows = rows[np.argsort(signal.window[rows], kind="stable")]
        self._window, self._intensity, self._mz = signal.window[rows], signal.intensity[rows], signal.mz[rows]
        self._position = self.time.searchsorted(times[signal.spectrum[rows]])

    def sums(self, window: int, times_mz: bool = False) -> Floats:
        rows = slice(*self._window.searchsorted([window, window + 1]))
        weights = self._intensity[rows] * (self._mz[rows] if times_mz else 1)
        return np.bincount(self._position[rows], weights, len(self.time)).astype(np.float64)


def _by_kind(times: Floats, kinds: list[_Kind], signals: list[Signal]) -> dict[_Kind, _Series]:
    # Some converters give each spectrum's own lowest and highest m/z as its window.
    if len(set(kinds)) > max(len(kinds) / 20, 8):
        kinds = [kind._replace(scanned=None) for kind in kinds]
    numbers: dict[_Kind, int] = {}
    numbered = np.array([numbers.setdefault(kind, len(numbers)) for kind in kinds])
    signal = Signal(*map(np.concatenate, zip(*signals, strict=True)))
    return {kind: _Series(times, numbered == number, signal) for kind, number in numbers.items()}


class Traces:
    def __init__(self, spectra: Iterable[Spectrum], targets: list[Target], ppm: float) -> None:
        self._targets = targets
        centres = [each.mz + _STEPS * NEUTRON_STEP / abs(each.charge) for each in targets]
        windows = Windows(np.concatenate(centres), ppm)
        times: list[float | None] = []
        kinds: list[_Kind] = []
        signals = []
        for batch in in_batches(each for each in survey_scans(spectra) if each.time is not None):
            signal = windows.signal(batch)
            signals.append(signal._replace(spectrum=signal.spectrum + len(times)))
            times += [each.time for each in batch]
            kinds += [_Kind(scan_kind(each), each.scan_window) for each in batch]
        self.spectrum_count = len(times)
        self._series = _by_kind(np.array(times), kinds, signals) if times else {}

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
