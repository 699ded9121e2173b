"""Conversions between formats, each with an account of what it loses."""

from qcml._formats import Format
from qcml_converters._conversion.context import Context, Options
from qcml_converters._conversion.convert import Conversion, LossError, convert, load
from qcml_converters._identifications import psm_usis
from qcml_converters._registry import formats

__all__ = [
    "Context",
    "Conversion",
    "Format",
    "LossError",
    "Options",
    "convert",
    "formats",
    "load",
    "psm_usis",
]
