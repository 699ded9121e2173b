"""Checks one value, of a cell or a metadata key, against its type."""

import re
from collections.abc import Callable, Iterator

from qcml._core.locations import as_uri, has_scheme, is_uri
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml.mztab._cells import syntax
from qcml.mztab._cells.forms import FORMS, FREE_TEXT, bars
from qcml.mztab._cells.syntax import DECIMAL, NULL
from qcml.mztab._layout import Field
from qcml.mztab._repairs.values import replacement
from qcml.mztab._rules.context import Context
from qcml.mztab._rules.examples import example
from qcml.mztab._rules.terms import modification_faults, param_faults

_M_NUMBERS = {"double": rf"{DECIMAL}|NaN", "doubles": bars(rf"{DECIMAL}|NaN")}
_UNREMARKABLE = {"sequence": "[A-NP-TV-Z]+", "residue": "[A-Z-]"}
_NOT_A_VALUE = re.compile(r"null|none|na|n/a|#n/a|-", re.IGNORECASE)


def clean_pattern(field: Field, context: Context) -> str | None:
    """A pattern that only faultless cells match, so that the others alone need `value_faults`."""
    if context.layout.is_m and field.type in _M_NUMBERS:
        return _M_NUMBERS[field.type]
    if field.type == "spectra_refs":
        item = r"ms_run\[[0-9]{1,9}\]:[^|]*[^|\s]"
        return rf"{item}(?: *\| *{item})*"
    if field.type in _UNREMARKABLE:
        return _UNREMARKABLE[field.type]
    return FORMS[field.type].pattern if field.type in FORMS else None


def value_faults(text: str, name: str, field: Field, context: Context) -> list[Fault]:
    """A fault is fixable if the value has a replacement that is free of it."""
    faults = list(_faults(text, name, field, context))
    if not faults or not (found := replacement(text, field, context.layout)):
        return faults
    left = {(fault.code, fault.subject) for fault in _faults(found.text, name, field, context)}
    return [fault._replace(fixable=(fault.code, fault.subject) not in left) for fault in faults]


def _faults(text: str, name: str, field: Field, context: Context) -> Iterator[Fault]:
    value, subject = text.strip(), field.name
    if not value:
        yield Fault("MZTAB_CELL_EMPTY", f"{name} is empty", None if field.null else "give the value", subject)
    elif value == NULL:
        if not field.null:
            yield Fault("MZTAB_NULL", f"{name} is null", f"give {example(field)}", subject)
    elif value.lower() == NULL and field.type != "sequence":
        code = "MZTAB_VALUE_FORM" if field.type in FREE_TEXT else "MZTAB_VALUE"
        yield Fault(code, f"{name} is {quoted(value)}", "write null in lower case", subject, value)
    elif field.type in FORMS:
        yield from _form_faults(text, name, field, context)
    elif field.type in _CHECKS:
        try:
            yield from list(_CHECKS[field.type](value, name, field, context))
        except ValueError as error:
            yield Fault(
                "MZTAB_VALUE",
                f"{name} is {quoted(value)}: {error}",
                f"write {example(field)}",
                subject,
                value,
            )


def _form_faults(text: str, name: str, field: Field, context: Context) -> Iterator[Fault]:
    value, form = text.strip(), FORMS[field.type]
    shown = f"{name} is {quoted(value)}"
    if not re.fullmatch(form.pattern, value):
        yield Fault(
            form.code, f"{shown}, which is not {form.wanted}", _advice(value, name, field), field.name, value
        )
    elif context.layout.is_m and field.type in _M_NUMBERS and not re.fullmatch(_M_NUMBERS[field.type], value):
        if "INF" in value:
            yield Fault(
                "MZTAB_VALUE", f"{shown}, which mzTab-M does not have", "write NaN or null", field.name, value
            )
        else:
            yield Fault("MZTAB_EXPONENT", shown, None, field.name, value)
    elif value != text:
        yield Fault(
            "MZTAB_VALUE_FORM",
            f"{name} is {quoted(text)}, with blanks around it",
            "remove the blanks",
            field.name,
            text,
        )
    elif value == "?" and field.type == "residue":
        yield Fault(
            "MZTAB_VALUE_FORM", shown, "write null for a residue that is not known", field.name, value
        )
    elif field.type == "sequence" and re.search("[OU]", value):
        yield Fault(
            "MZTAB_REMARK",
            f"{shown}, with a rare residue (U or O) that many programs refuse",
            None,
            "rare residue",
            value,
        )


def _advice(value: str, name: str, field: Field) -> str:
    """Advice for the slips that producers and spreadsheets are known to make."""
    if field.type == "integer" and (whole := re.fullmatch(r"([+-]?\d+)(?:\.0*|\+)", value)):
        return f"write {whole[1]}"
    if name in ("pre", "post", "start", "end") and "," in value:
        return "write one row per protein, each with the same PSM_ID"
    if field.type.startswith("double") and re.fullmatch(r"[+-]?(nan|inf|infinity)", value, re.IGNORECASE):
        return "write NaN" if "nan" in value.lower() else "write INF, or NaN for minus infinity"
    if field.type.startswith("double") and re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", value):
        return "write a decimal point, not a comma"
    if field.type == "sequence":
        return "write the residues alone, and any modifications in the modifications column"
    if value == "-0":
        return "write -; a spreadsheet took it for a number"
    if field.type.startswith("adduct") and " " in value:
        return f"write {value.replace(' ', '')}"
    return (
        "write null for a value that is not known"
        if _NOT_A_VALUE.fullmatch(value)
        else f"write {FORMS[field.type].wanted}"
    )


def _params(value: str, name: str, field: Field, context: Context) -> Iterator[Fault]:
    params = syntax.parse_params(value)
    if len(params) > 1 and field.type == "param" and context.layout.version != "2.1.0-M":
        raise ValueError("only one parameter may stand here")
    for param in params:
        yield from param_faults(param, name, field, context)


def _choice(value: str, name: str, field: Field, context: Context) -> Iterator[Fault]:
    if value not in field.choices:
        yield Fault("MZTAB_VALUE", f"{name} is {quoted(value)}", f"write {example(field)}", field.name, value)


def _location(value: str, name: str, field: Field, context: Context) -> Iterator[Fault]:
    if not has_scheme(value):
        yield Fault(
            "MZTAB_LOCATION",
            f"{name} is {quoted(value)}, a path rather than a URL",
            f"write {as_uri(value)}",
            field.name,
            value,
        )
    elif context.layout.is_m and not is_uri(value):
        message = f"{name} is {quoted(value)}, which has characters that a URI must escape"
        hint = f"write {as_uri(value)}"
        yield Fault("MZTAB_LOCATION", message, hint, field.name, value, doubtful=not context.findings.strict)
    elif "\\" in value:
        # The 1.0 standard shows this form itself.
        message = f"{name} has backslashes, which jmzTab and so PRIDE refuse"
        yield Fault("MZTAB_LOCATION", message, f"write {as_uri(value)}", field.name, value, doubtful=True)


def _refs(value: str, name: str, field: Field, context: Context) -> Iterator[Fault]:
    numbers = syntax.parse_refs(value, field.to)
    for number in dict.fromkeys(numbers):
        if number not in context.defined.get(field.to, ()):
            yield undefined(name, field.to, number)
    if len(set(numbers)) < len(numbers):
        yield Fault(
            "MZTAB_VALUE", f"{name} names one {field.to} twice", "remove the repeat", field.name, value
        )
    separator = context.layout.reference_separator
    if value[-1] in ",|":
        yield Fault("MZTAB_VALUE_FORM", f"{name} ends in a separator", "remove it", field.name, value)
    if ("|" if separator == "," else ",") in value:
        yield Fault(
            "MZTAB_VALUE_FORM",
            f"{name} does not separate its items by {separator}",
            f"write {separator} between them",
            field.name,
            value,
        )


def _spectra_refs(value: str, name: str, field: Field, context: Context) -> Iterator[Fault]:
    # mzTab-M may refer to a whole run, when the evidence is not one spectrum.
    if not all(native_id for _, native_id in syntax.parse_spectra_refs(value)) and not context.layout.is_m:
        raise ValueError("the run is named, but not the spectrum")
    yield from ()


def undefined(user: str, element: str, index: int) -> Fault:
    target = f"{element}[{index}]"
    return Fault(
        "MZTAB_UNDEFINED",
        f"{user} refers to {target}, which the metadata does not define",
        f"define {target}, or correct the index",
        target,
    )


_CHECKS: dict[str, Callable[[str, str, Field, Context], Iterator[Fault]]] = {
    "param": _params,
    "params": _params,
    "choice": _choice,
    "location": _location,
    "refs": _refs,
    "spectra_refs": _spectra_refs,
    "colunit": lambda value, name, field, context: param_faults(
        syntax.parse_colunit(value)[1], name, field, context
    ),
    "modifications": lambda value, name, field, context: modification_faults(
        syntax.parse_modifications(value), field, context
    ),
}
