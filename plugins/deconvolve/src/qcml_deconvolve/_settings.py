"""The options, checked."""

from dataclasses import dataclass
from math import inf

from qcml import UsageError

_WIDEST_PPM = 100
"""Beyond this, the isotopes of different charges can no longer be told apart."""


@dataclass(frozen=True)
class Settings:
    mode: str = "monoisotopic"
    precursor_ppm: float = 10.0
    fragment_ppm: float = 20.0
    lambda1: float = 0.08
    lambda2: float = 0.08
    isolation_width: float | None = None

    def __post_init__(self) -> None:
        for name, value in (("precursor-ppm", self.precursor_ppm), ("fragment-ppm", self.fragment_ppm)):
            if not 0 < value <= _WIDEST_PPM:
                raise UsageError(f"--{name} is {value}; it must be above 0 and at most {_WIDEST_PPM}")
        for name, value in (("lambda1", self.lambda1), ("lambda2", self.lambda2)):
            if not 0 <= value <= 1:
                raise UsageError(f"--{name} is {value}; it must be from 0 to 1")
        if self.isolation_width is not None and not 0 < self.isolation_width < inf:
            raise UsageError(f"--isolation-width is {self.isolation_width}; it must be a number above 0")
