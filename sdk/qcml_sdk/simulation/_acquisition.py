"""The instrument: MS1 surveys, the choice of precursors, isolation and timing."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qcml._core import UsageError
from qcml.chemistry import NEUTRON_STEP
from qcml_sdk.simulation._chemistry import Chemistry
from qcml_sdk.simulation._fragments import Isolated, fragment_spectra
from qcml_sdk.simulation._ions import DETECTION_LIMIT, ISOTOPES, MS1_RANGE, Ions, elution, peak_width
from qcml_sdk.simulation._settings import Candidates, Floats, Indices, Settings

_TRIGGER = 5 * DETECTION_LIMIT
_SHORTEST_CYCLE = 0.6
_OVERHEAD = 0.012
_NOISE_PEAKS = 40
_DROPOUTS = np.array([0.3, 0.5, 0.7])
"""Where in the gradient the spray fails."""
_SILOXANES = np.array([371.101233, 445.120025, 519.138816])
_POLYETHYLENE_GLYCOL = 19.017841 + 44.026215 * np.arange(8, 24)


class _Analyser(NamedTuple):
    """Ions are gathered up to a target, while the transient of the scan before is recorded."""

    target: float
    longest_injection: float
    transient: float

    def injection(self, current: float) -> float:
        return min(self.target / current, self.longest_injection)

    def duration(self, injection: float) -> float:
        return _OVERHEAD + max(injection, self.transient)


_MS1, _MS2 = _Analyser(1e6, 0.1, 0.256), _Analyser(5e4, 0.11, 0.064)


class Selection(NamedTuple):
    ion: int
    parent: int
    mz: float
    charge: int
    intensity: float
    purity: float


class Scan(NamedTuple):
    number: int
    time: float
    injection: float
    mz: Floats
    intensity: Floats
    selection: Selection | None

    @property
    def id(self) -> str:
        return native_id(self.number)


class _Eluting(NamedTuple):
    """A row per ion and a column per isotope peak, at one moment."""

    ion: Indices
    mz: Floats
    intensity: Floats
    measured_mz: Floats
    measured_intensity: Floats


def native_id(number: int) -> str:
    return f"controllerType=0 controllerNumber=1 scan={number}"


def pump_pressure(settings: Settings, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Seconds and pascals. Pressure falls along the gradient, and a failing column raises it."""
    times = np.arange(0, 60 * settings.minutes, 2.0)
    bars = (280 - times / settings.minutes) * (1 + 0.3 * settings.faults.get("broad-peaks", 0))
    return times, 1e5 * (bars + rng.normal(0, 2) + rng.normal(0, 0.5, len(times)))


class Instrument:
    """Acquires one run."""

    def __init__(
        self, ions: Ions, chemistry: Chemistry, settings: Settings, rng: np.random.Generator
    ) -> None:
        self._ions, self._chemistry, self._settings, self._rng = ions, chemistry, settings, rng
        self._length = 60 * settings.minutes
        self._excluded_until = np.zeros(len(ions.mz))
        self._time = 0.0
        self._count = 0

    def scans(self) -> Iterator[Scan]:
        while (start := self._time) < self._length:
            eluting = self._eluting()
            yield self._survey(eluting)
            if len(chosen := self._choose(eluting, start)):
                yield from self._fragment(eluting, chosen)
            self._time = max(self._time, start + _SHORTEST_CYCLE)

    def _spray(self) -> float:
        reach = 0.04 * self._settings.faults.get("spray-dropout", 0)
        return 0.002 if np.abs(self._time / self._length - _DROPOUTS).min() < reach else 1.0

    def _measure(self, mz: Floats, ppm: float) -> Floats:
        drift = 10 * self._settings.faults.get("mass-drift", 0) * (0.5 + self._time / self._length)
        return mz * (1 + 1e-6 * self._rng.normal(drift, ppm, mz.shape))

    def _eluting(self) -> _Eluting:
        ions, width = self._ions, peak_width(self._settings)
        ion = np.arange(*np.searchsorted(ions.apex, [self._time - 3.5 * width, self._time + 1.5 * width]))
        profile = self._spray() * elution(self._time - ions.apex[ion], width)
        intensity = ions.heights[ion] * profile[:, None]
        mz = ions.mz[ion, None] + NEUTRON_STEP * np.arange(ISOTOPES) / ions.charge[ion, None]
        measured = intensity * self._rng.lognormal(0, 0.04, mz.shape)
        return _Eluting(ion, mz, intensity, self._measure(mz, self._settings.precursor_error), measured)

    def _background(self) -> tuple[Floats, Floats]:
        """Singly charged ions: siloxanes from the air and, with contamination, a polymer's ladder."""
        apexes = self._length * np.linspace(0.2, 0.8, len(_POLYETHYLENE_GLYCOL))
        polymer = elution(self._time - apexes, 2 * peak_width(self._settings))
        polymer *= 3e7 * self._settings.faults.get("contamination", 0)
        intensity = self._spray() * np.concatenate([np.full(len(_SILOXANES), 1e6), polymer])
        mz = self._measure(np.concatenate([_SILOXANES, _POLYETHYLENE_GLYCOL]), self._settings.precursor_error)
        return mz, intensity * self._rng.lognormal(0, 0.04, len(mz))

    def _survey(self, eluting: _Eluting) -> Scan:
        background_mz, background = self._background()
        noise = DETECTION_LIMIT * (1 + self._rng.exponential(0.3, _NOISE_PEAKS))
        noise_mz = self._rng.uniform(*MS1_RANGE, _NOISE_PEAKS)
        mz = np.concatenate([eluting.measured_mz.ravel(), background_mz, noise_mz])
        intensity = np.concatenate([eluting.measured_intensity.ravel(), background, noise])
        seen = intensity >= DETECTION_LIMIT
        return self._record(_MS1, mz[seen], intensity[seen], intensity.sum())

    def _choose(self, eluting: _Eluting, time: float) -> Indices:
        """The rows of `eluting` to fragment."""
        settings, charge = self._settings, self._ions.charge[eluting.ion]
        intensity = eluting.measured_intensity[:, 0]
        rows = np.flatnonzero(
            (intensity > _TRIGGER) & (charge > 1) & (self._excluded_until[eluting.ion] <= time)
        )
        if not (len(rows) and settings.top_n):
            return rows[:0]
        candidates = Candidates(time, eluting.measured_mz[rows, 0], charge[rows], intensity[rows])
        picks = np.asarray(settings.selection(candidates, settings.top_n, self._rng))
        if not picks.size:
            return rows[:0]
        if picks.ndim != 1 or picks.dtype.kind not in "iu" or picks.min() < 0 or picks.max() >= len(rows):
            raise UsageError(
                f"the selection rule must return positions from 0 to {len(rows) - 1}, not {picks}"
            )
        chosen: Indices = rows[picks[: settings.top_n]]
        self._excluded_until[eluting.ion[chosen]] = time + settings.dynamic_exclusion
        return chosen

    def _fragment(self, eluting: _Eluting, chosen: Indices) -> Iterator[Scan]:
        settings, parent = self._settings, self._count
        isotope = (self._rng.random(len(chosen)) < settings.isotope_errors).astype(int)
        targets = eluting.measured_mz[chosen, isotope]
        inside = np.abs(eluting.measured_mz - targets[:, None, None]) <= settings.isolation_width / 2
        passed = inside * eluting.intensity
        currents = passed.sum(axis=2)
        window, row = np.nonzero(currents > 1)
        isolated = Isolated(window, eluting.ion[row], passed[window, row])
        spectra = fragment_spectra(isolated, self._ions, self._chemistry, len(chosen), self._rng)
        for at, (mz, intensity) in enumerate(spectra):
            ion, current = int(eluting.ion[chosen[at]]), currents[at].sum()
            selection = Selection(
                ion,
                parent,
                float(targets[at]),
                int(self._ions.charge[ion]),
                float(eluting.measured_intensity[chosen[at], isotope[at]]),
                float(currents[at, chosen[at]] / current),
            )
            yield self._record(
                _MS2, self._measure(mz, settings.fragment_error), intensity, current, selection
            )

    def _record(
        self,
        analyser: _Analyser,
        mz: Floats,
        intensity: Floats,
        current: float,
        selection: Selection | None = None,
    ) -> Scan:
        injection, order = analyser.injection(float(current)), np.argsort(mz)
        self._count += 1
        scan = Scan(self._count, self._time, injection, mz[order], intensity[order], selection)
        self._time += analyser.duration(injection)
        return scan
