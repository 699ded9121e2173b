"""Spectra and chromatograms from peak files and vendors' files, streamed through one interface."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml.spectra._acquisition import AcquisitionSurvey, acquisition_type
    from qcml.spectra._file import SpectraFile, open
    from qcml.spectra._model import Chromatogram, Precursor, RunMetadata, Software, Spectrum
    from qcml.spectra._scan_kind import ScanKind, is_calibration, sample_spectra, scan_kind
    from qcml.spectra._thermo_layout import ThermoDevice, ThermoLayout

__all__ = [
    "AcquisitionSurvey",
    "Chromatogram",
    "Precursor",
    "RunMetadata",
    "ScanKind",
    "Software",
    "SpectraFile",
    "Spectrum",
    "ThermoDevice",
    "ThermoLayout",
    "acquisition_type",
    "is_calibration",
    "open",
    "sample_spectra",
    "scan_kind",
]

if not TYPE_CHECKING:
    __getattr__, __dir__ = exports(globals())
