"""Tells the drafts of mzTab from its releases."""

import re
from collections import Counter

from qcml._core.quoting import quoted
from qcml.mztab._scan import Line, layout_of

_PRE_RELEASE_KEY = re.compile(
    r"(?!ms_run|mzTab|colunit)\w+-(?:title|description|software\[|instrument\[|contact\[|ms_file\[|mod$|sub\[)"
)
_DRAFTS = ("1.0.99", "1.1.0", "1.1")


def draft_of(metadata: list[Line]) -> tuple[str, int] | None:
    """What the draft is called, and the line that gives it away."""
    _, version = layout_of(metadata)
    if version and version.cells[1] in _DRAFTS:
        return f"the abandoned draft {version.cells[1]} of mzTab", version.number
    if early := _pre_release_key(metadata):
        return f"mzTab from before version 1.0, with keys like {quoted(early.cells[0])}", early.number
    return None


def _pre_release_key(metadata: list[Line]) -> Line | None:
    """Before 1.0, each key began with the name of its experiment."""
    early = [line for line in metadata if line.cells and _PRE_RELEASE_KEY.match(line.cells[0])]
    units = Counter(line.cells[0].partition("-")[0] for line in early)
    # One such key alone is more likely a slip.
    unit = next((unit for unit, count in units.items() if count > 1), None)
    return next(
        (line for line in metadata if unit and line.cells and line.cells[0].startswith(f"{unit}-")), None
    )
