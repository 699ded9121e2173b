"""Vocabulary terms with values: parameters, metrics, thresholds, attachments and software."""

import base64
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, PlainSerializer

import qcml_cv
from qcml._core.errors import UsageError
from qcml._model.base import Model, plain
from qcml._model.shapes import Shape, shape_of

if TYPE_CHECKING:
    import polars as pl

CUSTOM_SOFTWARE = "MS:1000799"
_SOFTWARE = "MS:1000531"

Value = Annotated[Any, BeforeValidator(plain)]
Binary = Annotated[
    bytes,
    BeforeValidator(lambda data: base64.b64decode(data, validate=True) if isinstance(data, str) else data),
    PlainSerializer(lambda data: base64.b64encode(data).decode()),
]


class Parameter(Model):
    """A term of a controlled vocabulary, with an optional value and unit."""

    accession: str
    name: str
    value: Value = None
    unit: "Parameter | list[Parameter] | None" = None
    """One unit, or for a table one per column."""
    description: str | None = None
    """Free text about this value."""
    definition: str | None = None
    """The vocabulary's definition, where a file repeats it (mzQC's `description` key)."""
    id: str | None = None
    """qcML's ID attribute."""
    cv_ref: str | None = None
    """The file's name for the vocabulary, where that is not the accession's prefix."""
    spelling: str | None = None
    """How the file spelled the value, such as `100.00`. It is written back while it still means `value`."""
    xml_attributes: dict[str, str] | None = None
    """qcML attributes that have no field here."""
    json_keys: dict[str, Value] | None = None
    """mzQC keys that have no field here."""

    @classmethod
    def of(
        cls,
        term: str,
        value: Any = None,
        *,
        unit: str | list[str] | None = None,
        vocabularies: qcml_cv.Vocabularies | None = None,
        **fields: Any,
    ) -> Self:
        """Make one from an accession or name, filling in the rest from the vocabulary.

        The unit is filled in where the term has exactly one. A table's columns may be given by name.
        """
        known = vocabularies or qcml_cv.load()
        found = find_term(term, known)
        value = plain(value)
        if isinstance(value, dict):
            value = {_column_accession(key, found, known): cells for key, cells in value.items()}
        units: Parameter | list[Parameter] | None = None
        if isinstance(unit, list):
            units = [_bare(find_term(each, known)) for each in unit]
        elif unit:
            units = _bare(find_term(unit, known))
        elif isinstance(value, dict):
            column_units = [_column_unit(column, known) for column in value]
            if column_units and all(column_units):
                units = [_bare(each) for each in column_units if each]
        elif value is not None and len(found.units) == 1 and (only := known.get(found.units[0])):
            units = _bare(only)
        return cls(accession=found.accession, name=found.name.strip(), value=value, unit=units, **fields)

    def matches(self, key: str) -> bool:
        """Whether `key` is this term's accession or name. Case does not matter."""
        return key.casefold() in (self.accession.casefold(), self.name.casefold())


class Threshold(Parameter):
    """A limit that a metric was compared with."""

    file_name: str | None = None


class Metric(Parameter):
    """A quality metric.

    The value is a scalar, a list (tuple), a list of rows (matrix) or a dict of columns (table).
    """

    flag: bool | None = None
    """qcML's mark that a threshold was passed. The standard does not say whether true is good."""
    thresholds: list[Threshold] = []
    parent_id: str | None = None
    """The `id` of the metric that a qcML table belongs to."""
    origin: "Metric | None" = None
    """The legacy metric that this one was converted from, which a conversion back to qcML restores."""

    @property
    def shape(self) -> Shape:
        return shape_of(self.value)

    def to_frame(self) -> "pl.DataFrame":
        """The value as a data frame: a table's columns, a matrix's rows, or one column `value`."""
        from qcml._model.frames import metric_frame

        return metric_frame(self.value)


class Attachment(Parameter):
    """A binary file, usually a plot."""

    data: Binary | None = None
    parent_id: str | None = None
    """The `id` of the metric that it belongs to."""


class Software(Parameter):
    """A program that computed metrics."""

    version: str | None = None
    uri: str | None = None

    @classmethod
    def named(cls, name: str, version: str, uri: str | None = None) -> Self:
        """Software by name or accession. A program that PSI-MS does not list becomes a custom tool."""
        known = qcml_cv.load()
        for term in (known.get(name), *known.named(name, "MS")):
            if term and not term.obsolete and known.is_a(term.accession, _SOFTWARE):
                return cls.of(term.accession, version=version, uri=uri)
        return cls.of(CUSTOM_SOFTWARE, name, version=version, uri=uri)


def find_term(key: str, known: qcml_cv.Vocabularies) -> qcml_cv.Term:
    """The one term that an accession or name stands for."""
    if term := known.get(key):
        return term
    candidates = known.named(key)
    exact = [term for term in candidates if term.name.strip().casefold() == key.strip().casefold()]
    current = [term for term in exact or candidates if not term.obsolete] or candidates
    # Legacy QC terms repeat many PSI-MS names.
    current = [term for term in current if not term.accession.startswith("QC:")] or current
    if len(current) == 1:
        return current[0]
    if current:
        raise UsageError(
            f'"{key}" names {" and ".join(term.accession for term in current)}; give the accession'
        )
    near = known.suggest(key, key)
    advice = f'; did you mean {near.accession} "{near.name}"?' if near else ""
    raise UsageError(f'no vocabulary has the term "{key}"{advice}')


def _bare(term: qcml_cv.Term) -> Parameter:
    return Parameter(accession=term.accession, name=term.name)


def _column_accession(key: str, table: qcml_cv.Term, known: qcml_cv.Vocabularies) -> str:
    for accession in (*table.columns, *table.optional_columns):
        column = known.get(accession)
        if column and column.name.casefold() == key.casefold():
            return accession
    return key


def _column_unit(accession: str, known: qcml_cv.Vocabularies) -> qcml_cv.Term | None:
    column = known.get(accession)
    if column is None or accession.startswith("UO:"):
        return column
    return known.get(column.units[0]) if len(column.units) == 1 else None
