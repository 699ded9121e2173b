"""A spectral library from many searches, with its error rates under control, after MassIVE-KB (Wang et al. 2018)."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

from pydantic import Field

from qcml_generators.library import _terms
from qcml_sdk import Fasta, FileType, Remark, Workers, generator

__all__ = ["library"]
_Share = Annotated[float, Field(ge=0, le=1)]
_Count = Annotated[int, Field(ge=1)]


@generator(emits=_terms.METRICS, version="1.0.0", scope="set")
def library(
    sources: Annotated[Sequence[str], FileType("library result", "candidates.zip")],
    workers: Workers,
    fasta: Fasta | None = None,
    score: Annotated[
        str | None, "The score's name, accession or column. Default: chosen from the file's scores."
    ] = None,
    higher_is_better: Annotated[bool | None, "The score's direction, where it cannot be told."] = None,
    collection: Annotated[
        str | None, "The data set of the new searches, such as PXD000561. It is used in USIs."
    ] = None,
    psm_fdr: Annotated[_Share, "The FDR of PSMs in their own search."] = 0.01,
    local_fdr: Annotated[_Share, "The local FDR of precursors of one peptide length."] = 0.01,
    window: Annotated[_Count, "The number of precursors over which the local FDR is counted."] = 500,
    protein_fdr: Annotated[_Share, "The picked FDR of proteins."] = 0.01,
    fragment_tolerance: Annotated[float, Field(gt=0, le=2), "In m/z; about 0.5 for an ion trap."] = 0.1,
    min_explained: Annotated[_Share, "The explained intensity that a spectrum needs."] = 0.4,
    max_ppm: Annotated[float, Field(gt=0), "The greatest precursor error. Isotope errors count."] = 50.0,
    replicates: Annotated[_Count, "The best spectra that are kept for each precursor."] = 100,
    replicates_per_dataset: Annotated[_Count, "How many of them may come from one data set."] = 20,
    small_search_space: Annotated[
        bool, "Rescore for the proteins that each search found, as for pull-downs. Needs MS-GF+ and a FASTA."
    ] = False,
) -> Iterator[Any]:
    """Build a spectral library from searches, and show its FDR beside that of simply pooling them."""
    from qcml_generators._proteome import Proteome
    from qcml_generators._run_files import check_collection
    from qcml_generators.library._inputs import gather
    from qcml_generators.library._outputs import outputs
    from qcml_generators.library._rules import Admission, Reading, Thresholds

    check_collection(collection)
    proteome = Proteome(fasta, (), None) if fasta else None
    remarks = list(proteome.remarks) if proteome else []
    admission = Admission(
        psm_fdr, fragment_tolerance, min_explained, max_ppm, replicates, replicates_per_dataset
    )
    reading = Reading(score, higher_is_better, collection, small_search_space, proteome)
    store = gather(sources, admission, reading, workers, remarks)
    yield from outputs(store, Thresholds(local_fdr, window, protein_fdr), proteome, workers, remarks)
    yield from map(Remark, dict.fromkeys(remarks))
