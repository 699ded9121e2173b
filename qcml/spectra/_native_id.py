"""The numbers inside native ids."""

import re
from collections.abc import Mapping
from functools import cache

from qcml_schemas import usi_tables

SCAN_ID = (
    r"(?i)^\s*(?:mzMLid=)?(?:controllerType=0\s+controllerNumber=1\s+)?scan(?:Id|Number)?=([0-9]{1,18})\s*$"
)
"""The ids that are a scan number and nothing else, for `re` and polars alike."""
INDEX_ID = r"^index=([0-9]{1,18})$"
_SCAN = re.compile(SCAN_ID)
_SCAN_AMONG_OTHERS = re.compile(r"(?<!\S)scan=(\d{1,18})(?!\S)")


def scan_number(native_id: str) -> int | None:
    """The scan number of an id that consists of nothing else."""
    found = _SCAN.fullmatch(native_id)
    return int(found[1]) if found else None


def partial_scan_number(native_id: str) -> int | None:
    """The scan number of any id. Waters and Bruker count anew in each function or frame."""
    found = _SCAN_AMONG_OTHERS.search(native_id)
    return int(found[1]) if found else None


def native_values(native_id: str) -> tuple[int, ...] | None:
    """The integers of an id, in the order of its format's definition in PSI-MS."""
    fields = dict(part.partition("=")[::2] for part in native_id.split())
    if not fields or not all(value.isdecimal() and len(value) < 19 for value in fields.values()):
        return None
    return tuple(int(fields[key]) for key in _key_orders().get(frozenset(fields), fields))


@cache
def _key_orders() -> Mapping[frozenset[str], list[str]]:
    return {frozenset(keys): keys for keys in usi_tables()["native_ids"].values()}
