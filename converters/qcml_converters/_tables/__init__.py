"""Tables with a row per run: QuaMeter's, anyone's own, and MultiQC's custom content."""

import re

from qcml_converters._tables.quameter_columns import COLUMNS


def is_quameter(head: str) -> bool:
    words = set(re.findall(r"[a-z0-9]+", re.sub(r"[-_. ]", "", head[:8192].lower())))
    return is_table(head) and all(column.lower().replace("-", "") in words for column in COLUMNS)


def is_table(head: str) -> bool:
    if head.startswith(("PK\x03\x04", "PAR1")) or "\x11\ufffd\ufffd" in head[:8]:  # the last is .xls
        return True
    head = re.sub(r"\A\ufeff?(?:\s*(?:```|//)[^\n]*\n)+", "", head)  # a pasted fence or a comment hides JSON
    is_other = head.count("\0") > 3 or re.match(r'\s*(<[?!\w]|\{|\[\s*[\[{"]|>|BEGIN IONS)', head)
    lines = head.strip("\r\n ").splitlines()[:100]
    return not is_other and sum(bool(re.search(r"[\t,;|]", line)) for line in lines) > (len(lines) > 1)
