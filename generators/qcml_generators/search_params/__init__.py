"""Search tolerances and labels from the spectra alone, after Param-Medic (May et al., J Proteome Res 2017)."""

from collections.abc import Iterator
from typing import Annotated, Any

from qcml_generators.search_params._settings import Settings
from qcml_generators.search_params._terms import EMITS
from qcml_sdk import Spectra, generator

__all__ = ["search_params"]


@generator(name="search-params", version="1.1.0", emits=EMITS)
def search_params(
    spectra: Spectra,
    comet: Annotated[bool, "Also give the results as lines for comet.params."] = False,
    min_peak_pairs: Annotated[int, "The fewest m/z differences that an error is fitted to."] = 200,
    min_scan_frag_peaks: Annotated[int, "The fewest peaks of a spectrum that is used."] = 40,
    top_n_frag_peaks: Annotated[int, "How many of a spectrum's tallest peaks are compared."] = 30,
    min_common_frag_peaks: Annotated[int, "How many of those a pair of spectra must share."] = 20,
    pair_top_n_frag_peaks: Annotated[int, "How many fragment differences a pair gives."] = 5,
    max_scan_separation: Annotated[int, "The most scans between the spectra of a pair."] = 1000,
    max_precursor_delta_ppm: Annotated[float, "How far apart the precursors of a pair may be."] = 50.0,
    widen: Annotated[bool, "Allow up to 8 times that distance if the precursor error needs it."] = True,
    min_precursor_mz: Annotated[float, "The lowest precursor m/z that is paired."] = 400.0,
    max_precursor_mz: Annotated[float, "The highest precursor m/z that is paired."] = 1800.0,
    min_frag_mz: Annotated[float, "The lowest fragment m/z that is compared."] = 150.0,
    charges: Annotated[
        list[int] | None, "The charges to pair, with 0 for unknown. By default 0, 2, 3 and 4."
    ] = None,
) -> Iterator[Any]:
    """Precursor and fragment error, search tolerances, and labels, from the spectra alone."""
    from qcml_generators.search_params._results import results

    settings = Settings(
        min_peak_pairs=min_peak_pairs,
        min_scan_frag_peaks=min_scan_frag_peaks,
        top_n_frag_peaks=top_n_frag_peaks,
        min_common_frag_peaks=min_common_frag_peaks,
        pair_top_n_frag_peaks=pair_top_n_frag_peaks,
        max_scan_separation=max_scan_separation,
        max_precursor_delta_ppm=max_precursor_delta_ppm,
        widen=widen,
        min_precursor_mz=min_precursor_mz,
        max_precursor_mz=max_precursor_mz,
        min_frag_mz=min_frag_mz,
        charges=tuple(charges or (0, 2, 3, 4)),
    )
    yield from results(spectra, settings, comet)
