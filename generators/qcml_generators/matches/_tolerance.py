"""Tells from the peaks how exact fragment m/z values are, since MGF and library files do not say."""

import numpy as np

from qcml.chemistry import NEUTRON_STEP, RESIDUES
from qcml.spectra import PackedPeaks

FINE, COARSE = 0.05, 0.5
# Q and K are left out: they lie near each other, and K near a number with one decimal.
_STEPS = np.unique([NEUTRON_STEP, *(RESIDUES[each] for each in "GASPVTLNDEMHFRYW")])
_EXACT, _NEAR = 0.003, 0.3
_SAMPLE, _STRONGEST, _FEWEST = 200, 40, 10
_EXACT_SHARE = 0.1


def fitting_tolerance(spectra: PackedPeaks) -> float | None:
    """FINE or COARSE, or None where the peaks do not tell.

    Many pairs of strong peaks lie about a residue or an isotope apart. At high resolution many of those fit almost
    exactly. In an ion trap only as many do as by chance, which is 1 or 2 in 100.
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
    if near < _FEWEST:
        return None
    return FINE if exact >= _EXACT_SHARE * near else COARSE
