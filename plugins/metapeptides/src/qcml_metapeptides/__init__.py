"""A protein database for metaproteomics, straight from sequencing reads (May, 2018)."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from qcml_metapeptides._settings import NO_SCORE, READS, Settings
from qcml_metapeptides._terms import EMITTED
from qcml_sdk import Workers, generator

__all__ = ["metapeptides"]


@generator(emits=EMITTED, version="0.1.0", scope="set")
def metapeptides(
    sources: Annotated[list[str], READS],
    workers: Workers,
    genes: Annotated[
        Sequence[Path], "MetaGeneAnnotator's output, in the order of the reads. Repeatable."
    ] = (),
    min_quality: Annotated[int, Field(ge=0, le=93), "The Phred score that every coding base needs."] = 30,
    min_length: Annotated[int, Field(ge=1), "The residues that a metapeptide needs."] = 10,
    min_peptide: Annotated[int, Field(ge=1), "The residues that its longest tryptic peptide needs."] = 7,
    min_reads: Annotated[int, Field(ge=1), "The distinct reads that it needs."] = 2,
    min_orf_length: Annotated[int, Field(ge=0), "The bases that its frame needs before trimming."] = 0,
    min_gene_score: Annotated[
        float, Field(allow_inf_nan=False), "The score from MetaGeneAnnotator that it needs."
    ] = NO_SCORE,
    quality_offset: Annotated[Literal[33, 64] | None, "The code of Phred score 0. Usually 33."] = None,
    read_ids: Annotated[bool, "List the reads of each metapeptide. Merging needs them."] = True,
) -> Iterator[Any]:
    """Build a metapeptide database from FASTQ files, or merge and filter such databases.

    Args:
        sources: FASTQ files, and tables that this generator or sixgill wrote.
        workers: Gives the number of threads.
        genes: Gene calls. Without them, all six frames of each read are translated.
        min_quality: The Phred score that every coding base needs.
        min_length: The residues that a metapeptide needs.
        min_peptide: The residues that its longest tryptic peptide needs.
        min_reads: The distinct reads that it needs.
        min_orf_length: The bases that its frame needs before trimming.
        min_gene_score: The score from MetaGeneAnnotator that it needs.
        quality_offset: The character code of Phred score 0.
        read_ids: Whether the table lists the reads.

    Yields:
        The metrics, the table `metapeptides` and the file `metapeptides.fasta`.

    Raises:
        qcml.ReadError: A file is damaged, or the genes do not belong to the reads.
        qcml.UsageError: The options do not fit the inputs.
    """
    from qcml_metapeptides._build import build

    settings = Settings(
        min_quality=min_quality,
        min_length=min_length,
        min_peptide=min_peptide,
        min_reads=min_reads,
        min_orf_length=min_orf_length,
        min_gene_score=min_gene_score,
        quality_offset=quality_offset,
        read_ids=read_ids,
    )
    yield from build([Path(each) for each in sources], genes, settings, workers)
