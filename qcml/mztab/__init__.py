"""mzTab 1.0 and mzTab-M 2.0 and 2.1. `qcml.read`, `write`, `validate` and `info` take these files too."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml.mztab._cells.values import Modification, Site, SpectrumReference
    from qcml.mztab._document import MzTab
    from qcml.mztab._metadata import Metadata, MsRun
    from qcml.mztab._reader import batches, read, read_metadata
    from qcml.mztab._section import Section

__all__ = [
    "Metadata",
    "Modification",
    "MsRun",
    "MzTab",
    "Section",
    "Site",
    "SpectrumReference",
    "batches",
    "read",
    "read_metadata",
]

if not TYPE_CHECKING:
    __getattr__, __dir__ = exports(globals())
