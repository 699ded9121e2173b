"""qcML elements to the model, leniently: any namespace, either capitalisation, OpenMS's attribute names."""

import base64
import binascii
import re
from typing import Any

from lxml import etree

import qcml_cv
from qcml._core.notes import Notes
from qcml._io.xml import Element, local_name
from qcml._model.document import Document, Quality, Vocabulary
from qcml._model.preserved import PRESERVED
from qcml._model.terms import Attachment, Metric, Parameter, Threshold
from qcml._qcml.cells import number_or_text, parse_table, spell, table_lines, words
from qcml._qcml.dialect import ENTRY_NAMES, NAMESPACE, XSLT

GENERATED_ID = "_generated."
"""Starts each ID that the writer had to make up. The reader forgets these again."""
ATTACHED_VALUES = "QCTK:0000002"
_FLAGS = {"true": True, "1": True, "false": False, "0": False}
_TEXT_TYPES = ("xsd:string", "xsd:anyURI", "xsd:dateTime")


def decode_entry(kind: type[Quality], element: Element, notes: Notes) -> Quality:
    label = element.get("ID") or element.get("id")
    if label is None:
        notes.add("assumed", f'the label "{kind.__name__.lower()}" for an entry without an ID')
    entry = kind(label=label or kind.__name__.lower())
    order = []
    for child in element.iterchildren("*"):
        for term in _terms(child, notes):
            if isinstance(term, Attachment):
                entry.attachments.append(term)
            elif not isinstance(term, Metric):
                entry.parameters.append(term)
            elif term.accession == ATTACHED_VALUES and term.id is None:
                continue
            else:
                entry.metrics.append(term)
            if term.accession != PRESERVED:
                order.append(type(term).__name__[0].lower())
    if order != sorted(order, key="pma".index):
        entry.xml_order = "".join(order)
    return entry


def decode_header(root: Element, notes: Notes) -> Document:
    header = Document(format="qcML")
    for cv in root.iterfind("{*}cvList/{*}cv"):
        header.vocabularies.append(
            Vocabulary(
                name=cv.get("fullName", ""),
                uri=cv.get("uri") or cv.get("URI") or "",
                version=cv.get("version"),
                id=cv.get("ID") or cv.get("id"),
            )
        )
    for child in root.iterchildren("*"):
        name = local_name(child)
        if name == "embeddedStylesheetList" or child.tag.startswith(f"{{{XSLT}}}"):
            sheets = child.iterchildren(f"{{{XSLT}}}*") if name == "embeddedStylesheetList" else [child]
            header.stylesheets.extend(_stylesheet(sheet, etree.QName(root).namespace) for sheet in sheets)
        elif name not in ("cvList", *ENTRY_NAMES):
            notes.add("dropped", f"the element <{name}>, which qcML does not have")
    instructions: list[Any] = list(root.itersiblings(preceding=True))[::-1]
    header.stylesheet_links = [each.text or "" for each in instructions if each.target == "xml-stylesheet"]
    return header


def typed_value(text: str, accession: str, numbers_by_default: bool) -> Any:
    """The number that the text spells, unless the term says that its value is text."""
    value = number_or_text(text)
    if isinstance(value, str):
        return value
    term = qcml_cv.load().get(accession)
    if term and term.value_types:
        return text if term.value_types[0] in _TEXT_TYPES else value
    # A file name of digits is still a name.
    return value if numbers_by_default and accession != "MS:1000577" else text


def _terms(element: Element, notes: Notes) -> list[Parameter]:
    name = local_name(element).lower()
    if name in ("qualityparameter", "qualitymetric"):
        return [_metric(element, notes)]
    if name == "attachment":
        return [_attachment(element, notes)]
    if name == "metadataparameter":
        return [Parameter(**_fields(element, numbers_by_default=False))]
    if name == "metadataparameters":  # the 0.0.10 draft
        return [Parameter(**_fields(each, numbers_by_default=False)) for each in element.iter("{*}cvParam")]
    notes.add("dropped", f"the element <{local_name(element)}>, which a run or set does not have")
    return []


def _metric(element: Element, notes: Notes) -> Metric:
    fields = _fields(element, flag="flag")
    if (flag := fields.pop("flag")) is not None:
        fields["flag"] = _FLAGS.get(flag.strip().lower())
        if fields["flag"] is None:
            notes.add("dropped", f'the flag "{flag}", which is neither true nor false')
    metric = Metric(**fields)
    for child in element.iterchildren("*"):
        if local_name(child).lower() == "threshold":
            fields = _fields(child, file_name="thresholdFilename", old_file_name="threshold_filename")
            old_file_name = fields.pop("old_file_name")
            metric.thresholds.append(
                Threshold(**fields | ({"file_name": old_file_name} if old_file_name else {}))
            )
        elif local_name(child) == "content" and metric.value is None:  # the 0.0.9 draft
            metric.value = (child.text or "").strip()
        else:
            notes.add("dropped", f"the element <{local_name(child)}> inside a quality parameter")
    return metric


def _attachment(element: Element, notes: Notes) -> Metric | Attachment:
    fields = _fields(element, parent_id="qualityParameterRef")
    fields["parent_id"] = _own_id(fields["parent_id"])
    headers = [each.text or "" for each in element.iter("{*}tableColumnTypes", "{*}TableColumnTypes")]
    lines = [
        *(headers[:1] or [""]),
        *(each.text or "" for each in element.iter("{*}tableRowValues", "{*}TableRowValues")),
    ]
    binary = next(element.iterchildren("{*}binary"), None)
    if not headers and len(lines) == 1:
        return Attachment(**fields, data=None if binary is None else _binary(binary.text or "", notes))
    if len(headers) > 1 or binary is not None:
        notes.add(
            "dropped", "all but the first table header, and the binary, of an attachment that holds several"
        )
    if (text := element.get("value")) is not None:
        fields["xml_attributes"] = {**(fields["xml_attributes"] or {}), "value": text}
    fields["value"], fields["spelling"] = parse_table(lines), None
    spelled = [words(line) for line in lines]
    if any(len(cells) != len(spelled[0]) for cells in spelled):
        notes.add(
            "assumed",
            f"empty cells where the rows of {fields['accession']} do not fit its header; "
            "they were put at the end, so its values may stand under the wrong header",
        )
    elif len(lines) > 1 and (tidy := [" ".join(cells) for cells in spelled]) != table_lines(fields["value"]):
        fields["spelling"] = "\n".join(tidy)
    return Metric(**fields)


def _binary(text: str, notes: Notes) -> bytes | None:
    try:
        return base64.b64decode("".join(text.split()), validate=True)
    except ValueError:
        notes.add("assumed", "what is left of a damaged base64 attachment is its content")
    try:
        return base64.b64decode(text.encode("ascii", "ignore") + b"==")
    except binascii.Error:
        return base64.b64decode(text.encode("ascii", "ignore") + b"A==")


def _fields(element: Element, numbers_by_default: bool = True, **own: str) -> dict[str, Any]:
    """The model's fields from an element's attributes. `own` names further fields and their attributes."""
    left: dict[str, str] = dict(element.items())  # type: ignore[arg-type]
    accession = left.pop("accession", "")
    fields: dict[str, Any] = {field: left.pop(attribute, None) for field, attribute in own.items()}
    fields.update(
        accession=accession,
        name=left.pop("name", ""),
        description=left.pop("description", None),
        id=_own_id(left.pop("ID", None)),
        cv_ref=_own_ref(left.pop("cvRef", None), accession),
        unit=_unit(left),
    )
    if (text := left.pop("value", None)) is not None:
        fields["value"] = typed_value(text, accession, numbers_by_default)
        fields["spelling"] = None if spell(fields["value"]) == text else text
    fields["xml_attributes"] = left or None
    return fields


def _unit(left: dict[str, str]) -> Parameter | None:
    def take(*names: str) -> str:
        return next((left.pop(name) for name in names if left.get(name)), "")

    accession, name, reference = (
        take("unitAccession", "unitAcc"),
        take("unitName"),
        take("unitCvRef", "unitRef"),
    )
    if not (accession or name or reference):
        return None
    return Parameter(accession=accession, name=name, cv_ref=_own_ref(reference, accession))


def _own_id(text: str | None) -> str | None:
    return None if text is None or text.startswith(GENERATED_ID) else text


def _own_ref(reference: str | None, accession: str) -> str | None:
    return None if reference and reference == accession.partition(":")[0] else reference


def _stylesheet(element: Element, namespace: str | None) -> str:
    text = etree.tostring(element, encoding="unicode", with_tail=False)
    if namespace:  # it must go on matching once the document is written in the official namespace
        text = text.replace(f'"{namespace}"', f'"{NAMESPACE}"')
    return text if None in element.nsmap else re.sub(r"^<[^\s/>]+", r'\g<0> xmlns=""', text)
