"""mzQC objects to the model, leniently: the drafts spell most keys a little differently."""

import json
from typing import Any, TypeVar

import qcml_cv
from qcml._core.locations import base_name
from qcml._core.notes import Notes
from qcml._model.base import unchecked
from qcml._model.compact import CompactMetric, Template, objects_among
from qcml._model.document import Document, InputFile, Quality, Vocabulary
from qcml._model.terms import Metric, Parameter, Software

_Term = TypeVar("_Term", bound=Parameter)
_TERM_KEYS = frozenset({"accession", "name", "description", "value", "unit"})
_TEXT_KEYS = frozenset({"accession", "name", "description", "cvRef"})
_SOFTWARE_KEYS = _TERM_KEYS | {"version", "uri"}


class _Object:
    """A JSON object whose keys are matched without case or leading underscores."""

    def __init__(self, value: Any, notes: Notes) -> None:
        items = value.items() if isinstance(value, dict) else ()
        self._left = {key.lstrip("_").casefold(): (key, item) for key, item in items}
        self._notes = notes

    def take(self, *keys: str) -> Any:
        for key in keys:
            if key in self._left:
                return self._left.pop(key)[1]
        return None

    def text(self, *keys: str) -> str | None:
        return _text(self.take(*keys))

    def objects(self, *keys: str) -> list[dict[str, Any]]:
        value = self.take(*keys)
        items = value if isinstance(value, list) else [] if value is None else [value]
        objects = [item for item in items if isinstance(item, dict)]
        if len(objects) < len(items):
            self._notes.add("dropped", f'an item of "{keys[0]}" that is no object')
        return objects

    def finish(self, where: str) -> None:
        for key, _ in self._left.values():
            self._notes.add("dropped", f'the key "{key}", which mzQC does not allow in {where}')


class Templates:
    """Recognises the metrics that repeat an earlier one with another number."""

    def __init__(self) -> None:
        self._seen: dict[tuple[Any, Any], tuple[dict[str, Any], Template | None]] = {}

    def decode(self, values: list[dict[str, Any]]) -> list[CompactMetric]:
        metrics: list[CompactMetric] = []
        for value in values:
            try:
                key, number = (value["accession"], value["name"]), value["value"]
                earlier, template = self._seen.get(key) or self._seen.setdefault(key, _with_template(value))
            except (KeyError, TypeError):  # a key is missing, or a name is a list or an object
                template = None
            if template and (type(number) is float or type(number) is int):
                earlier["value"] = number
                if earlier == value:
                    metrics.append((template, number))
                    continue
            metrics.append(_term(Metric, value))
        return metrics


def _with_template(value: dict[str, Any]) -> tuple[dict[str, Any], Template | None]:
    """Only known keys with text will do, since `==` is blind to the order of keys and takes 1 for 1.0."""
    bare = value | {"value": 0}
    term = {key: item for key, item in bare.items() if key not in ("value", "unit")}
    is_plain = all(
        type(part) is dict and all(key in _TEXT_KEYS and type(item) is str for key, item in part.items())
        for part in (term, bare.get("unit", {}))
    )
    return (bare, Template.of(_term(Metric, bare))) if is_plain else ({}, None)


def decode_entry(kind: type[Quality], value: dict[str, Any], notes: Notes) -> Quality:
    return decode_compact(kind, value, notes, None)[0]


def decode_compact(
    kind: type[Quality], value: dict[str, Any], notes: Notes, templates: Templates | None
) -> tuple[Quality, list[CompactMetric]]:
    entry = _Object(value, notes)
    metadata = _Object(entry.take("metadata", "metadataparameters"), notes)
    files = [_input_file(each, notes) for each in metadata.objects("inputfiles")]
    label = metadata.text("label")
    if label is None:
        label = files[0].name if files else kind.__name__.lower()
        notes.add("assumed", "the first input file's name for a missing label")
    software = [_term(Software, each) for each in metadata.objects("analysissoftware")]
    parameters = [_term(Parameter, each) for each in metadata.objects("cvparameters")]
    listed = entry.objects("qualitymetrics", "qualityparameters")
    metrics: list[CompactMetric] = (
        templates.decode(listed) if templates else [_term(Metric, each) for each in listed]
    )
    decoded = kind(
        label=label,
        input_files=files,
        software=software,
        parameters=parameters,
        metrics=objects_among(metrics),
    )
    entry.finish("a run or set")
    metadata.finish("metadata")
    return decoded, metrics


def decode_header(value: dict[str, Any], notes: Notes) -> Document:
    header = _Object(value, notes)
    listed = header.take("controlledvocabularies", "cv")
    if isinstance(listed, dict):  # the drafts key them by prefix
        listed = (
            list(listed.values()) if all(isinstance(each, dict) for each in listed.values()) else [listed]
        )
    document = Document(
        format="mzQC",
        version=header.text("version"),
        creation_date=header.text("creationdate"),
        description=header.text("description"),
        contact_name=header.text("contactname"),
        contact_address=header.text("contactaddress"),
        vocabularies=[_vocabulary(each, notes) for each in listed] if isinstance(listed, list) else [],
    )
    header.finish("the header")
    return document


def _vocabulary(value: Any, notes: Notes) -> Vocabulary:
    entry = _Object(value, notes)
    name, uri = entry.text("name", "fullname") or "", entry.text("uri") or ""
    vocabulary = Vocabulary(name=name, uri=uri, version=entry.text("version"))
    entry.finish("a vocabulary")
    return vocabulary


def _input_file(value: dict[str, Any], notes: Notes) -> InputFile:
    if len(value) == 1 and isinstance(inner := next(iter(value.values())), dict):
        value = inner  # the 0.0.10 draft wraps each file in its kind
    file = _Object(value, notes)
    location, name = file.text("location") or "", file.text("name")
    decoded = InputFile(
        name=base_name(location) if name is None else name,
        location=location,
        format=next((_term(Parameter, each) for each in file.objects("fileformat")), None),
        properties=[_term(Parameter, each) for each in file.objects("fileproperties")],
    )
    file.finish("an input file")
    return decoded


def _term(kind: type[_Term], value: dict[str, Any]) -> _Term:
    accession, name = value.get("accession"), value.get("name")
    if type(accession) is str and type(name) is str and kind is not Software:
        # The usual forms: a bare term, a term with a value, and one with a value and a unit.
        content, unit_term = value.get("value"), value.get("unit")
        if len(value) == 2 + (content is not None):
            return unchecked(kind, accession=accession, name=name, value=content)
        if len(value) == 4 and content is not None and type(unit_term) is dict and kind is Metric:
            return unchecked(
                kind, accession=accession, name=name, value=content, unit=_term(Parameter, unit_term)
            )
    if "accession" not in value:
        value = _without_underscores(value)
    own_keys = _SOFTWARE_KEYS if kind is Software else _TERM_KEYS
    others = {key: item for key, item in value.items() if key not in own_keys and key != "cvRef"}
    if "value" in value and value["value"] is None:
        others["value"] = None
    unit = _unit(value.get("unit"), is_metric=kind is Metric)
    if unit is None and "unit" in value and kind is not Metric:
        others["unit"] = value["unit"]
    software = {key: _text(value.get(key)) for key in own_keys - _TERM_KEYS}
    return kind(
        accession=_text(value.get("accession")) or "",
        name=_text(value.get("name")) or "",
        value=value.get("value"),
        unit=unit,
        definition=_text(value.get("description")),
        json_keys=others or None,
        **software,
    )


def _without_underscores(value: dict[str, Any]) -> dict[str, Any]:
    nested = value.get("_cv")
    merged = {**value, **nested} if isinstance(nested, dict) else value
    return {key.lstrip("_"): item for key, item in merged.items() if key not in ("_cv", "_id")}


def _unit(value: Any, is_metric: bool) -> Parameter | list[Parameter] | None:
    if isinstance(value, list):
        units = [_unit(item, is_metric) for item in value]
        kept = [unit for unit in units if isinstance(unit, Parameter)]
        return kept if kept and len(kept) == len(units) else None
    if isinstance(value, dict) and (is_metric or {"accession", "name"} <= value.keys()):
        return _term(Parameter, value)
    if isinstance(value, str) and value and is_metric:
        term = qcml_cv.load().get(value)
        return Parameter(accession=value if term else "", name=term.name if term else value)
    return None


def _text(value: Any) -> str | None:
    return value if value is None or isinstance(value, str) else json.dumps(value)
