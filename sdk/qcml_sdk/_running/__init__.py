"""From inputs to runs, and from generators' values to output."""

from typing import TYPE_CHECKING

from qcml._core import exports

if TYPE_CHECKING:
    from qcml_sdk._running.reading import Reading
else:
    __getattr__, __dir__ = exports(globals())
