"""A first pass over a run, which refuses what the method cannot work on."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from qcml.spectra import AcquisitionSurvey, Spectrum
from qcml_deconvolve._peaks import Floats, peaks_of
from qcml_deconvolve._scans import analyzer, isolation_window
from qcml_deconvolve._settings import Settings
from qcml_sdk import NotApplicable

_SHARP_ANALYZERS = ("FTMS", "ASTMS")
_LIGHT_MZ, _PEAKS_PER_SPECTRUM = 500, 10
_NEAR, _BESIDE = 0.01, (0.04, 0.08)
"""In m/z: how far apart two readings of one ion lie at high resolution, and where only other ions lie."""
_FEWEST_PAIRS = 30
_WIDEST_DIA = 4.5
"""In m/z. Windows this narrow still cut through isotope envelopes, as those of DDA do."""
_UNRESOLVED = (
    "and the fit needs resolved fragment isotopes; --mode copy still writes a spectrum for each precursor"
)


def count_suitable(spectra: Iterable[Spectrum], settings: Settings) -> int:
    """The number of MS2 spectra. Raises `NotApplicable` if none of them can be deconvolved."""
    acquisition, counts, light = AcquisitionSurvey(), Counter[str](), []
    for spectrum in spectra:
        acquisition.add(spectrum)
        kind = analyzer(spectrum)
        counts["surveys"] += spectrum.ms_level == 1 and kind != "ITMS"
        if spectrum.ms_level != 2:
            continue
        counts["ms2"] += 1
        counts["ion trap"] += kind == "ITMS"
        if window := isolation_window(spectrum.precursor, settings.isolation_width):
            counts["windows"] += 1
            counts["narrow"] += window[1] - window[0] <= _WIDEST_DIA
        if kind not in ("ITMS", *_SHARP_ANALYZERS) and settings.mode != "copy":
            light.append(_light_fragments(spectrum))
    if reason := _obstacle(counts, acquisition.type, light, settings):
        raise NotApplicable(reason)
    return counts["ms2"]


def _obstacle(
    counts: Counter[str], acquisition: str | None, light: list[Floats], settings: Settings
) -> str | None:
    if not counts["ms2"]:
        return "there are no MS2 spectra"
    if acquisition == "DIA" and counts["narrow"] < counts["ms2"] / 2:
        return (
            "the wide windows of DIA hold whole isotope envelopes, so fragments do not tell their precursor"
        )
    if settings.mode != "copy" and counts["ion trap"] == counts["ms2"]:
        return f"the MS2 spectra come from an ion trap, which has low resolution, {_UNRESOLVED}"
    if not counts["surveys"]:
        return "there are no high-resolution MS1 spectra to find precursors in; give the run as mzML"
    if light and is_blurred(np.concatenate(light)):
        return f"the fragments' m/z values scatter as at low resolution, {_UNRESOLVED}"
    if not counts["windows"]:
        return "the file states no isolation windows; give --isolation-width"
    return None


def _light_fragments(spectrum: Spectrum) -> Floats:
    peaks = peaks_of(spectrum).between(0, _LIGHT_MZ)
    return peaks.mz[np.argsort(peaks.intensity)[-_PEAKS_PER_SPECTRUM:]]


def is_blurred(mz: Floats) -> bool:
    """Whether these m/z values, pooled from many spectra, are of low resolution.

    Light fragments recur from peptide to peptide. At high resolution their readings pile up within 0.01 m/z,
    while an ion trap's lie about as often 0.06 apart.
    """
    mz = np.sort(mz)
    is_rounded = np.abs(mz * 10 - np.rint(mz * 10)) < 1e-3
    if len(mz) and is_rounded.mean() > 0.9:
        return True
    near = (mz.searchsorted(mz + _NEAR) - np.arange(len(mz)) - 1).sum()
    beside = (mz.searchsorted(mz + _BESIDE[1]) - mz.searchsorted(mz + _BESIDE[0])).sum()
    return bool(beside >= _FEWEST_PAIRS and near / _NEAR < 2.5 * beside / (_BESIDE[1] - _BESIDE[0]))
