"""mzML."""

from qcml._formats.format import BuiltIn, later
from qcml._formats.sniffers import has_root

FORMATS: tuple[BuiltIn, ...] = (
    BuiltIn(
        name="mzML",
        holds="spectra",
        description="mzML spectra",
        extensions=(".mzml",),
        term="MS:1000584",
        recognises=has_root("mzml", "indexedmzml"),
        open=later("qcml.spectra._mzml:MzmlReader"),
        validate=later("qcml._operations.submission.peaks:validate"),
        info=later("qcml._operations.info:spectra_info"),
    ),
)
