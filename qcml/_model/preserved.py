"""Preserves what a format has no place for, as one metadata parameter that is valid there.

A writer encodes a run, decodes the result as a reader would, and stores the difference from the original.
A checksum of the decoded run keeps the difference from being applied after another program has edited the file.
"""

import hashlib
import json
import marshal
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, TypeVar

from qcml._core.notes import Notes
from qcml._model.base import Model, as_data
from qcml._model.document import Document, Quality
from qcml._model.terms import Parameter

PRESERVED = "QCTK:0000001"
_TERM_LISTS = frozenset({"parameters", "metrics", "attachments"})
_Held = TypeVar("_Held", bound=Model)
_Data = dict[str, Any]


def preserve(readable: Model, wanted: Model, notes: Notes) -> Parameter | None:
    """The parameter that turns what a reader would see into what is wanted; None if they are equal."""
    seen, target = as_data(readable), as_data(wanted)
    changes = _difference(seen, target)
    if not changes:
        return None
    for name in dict.fromkeys(_preserved_fields(changes)):
        notes.add("carried", name)
    content = {"of": _scope(wanted), "check": _checksum(seen), "changes": changes}
    return Parameter(
        accession=PRESERVED, name="carried content", value=json.dumps(content, separators=(",", ":"))
    )


def take_preserved(entry: Quality) -> dict[str, Parameter]:
    """Remove the preserving parameters from an entry, and give them by scope."""
    taken = {}
    for parameter in entry.parameters:
        if parameter.accession == PRESERVED and isinstance(parameter.value, str):
            taken["document" if parameter.value.startswith('{"of":"document"') else "entry"] = parameter
    if taken:
        entry.parameters = [
            each for each in entry.parameters if not any(each is one for one in taken.values())
        ]
    return taken


def restore(seen: _Held, preserved: Parameter, notes: Notes) -> _Held:
    try:
        content = json.loads(preserved.value)
        data = as_data(seen)
        if content["check"] == _checksum(data):
            return type(seen).model_validate(_apply(data, content["changes"]))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        pass
    where = f'"{seen.label}"' if isinstance(seen, Quality) else "the header"
    notes.add("dropped", f"the content preserved with {where} no longer fits: the file was edited since")
    return seen


def _scope(model: Model) -> str:
    return "document" if isinstance(model, Document) else "entry"


def _checksum(data: _Data) -> str:
    # Keys are sorted, and the order of children left out, so that a mere reformatting does no harm.
    content = {key: value for key, value in data.items() if key != "xml_order"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def _difference(seen: _Data, target: _Data) -> _Data:
    """`set` gives new field values, `unset` names fields, and `lists` rebuilds lists of terms."""
    changes: _Data = {}
    for key, value in target.items():
        if key in seen and _is_same(seen[key], value):
            continue
        if key in _TERM_LISTS and key in seen:
            changes.setdefault("lists", {})[key] = list(_list_difference(seen[key], value))
        else:
            changes.setdefault("set", {})[key] = value
    if unset := [key for key in seen if key not in target]:
        changes["unset"] = unset
    return changes


def _is_same(first: Any, second: Any) -> bool:
    """As JSON, where 5 is not 5.0 and NaN is NaN. marshal shows most equal values so, without spelling each float."""
    with suppress(ValueError):
        if marshal.dumps(first, 2) == marshal.dumps(second, 2):
            return True
    return json.dumps(first) == json.dumps(second)


def _list_difference(seen: list[_Data], target: list[_Data]) -> Iterator[_Data]:
    """Per wanted term, the changes to the term at position `from`, or to an empty one."""
    positions: dict[str, list[int]] = {}
    for position, term in reversed(list(enumerate(seen))):
        positions.setdefault(term["accession"], []).append(position)
    for term in target:
        if positions.get(term["accession"]):
            position = positions[term["accession"]].pop()
            yield {"from": position, **_difference(seen[position], term)}
        else:
            yield {"set": term}


def _apply(seen: _Data, changes: _Data) -> _Data:
    result = {key: value for key, value in seen.items() if key not in changes.get("unset", ())}
    result.update(changes.get("set", {}))
    for key, items in changes.get("lists", {}).items():
        result[key] = [_apply(seen[key][item["from"]] if "from" in item else {}, item) for item in items]
    return result


def _preserved_fields(changes: _Data) -> Iterator[str]:
    yield from (key.replace("_", " ") for key in changes.get("set", ()))
    for key, items in changes.get("lists", {}).items():
        for item in items:
            if "from" in item:
                yield from (f"{field} of {key}" for field in _preserved_fields(item))
            else:
                yield f"{key} with the accession {item['set']['accession']}"
