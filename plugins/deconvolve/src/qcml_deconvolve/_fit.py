"""Divides one spectrum among its precursors: equations 4.5 and 4.6."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcml_deconvolve._peaks import Floats, Peaks
from qcml_deconvolve._precursors import Precursor
from qcml_deconvolve._settings import Settings
from qcml_deconvolve._solver import solve
from qcml_deconvolve._templates import build_templates

_NEGLIGIBLE = 1e-6
"""As a share of the spectrum's tallest peak."""


class Fit(NamedTuple):
    spectra: list[Peaks]
    """One for each precursor."""
    assigned: float
    """The share of the spectrum's intensity that the templates cover."""
    is_proved: bool


def fit(peaks: Peaks, precursors: Sequence[Precursor], settings: Settings) -> Fit:
    templates = build_templates(peaks, precursors, settings.fragment_ppm)
    rows = templates.rows
    weights, is_proved = solve(templates.matrix, rows.intensity, settings.lambda1, settings.lambda2)
    spectra = []
    for number in range(len(precursors)):
        own = weights * (templates.precursor == number)
        if settings.mode == "isotopes":
            spectra.append(_spectrum(rows, templates.matrix @ own))
        else:
            monoisotopic = np.bincount(templates.first_row, own, len(rows.mz))
            spectra.append(_spectrum(rows, monoisotopic.astype(np.float64)))
    covered = np.minimum(templates.matrix @ weights, rows.intensity)
    return Fit(spectra, float(covered.sum() / rows.intensity.sum()), is_proved)


def _spectrum(rows: Peaks, intensity: Floats) -> Peaks:
    kept = np.flatnonzero(intensity > _NEGLIGIBLE * rows.intensity.max())
    kept = kept[np.argsort(rows.mz[kept])]
    return Peaks(rows.mz[kept], intensity[kept])
