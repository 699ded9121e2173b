"""The other files of a submission."""

from qcml._formats.format import BuiltIn
from qcml._formats.sniffers import has_root, is_fasta

FORMATS: tuple[BuiltIn, ...] = (
    BuiltIn(
        name="FASTA",
        holds="proteins",
        description="FASTA",
        extensions=(".fasta", ".fa", ".faa", ".fas"),
        term="MS:1001348",
        recognises=is_fasta,
        advice="it is checked only beside search results: validate their folder with --profile submission",
    ),
    BuiltIn(
        name="PRIDE XML",
        holds="other",
        description="PRIDE XML",
        recognises=has_root("experimentcollection"),
        advice="export the results as mzIdentML or mzTab",
    ),
)
