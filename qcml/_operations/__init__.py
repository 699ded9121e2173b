"""What a user asks for, whatever the format: read, write, info, validate, fix and the submission check."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml._operations.parallel import WORTH_PROCESSES, cores, run_all
    from qcml._operations.validate import is_checkable
else:
    __getattr__, __dir__ = exports(globals())
