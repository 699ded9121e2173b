"""ProForma 2.0 and 2.1, the notation for modified peptides: parsing, masses and a check of names."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports
from qcml.proforma._error import ProFormaError, UnknownModification
from qcml.proforma._model import Chain, Modification, PeptidoformIon, ProForma
from qcml.proforma._parser import parse

__all__ = [
    "Chain",
    "Modification",
    "PeptidoformIon",
    "ProForma",
    "ProFormaError",
    "UnknownModification",
    "parse",
    "read_peptide",
]

if TYPE_CHECKING:
    from qcml.proforma._engines.peptides import read_peptide
else:
    __getattr__, __dir__ = exports(globals())
