"""Stores, reads and deletes documents."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml.db._documents.reader import DatabaseReader
    from qcml.db._documents.writer import DatabaseWriter
else:
    __getattr__, __dir__ = exports(globals())
