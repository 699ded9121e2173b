"""Polymers and detergents in the MS1 spectra, by their series of ions (Keller et al., Anal Chim Acta 2008)."""

from collections.abc import Iterator
from typing import Annotated

from qcml import UsageError
from qcml_generators.contaminants._terms import EMITS
from qcml_sdk import Spectra, generator

__all__ = ["contaminants"]


@generator(version="1.0.0", emits=EMITS)
def contaminants(
    spectra: Spectra,
    polymer_ppm: Annotated[float, "How far a peak may lie from a polymer's m/z, in ppm."] = 10.0,
) -> Iterator[object]:
    """The share of MS1 signal in PEG, detergent and siloxane series, and when they elute."""
    from qcml_generators.contaminants._measure import measure

    if not 0 < polymer_ppm <= 100:
        raise UsageError(f"polymer_ppm is {polymer_ppm}; it must be above 0 and at most 100")
    yield from measure(spectra, polymer_ppm + (spectra.metadata.mz_accuracy_ppm or 0))
