"""A draft of mzTab-M 2.1 lets a study variable name its group. The release has it the other way round."""

import re
from collections.abc import Collection

from qcml.mztab._cells.syntax import parse_refs
from qcml.mztab._layout import Layout

GROUP_KEY = re.compile(r"(study_variable\[[0-9]+\])-group_refs?")


def keys_for_groups(key: str, value: str, written: Collection[str], layout: Layout) -> list[str]:
    """The keys that are to list the study variable. Empty if this is another key, or a group is unknown."""
    if not (GROUP_KEY.fullmatch(key) and layout.key("study_variable_group[1]")):
        return []
    try:
        groups = [f"study_variable_group[{n}]" for n in parse_refs(value, "study_variable_group")]
    except ValueError:
        return []
    return [f"{each}-study_variable_refs" for each in groups] if set(groups) <= set(written) else []
