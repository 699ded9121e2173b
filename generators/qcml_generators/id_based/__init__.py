"""Quality metrics from peptide identifications."""

from collections.abc import Iterator
from typing import Annotated, Any

from qcml.chemistry import CONTAMINANT_ACCESSION
from qcml_generators.id_based import _terms
from qcml_sdk import Fasta, Identifications, Spectra, generator

__all__ = ["id_based"]


@generator(name="id-based", version="1.1.0", emits=_terms.ALL)
def id_based(
    identifications: Identifications,
    spectra: Spectra | None = None,
    fasta: Fasta | None = None,
    fdr: Annotated[float, "Accept PSMs or precursors up to this q-value."] = 0.01,
    score: Annotated[str | None, "Recompute q-values from this score: a name, accession or header."] = None,
    higher_is_better: Annotated[bool | None, "The score's direction, where it cannot be told."] = None,
    enzyme: Annotated[
        str | None, "A name or a pattern of sites; by default the file's, or else trypsin."
    ] = None,
    contaminant_pattern: Annotated[str, "A regular expression that finds contaminants' accessions."] = (
        CONTAMINANT_ACCESSION
    ),
) -> Iterator[Any]:
    """Counts, mass errors, elution, digestion, modifications and coverage of the peptides accepted at an FDR."""
    from qcml_generators.id_based._metrics import Options, metrics

    yield from metrics(
        identifications, spectra, fasta, Options(fdr, score, higher_is_better, enzyme, contaminant_pattern)
    )
