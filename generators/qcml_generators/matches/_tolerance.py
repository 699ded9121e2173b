"""Tells from the peaks how exact fragment m/z values are, since MGF and library files do not say."""

import re

import numpy as np

from qcml.chemistry import AMMONIA, CARBON_MONOXIDE, RESIDUES, WATER
from qcml.spectra import PackedPeaks

FINE, COARSE = 0.05, 0.5
# Q and K are left out: they lie near each other, and K near a number with one decimal.
_STEPS = np.unique([AMMONIA, WATER, CARBON_MONOXIDE, *(RESIDUES[each] for each in "GASPVTLNDEMHFRYW")])
_EXACT, _NEAR = 0.003, 0.3
_SAMPLE, _STRONGEST = 200, 40
_FEWEST_EXACT, _FEWEST_NEAR = 5, 100
_EXACT_SHARE = 0.1
_WITHOUT_TRAP = re.compile(r"tof|maxis|impact|synapt|exactive|exploris|astral", re.IGNORECASE)


def instrument_tolerance(model: str | None) -> float | None:
    """FINE for an instrument that reads every fragment at high resolution. Of others the name tells nothing."""
    return FINE if _WITHOUT_TRAP.search(model or "") else None


def fitting_tolerance(spectra: PackedPeaks) -> float | None:
    """FINE or COARSE, or None where the peaks do not tell.

    Many pairs of strong peaks lie about a residue or a small loss apart. At high resolution many of those fit almost
    exactly. In an ion trap only as many do as by chance, which is 1 to 3 in 100.
    """
    exact = near = 0
    for row in range(0, len(spectra), len(spectra) // _SAMPLE + 1):
        mz, intensity = spectra[row]
        strongest = mz[np.argsort(-intensity)[:_STRONGEST]]
        gaps = (strongest[:, None] - strongest).ravel()
        gaps = gaps[(gaps > 0) & (gaps < _STEPS[-1] + _NEAR)]
        errors = np.abs(gaps[:, None] - _STEPS).min(axis=1)
        exact += int((errors <= _EXACT).sum())
        near += int((errors <= _NEAR).sum())
    if exact >= max(_EXACT_SHARE * near, _FEWEST_EXACT):
        return FINE
    return COARSE if near >= _FEWEST_NEAR else None
