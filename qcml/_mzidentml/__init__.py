"""mzIdentML 1.1 to 1.3: its validator, its fixer, and what the folder check reads of it."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml._mzidentml.respelling import portable_location as portable_location
else:
    __getattr__, __dir__ = exports(globals())
