"""SDRF-Proteomics, the table that ties each sample to its data files: read and write it."""

from qcml.sdrf._model import Sdrf, pairs
from qcml.sdrf._read import read
from qcml.sdrf._write import write

__all__ = ["Sdrf", "pairs", "read", "write"]
