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
        name="idXML",
        holds="mztab",
        description="OpenMS's identifications",
        extensions=(".idxml",),
        recognises=has_root("idxml"),
        read=later(f"{_RESULTS}.other_xml:read_idxml"),
    ),
    BuiltIn(
        name="XTandem",
        holds="mztab",
        description="X!Tandem's search results",
        extensions=(".t.xml", ".xtan.xml"),
        term="MS:1001401",
        # Its files of parameters have the same root.
        recognises=lambda head: has_root("bioml")(head) and ("models from" in head or 'type="model"' in head),
        read=later(f"{_RESULTS}.other_xml:read_tandem"),
    ),
    BuiltIn(
        name="PSM-table",
        holds="mztab",
        description="A table of PSMs or precursors, from a known program or with named columns",
        extensions=(".tsv", ".csv", ".txt"),
        is_loose=True,
        recognises=later(f"{_RESULTS}.producers.records:lists_peptides"),
        read=later(f"{_RESULTS}.table:read"),
    ),
)
