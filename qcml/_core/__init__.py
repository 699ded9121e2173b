"""What everything else needs: errors, notes, limits, dates, URLs and locations."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml._core.dates import as_utc, bound, parse_moment, time_zone
    from qcml._core.display import html_table, plural
    from qcml._core.errors import UsageError
    from qcml._core.limits import in_mb, most_unpacked
    from qcml._core.locations import as_uri, base_name, has_scheme
    from qcml._core.logger import log
    from qcml._core.notes import Kind, Notes
    from qcml._core.plugins import FILE_MODULE, describe, installed, load_file
    from qcml._core.urls import is_url, selected_document, without_password, without_selection
else:
    __getattr__, __dir__ = exports(globals())
