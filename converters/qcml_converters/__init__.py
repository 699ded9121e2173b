"""Conversions between formats, each with an account of what it loses."""

from typing import TYPE_CHECKING

from qcml._core import exports
from qcml._formats import Format
from qcml_converters._conversion.context import Context, Options
from qcml_converters._conversion.convert import Conversion, LossError, convert, load
from qcml_converters._identifications import psm_usis
from qcml_converters._registry import formats

if TYPE_CHECKING:
    from qcml_converters._identifications.producers.folders import main_results
    from qcml_converters._identifications.producers.search_results import SearchResults, read_results
else:
    __getattr__, __dir__ = exports(globals())

__all__ = [
    "Context",
    "Conversion",
    "Format",
    "LossError",
    "Options",
    "SearchResults",
    "convert",
    "formats",
    "load",
    "main_results",
    "psm_usis",
    "read_results",
]
