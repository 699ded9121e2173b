"""Accounts for what a row of a table has no place for."""

from qcml import Document, Metric, Quality
from qcml._model import ANNOTATION
from qcml_converters._conversion.context import Context
from qcml_converters._tables.headers import user_vocabulary

_HEADER_FIELDS = {
    "creation_date": "creation date",
    "description": "description",
    "contact_name": "contact",
    "contact_address": "contact address",
    "stylesheets": "stylesheet",
    "stylesheet_links": "stylesheet link",
}
_METRIC_FIELDS = {
    "thresholds": "thresholds",
    "flag": "flag",
    "description": "description",
    "definition": "definition",
    "id": "ID",
    "parent_id": "link to another metric",
    "xml_attributes": "further attributes",
    "json_keys": "further keys",
    "origin": "legacy form",
}


def note_header(header: Document, context: Context) -> None:
    for field, words in _HEADER_FIELDS.items():
        if getattr(header, field):
            context.note("dropped", f"the document's {words}")
    if any(each != user_vocabulary() for each in header.vocabularies):
        context.note("dropped", "the list of vocabularies and their versions")


def note_metadata(entry: Quality, context: Context, *, has_provenance: bool = False) -> None:
    """All but the label, annotations, instrument and time. With `has_provenance`, files and software have a place."""
    counts = {
        "an attachment": len(entry.attachments),
        "an input file's name, location and format": 0 if has_provenance else len(entry.input_files),
        "the software that computed the metrics": 0 if has_provenance else len(entry.software),
    }
    for words, count in counts.items():
        if count:
            context.note("dropped", words, count)
    acquired = entry.acquired is not None
    for each in (*entry.parameters, *(term for file in entry.input_files for term in file.properties)):
        if each.accession == "MS:1000747" and acquired:
            acquired = False  # only one time has a column
        elif each.accession != ANNOTATION:
            context.note("dropped", f'the metadata term "{each.name}"')


def note_details(metric: Metric, context: Context) -> None:
    """What a written metric has beside its value."""
    for field, words in _METRIC_FIELDS.items():
        if getattr(metric, field) not in (None, [], {}, ""):
            context.note("dropped", f"a metric's {words}")
