"""Events, in the database and as tables."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml.db._event_log.log import UnknownEvent
    from qcml.db._event_log.tables import as_frame
else:
    __getattr__, __dir__ = exports(globals())
