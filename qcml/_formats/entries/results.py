"""Search engines' own result files."""

from qcml._formats.format import BuiltIn, later
from qcml._formats.sniffers import has_root

_RESULTS = "qcml_converters._identifications"

FORMATS: tuple[BuiltIn, ...] = (
    BuiltIn(
        name="pepXML",
        holds="mztab",
        description="pepXML search results",
        extensions=(".pep.xml", ".pepxml"),
        term="MS:1001421",
        recognises=has_root("msms_pipeline_analysis"),
        read=later(f"{_RESULTS}.pepxml:read"),
    ),
    BuiltIn(
        name="PSM-table",
        holds="mztab",
        description="A table of peptide-spectrum matches with named columns",
        extensions=(".tsv", ".csv", ".txt"),
        is_loose=True,
        recognises=later(f"{_RESULTS}.headers:has_peptide_column"),
        read=later(f"{_RESULTS}.table:read"),
    ),
)
