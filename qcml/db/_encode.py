"""Runs and sets as rows.

The typed columns hold what can be queried. What they cannot hold exactly is in `details`, as JSON.
"""

import hashlib
import json
import math
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any, NamedTuple

from qcml._core.dates import as_utc
from qcml._model.compact import CompactMetric, Template, expanded
from qcml._model.document import ANNOTATION, Quality, Run
from qcml._model.flat import numeric_items
from qcml._model.shapes import shape_of
from qcml._model.terms import Metric, Parameter
from qcml._qcml.cells import number_or_text
from qcml.db._tables import KEY_LENGTH

Row = tuple[Any, ...]
CHUNK_SIZE = 1 << 20
"""Larger content is cut into the table `chunk`, since MySQL refuses statements over a few megabytes."""
IN_CHUNKS = "chunked"
NUMBER_WIDTH = 5
"""A row of `Rows.numbers` is a run, a term, a position, a kind and a number."""
_JSON = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"))
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_LARGEST_EXACT_INTEGER = 2**53
_IN_COLUMNS = ("accession", "name", "definition", "value", "unit")
_other_metric_fields = itemgetter(*(name for name in Metric.model_fields if name not in _IN_COLUMNS))
_other_unit_fields = itemgetter(
    *(name for name in Parameter.model_fields if name not in ("accession", "name"))
)
_PLAIN_METRIC = _other_metric_fields(Metric(accession="", name="").__dict__)
_PLAIN_UNIT = _other_unit_fields(Parameter(accession="", name="").__dict__)


class TermKey(NamedTuple):
    """A row of `term` without its ID."""

    accession: str
    name: str
    item: str
    unit_accession: str | None
    unit_name: str | None
    definition: str | None


@dataclass
class Rows:
    """The rows of several runs. Runs and terms are numbered from 0 here; the writer gives the real IDs."""

    runs: list[Row] = field(default_factory=list)
    metadata: list[Row] = field(default_factory=list)
    numbers: list[Any] = field(default_factory=list)
    """The rows of `metric` that need neither text nor details, end to end, so that a column is a slice."""
    metrics: list[Row] = field(default_factory=list)
    attachments: list[Row] = field(default_factory=list)
    chunks: list[Row] = field(default_factory=list)
    size: int = 0
    """Roughly the bytes that they take."""


class Encoder:
    def __init__(self) -> None:
        self.rows = Rows()
        self.terms: dict[Row, int] = {}
        """The number of each `TermKey`, in the order of first use."""
        self._exact_terms: dict[Row, int] = {}
        self._template_terms: dict[Template, int | None] = {}
        self._digest = hashlib.sha256()

    def checksum(self, header: str) -> str:
        """Of all the content. Stored checksums are compared with it, so how it is made must not change."""
        digest = self._digest.copy()
        digest.update(as_json([header, [key for key in self.terms if not key[2]]]).encode())
        return digest.hexdigest()

    def add(self, entry: Quality, metrics: Sequence[CompactMetric]) -> None:
        rows, run = self.rows, len(self.rows.runs)
        starts = len(rows.numbers), len(rows.metrics), len(rows.attachments), len(rows.chunks)
        self._add_metrics(run, metrics)
        details = entry.model_dump(exclude={"metrics", "attachments"}, exclude_defaults=True)
        if (label := key_text(entry.label)) == entry.label:
            del details["label"]
        instrument, acquired = entry.instrument, entry.acquired
        moment = (
            as_utc(acquired).isoformat(" ", "microseconds")
            if acquired and 1000 <= acquired.year < 9999
            else None
        )
        kind = "run" if isinstance(entry, Run) else "set"
        rows.runs.append(
            (kind, label, instrument and key_text(instrument), moment, self._details(run, "run", details))
        )
        rows.metadata += [(run, position, *fact) for position, fact in enumerate(_facts(entry))]
        for position, attachment in enumerate(entry.attachments):
            data, owner = attachment.data, f"attachment {position}"
            described = self._details(
                run, f"{owner} details", attachment.model_dump(exclude={"data"}, exclude_defaults=True)
            )
            names = key_text(attachment.accession), key_text(attachment.name)
            rows.attachments.append((run, position, *names, None if data is None else len(data), described))
            self._add_chunks(run, owner, data or b"")
        rows.size += 500 + 150 * len(metrics)
        self._add_to_digest(*starts)

    def _add_to_digest(self, numbers: int, metrics: int, attachments: int, chunks: int) -> None:
        """Takes the latest run, whose rows start at these positions."""
        rows = self.rows
        if len(rows.numbers) > numbers:
            terms, positions, kinds, values = [
                rows.numbers[numbers + column :: NUMBER_WIDTH] for column in range(1, NUMBER_WIDTH)
            ]
            layout = f"<{2 * len(terms)}i{len(values)}d"
            self._digest.update(struct.pack(layout, *terms, *positions, *values) + "".join(kinds).encode())
        kind, label, _, _, details = rows.runs[-1]
        others = [row[1:] for row in (*rows.metrics[metrics:], *rows.attachments[attachments:])]
        self._digest.update(json.dumps([kind, label, details, others]).encode())
        for row in rows.chunks[chunks:]:
            self._digest.update(row[-1])

    def _add_metrics(self, run: int, metrics: Sequence[CompactMetric]) -> None:
        """Imports spend their time here, so the usual metric, one finite number, takes a short way."""
        numbers, known = self.rows.numbers, self._template_terms
        for position, metric in enumerate(metrics):
            if isinstance(metric, tuple):
                template, value = metric
                if (term := known.get(template)) is None:
                    term = known[template] = self._plain_term(template.metric)
            else:
                term, value = self._plain_term(metric), metric.value
            if term is not None and type(value) is float and value and value - value == 0:
                numbers += (run, term, position, "float", value)
            elif term is not None and type(value) is int and abs(value) < _LARGEST_EXACT_INTEGER:
                numbers += (run, term, position, "integer", float(value))
            else:
                self._add_metric(run, position, expanded(metric))

    def _plain_term(self, metric: Metric) -> int | None:
        """The number of the term that holds all of a metric but its value, if there is one yet."""
        fields = metric.__dict__
        if _other_metric_fields(fields) != _PLAIN_METRIC:
            return None
        if (unit := fields["unit"]) is None:
            unit_accession = unit_name = None
        elif type(unit) is Parameter and _other_unit_fields(unit.__dict__) == _PLAIN_UNIT:
            unit_accession, unit_name = unit.accession, unit.name
        else:
            return None
        return self._exact_terms.get(
            (fields["accession"], fields["name"], "", unit_accession, unit_name, fields["definition"])
        )

    def _add_metric(self, run: int, position: int, metric: Metric) -> None:
        unit = metric.unit if isinstance(metric.unit, Parameter) else None
        exact = TermKey(
            metric.accession,
            metric.name,
            "",
            unit.accession if unit else None,
            unit.name if unit else None,
            metric.definition,
        )
        key = TermKey(
            key_text(exact.accession),
            _text(exact.name),
            "",
            exact.unit_accession and key_text(exact.unit_accession),
            exact.unit_name and _text(exact.unit_name),
            exact.definition and _text(exact.definition),
        )
        term = self.terms.setdefault(key, len(self.terms))
        details = metric.model_dump(exclude={"value"}, exclude_defaults=True)
        if key == exact:
            self._exact_terms[key] = term
            details = {
                name: each
                for name, each in details.items()
                if name not in ("accession", "name", "definition")
            }
            if unit and _other_unit_fields(unit.__dict__) == _PLAIN_UNIT:
                del details["unit"]
        kind, number, text, is_exact = _columns(metric.value)
        if not is_exact:
            details["value"] = metric.value
        if details or number is None:
            self.rows.metrics.append(
                (run, term, position, kind, number, text, self._details(run, f"metric {position}", details))
            )
            self.rows.size += len(text or "")
        else:
            self.rows.numbers += (run, term, position, kind, number)
        for item, cell in dict(numeric_items(metric.value)).items():
            if (number := _number(cell)) is not None:
                item_term = self.terms.setdefault(
                    key._replace(item=_text(item), definition=None), len(self.terms)
                )
                self.rows.numbers += (run, item_term, position, "item", number)
                self.rows.size += 150

    def _details(self, run: int, owner: str, details: dict[str, Any]) -> str | None:
        text = as_json(details) if details else None
        if text and len(text) > CHUNK_SIZE:
            self._add_chunks(run, owner, text.encode())
            return json.dumps(IN_CHUNKS)
        self.rows.size += len(text or "")
        return text

    def _add_chunks(self, run: int, owner: str, data: bytes) -> None:
        starts = range(0, len(data), CHUNK_SIZE)
        self.rows.chunks += [
            (run, owner, position, data[start : start + CHUNK_SIZE]) for position, start in enumerate(starts)
        ]
        self.rows.size += len(data)


def as_json(data: Any) -> str:
    # A lone surrogate becomes its JSON escape.
    return _JSON.encode(data).encode("utf-8", "backslashreplace").decode()


def storable(text: str) -> str:
    return _text(text)


def key_text(text: str) -> str:
    return _text(text, KEY_LENGTH)


def _text(text: str, length: int = CHUNK_SIZE) -> str:
    text = text[:length]
    return text if text.isprintable() else _UNSTORABLE.sub("\ufffd", text)


def _number(value: float) -> float | None:
    return float(value) + 0.0 if abs(value) < 1e308 else None


def _columns(value: Any) -> tuple[str, float | None, str | None, bool]:
    """`kind`, `number` and `text`, and whether they hold the value exactly."""
    if value is None:
        return "none", None, None, True
    if isinstance(value, str):
        return "text", None, _text(value), _text(value) == value
    if isinstance(value, bool):
        return "boolean", float(value), None, True
    if isinstance(value, int):
        return "integer", _number(value), None, abs(value) < _LARGEST_EXACT_INTEGER
    if isinstance(value, float):
        if not math.isfinite(value):  # MySQL has no such numbers, and SQLite no NaN
            return "float", None, json.dumps(value), True
        return "float", value + 0.0, None, str(value) != "-0.0"
    return shape_of(value), None, None, False


def _facts(entry: Quality) -> Iterator[Row]:
    for term in (*entry.parameters, *(each for file in entry.input_files for each in file.properties)):
        name, accession, value = term.name, term.accession, term.value
        if accession == ANNOTATION:
            name, _, value = str(value).partition("=")
        if not isinstance(value, list | dict):
            number = number_or_text(value) if isinstance(value, str) else value
            yield (
                key_text(name),
                key_text(accession),
                None if value is None else key_text(str(value)),
                _number(number) if isinstance(number, int | float) else None,
            )
