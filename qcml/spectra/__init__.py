"""Spectra and chromatograms from peak files and vendors' files, streamed through one interface."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml.spectra._acquisition import AcquisitionSurvey, acquisition_type
    from qcml.spectra._centroids import ResolutionSurvey, centroids
    from qcml.spectra._file import SpectraFile, open
    from qcml.spectra._model import Chromatogram, Precursor, RunMetadata, Software, Spectrum
    from qcml.spectra._peaks import PackedPeaks, prepare_peaks
    from qcml.spectra._scan_kind import ScanKind, is_calibration, sample_spectra, scan_kind
    from qcml.spectra._similarity import Cosines, cosine, cosines
    from qcml.spectra._thermo_layout import ThermoDevice, ThermoLayout

__all__ = [
    "AcquisitionSurvey",
    "Chromatogram",
    "Cosines",
    "PackedPeaks",
    "Precursor",
    "ResolutionSurvey",
    "RunMetadata",
    "ScanKind",
    "Software",
    "SpectraFile",
    "Spectrum",
    "ThermoDevice",
    "ThermoLayout",
    "acquisition_type",
    "centroids",
    "cosine",
    "cosines",
    "is_calibration",
    "open",
    "prepare_peaks",
    "sample_spectra",
    "scan_kind",
]

if not TYPE_CHECKING:
    __getattr__, __dir__ = exports(globals())
