"""From a spectrum's native id to its USI."""

import re
from collections.abc import Mapping

from qcml._core.quoting import quoted
from qcml.usi._errors import UsiError
from qcml.usi._grammar import PLACEHOLDER, TABLES
from qcml.usi._usi import Usi

_PAIR = re.compile(r"(\w+)=([0-9]{1,18})")
_KEY_ORDERS = {frozenset(keys): keys for keys in TABLES["native_ids"].values()}
_THERMO = frozenset(TABLES["native_ids"]["MS:1000768"])
_SINGLE_KEYS = {"scan": "scan", "scanId": "scan", "index": "index"}


def for_spectrum(
    run_name: str, native_id: str, collection: str = PLACEHOLDER, interpretation: str | None = None
) -> Usi:
    """Build the USI of one spectrum.

    Args:
        run_name: The run, which is used as it is given. Keep its extension for `index=` ids, since positions differ
            between a run's files.
        native_id: The spectrum's id, such as `scan=5` or `index=1999`.
        collection: The data set, such as `PXD000561`.
        interpretation: The peptide and its charge in ProForma.

    Returns:
        The USI.

    Raises:
        UsiError: If the id has no USI form, such as `query=7` or an id with text, or another part is not valid.
    """
    words = native_id.split()
    numbers = {pair[1]: int(pair[2]) for word in words if (pair := _PAIR.fullmatch(word))}
    index = _index(numbers) if len(numbers) == len(words) else None
    if index is None:
        hint = "only scan=N, scanId=N, index=N and ids of several whole numbers have one"
        raise UsiError("USI_INDEX", f"the native id {quoted(native_id)} has no USI form", 0, hint)
    return Usi(
        collection=collection,
        ms_run=run_name,
        index_type=index[0],
        index=index[1],
        interpretation=interpretation,
    )


def _index(numbers: Mapping[str, int]) -> tuple[str, int | str] | None:
    keys = frozenset(numbers)
    if not keys or keys & {"file", "query"}:
        return None
    if len(keys) == 1:
        ((key, number),) = numbers.items()
        return (_SINGLE_KEYS[key], number) if key in _SINGLE_KEYS else None
    if keys == _THERMO and (numbers["controllerType"], numbers["controllerNumber"]) == (0, 1):
        return "scan", numbers["scan"]
    return "nativeId", ",".join(str(numbers[key]) for key in _KEY_ORDERS.get(keys, numbers))
