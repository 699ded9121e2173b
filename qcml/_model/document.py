"""Documents, and the runs and sets in them."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field

import qcml_cv
from qcml._core.display import html_table, plural, short_repr
from qcml._core.errors import UsageError, WriteWarning
from qcml._core.locations import as_uri, base_name
from qcml._core.notes import Note
from qcml._formats import term_by_name
from qcml._model.base import Model
from qcml._model.plain import plain
from qcml._model.terms import Attachment, Metric, Parameter, Software, UnknownTermError
from qcml._model.value_checks import ValueChecker

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

ANNOTATION = "QCTK:0000005"
FACT_PREFIX = "MS:1"
"""How the accession of any term starts that tells a run's instrument or time."""
_INSTRUMENT_MODEL = "MS:1000031"
_COMPLETION_TIME = "MS:1000747"


class Vocabulary(Model):
    """An entry in a document's list of controlled vocabularies."""

    name: str
    """Its full name."""
    uri: str
    """Where it is published. It is never fetched."""
    version: str | None = None
    """The version that the terms were taken from."""
    id: str | None = None
    """What qcML's `cvRef` attributes call it."""


class InputFile(Model):
    """A file that metrics were computed from."""

    name: str
    """The name by which metrics refer to it."""
    location: str
    """A URI."""
    format: Parameter | None = None
    """The term of its format."""
    properties: list[Parameter] = []
    """Facts about it, such as a checksum or the instrument model."""

    @classmethod
    def of(cls, location: str | os.PathLike[str], format: str | None = None) -> Self:
        """Describe a file, without reading it.

        Args:
            location: A path or URI.
            format: The term of its format, where the extension does not tell it.

        Returns:
            An item for a run's `input_files`.

        Raises:
            UsageError: The format is not known.
        """
        text = os.fspath(location)
        is_elsewhere = re.match(r"[A-Za-z][A-Za-z0-9+.-]*:|\\\\", text)
        uri = as_uri(text) if is_elsewhere else Path(text).absolute().as_uri()
        name = base_name(uri)
        term = format or term_by_name(name)
        if term is None:
            raise UsageError(
                f'the name "{name}" does not tell its format; give one, such as "Thermo RAW format"'
            )
        return cls(name=name, location=uri, format=Parameter.of(term))


class Quality(Model):
    """The metadata, metrics and attachments of a run or a set. `run["name"]` gives a metric, and `in` tests for one.

    Args:
        instrument: The instrument's name, by which trends and verdicts group runs.
        acquired: When it was measured: a `datetime`, a numpy or pandas time, or ISO 8601 text.
        **fields: `label`, and any other field.
    """

    label: str
    """Its name within the document: mzQC's label, qcML's ID."""
    input_files: list[InputFile] = []
    """The files that the metrics were computed from."""
    software: list[Software] = []
    """The programs that computed them."""
    parameters: list[Parameter] = []
    """Other metadata."""
    metrics: list[Metric] = []
    """In the order of the source."""
    attachments: list[Attachment] = []
    """Plots and other files."""
    xml_order: str | None = Field(default=None, repr=False)
    """A letter per qcML child, where a file mixes parameters (p), metrics (m) and attachments (a)."""

    def __init__(self, /, *, instrument: str | None = None, acquired: Any = None, **fields: Any) -> None:
        super().__init__(**fields)
        if instrument is not None:
            self.instrument = instrument
        if acquired is not None:
            self.acquired = acquired

    # Readers need no call of it for each run that they validate.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    def add(self, term: str, value: Any = None, **fields: Any) -> Metric:
        """Add a metric by its accession or name.

        A value that does not fit the term is added with a `WriteWarning`, since its file would be invalid.

        Args:
            term: The metric's accession or name.
            value: A number, text, duration, list, dict of columns or data frame.
            **fields: `unit`, and all else that `Metric.of` takes.

        Returns:
            The new metric.

        Raises:
            UsageError: No vocabulary has the term. `add_own` is for such metrics.
        """
        try:
            metric = Metric.of(term, value, **fields)
        except UnknownTermError as error:
            is_about_term = f'"{term}"' in str(error)
            advice = f'; for a metric of your own, call add_own("{term}", ...)' * is_about_term
            raise UsageError(f"{error}{advice}") from None
        checker = ValueChecker(fields.get("vocabularies") or qcml_cv.load())
        for message in checker.misfits(metric.accession, metric.value):
            warnings.warn(f"invalid: {message}", WriteWarning, stacklevel=2)
        self.metrics.append(metric)
        return metric

    def add_own(self, name: str, value: Any, *, unit: str | None = None, **fields: Any) -> Metric:
        """Add a metric that no vocabulary has. The file is valid on any machine.

        Args:
            name: Your name for it. Its accession is made from this, and so is the same in every run.
            value: A number, text, duration, list, dict of columns or data frame.
            unit: The accession or name of a unit, such as "pascal".
            **fields: Any other field of `Metric`, such as `description`.

        Returns:
            The new metric.

        Raises:
            UsageError: The name is empty, or the unit is not known.
        """
        self.metrics.append(Metric.own(name, value, unit=unit, **fields))
        return self.metrics[-1]

    def get(self, key: str) -> Metric | None:
        """Look up a metric.

        Args:
            key: Its accession, the file's name for it, or the vocabulary's.

        Returns:
            The first such metric, or None.
        """
        for metric in self.metrics:
            if metric.matches(key):
                return metric
        accessions = {term.accession for term in qcml_cv.load().named(key)}
        return next((metric for metric in self.metrics if metric.accession in accessions), None)

    def __getitem__(self, key: str) -> Metric:
        metric = self.get(key)
        if metric is None:
            raise KeyError(f'"{self.label}" has no metric "{key}"')
        return metric

    def __contains__(self, key: str) -> bool:
        return self.get(key) is not None

    @property
    def annotations(self) -> dict[str, str]:
        """Free key-value metadata, such as the sample or the operator."""
        pairs = (str(each.value).partition("=") for each in self.parameters if each.accession == ANNOTATION)
        return {key: value for key, _, value in pairs}

    def annotate(self, key: str, value: object) -> None:
        """Set an annotation. It is stored as a parameter, so every back end keeps it.

        Args:
            key: Such as "operator".
            value: It is stored as text.

        Raises:
            UsageError: The key is empty or holds "=".
        """
        if not key or "=" in key:
            raise UsageError(f'the key of an annotation cannot be empty or hold "=": "{key}"')
        kept = [
            each
            for each in self.parameters
            if each.accession != ANNOTATION or not str(each.value).startswith(f"{key}=")
        ]
        self.parameters = [*kept, Parameter(accession=ANNOTATION, name="annotation", value=f"{key}={value}")]

    @property
    def instrument(self) -> str | None:
        """The `instrument` annotation, or else the instrument model, wherever the source put it."""
        if name := self.annotations.get("instrument"):
            return name
        for term in self._facts(FACT_PREFIX):
            if term.accession == _INSTRUMENT_MODEL:
                if term.value:
                    return str(term.value)
            elif qcml_cv.load().is_a(term.accession, _INSTRUMENT_MODEL):
                return term.name
        return None

    @instrument.setter
    def instrument(self, name: str) -> None:
        self.annotate("instrument", name)

    @property
    def acquired(self) -> datetime | None:
        """The run's completion time, where the source gives it as an ISO 8601 date."""
        for term in self._facts(_COMPLETION_TIME):
            try:
                return datetime.fromisoformat(str(term.value).strip().upper().replace("-T", "T"))
            except ValueError:
                continue
        return None

    @acquired.setter
    def acquired(self, time: datetime | str) -> None:
        text = plain(time)
        try:
            text = datetime.fromisoformat(text).isoformat()
        except (TypeError, ValueError):
            raise UsageError(
                f"acquired is a date and time, like 2026-03-01T14:30:00+01:00, not {time!r}"
            ) from None
        kept = [each for each in self.parameters if each.accession != _COMPLETION_TIME]
        self.parameters = [*kept, Parameter.of(_COMPLETION_TIME, text)]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {short_repr(self.label)}: {plural(len(self.metrics), 'metric')}>"

    def _repr_html_(self) -> str:
        facts = filter(None, (self.label, self.instrument, self.acquired))
        rows = (
            (each.accession, each.name, short_repr(each.value), getattr(each.unit, "name", None))
            for each in self.metrics
        )
        return html_table(
            " · ".join(map(str, facts)), ("accession", "metric", "value", "unit"), rows, len(self.metrics)
        )

    def _facts(self, start: str = "") -> Iterator[Parameter]:
        """The terms whose accession starts so, wherever they stand. OpenMS gives such facts as metrics."""
        places: list[Sequence[Parameter]] = [
            self.parameters,
            *(file.properties for file in self.input_files),
            self.metrics,
        ]
        for terms in places:
            yield from [term for term in terms if term.accession.startswith(start)]


class Run(Quality):
    """The quality of one mass-spectrometry run.

    Args:
        label: Its name within the document.
        instrument: The instrument's name, by which trends and verdicts group runs.
        acquired: When it was measured: a `datetime`, a numpy or pandas time, or ISO 8601 text.
        **fields: Any other field.
    """

    if TYPE_CHECKING:  # checkers would make one from the fields alone

        def __init__(
            self, *, label: str, instrument: str | None = None, acquired: Any = None, **fields: Any
        ) -> None: ...


class RunSet(Quality):
    """The quality of several runs taken together.

    Args:
        label: Its name within the document.
        instrument: The instrument's name, by which trends and verdicts group runs.
        acquired: When it was measured: a `datetime`, a numpy or pandas time, or ISO 8601 text.
        **fields: Any other field.
    """

    if TYPE_CHECKING:  # checkers would make one from the fields alone

        def __init__(
            self, *, label: str, instrument: str | None = None, acquired: Any = None, **fields: Any
        ) -> None: ...


class Document(Model):
    """A QC document: the content of one qcML or mzQC file. `document["label"]` gives a run or set."""

    runs: list[Run] = []
    """Each describes one run."""
    sets: list[RunSet] = []
    """Each describes several runs together."""
    vocabularies: list[Vocabulary] = []
    """Writers add the vocabularies of the terms in use."""
    creation_date: Annotated[str | None, BeforeValidator(plain)] = None
    """RFC 3339 text. A `datetime` may be assigned."""
    description: str | None = None
    """Free text about the document."""
    contact_name: str | None = None
    """Who to ask about it."""
    contact_address: str | None = None
    """How to reach them."""
    stylesheets: list[str] = Field(default=[], repr=False)
    """Embedded XSLT, as text. It is kept and never run."""
    stylesheet_links: list[str] = Field(default=[], repr=False)
    """The content of each `xml-stylesheet` instruction."""

    format: str | None = Field(default=None, exclude=True)
    """The format that it was read from. Like `version` and `notes`, it plays no part in equality."""
    version: str | None = Field(default=None, exclude=True)
    """The version of that format."""
    notes: list[Note] = Field(default=[], exclude=True, repr=False)
    """What the reader had to assume."""

    @property
    def entries(self) -> list[Quality]:
        """The runs, then the sets."""
        return [*self.runs, *self.sets]

    def __getitem__(self, label: str) -> Quality:
        for entry in self.entries:
            if entry.label == label:
                return entry
        raise KeyError(f'the document has no run or set "{label}"')

    def __contains__(self, label: object) -> bool:
        return any(entry.label == label for entry in self.entries)

    def __repr__(self) -> str:
        metrics = plural(sum(len(entry.metrics) for entry in self.entries), "metric")
        return f"<Document: {plural(len(self.runs), 'run')}, {plural(len(self.sets), 'set')}, {metrics}>"

    def _repr_html_(self) -> str:
        rows = ((each.label, each.instrument, each.acquired, len(each.metrics)) for each in self.entries)
        return html_table(
            repr(self)[1:-1], ("label", "instrument", "acquired", "metrics"), rows, len(self.entries)
        )

    def with_entries(self, entries: Iterable[Quality]) -> Self:
        """Make a document with the same header and other content.

        Args:
            entries: Its runs and sets. They are not copied.

        Returns:
            The new document.
        """
        held = list(entries)
        header = self.model_copy(update={"runs": [], "sets": []}).model_copy(deep=True)
        header.runs.extend(entry for entry in held if isinstance(entry, Run))
        header.sets.extend(entry for entry in held if isinstance(entry, RunSet))
        return header

    def split(self) -> list[Self]:
        """One document per run and per set."""
        return [self.with_entries([entry.model_copy(deep=True)]) for entry in self.entries]

    def to_frame(self, *, sets: bool = False, names: bool = True) -> "pl.DataFrame":
        """Give the metrics as a polars frame.

        Args:
            sets: A row per set, and not per run.
            names: Head the columns by name, and not by accession.

        Returns:
            The column `label`, and one per metric. A tuple gives a list column, a matrix a list of lists, and a
            table a struct of lists.
        """
        from qcml._model.frames import entries_frame

        return entries_frame(self.sets if sets else self.runs, names)

    def to_pandas(self, *, sets: bool = False, names: bool = True) -> "pd.DataFrame":
        """Give the metrics as a pandas frame. This needs pandas, but not pyarrow.

        Args:
            sets: A row per set, and not per run.
            names: Head the columns by name, and not by accession.

        Returns:
            The columns of `to_frame`.

        Raises:
            UsageError: pandas is not installed.
        """
        from qcml._model.frames import as_pandas

        return as_pandas(self.to_frame(sets=sets, names=names))
