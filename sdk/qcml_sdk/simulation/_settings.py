"""What a simulation can be asked for."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qcml._core import UsageError

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

MARK = "Simulated by qcml simulate"
"""Stands near the start of every output, for its readers and so that no other file is overwritten."""
FAULTS = ("spray-dropout", "mass-drift", "broad-peaks", "poor-digestion", "contamination")
"""The names of the faults that can be simulated."""
_LABELS = ("TMT", "iTRAQ", "SILAC", "phospho")
_RANGES = {
    "seed": (0, math.inf),
    "minutes": (0.1, 600),
    "peak_width": (1, 300),
    "precursor_error": (0, 1000),
    "fragment_error": (0, 1000),
    "top_n": (0, 100),
    "dynamic_exclusion": (0, 36_000),
    "isolation_width": (0.1, 50),
    "isotope_errors": (0, 1),
    "missed_cleavages": (0, 0.9),
    "false_psms": (0, 1),
}
_WHOLE = ("seed", "top_n", "proteins")


class Candidates(NamedTuple):
    """The de-isotoped precursors of one MS1 spectrum that have a charge of 2 or more and are not excluded."""

    time: float
    """The spectrum's retention time, in seconds."""
    mz: Floats
    """The m/z of each precursor."""
    charge: Indices
    """The charge of each precursor."""
    intensity: Floats
    """The intensity of each precursor."""


def most_intense(candidates: Candidates, count: int, rng: np.random.Generator) -> ArrayLike:
    return np.argsort(-candidates.intensity, kind="stable")[:count]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A sample, a method and an instrument's state.

    Raises:
        qcml.UsageError: If a value is out of its range, or a label or fault is unknown.
    """

    seed: int = 1
    """Equal settings with an equal seed give equal files."""
    minutes: float = 10.0
    """The length of the run, from 0.1 to 600."""
    proteins: int | str | os.PathLike[str] | None = None
    """A number of random proteins, or a FASTA file. By default, 20 random ones per minute."""
    peak_width: float = 10.0
    """Full width at half maximum, in seconds."""
    precursor_error: float = 2.0
    """The standard deviation of MS1 m/z values, in ppm."""
    fragment_error: float = 5.0
    """The standard deviation of MS2 m/z values, in ppm."""
    top_n: int = 10
    """The largest number of MS2 spectra after each MS1 spectrum."""
    dynamic_exclusion: float = 15.0
    """Seconds before an ion may be fragmented again."""
    isolation_width: float = 1.6
    """The whole window, in m/z."""
    isotope_errors: float = 0.0
    """The share of MS2 for which the second isotope peak is isolated and reported."""
    missed_cleavages: float = 0.1
    """The chance that trypsin misses a site."""
    false_psms: float = 0.2
    """The share of MS2 whose reported peptide is wrong, decoys included."""
    label: str | None = None
    """TMT, iTRAQ, SILAC or phospho."""
    faults: Mapping[str, float] = field(default_factory=dict)
    """A severity from 0 to 1 for each name of `FAULTS`."""
    start_time: datetime = datetime(2026, 1, 5, 9, tzinfo=UTC)
    """When the acquisition starts."""
    instrument: str = "Simulated orbitrap"
    """The instrument's name."""
    selection: Callable[[Candidates, int, np.random.Generator], ArrayLike] = most_intense
    """Given the candidates, `top_n` and a seeded generator, returns the positions of those to fragment."""

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            _check_number(name, getattr(self, name), low, high)
            # 1 and 1.0 are one setting, and must be written alike.
            object.__setattr__(self, name, (int if name in _WHOLE else float)(getattr(self, name)))
        if not isinstance(self.proteins, str | os.PathLike | None):
            _check_number("proteins", self.proteins, 1, 100_000)
        if not isinstance(self.start_time, datetime):
            raise UsageError(f"start_time must be a datetime, not {self.start_time!r}")
        if not (self.instrument.strip() and self.instrument.isprintable()):
            raise UsageError(f"the instrument's name must be printable text, not {self.instrument!r}")
        if self.label is not None:
            object.__setattr__(self, "label", _one_of(_LABELS, self.label, "label"))
        object.__setattr__(self, "faults", severities(self.faults))


def severities(faults: Mapping[str, float] | Iterable[str]) -> dict[str, float]:
    """Faults by their proper names. One that is only named has severity 1."""
    if not isinstance(faults, Mapping):
        faults = dict.fromkeys([faults] if isinstance(faults, str) else faults, 1.0)
    for name, severity in faults.items():
        _check_number(f"the severity of {name}", severity, 0, 1)
    return {_one_of(FAULTS, name, "fault"): float(severity) for name, severity in faults.items()}


def as_plain_data(settings: Settings) -> dict[str, Any]:
    """The settings for JSON, without anything that differs between machines."""
    plain = {each.name: getattr(settings, each.name) for each in fields(settings)}
    plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in plain.items()}
    if isinstance(settings.proteins, str | os.PathLike):
        plain["proteins"] = Path(settings.proteins).name
    plain["start_time"] = settings.start_time.isoformat()
    plain["selection"] = getattr(settings.selection, "__name__", type(settings.selection).__name__)
    return plain


def _check_number(name: str, value: Any, low: float, high: float) -> None:
    is_whole = name in _WHOLE
    if not (isinstance(value, Integral if is_whole else Real) and low <= float(value) <= high):
        span = f"of {low} or more" if high == math.inf else f"from {low} to {high}"
        raise UsageError(f"{name} must be a {'whole ' if is_whole else ''}number {span}, not {value!r}")


def _one_of(known: tuple[str, ...], given: str, what: str) -> str:
    for name in known:
        if name.lower() == str(given).strip().lower().replace("_", "-"):
            return name
    raise UsageError(f"there is no {what} {given!r}; choose from {', '.join(known)}")
