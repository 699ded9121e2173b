"""Checks a file against a schema that the user supplies. JSON is loaded whole; large XML is streamed."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from qcml._core.errors import UsageError
from qcml._findings.collector import Fault, Place
from qcml._io.source import Source
from qcml._io.text import Text
from qcml._rules.any_uri import is_any_uri
from qcml._rules.validation_job import ValidationJob

_LONGEST_MESSAGE = 300
_LARGEST_TREE = 20_000_000
"""Bytes of XML. In a stream libxml2 misses repeated xs:IDs, so what fits the memory is checked as a tree."""
_MOST_ERRORS = 10_000
_REFUSED_URI = re.compile(r"(?s).*?: '(.*)' is not a valid value of the atomic type 'xs:anyURI'")
_AFTERMATH = "No precomputed value available"


def check_json(job: ValidationJob, path: Path) -> None:
    import jsonschema
    import referencing
    import referencing.exceptions

    from qcml._io.json_stream import Cursor
    from qcml._rules.json_formats import format_checker

    piece = Cursor(job.text).take()
    try:
        schema = json.loads(b"".join(Text(Source(path)).chunks()))
        kind = jsonschema.validators.validator_for(schema, jsonschema.Draft7Validator)
        kind.check_schema(schema)
        # An empty registry keeps jsonschema from fetching remote references.
        validator = kind(schema, registry=referencing.Registry(), format_checker=format_checker())
        errors = list(validator.iter_errors(piece.value))
    except (ValueError, TypeError, jsonschema.SchemaError, referencing.exceptions.Unresolvable) as error:
        raise UsageError(f"{path} cannot be used as a JSON Schema: {str(error).splitlines()[0]}") from None
    for each in errors:
        fault = Fault("SCHEMA_CUSTOM", each.message[-_LONGEST_MESSAGE:], subject=str(each.validator))
        job.findings.add(fault, (piece, "", tuple(each.absolute_path)))


def check_xml(job: ValidationJob, path: Path) -> None:
    """For a file that is known to be well-formed."""
    from lxml import etree

    from qcml._io.xml import SAFE_PARSING

    try:
        with path.open("rb") as stream:
            schema: Any = etree.XMLSchema(
                etree.parse(stream, etree.XMLParser(**SAFE_PARSING), base_url=str(path))
            )
    except (etree.XMLSyntaxError, etree.XMLSchemaParseError) as error:
        raise UsageError(f"{path} cannot be used as an XML Schema: {error}") from None
    content = bytearray()
    for chunk in job.text.chunks():
        content += chunk
        if len(content) > _LARGEST_TREE:
            content.clear()
            errors = _streamed_errors(job, schema)
            break
    else:
        schema.validate(etree.fromstring(bytes(content), etree.XMLParser(encoding="utf-8", **SAFE_PARSING)))
        errors = [(each, each.line) for each in schema.error_log if _is_real(each)]
    for each, line in errors:
        fault = Fault("SCHEMA_CUSTOM", each.message[:_LONGEST_MESSAGE], subject=each.type_name)
        job.findings.add(fault, Place(line))


def _is_real(error: Any) -> bool:
    address = _REFUSED_URI.match(error.message)
    return not (address and is_any_uri(address[1])) and _AFTERMATH not in error.message


def _streamed_errors(job: ValidationJob, schema: Any) -> list[tuple[Any, int | None]]:
    """A stream's errors have no lines. So the pieces that gave one are fed again, line by line."""
    found = list(_stream(job.text, schema, set()))
    if found:
        found = list(_stream(job.text, schema, {piece for _, piece, _ in found}))
    is_cut = len(found) >= _MOST_ERRORS
    message = (
        "the file is large, so the supplied schema was checked in a stream, which misses a repeated xs:ID"
    )
    message += f"; it was stopped after {len(found):,} errors" * is_cut
    job.findings.add(Fault("SCHEMA_CUSTOM_PARTLY", message), Place(None))
    return [(error, line) for error, _, line in found]


def _stream(text: Text, schema: Any, by_line: set[int]) -> Iterator[tuple[Any, int, int | None]]:
    """Each error, with the number of its piece and its line. A broken reference shows only at the end, and has none."""
    from lxml import etree

    from qcml._io.xml import SAFE_PARSING

    parser: Any = etree.XMLPullParser(("start",), encoding="utf-8", schema=schema, **SAFE_PARSING)
    line, logged, count, root = 1, 0, 0, None
    for number, piece in enumerate(text.chunks(1 << 16)):
        for part in piece.splitlines(keepends=True) if number in by_line else [piece]:
            with suppress(etree.XMLSyntaxError):
                parser.feed(part)
            log = parser.feed_error_log
            for error in filter(_is_real, list(log)[logged:] if len(log) > logged else ()):
                count += 1
                yield error, number, None if "keyref" in error.message else line
            line, logged = line + part.count(b"\n"), len(log)
            if count >= _MOST_ERRORS:
                return
        for _, element in parser.read_events():
            root = element if root is None else root
        # Only the last child on each level can still be open.
        element = root
        while element is not None and len(element):
            del element[:-1]
            element = element[-1]
    with suppress(etree.XMLSyntaxError):
        parser.close()
    yield from ((error, -1, None) for error in list(parser.feed_error_log)[logged:] if _is_real(error))
