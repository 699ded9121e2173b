"""The series of ions: a core, any number of a repeated unit, and what carries the charge."""

from typing import NamedTuple

import numpy as np

from qcml.chemistry import AMMONIA, PROTON, formula_mass
from qcml_generators._windows import Floats

# Taken from pyteomics's tables, which are slow to import. A test compares them.
SODIUM_ION, SILICON = 22.9892207, 27.97692653
_CARRIERS = {"H": PROTON, "NH4": AMMONIA + PROTON, "Na": SODIUM_ION}
_HIGHEST_MZ = 2000.0


def _mass(formula: str) -> float:
    return formula_mass(formula) or 0.0


_ETHOXY = _mass("C2H4O")


class Series(NamedTuple):
    name: str
    group: str
    core: float
    unit: float = _ETHOXY
    charges: tuple[int, ...] = (1,)

    def ladders(self) -> list[Floats]:
        """The m/z values for each charge and carrier. Members of under three units pass for other molecules."""
        masses = self.core + self.unit * np.arange(3, max(self.charges) * _HIGHEST_MZ / self.unit)
        ladders = [masses / z + carrier for z in self.charges for carrier in _CARRIERS.values()]
        return [mzs[mzs <= _HIGHEST_MZ] for mzs in ladders]


SERIES = (
    Series("PEG", "PEG", _mass("H2O"), charges=(1, 2, 3)),
    Series("PPG", "PPG", _mass("H2O"), _mass("C3H6O")),
    Series("Triton X-100", "detergent", _mass("C14H22O")),
    Series("Triton X-100, reduced", "detergent", _mass("C14H28O")),
    Series("NP-40 or Triton X-101", "detergent", _mass("C15H24O")),
    Series("Triton X-101, reduced", "detergent", _mass("C15H30O")),
    Series("Tween 20", "detergent", _mass("C18H34O6")),
    Series("Tween 40", "detergent", _mass("C22H42O6")),
    Series("Tween 60", "detergent", _mass("C24H46O6")),
    Series("Tween 80", "detergent", _mass("C24H44O6")),
    Series("polysiloxane", "siloxane", 0.0, _mass("C2H6O") + SILICON),
)
