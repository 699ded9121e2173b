"""Spectral libraries: one reader for mzSpecLib text, MSP and annotated MGF, and writers for two of them."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml.libraries._entry import Entry
    from qcml.libraries._mgf import write_mgf
    from qcml.libraries._mzspeclib import write_mzspeclib
    from qcml.libraries._read import read

__all__ = ["Entry", "read", "write_mgf", "write_mzspeclib"]

if not TYPE_CHECKING:
    __getattr__, __dir__ = exports(globals())
