"""The schema layer for mzQC, in a scientist's words."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache
from typing import Any

import jsonschema_rs

import qcml_schemas
from qcml._core.locations import as_uri, is_uri
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._rules.json_formats import FORMATS, format_checker

Path = tuple[str | int, ...]
_TYPE_NAMES = {dict: "an object", list: "a list", str: "a string", bool: "a boolean", type(None): "null"}
_WANTED_NAMES = {"object": "an object", "array": "a list", "string": "a string"}
_PLAIN_URI = re.compile(r"[a-z]+://[A-Za-z0-9.-]*(?:/[A-Za-z0-9._~/-]*)?")
_HINTS = {
    "label": 'add "label" to the metadata, with a name that no other run or set has',
    "creationDate": 'add a date with its time zone, such as "2024-05-17T09:30:00+02:00"',
    "unit": 'write the unit as a term: {"accession": "UO:0000189", "name": "count unit"}',
}


def schema_faults(value: Any, definition: str) -> Iterator[tuple[Fault, Path]]:
    """How a value departs from one definition of the schema."""
    if _passes_quickly(value, definition):
        return
    seen = set()
    for error in _thorough_validator(definition).iter_errors(value):
        for found in _worded(error, definition):
            if found not in seen:
                seen.add(found)
                yield found


def _part(definition: str) -> dict[str, Any]:
    definitions = qcml_schemas.mzqc_schema()["definitions"]
    return {**definitions[definition], "definitions": definitions}


@cache
def _quick_validator(definition: str) -> jsonschema_rs.Draft7Validator:
    formats = FORMATS | {"uri": _is_uri}
    return jsonschema_rs.Draft7Validator(_part(definition), formats=formats, validate_formats=True)


def _is_uri(text: str) -> bool:
    """Most are plain, and need not go through the whole grammar."""
    return _PLAIN_URI.fullmatch(text) is not None or is_uri(text)


def _passes_quickly(value: Any, definition: str) -> bool:
    try:
        return _quick_validator(definition).is_valid(value)
    except ValueError:  # a value that it cannot represent: leave it to the thorough pass
        return False


@cache
def _thorough_validator(definition: str) -> Any:
    """jsonschema is slow, so it enters only the parts that fail the quick pass."""
    import jsonschema

    follow = jsonschema.Draft7Validator.VALIDATORS["$ref"]

    def follow_if_faulty(validator: Any, reference: str, value: Any, schema: Any) -> Any:
        if not _passes_quickly(value, reference.rpartition("/")[2]):
            yield from follow(validator, reference, value, schema)

    kind = jsonschema.validators.extend(jsonschema.Draft7Validator, {"$ref": follow_if_faulty})  # type: ignore[no-untyped-call]
    return kind(_part(definition), format_checker=format_checker())


def _worded(error: Any, definition: str) -> Iterator[tuple[Fault, Path]]:
    path, value, rule = tuple(error.absolute_path), error.instance, error.validator_value
    key = next((step for step in reversed(path) if isinstance(step, str)), "")
    owner = f'"{key}"' if key else '"mzQC"' if definition == "document" else "the run or set"
    owner = f"an item of {owner}" if path and isinstance(path[-1], int) else owner
    if error.validator == "required":
        for name in (name for name in rule if name not in value):
            near = get_close_matches(name, list(value), n=1, cutoff=0.8)
            hint = f'rename {quoted(near[0])} to "{name}"' if near else _HINTS.get(name, f'add "{name}"')
            yield Fault("SCHEMA_MISSING", f'{owner} has no "{name}"', hint, name), path
    elif error.validator == "additionalProperties":
        for name in (name for name in value if name not in error.schema["properties"]):
            near = get_close_matches(name, error.schema["properties"], n=1, cutoff=0.7)
            hint = f'did you mean "{near[0]}"?' if near else "remove it"
            yield (
                Fault("SCHEMA_UNEXPECTED", f"{owner} may not have the key {quoted(name)}", hint, name, name),
                (*path, name),
            )
    elif error.validator == "type":
        message = f"{owner} is {_TYPE_NAMES.get(type(value), 'a number')}, but must be {_WANTED_NAMES[rule]}"
        hint = _HINTS["unit"] if key == "unit" else f"write it as {_WANTED_NAMES[rule]}"
        yield Fault("SCHEMA_TYPE", message, hint, key, str(value)), path
    elif error.validator == "minItems":
        yield Fault("SCHEMA_EMPTY", f"{owner} is an empty list", subject=key), path
    elif error.validator == "anyOf":
        yield (
            Fault(
                "SCHEMA_MISSING", 'the file has neither "runQualities" nor "setQualities"', "add one of them"
            ),
            path,
        )
    else:
        form, hint = _form(key, value)
        yield (
            Fault("SCHEMA_VALUE", f"{owner} is {quoted(value)}, which is not {form}", hint, key, value),
            path,
        )


def _form(key: str, text: str) -> tuple[str, str]:
    if key == "creationDate":
        if re.fullmatch(r"[\d-]{10}T[\d:.]{8,}", text):
            return (
                "a date with a time zone",
                f'add the zone: "{text}Z" for UTC, or "{text}+02:00"; `qcml fix --timezone` does that',
            )
        return "an RFC 3339 date and time", 'write it like "2024-05-17T09:30:00+02:00"'
    if key == "version":
        return "three numbers", 'write "1.0.0"'
    if key == "accession":
        return "an accession of capitals and digits", 'write it like "MS:4000059"'
    if key == "uri" and re.match(r"[\w-]+(\.[\w-]+)+(/|$)", text) and not text.endswith((".obo", ".owl")):
        return "a URI", f"start it with its scheme: {quoted('https://' + text, 200)}"
    return "a URI", f"write {quoted(as_uri(text), 200)}" if text else "give the address"
