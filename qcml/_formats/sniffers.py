"""Tests on the start of a file's text."""

import re
from collections.abc import Callable

MZTAB_LINE = re.compile(r'^"?(?:MTD|PRH|PEH|PSH|SMH)"?[\t ,;]+"?[\w-]', re.MULTILINE)
# Declarations, comments and a DOCTYPE are passed over; the group is the name of a tag.
_XML_PART = r"(?s)<\?.*?\?>|<!--.*?-->|<!(?:\"[^\"]*\"|'[^']*'|[^>\[])*|<(?:[\w.-]+:)?([\w.-]+)"


def xml_root(head: str) -> str | None:
    if not head.lstrip().startswith("<"):
        return None
    return next((part[1] for part in re.finditer(_XML_PART, head) if part[1]), None)


def has_root(*names: str) -> Callable[[str], bool]:
    return lambda head: (xml_root(head) or "").lower() in names


def is_mzqc(head: str) -> bool:
    key = r'(?i)"(?:mzqc|qcml|runQualities|setQualities|controlledVocabularies)"\s*:'
    return head.lstrip().startswith("{") and bool(re.search(key, head))


def is_mztab(head: str) -> bool:
    lines = head.replace("\r", "\n").lstrip()
    find = MZTAB_LINE.search if lines.startswith(("COM", '"COM')) else MZTAB_LINE.match
    # After other text, only a usual key tells mzTab from a table with a cell that reads MTD.
    return bool(find(lines) or re.search(r'(?im)^"?MTD"?[\t ,;]+"?(?:mzTab-|ms_run\[)', lines))


def is_mgf(head: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*BEGIN[ \t]+IONS[ \t]*$", head.replace("\r", "\n")))


def is_fasta(head: str) -> bool:
    return bool(re.match(r"\s*+(?:;.*+\s*+)*+>", head))
