"""Groups the MS2 spectra of one precursor without identifying them, after StrataCluster (Pullman 2022)."""

from collections.abc import Iterator
from typing import Annotated

from qcml_generators.clusters._terms import EMITS
from qcml_sdk import Workers, generator

__all__ = ["clusters"]


@generator(scope="set", version="1.0.0", emits=EMITS)
def clusters(
    sources: list[str],
    workers: Workers,
    precursor_ppm: Annotated[
        float | None,
        "How far the m/z of two precursors may differ, in ppm. By default 20; 1,000 for an ion trap.",
    ] = None,
    fragment_tolerance: Annotated[
        float | None, "How far two fragments may differ, in m/z. By default 0.02; 0.5 for an ion trap."
    ] = None,
    min_fragment_mz: Annotated[
        float, "Lighter fragments are ignored, since many peptides share them."
    ] = 250.0,
    fdr: Annotated[float, "The highest q-value of an accepted PSM."] = 0.01,
    collection: Annotated[str, "The data set that USIs name, such as PXD000561."] = "USI000000",
) -> Iterator[object]:
    """Repeated, mixed and carried-over spectra, and those that keep coming back unidentified.

    Args:
        sources: Spectra files, and any search results for them.
        workers: The processes that share the files and the ranges of precursor m/z.
        precursor_ppm: The precursor tolerance, or None to choose it from the data.
        fragment_tolerance: The fragment tolerance, or None to choose it from the data.
        min_fragment_mz: The lowest m/z of a fragment that is compared.
        fdr: The threshold for search results.
        collection: The first part of each USI.

    Yields:
        The metrics of the set and of each run, and the table `clusters`.

    Raises:
        UsageError: An option is out of its range, or there is no spectra file.
        ReadError: A file cannot be read, or search results do not fit their spectra.
        NotApplicable: No run has MS2 spectra of single precursors.
    """
    from qcml_generators.clusters._job import Options, cluster_files

    options = Options(precursor_ppm, fragment_tolerance, min_fragment_mz, fdr, collection)
    yield from cluster_files(sources, options, workers)
