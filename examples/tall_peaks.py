"""A generator in one file: qcml generate tall-peaks run.mzML --plugin tall_peaks.py"""

from typing import Annotated, Any

from qcml_sdk import Spectra, Term, Unavailable, generator

TALL = Term(
    "MYLAB:0000001", "tall MS2 fraction", "The share of MS2 spectra with a tall peak.", unit="UO:0000191"
)


@generator(emits=[TALL, "number of MS2 spectra"], version="1.0")
def tall_peaks(
    spectra: Spectra, height: Annotated[float, "The intensity of a tall peak."] = 900
) -> dict[str | Term, Any]:
    """Count the MS2 spectra, and the share of them with a tall peak."""
    tops = [each.intensity.max(initial=0) for each in spectra if each.ms_level == 2]
    share = sum(top >= height for top in tops) / len(tops) if tops else Unavailable("no MS2 spectra")
    return {TALL: share, "number of MS2 spectra": len(tops)}
