"""What a generator can give besides plain values, and the terms that it may define."""

import re
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import IO, Any, Literal

import qcml_cv

_SHAPES = {"scalar": "MS:4000003", "tuple": "MS:4000004", "table": "MS:4000005", "matrix": "MS:4000006"}
_TYPES = {int: "xsd:int", float: "xsd:float", str: "xsd:string", bool: "xsd:boolean"}


@dataclass(frozen=True)
class Unavailable:
    """In place of a value: the metric is left out, and the reason is recorded."""

    reason: str
    """Why there is no value."""


class NotApplicable(Exception):
    """Raised when an input gives a generator nothing to do. That is no failure."""


@dataclass(frozen=True)
class Remark:
    """A line for the user, on standard error."""

    text: str
    """One sentence."""


@dataclass(frozen=True)
class Table:
    """A table that is too detailed to be a metric. `--tables FOLDER` writes it as `name.tsv`."""

    name: str
    """Tables of one name are joined over all runs."""
    frame: Any
    """A polars or pandas frame, or a dict of columns."""
    main: bool = False
    """Whether this is what `-o` writes when it names a table."""


@dataclass(frozen=True)
class File:
    """A file of the generator's own, which `--tables FOLDER` writes beside the tables.

    Args:
        name: The file's name, without folders. A run's file gets the run's label and a dot before it.
        content: Bytes, text (written as UTF-8), or a function that writes to the binary stream that it is given.
            The function is called only if the file is wanted, and after the generator has ended.
    """

    name: str
    content: bytes | str | Callable[[IO[bytes]], object] = field(repr=False)

    def write_to(self, stream: IO[bytes]) -> None:
        """Write the content.

        Args:
            stream: A file that is open for bytes.
        """
        if callable(self.content):
            self.content(stream)
        else:
            stream.write(self.content.encode() if isinstance(self.content, str) else self.content)


@dataclass(frozen=True)
class Term:
    """A metric or column that no vocabulary has. Its definition is written into every output."""

    accession: str
    """Capitals for a prefix of your own, a colon, and digits: `MYLAB:0000001`."""
    name: str
    """A few words, in lower case."""
    definition: str
    """One or two sentences that say how it is measured."""
    _: KW_ONLY
    shape: Literal["scalar", "tuple", "table", "matrix", "column"] = "scalar"
    """That of its value, or `column` for a column of a table."""
    type: type | None = float
    """`int`, `float`, `str` or `bool`; None if it is not fixed."""
    unit: str | None = None
    """An accession, such as `UO:0000010`."""
    columns: "Sequence[str | Term]" = ()
    """A table's columns, as accessions or terms."""
    advice: str = ""
    """What a bad value points to."""
    plain_name: str = ""
    """A short name for sentences and reports."""
    group: str = ""
    """sample, LC, source, MS1, MS2, identification or quantification. The next two need one."""
    bad: Literal["", "low", "high", "far"] = ""
    """The direction in which a value is bad; `far` is away from zero."""
    headline: bool = False
    """Whether runs are judged by it, against what their instrument achieves when it is well."""

    def __post_init__(self) -> None:
        # A term is the key of its value, so it must be hashable.
        object.__setattr__(self, "columns", tuple(self.columns))

    def _meaning(self) -> str:
        if not (self.plain_name or self.group or self.bad or self.headline):
            return self.advice
        return qcml_cv.Meaning(
            self.plain_name, group=self.group, bad=self.bad, headline=self.headline, advice=self.advice
        ).declaration()

    def _problem(self) -> str | None:
        if not re.fullmatch(r"[A-Z]+:[A-Z0-9]+", self.accession):
            return f'the accession "{self.accession}" is not written like MYLAB:0000001'
        if self.shape not in (*_SHAPES, "column") or self.type not in (*_TYPES, None):
            return f"{self.accession} has an unknown shape or type"
        if not self.name.strip() or not self.definition.strip():
            return f"{self.accession} needs a name and a definition"
        try:
            self._meaning()
        except ValueError as error:
            return f"{self.accession} {error}"
        return (
            f"{self.accession} needs columns if, and only if, it is a table"
            if bool(self.columns) != (self.shape == "table")
            else None
        )

    def _stanza(self) -> str:
        definition = f"{self.definition} {self._meaning()}".strip()
        lines = [
            "[Term]",
            f"id: {self.accession}",
            f"name: {_escaped(self.name)}",
            f'def: "{_escaped(definition)}" []',
        ]
        lines += [f"is_a: {_SHAPES[self.shape]}"] if self.shape in _SHAPES else []
        lines += (
            [f"relationship: has_value_type {_TYPES[self.type]}"] if self.type and not self.columns else []
        )
        lines += [f"relationship: has_units {self.unit}"] if self.unit else []
        return "\n".join(
            [
                *lines,
                *(f"relationship: has_column {getattr(each, 'accession', each)}" for each in self.columns),
            ]
        )


def as_obo(prefix: str, version: str, terms: Sequence[Term]) -> str:
    header = f"format-version: 1.2\ndata-version: {_escaped(version)}\nontology: {prefix.lower()}"
    return "\n\n".join([header, *(term._stanza() for term in terms)]) + "\n"


def _escaped(text: str) -> str:
    return re.sub(r'([\\"!{}])', r"\\\1", " ".join(text.split()))
