"""Runs a conversion, and keeps its account."""

from typing import TYPE_CHECKING

from qcml._core import exports

if TYPE_CHECKING:
    from qcml_converters._conversion.convert import save, takes_only_identifications, writer_name
else:
    __getattr__, __dir__ = exports(globals())
