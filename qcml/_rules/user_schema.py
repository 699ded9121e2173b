"""Checks a file against a schema that the user supplies. The whole file is loaded for this."""

import json
from pathlib import Path

from qcml._core.errors import UsageError
from qcml._findings.collector import Fault, Place
from qcml._io.source import Source
from qcml._io.text import Text
from qcml._rules.validation_job import ValidationJob

_LONGEST_MESSAGE = 300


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
    from lxml import etree

    from qcml._io.xml import SAFE_PARSING

    try:
        with path.open("rb") as stream:
            schema = etree.XMLSchema(etree.parse(stream, etree.XMLParser(**SAFE_PARSING), base_url=str(path)))
    except (etree.XMLSyntaxError, etree.XMLSchemaParseError) as error:
        raise UsageError(f"{path} cannot be used as an XML Schema: {error}") from None
    parser = etree.XMLParser(encoding="utf-8", **SAFE_PARSING)
    schema.validate(etree.fromstring(b"".join(job.text.chunks()), parser))
    for each in schema.error_log:  # type: ignore[attr-defined]
        job.findings.add(
            Fault("SCHEMA_CUSTOM", each.message[:_LONGEST_MESSAGE], subject=each.type_name), Place(each.line)
        )
