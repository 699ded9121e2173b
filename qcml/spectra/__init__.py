"""Spectra and chromatograms from mzML, mzXML and MGF, streamed through one interface."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml.spectra._file import SpectraFile, open
    from qcml.spectra._model import Chromatogram, Precursor, RunMetadata, Software, Spectrum

__all__ = ["Chromatogram", "Precursor", "RunMetadata", "Software", "SpectraFile", "Spectrum", "open"]

if not TYPE_CHECKING:
    __getattr__, __dir__ = exports(globals())
