"""The user's choices."""

from dataclasses import dataclass

from qcml_sdk import FileType

READS = FileType("FASTQ file", ".fastq", ".fq")
NO_SCORE = -1.0
"""What sixgill's tables hold for a metapeptide that no gene call supports."""


@dataclass(frozen=True)
class Settings:
    min_quality: int
    min_length: int
    min_peptide: int
    min_reads: int
    min_orf_length: int
    min_gene_score: float
    quality_offset: int | None
    read_ids: bool
