"""What an mzML file says before its first spectrum."""

from datetime import datetime

from qcml._io.xml import Element
from qcml.spectra._model import RunMetadata, Software
from qcml.spectra._mzml_layout import Groups, Param, params_of

_SERIAL_NUMBER = "MS:1000529"
_SHA_1 = "MS:1000569"
_ANY_MODEL = "MS:1000031"
_NO_ID_FORMAT = "MS:1000824"
_CUSTOM_SOFTWARE = "MS:1000799"
# The other terms that may stand beside the model: instrument attributes and ion optics.
_NOT_MODELS = {
    f"MS:{number}"
    for number in (
        *(1000032, 1000216, 1000221, 1000236, 1000246, 1000275, 1000281, 1000286, 1000288),
        *(1000300, 1000304, 1000307, 1000308, 1000309, 1000310, 1000311, 1000319, 1000320, 1000529),
    )
}


def param_groups(root: Element) -> Groups:
    groups = root.iter("{*}referenceableParamGroup")
    return {group.get("id", ""): list(params_of(group, {})) for group in groups}


def run_metadata(root: Element, groups: Groups) -> RunMetadata:
    run = next(root.iter("{*}run"), root)

    def default_first(name: str, reference: str) -> list[Element]:
        return sorted(root.iter(f"{{*}}{name}"), key=lambda each: each.get("id") != run.get(reference))

    instruments = default_first("instrumentConfiguration", "defaultInstrumentConfigurationRef")
    instrument = [param for each in instruments for param in params_of(each, groups)]
    sources = [*default_first("sourceFile", "defaultSourceFileRef"), *root.iter("{*}fileContent")]
    id_formats = [
        param.key
        for each in sources
        for param in params_of(each, groups)
        if param.is_term and "nativeid format" in param.name.lower()
    ]
    model, accession = _model(instrument)
    return RunMetadata(
        model,
        accession,
        next((param.value for param in instrument if param.key == _SERIAL_NUMBER and param.value), None),
        _start_time(run.get("startTimeStamp", "")),
        min(id_formats, key=lambda key: key == _NO_ID_FORMAT, default=None),
        tuple(name for each in root.iter("{*}sourceFile") if (name := each.get("name"))),
        tuple(dict.fromkeys(_software(each, groups) for each in root.iter("{*}software"))),
        tuple(
            param.value.strip().lower()
            for each in root.iter("{*}sourceFile")
            for param in params_of(each, groups)
            if param.key == _SHA_1 and param.value.strip()
        ),
    )


def _model(params: list[Param]) -> tuple[str | None, str | None]:
    terms = [param for param in params if param.is_term and param.key not in _NOT_MODELS]
    term = min(terms, key=lambda param: param.key == _ANY_MODEL, default=None)
    if term and not term.name.endswith("instrument model"):
        return term.name, term.key
    # A model that the writer's vocabulary lacked is given as free text beside a general term.
    free = (
        param.value for param in params if param.name.lower().endswith("instrument model") and param.value
    )
    if term is None or term.key == _ANY_MODEL:
        return next(free, None), None
    return next(free, term.name), term.key


def _software(element: Element, groups: Groups) -> Software:
    term = next((param for param in params_of(element, groups) if param.is_term), None)
    version = next((each.get("version") for each in element.iter() if each.get("version")), None)
    if term is None:
        return Software(element.get("id", ""), version)
    name = (term.value or element.get("id", "")) if term.key == _CUSTOM_SOFTWARE else term.name
    return Software(name, version, term.key)


def _start_time(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text.strip())
    except ValueError:
        return None
