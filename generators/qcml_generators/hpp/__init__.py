"""Which proteins a search supports by the criteria of the Human Proteome Project, after HPP-Inspector (Pullman 2022)."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from qcml_generators.hpp import _terms
from qcml_sdk import Fasta, Remark, generator

__all__ = ["hpp"]
_Share = Annotated[float, Field(ge=0, le=1)]


@generator(emits=_terms.METRICS, version="1.0.0", scope="set")
def hpp(
    sources: Sequence[str],
    fasta: Fasta,
    contaminants: Annotated[Sequence[Path], "A FASTA of contaminants. Repeatable."] = (),
    library: Annotated[
        Sequence[Path], "Spectra of synthetic peptides: mzSpecLib text, MSP or MGF. Repeatable."
    ] = (),
    existence: Annotated[
        Path | None, "A table with the columns protein and pe. Default: the FASTA's PE= fields."
    ] = None,
    reference: Annotated[
        str | None, "An earlier result, search results or a peptide list to compare with."
    ] = None,
    score: Annotated[
        str | None, "The score's name, accession or column. Default: chosen from the file's scores."
    ] = None,
    higher_is_better: Annotated[bool | None, "The score's direction, where it cannot be told."] = None,
    uniqueness: Annotated[
        Literal["gene", "protein"], "Unique to one gene, or to one canonical protein."
    ] = "gene",
    psm_fdr: Annotated[_Share, "The FDR of PSMs."] = 0.01,
    precursor_fdr: Annotated[_Share, "The FDR of precursors."] = 0.01,
    protein_fdr: Annotated[_Share, "The FDR of proteins."] = 0.01,
    fragment_tolerance: Annotated[float, Field(gt=0, le=2), "In m/z; about 0.5 for an ion trap."] = 0.05,
    min_explained: Annotated[_Share, "The explained intensity that a PSM needs."] = 0.4,
    min_cosine: Annotated[_Share, "The cosine to a synthetic spectrum that does instead."] = 0.5,
    min_breaks: Annotated[int, Field(ge=0), "The backbone breaks that a PSM needs."] = 5,
    collection: Annotated[str | None, "The dataset's identifier for USIs, such as PXD000561."] = None,
    proteome_version: Annotated[str | None, "The FASTA's release, for the record."] = None,
    attach: Annotated[
        bool, "Attach the tables, which lets the result be an input, a reference or a report."
    ] = True,
) -> Iterator[Any]:
    """Tell which proteins search results support by the HPP criteria, or which listed peptides are unique."""
    from qcml_generators._proteome import Proteome
    from qcml_generators._run_files import check_collection
    from qcml_generators.hpp._job import Job
    from qcml_generators.hpp._rules import EvidenceRules

    check_collection(collection)
    job = Job(
        Proteome(fasta, Fasta(contaminants), existence),
        EvidenceRules(uniqueness, psm_fdr, precursor_fdr, protein_fdr, min_explained, min_cosine, min_breaks),
        score,
        higher_is_better,
        library,
        fragment_tolerance,
        collection,
    )
    yield from job.outputs(sources, reference, proteome_version, attach)
    yield from map(Remark, dict.fromkeys(job.proteome.remarks + job.remarks))
