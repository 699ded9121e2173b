"""Universal Spectrum Identifiers: parse, build, check and resolve them."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml.usi._check import UsiReport, check, check_file
    from qcml.usi._columns import for_spectra
    from qcml.usi._errors import ResolveError, UsiError
    from qcml.usi._folder import DataFolder
    from qcml.usi._get import get
    from qcml.usi._native import for_spectrum
    from qcml.usi._spectrum import Attribute, ProxiSpectrum
    from qcml.usi._usi import Usi, parse

__all__ = [
    "Attribute",
    "DataFolder",
    "ProxiSpectrum",
    "ResolveError",
    "Usi",
    "UsiError",
    "UsiReport",
    "check",
    "check_file",
    "for_spectra",
    "for_spectrum",
    "get",
    "parse",
]

if not TYPE_CHECKING:
    __getattr__, __dir__ = exports(globals())
