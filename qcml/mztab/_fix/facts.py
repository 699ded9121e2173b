"""Turns what a user typed into the value of a key or cell."""

import re
from difflib import get_close_matches

import qcml_cv
from qcml._core.errors import UsageError
from qcml._core.quoting import quoted
from qcml._rules.fix_job import given_term
from qcml.mztab._cells.forms import FORMS
from qcml.mztab._cells.syntax import NULL, Param, parse_params, spell_param
from qcml.mztab._layout import Field, Layout, element_of, generic, indices
from qcml.mztab._repairs.values import replacement
from qcml.mztab._rules.examples import example

NONE_SEARCHED = {"fixed_mod": "MS:1002453", "variable_mod": "MS:1002454"}


def fillable_columns(layout: Layout) -> dict[str, Field]:
    """By key, the columns whose nulls a fact may fill. They name a method, and hold no measured value."""
    return {
        f"{section}.{name}": field
        for section, fields in layout.sections.items()
        for name, field in fields.items()
        if field.type == "param" and not field.null
    }


def field_of(key: str, layout: Layout) -> Field:
    """`[n]` in a key stands for every index at which it is lacking."""
    known = layout.keys | fillable_columns(layout)
    if (field := known.get(generic(key))) and 0 not in indices(key):
        return field
    near = get_close_matches(generic(key), known, n=1, cutoff=0.6)
    hint = f"; did you mean {known[near[0]].indexed() if '[' in near[0] else near[0]}?" if near else ""
    raise UsageError(f"{layout.name} has no key {quoted(key)}{hint}")


def spelled(key: str, text: str, layout: Layout) -> str:
    field = field_of(key, layout)
    if field.type in ("param", "params") and text != NULL:
        text = _parameter(key, text, field)
    if found := replacement(text, field, layout):
        text = found.text
    form = FORMS.get(field.type)
    if text == NULL and not field.null:
        raise UsageError(f"{key} may not be null; give {example(field)}")
    if (field.choices and text not in field.choices) or (
        form and text != NULL and not re.fullmatch(form.pattern, text)
    ):
        raise UsageError(f"{key} takes {form.wanted if form else example(field)}, not {quoted(text)}")
    return text


def as_parameter(term: qcml_cv.Term, value: str = "") -> str:
    return spell_param(Param(term.accession.partition(":")[0], term.accession, term.name.strip(), value))


def none_searched(element: str) -> str:
    term = qcml_cv.load().get(NONE_SEARCHED[element])
    assert term is not None
    return as_parameter(term)


def _parameter(key: str, text: str, field: Field) -> str:
    if text.startswith("["):
        try:
            parse_params(text)
        except ValueError as error:
            raise UsageError(f"{key} is {quoted(text)}: {error}") from None
        return text
    if element_of(key) in NONE_SEARCHED and text.lower() == "none":
        return none_searched(element_of(key))
    if field.name == "ms_level" and text.isdecimal():
        return spell_param(Param("MS", "MS:1000511", "ms level", text))
    prefixes = ("UNIMOD", "MOD", "MS") if field.name.endswith("_mod[n]") else ("MS", "UO")
    try:
        term = given_term(key, text, qcml_cv.load(), prefixes, field.terms)
    except UsageError as error:
        raise UsageError(f"{error}. Or write it whole: [label, accession, name, ]") from None
    return as_parameter(term) if term else spell_param(Param("", "", text, ""))
