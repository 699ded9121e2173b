"""Vocabulary terms with values: parameters, metrics, thresholds, attachments and software."""

import base64
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, PlainSerializer

import qcml_cv
from qcml._core.errors import UsageError
from qcml._model.base import Model
from qcml._model.plain import SECOND, SECONDS_IN, DurationError, columns_of, plain, plain_in
from qcml._model.shapes import Shape, shape_of
from qcml._model.user_terms import user_accession

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

CUSTOM_SOFTWARE = "MS:1000799"
_SOFTWARE = "MS:1000531"
# Files cite PSI-MS for units, and other validators demand the name in its copy of the term.
_UNIT_NAMES = {"UO:0000190": "ratio"}

Value = Annotated[Any, BeforeValidator(plain)]
Binary = Annotated[
    bytes,
    BeforeValidator(lambda data: base64.b64decode(data, validate=True) if isinstance(data, str) else data),
    PlainSerializer(lambda data: base64.b64encode(data).decode()),
]


class Parameter(Model):
    """A term of a controlled vocabulary, with an optional value and unit."""

    accession: str
    """Such as `MS:4000059`."""
    name: str
    """The term's name, as the source gives it."""
    value: Value = None
    """A number, text, list or dict of columns, or None."""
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
        """Make one from an accession or name, and fill in the rest from the vocabulary.

        Args:
            term: The term's accession or name.
            value: A number, text, list, dict of columns or data frame. Columns may be given by name. A time
                becomes ISO 8601 text, and a duration a number in the unit.
            unit: Its accession or name; for a table, one per column. Default: the term's, if it has only one.
            vocabularies: Default: `qcml.cv.load()`.
            **fields: Any other field, such as `description`.

        Returns:
            The term with its value.

        Raises:
            UsageError: A term or unit is not known, or a duration is given where the unit is no time.
        """
        known = vocabularies or qcml_cv.load()
        found = find_term(term, known)
        try:
            value = plain(value)
        except DurationError:
            value, unit = _with_durations(value, found, unit, known)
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
        """Compare with an accession or name.

        Args:
            key: An accession or name, in any case.

        Returns:
            Whether it is this term's.
        """
        return key.casefold() in (self.accession.casefold(), self.name.casefold())


class Threshold(Parameter):
    """A limit that a metric was compared with."""

    file_name: str | None = None
    """The file that the limit came from."""


class Metric(Parameter):
    """A quality metric.

    The value is a scalar, a list (tuple), a list of rows (matrix) or a dict of columns (table).
    """

    flag: bool | None = None
    """qcML's mark that a threshold was passed. The standard does not say whether true is good."""
    thresholds: list[Threshold] = []
    """The limits that it was compared with."""
    parent_id: str | None = None
    """The `id` of the metric that a qcML table belongs to."""
    origin: "Metric | None" = None
    """The legacy metric that this one was converted from, which a conversion back to qcML restores."""

    @classmethod
    def own(cls, name: str, value: Any, *, unit: str | None = None, **fields: Any) -> Self:
        """Make a metric that no vocabulary has. Its accession is made from its name, as for a table's column.

        Args:
            name: Your name for it.
            value: As for `of`.
            unit: The accession or name of a unit. A duration is in seconds by default.
            **fields: Any other field, such as `description`.

        Returns:
            A metric with an accession that starts with `USER:`.

        Raises:
            UsageError: The name is empty, or the unit is not known.
        """
        if not name.strip():
            raise UsageError("a metric needs a name")
        known = qcml_cv.load()
        term = qcml_cv.Term(user_accession(name), name.strip())
        try:
            value = plain(value)
        except DurationError:
            value, unit = _in_unit_of(value, term, unit, known)
        units = _bare(find_term(unit, known)) if unit else None
        return cls(accession=term.accession, name=term.name, value=value, unit=units, **fields)

    @property
    def shape(self) -> Shape:
        """`scalar`, `tuple`, `matrix` or `table`."""
        return shape_of(self.value)

    def to_frame(self) -> "pl.DataFrame":
        """The value as a data frame: a table's columns, a matrix's rows, or one column `value`."""
        from qcml._model.frames import metric_frame

        return metric_frame(self.value)

    def to_pandas(self) -> "pd.DataFrame":
        """`to_frame` as a pandas frame. It needs pandas, but not pyarrow."""
        from qcml._model.frames import as_pandas

        return as_pandas(self.to_frame())


class Attachment(Parameter):
    """A binary file, usually a plot."""

    data: Binary | None = None
    """The file's content."""
    parent_id: str | None = None
    """The `id` of the metric that it belongs to."""


class Software(Parameter):
    """A program that computed metrics."""

    version: str | None = None
    """The program's version."""
    uri: str | None = None
    """Its home page."""

    @classmethod
    def named(cls, name: str, version: str, uri: str | None = None) -> Self:
        """Describe a program. One that PSI-MS does not list becomes a custom tool of this name.

        Args:
            name: Its name or accession.
            version: Its version.
            uri: Its home page.

        Returns:
            An item for a run's `software`.
        """
        known = qcml_cv.load()
        for term in (known.get(name), *known.named(name, "MS")):
            if term and not term.obsolete and known.is_a(term.accession, _SOFTWARE):
                return cls.of(term.accession, version=version, uri=uri)
        return cls.of(CUSTOM_SOFTWARE, name, version=version, uri=uri)


class UnknownTermError(UsageError):
    pass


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
    raise UnknownTermError(f'no vocabulary has the term "{key}"{advice}')


def _with_durations(
    value: Any, term: qcml_cv.Term, unit: str | list[str] | None, known: qcml_cv.Vocabularies
) -> tuple[Any, str | list[str] | None]:
    columns = columns_of(value)
    if columns is None:
        if isinstance(unit, list):
            raise UsageError(f"the value of {term.accession} is no table, so it has one unit")
        return _in_unit_of(value, term, unit, known)
    given = unit if isinstance(unit, list) else [unit] * len(columns)
    if len(given) != len(columns):
        raise UsageError(f"{term.accession} has {len(columns)} columns, but {len(given)} units")
    units = []
    for (key, cells), stated in zip(columns.items(), given, strict=True):
        accession = _column_accession(key, term, known)
        own_unit = _column_unit(accession, known)
        stated = stated or (own_unit.accession if own_unit else None)
        try:
            columns[key] = plain(cells)
        except DurationError:
            columns[key], stated = _in_unit_of(cells, known.get(accession) or term, stated, known)
        units.append(stated)
    # A table has a unit for each column, or none.
    return columns, list(filter(None, units)) if all(units) else None


def _in_unit_of(
    value: Any, term: qcml_cv.Term, unit: str | None, known: qcml_cv.Vocabularies
) -> tuple[Any, str]:
    choices = [find_term(unit, known).accession] if unit else term.units or [SECOND]
    chosen = SECOND if SECOND in choices else choices[0]
    if chosen not in SECONDS_IN:
        name = find_term(chosen, known).name
        raise UsageError(f'{term.accession} "{term.name}" is in {name}, so its value cannot be a duration')
    return plain_in(value, chosen), chosen


def _bare(term: qcml_cv.Term) -> Parameter:
    return Parameter(accession=term.accession, name=_UNIT_NAMES.get(term.accession, term.name))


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
