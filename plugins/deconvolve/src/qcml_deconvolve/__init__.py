"""Splits chimeric MS2 spectra by the isotope distributions of their fragments, after Goldfarb (2019)."""

from collections.abc import Iterator
from typing import Annotated, Literal

from qcml_deconvolve._terms import EMITS
from qcml_sdk import Spectra, Workers, generator

__all__ = ["deconvolve"]


@generator(name="deconvolve", version="0.1.0", emits=EMITS)
def deconvolve(
    spectra: Spectra,
    workers: Workers,
    mode: Annotated[
        Literal["monoisotopic", "isotopes", "copy"],
        "What a precursor gets: its fragments at their monoisotopic m/z, with their isotopes, or all peaks.",
    ] = "monoisotopic",
    precursor_ppm: Annotated[float, "How far a survey peak may lie from an isotope, in ppm."] = 10.0,
    fragment_ppm: Annotated[float, "How far a fragment peak may lie from an isotope, in ppm."] = 20.0,
    lambda1: Annotated[float, "The penalty on the sum of the templates' weights."] = 0.08,
    lambda2: Annotated[float, "The penalty on the misfit of each single template."] = 0.08,
    isolation_width: Annotated[
        float | None, "The whole isolation window in m/z, where the file states none."
    ] = None,
) -> Iterator[object]:
    """Find the precursors in each isolation window, and write one MS2 spectrum for each as MGF.

    Args:
        spectra: A run with MS1 and MS2 spectra.
        workers: The processes that share the fits.
        mode: What the spectrum of a precursor holds.
        precursor_ppm: The tolerance in MS1 spectra.
        fragment_ppm: The tolerance in MS2 spectra.
        lambda1: The first penalty of equation 4.4.
        lambda2: The second penalty of equation 4.4.
        isolation_width: The window's width, for spectra that state none.

    Yields:
        The run's metrics, the table `deconvolved` and the file `deconvolved.mgf`.

    Raises:
        UsageError: An option is out of its range.
        NotApplicable: The run is DIA, has low-resolution MS2, or lacks MS1 spectra or isolation windows.
    """
    from qcml_deconvolve._run import deconvolve_run
    from qcml_deconvolve._settings import Settings

    settings = Settings(mode, precursor_ppm, fragment_ppm, lambda1, lambda2, isolation_width)
    yield from deconvolve_run(spectra, settings, workers)
