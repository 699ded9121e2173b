"""mzIdentML."""

from qcml._formats.format import BuiltIn, later
from qcml._formats.sniffers import has_root

_RESULTS = "qcml_converters._identifications"

FORMATS: tuple[BuiltIn, ...] = (
    BuiltIn(
        name="mzIdentML",
        holds="mztab",
        description="mzIdentML 1.1 to 1.3",
        extensions=(".mzid", ".mzidentml"),
        term="MS:1002073",
        recognises=has_root("mzidentml"),
        read=later(f"{_RESULTS}.mzidentml:read"),
        write=later("qcml_converters._mzidentml_writer.writer:write"),
        validate=later("qcml._mzidentml.validator:validate"),
        info=later("qcml._mzidentml.info:info"),
        fix=later("qcml._mzidentml.fix:fix"),
    ),
)
