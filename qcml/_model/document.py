"""Documents, and the runs and sets in them."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field

import qcml_cv
from qcml._core.errors import UsageError
from qcml._core.locations import as_uri, base_name
from qcml._core.notes import Note
from qcml._formats import term_by_name
from qcml._model.base import Model, plain
from qcml._model.terms import Attachment, Metric, Parameter, Software

if TYPE_CHECKING:
    import polars as pl

ANNOTATION = "QCTK:0000005"
FACT_PREFIX = "MS:1"
"""How the accession of any term starts that tells a run's instrument or time."""
_INSTRUMENT_MODEL = "MS:1000031"
_COMPLETION_TIME = "MS:1000747"


class Vocabulary(Model):
    """An entry in a document's list of controlled vocabularies."""

    name: str
    uri: str
    version: str | None = None
    id: str | None = None
    """What qcML's `cvRef` attributes call it."""


class InputFile(Model):
    """A file that metrics were computed from."""

    name: str
    location: str
    format: Parameter | None = None
    properties: list[Parameter] = []

    @classmethod
    def of(cls, location: str | os.PathLike[str], format: str | None = None) -> Self:
        """Describe a path or URI. `format` is a term, needed where the extension does not tell it."""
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
    """The metadata, metrics and attachments of a run or a set."""

    label: str
    """Its name within the document: mzQC's label, qcML's ID."""
    input_files: list[InputFile] = []
    software: list[Software] = []
    parameters: list[Parameter] = []
    """Other metadata."""
    metrics: list[Metric] = []
    attachments: list[Attachment] = []
    xml_order: str | None = Field(default=None, repr=False)
    """A letter per qcML child, where a file mixes parameters (p), metrics (m) and attachments (a)."""

    def add(self, term: str, value: Any = None, **fields: Any) -> Metric:
        """Add a metric by accession or name. See `Metric.of`."""
        metric = Metric.of(term, value, **fields)
        self.metrics.append(metric)
        return metric

    def get(self, key: str) -> Metric | None:
        """The first metric with this accession or name: the file's name for it, or the vocabulary's."""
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
        """Set an annotation. It is stored as a parameter, so every back end keeps it."""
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

    @property
    def acquired(self) -> datetime | None:
        """The run's completion time, where the source gives it as an ISO 8601 date."""
        for term in self._facts(_COMPLETION_TIME):
            try:
                return datetime.fromisoformat(str(term.value).strip().upper().replace("-T", "T"))
            except ValueError:
                continue
        return None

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
    """The quality of one mass-spectrometry run."""


class RunSet(Quality):
    """The quality of several runs taken together."""


class Document(Model):
    """A QC document: the content of one qcML or mzQC file."""

    runs: list[Run] = []
    sets: list[RunSet] = []
    vocabularies: list[Vocabulary] = []
    """Writers add the vocabularies of the terms in use."""
    creation_date: Annotated[str | None, BeforeValidator(plain)] = None
    """RFC 3339 text. A `datetime` may be assigned."""
    description: str | None = None
    contact_name: str | None = None
    contact_address: str | None = None
    stylesheets: list[str] = Field(default=[], repr=False)
    """Embedded XSLT, as text. It is kept and never run."""
    stylesheet_links: list[str] = Field(default=[], repr=False)
    """The content of each `xml-stylesheet` instruction."""

    format: str | None = Field(default=None, exclude=True)
    """The format that it was read from. Like `version` and `notes`, it plays no part in equality."""
    version: str | None = Field(default=None, exclude=True)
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

    def with_entries(self, entries: Iterable[Quality]) -> Self:
        """A document with the same header, and these runs and sets."""
        held = list(entries)
        header = self.model_copy(update={"runs": [], "sets": []}).model_copy(deep=True)
        header.runs.extend(entry for entry in held if isinstance(entry, Run))
        header.sets.extend(entry for entry in held if isinstance(entry, RunSet))
        return header

    def split(self) -> list[Self]:
        """One document per run and per set."""
        return [self.with_entries([entry.model_copy(deep=True)]) for entry in self.entries]

    def to_frame(self, *, sets: bool = False, names: bool = True) -> "pl.DataFrame":
        """A row per run (or set) and a column per metric, headed by name or else by accession.

        A tuple gives a list column, a matrix a list of lists, and a table a struct of lists.
        """
        from qcml._model.frames import entries_frame

        return entries_frame(self.sets if sets else self.runs, names)
