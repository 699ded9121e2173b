"""The typed values of cells and metadata, and their spelling."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import qcml_cv
from qcml._model.terms import Parameter
from qcml.mztab._cells import syntax
from qcml.mztab._cells.syntax import NULL, Param
from qcml.mztab._layout import Field


@dataclass(frozen=True)
class Site:
    """A position where a modification may be."""

    position: int | None
    """0 is the N terminus, 1 the first residue, and the length plus 1 the C terminus. None is unknown."""
    score: Parameter | None = None
    """The localisation score or probability."""


@dataclass(frozen=True)
class Modification:
    """One item of a `modifications` cell. Several sites are alternatives."""

    identifier: str | None
    """Such as `UNIMOD:35`, `MOD:00412`, `CHEMMOD:+15.99` or `SUBST:R`; None for a neutral loss."""
    sites: tuple[Site, ...] = ()
    """The positions where it may be."""
    neutral_loss: Parameter | None = None
    """The neutral loss that the item reports."""

    def __str__(self) -> str:
        sites = "|".join(
            spell(site.position) + (spell(site.score) if site.score else "") for site in self.sites
        )
        return (f"{sites}-" if sites else "") + (self.identifier or spell(self.neutral_loss))


@dataclass(frozen=True)
class SpectrumReference:
    """One item of a `spectra_ref` cell."""

    run: int
    """The index of the spectrum's `ms_run`."""
    native_id: str
    """The spectrum's id within that run."""

    def __str__(self) -> str:
        return f"ms_run[{self.run}]" + (f":{self.native_id}" if self.native_id else "")


def parse(text: str, field: Field | None) -> Any:
    """A value by its field's type: None for `null`, and the text itself where it is empty or does not parse."""
    if text.strip().lower() == NULL and (text == NULL or (field and field.type != "text")):
        return None
    if field is None or field.type not in _PARSERS or not text:
        return text
    try:
        return _PARSERS[field.type](text.strip(), field)
    except ValueError:
        return text


def spell(value: Any, separator: str = "|", exponents: bool = True) -> str:
    """A value as mzTab writes it."""
    if isinstance(value, list | tuple):
        return separator.join(spell(item, separator, exponents) for item in value) or NULL
    if isinstance(value, Parameter):
        label = value.accession.rpartition(":")[0] if value.cv_ref is None else value.cv_ref
        shown = "" if value.value is None else spell(value.value)
        return syntax.spell_param(Param(label, value.accession, value.name, shown))
    if hasattr(value, "tolist"):
        return spell(value.tolist(), separator, exponents)
    if isinstance(value, float):
        return _spell_float(value, exponents)
    return NULL if value is None else str(int(value)) if isinstance(value, bool) else str(value)


def spell_field(
    value: Any, field: Field | None, exponents: bool = True, reference_separator: str = ","
) -> str:
    """A user's value as the text of a field. An accession or name may stand for a parameter."""
    kind = field.type if field else "text"
    items = list(value) if isinstance(value, list | tuple) else [value]
    if kind in ("param", "params"):
        return spell([_as_parameter(item) for item in items])
    if field and kind == "refs":
        return spell(
            [f"{field.to}[{item}]" if isinstance(item, int) else item for item in items], reference_separator
        )
    if kind == "colunit" and isinstance(value, tuple):
        return f"{value[0]}={spell(_as_parameter(value[1]))}"
    if kind == "modifications" and value in ([], ()):
        return "0"
    if kind in ("integer", "boolean") and isinstance(
        value, float
    ):  # data frames widen integers that have gaps
        value = None if math.isnan(value) else int(value) if value.is_integer() else value
    return spell(value, "," if kind in ("modifications", "comma_texts") else "|", exponents)


def _spell_float(value: float, exponents: bool) -> str:
    if not math.isfinite(value):
        return "NaN" if math.isnan(value) else "INF" if value > 0 else "-INF"
    return repr(value) if exponents else format(Decimal(repr(value)), "f")


def _as_parameter(value: Any) -> Any:
    if not isinstance(value, str) or value.startswith("[") or value in ("", NULL):
        return value
    if qcml_cv.load().get(value) or qcml_cv.load().named(value) or re.fullmatch(r"\w+:\d+", value):
        return Parameter.of(value)
    return Parameter(accession="", name=value)


def _parameter(param: Param) -> Parameter:
    label = None if param.label == param.accession.rpartition(":")[0] else param.label
    return Parameter(accession=param.accession, name=param.name, value=param.value or None, cv_ref=label)


def _modifications(text: str, _: Field) -> list[Modification]:
    return [
        Modification(
            mod.identifier,
            tuple(Site(position, _parameter(score) if score else None) for position, score in mod.positions),
            _parameter(mod.neutral_loss) if mod.neutral_loss else None,
        )
        for mod in syntax.parse_modifications(text)
    ]


def _double(text: str, _: Field) -> float:
    if not re.fullmatch(rf"{syntax.DOUBLE}|[+-]?(?i:nan|inf|infinity)", text):
        raise ValueError(text)
    return float(text)


def _integer(text: str, _: Field) -> int:
    match = re.fullmatch(rf"({syntax.INTEGER})(?:\.0*)?", text)
    if match is None:
        raise ValueError(text)
    return int(match[1])


def _boolean(text: str, _: Field) -> bool:
    return bool(("0", "1", "false", "true").index(text.lower()) % 2)


def _colunit(text: str, _: Field) -> tuple[str, Parameter]:
    name, unit = syntax.parse_colunit(text)
    return name, _parameter(unit)


_Parser = Callable[[str, Field], Any]


def _list_of(item: _Parser, separators: str = r"\|") -> _Parser:
    def parse_list(text: str, field: Field) -> list[Any]:
        parts = (part.strip() for part in re.split(separators, text))
        return [None if part == NULL else item(part, field) for part in parts]

    return parse_list


_PARSERS: dict[str, _Parser] = {
    "integer": _integer,
    "double": _double,
    "boolean": _boolean,
    "integers": _list_of(_integer),
    "doubles": _list_of(_double),
    **dict.fromkeys(("texts", "uris", "adducts", "publication"), _list_of(lambda text, _: text)),
    "comma_texts": _list_of(lambda text, _: text, ","),
    "go_terms": _list_of(lambda text, _: text, "[,|]"),
    "param": lambda text, _: _parameter(syntax.parse_param(text)),
    "params": lambda text, _: list(map(_parameter, syntax.parse_params(text))),
    "modifications": _modifications,
    "spectra_refs": lambda text, _: [SpectrumReference(*each) for each in syntax.parse_spectra_refs(text)],
    "refs": lambda text, field: syntax.parse_refs(text, field.to),
    "colunit": _colunit,
}
