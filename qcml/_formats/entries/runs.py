"""The files that hold a run's spectra."""

import re
from typing import Any, NoReturn

from qcml._core.errors import Malformed
from qcml._formats.format import BuiltIn, Content, later
from qcml._formats.sniffers import has_root, is_mgf

_FOR_IMAGES = (
    "the pixels of an image are no chromatographic run; use an imaging tool, such as pyimzML or Cardinal"
)
_TO_MZML = "convert it to mzML, for example with ProteoWizard's msconvert"


def is_imzml(head: str) -> bool:
    """It is mzML whose arrays lie in an .ibd file, in one of two layouts."""
    return "IMS:10000" in head and bool(re.search(r"""accession\s*=\s*["']IMS:100003[01]""", head))


def _refuse_image(opened: Any) -> NoReturn:
    """It counts as spectra, so that a command that wants those says why it cannot have them."""
    cause = f"this is imzML, whose spectra are not read; {_FOR_IMAGES}"
    raise Malformed(getattr(opened, "source", opened).name, cause, code="FORMAT_UNKNOWN", hint=_FOR_IMAGES)


def _named(
    name: str, holds: Content, extensions: str, term: str | None, marker: str | None = None
) -> BuiltIn:
    """A run's file that is not read. It is named in messages, and its extension is no part of the run's name."""
    endings = tuple(extensions.split())
    return BuiltIn(
        name=name,
        holds=holds,
        description=name,
        extensions=endings,
        term=term,
        marker=marker,
        advice=_TO_MZML,
    )


FORMATS: tuple[BuiltIn, ...] = (
    BuiltIn(
        name="mzML",
        holds="spectra",
        description="mzML spectra",
        extensions=(".mzml",),
        term="MS:1000584",
        recognises=has_root("mzml", "indexedmzml"),
        open=later("qcml.spectra._mzml:MzmlReader"),
        validate=later("qcml._mzml.validator:validate"),
        fix=later("qcml._mzml.fix:fix"),
        info=later("qcml._operations.info:spectra_info"),
    ),
    BuiltIn(
        name="mzXML",
        holds="spectra",
        description="mzXML spectra",
        extensions=(".mzxml",),
        term="MS:1000566",
        recognises=has_root("mzxml", "msrun"),
        open=later("qcml.spectra._mzxml:MzxmlReader"),
        validate=later("qcml._operations.submission.peaks:validate"),
        info=later("qcml._operations.info:spectra_info"),
    ),
    BuiltIn(
        name="MGF",
        holds="spectra",
        description="an MGF peak list",
        extensions=(".mgf",),
        term="MS:1001062",
        recognises=is_mgf,
        open=later("qcml.spectra._mgf:MgfReader"),
        validate=later("qcml._operations.submission.peaks:validate"),
        info=later("qcml._operations.info:spectra_info"),
    ),
    BuiltIn(
        name="Thermo RAW",
        holds="vendor",
        description="a Thermo raw file",
        extensions=(".raw",),
        term="MS:1000563",
        signature=b"\x01\xa1" + "Finnigan".encode("utf-16-le"),
        open=later("qcml.spectra._thermo:ThermoReader"),
        info=later("qcml._operations.info:spectra_info"),
    ),
    BuiltIn(
        name="Bruker TDF",
        holds="vendor",
        description="a Bruker timsTOF run",
        extensions=(".d", ".tdf"),
        term="MS:1002817",
        marker="analysis.tdf",
        open=later("qcml.spectra._bruker:BrukerReader"),
        info=later("qcml._operations.info:spectra_info"),
    ),
    _named("Bruker TSF", "vendor", ".d", "MS:1003282", "analysis.tsf"),
    _named("Bruker BAF", "vendor", ".d .baf", "MS:1000815", "analysis.baf"),
    _named("Agilent MassHunter", "vendor", ".d", "MS:1001509", "AcqData"),
    _named("Waters RAW", "vendor", ".raw", "MS:1000526", "_HEADER.TXT"),
    _named("SCIEX WIFF", "vendor", ".wiff .wiff2 .wiff.scan", "MS:1000562"),
    _named("Shimadzu LCD", "vendor", ".lcd", "MS:1003009"),
    BuiltIn(
        name="mzMLb",
        holds="spectra",
        description="mzMLb spectra",
        extensions=(".mzmlb",),
        term="MS:1002838",
        open=later("qcml.spectra._mzmlb:reader"),
        info=later("qcml._operations.info:spectra_info"),
    ),
    BuiltIn(
        name="imzML",
        holds="spectra",
        description="imzML",
        extensions=(".imzml",),
        term="MS:1003611",
        advice=_FOR_IMAGES,
        open=_refuse_image,
    ),
    _named("mz5", "spectra", ".mz5", "MS:1001881"),
    _named("mzData", "spectra", ".mzdata", "MS:1000564"),
    _named("MS2", "spectra", ".ms2", "MS:1001466"),
)
