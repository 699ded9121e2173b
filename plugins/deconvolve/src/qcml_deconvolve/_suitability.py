"""A first pass over a run, which refuses what the method cannot work on."""

from collections import Counter
from collections.abc import Iterable

from qcml.spectra import AcquisitionSurvey, ResolutionSurvey, Spectrum
from qcml_deconvolve._peaks import peaks_of
from qcml_deconvolve._scans import analyzer, isolation_window
from qcml_deconvolve._settings import Settings
from qcml_sdk import NotApplicable

_SHARP_ANALYZERS = ("FTMS", "ASTMS")
_WIDEST_DIA = 4.5
"""In m/z. Windows this narrow still cut through isotope envelopes, as those of DDA do."""
_UNRESOLVED = (
    "and the fit needs resolved fragment isotopes; --mode copy still writes a spectrum for each precursor"
)


def count_suitable(spectra: Iterable[Spectrum], settings: Settings) -> int:
    """The number of MS2 spectra. Raises `NotApplicable` if none of them can be deconvolved."""
    acquisition, counts, resolution = AcquisitionSurvey(), Counter[str](), ResolutionSurvey()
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
            resolution.add(*peaks_of(spectrum))
    if reason := _obstacle(counts, acquisition.type, resolution.is_low, settings):
        raise NotApplicable(reason)
    return counts["ms2"]


def _obstacle(
    counts: Counter[str], acquisition: str | None, is_blurred: bool | None, settings: Settings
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
    if is_blurred:
        return f"the fragments' m/z values scatter as at low resolution, {_UNRESOLVED}"
    if not counts["windows"]:
        return "the file states no isolation windows; give --isolation-width"
    return None
