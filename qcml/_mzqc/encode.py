"""The model to mzQC objects. What mzQC has no place for is left out here, for the writer to preserve."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import quote

from qcml._core.locations import is_uri
from qcml._core.notes import Notes
from qcml._formats import term_by_name
from qcml._model.document import Document, InputFile, Quality
from qcml._model.terms import CUSTOM_SOFTWARE, Metric, Parameter, Software
from qcml._rules.json_formats import ACCESSION

Object = dict[str, Any]
_ANY_FORMAT = "MS:1000560"
_NO_METRICS = "QCTK:0000003"


def encode_entry(entry: Quality, notes: Notes) -> Object:
    files = entry.input_files
    if not files:
        notes.add("stand-in", "an input file named after the label, since the source names none")
        files = [InputFile(name=entry.label, location="", format=Parameter.of(_ANY_FORMAT))]
    software = _terms(entry.software)
    if not software:
        notes.add("stand-in", 'software "unknown", since the source names none')
        software = _terms([Software.of(CUSTOM_SOFTWARE, "unknown", version="unknown")])
    for each in software:
        if "version" not in each:
            notes.add("stand-in", f'version "unknown" for the software {each["name"]}')
            each["version"] = "unknown"
    # A metric may stand only once; the writer preserves the repeats.
    metrics: dict[str, Object] = {}
    for metric in _terms(entry.metrics):
        metrics.setdefault(metric["accession"], metric)
    if not metrics:
        notes.add("stand-in", 'the metric "no metrics", since mzQC needs at least one')
    metadata = {
        "label": entry.label,
        "inputFiles": [_input_file(file, notes) for file in files],
        "analysisSoftware": software,
        "cvParameters": _terms(entry.parameters) or None,
    }
    return {
        "metadata": _present(metadata),
        "qualityMetrics": list(metrics.values()) or _terms([Metric.of(_NO_METRICS)]),
    }


def encode_header(header: Document, version: str) -> Object:
    vocabularies = [
        _present({"name": each.name, "uri": each.uri, "version": each.version})
        for each in header.vocabularies
    ]
    return _present(
        {
            "version": version,
            "creationDate": header.creation_date,
            "description": header.description,
            "contactName": header.contact_name,
            "contactAddress": header.contact_address,
            "controlledVocabularies": vocabularies,
        }
    )


def encode_term(term: Parameter) -> Object:
    encoded = {
        "accession": term.accession,
        "name": term.name,
        "description": term.definition,
        "value": term.value,
    }
    units = term.unit if isinstance(term.unit, list) else [term.unit] if term.unit else []
    if units and len(fitting := _terms(units)) == len(units):
        encoded["unit"] = fitting if isinstance(term.unit, list) else fitting[0]
    if isinstance(term, Software):
        encoded.update(version=term.version, uri=term.uri if term.uri and is_uri(term.uri) else None)
    encoded = _present(encoded)
    return encoded | {key: value for key, value in (term.json_keys or {}).items() if key not in encoded}


def _terms(terms: Iterable[Parameter]) -> list[Object]:
    return [encode_term(term) for term in terms if ACCESSION.fullmatch(term.accession)]


def _input_file(file: InputFile, notes: Notes) -> Object:
    formats = _terms([file.format] if file.format else [])
    if not formats:
        formats = _terms([Parameter.of(term_by_name(file.name) or _ANY_FORMAT)])
        notes.add("stand-in", f'"{formats[0]["name"]}" for an input file without a format')
    if not file.location:
        notes.add("stand-in", "urn:unknown:NAME for an input file without a location")
    return _present(
        {
            "name": file.name,
            "location": file.location or f"urn:unknown:{quote(file.name, safe='', errors='replace')}",
            "fileFormat": formats[0],
            "fileProperties": _terms(file.properties) or None,
        }
    )


def _present(members: Object) -> Object:
    return {key: value for key, value in members.items() if value is not None}
