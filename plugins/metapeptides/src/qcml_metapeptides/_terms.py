"""The plugin's own metrics."""

from qcml_sdk import Term

_COUNT = "UO:0000189"


def _count(number: int, name: str, definition: str) -> Term:
    return Term(f"METAPEP:{number:07}", name, definition, type=int, unit=_COUNT)


READ_COUNT = _count(1, "number of sequencing reads", "The records in the FASTQ files.")
FRAME_COUNT = _count(2, "number of reading frames", "The frames that were tried: six a read, or one a gene.")
DISTINCT = _count(
    3, "number of candidate metapeptides", "The distinct sequences that pass all filters but that on reads."
)
KEPT = _count(4, "number of metapeptides", "The sequences in the database.")

FATE = Term("METAPEP:0000101", "fate", "Kept, or the first filter that was failed.", shape="column", type=str)
FRAMES = Term("METAPEP:0000102", "frames", "A number of frames.", shape="column", type=int, unit=_COUNT)
LENGTH = Term("METAPEP:0000103", "residues", "A sequence's length.", shape="column", type=int, unit=_COUNT)
SEQUENCES = Term(
    "METAPEP:0000104", "metapeptides", "A number of metapeptides.", shape="column", type=int, unit=_COUNT
)
FATES = Term(
    "METAPEP:0000005",
    "fates of reading frames",
    "How many frames gave a candidate, and how many each filter dropped.",
    shape="table",
    columns=(FATE, FRAMES),
)
LENGTHS = Term(
    "METAPEP:0000006",
    "metapeptide lengths",
    "The number of sequences of each length in the database.",
    shape="table",
    columns=(LENGTH, SEQUENCES),
)

EMITTED = [READ_COUNT, FRAME_COUNT, DISTINCT, KEPT, FATES, LENGTHS]
