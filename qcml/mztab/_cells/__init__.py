"""The values of cells and keys, as text and as objects."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml.mztab._cells.syntax import NULL
    from qcml.mztab._cells.values import spell
else:
    __getattr__, __dir__ = exports(globals())
