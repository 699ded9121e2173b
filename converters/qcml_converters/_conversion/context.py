"""What a format's reader and writer are given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from qcml._core import Kind, Notes


@dataclass(frozen=True, kw_only=True)
class Options:
    """Facts that a source may lack, and choices that it may leave open."""

    location: str | None = None
    """The input file of runs that name none. `{label}` stands for the run's label."""
    input_format: str | None = None
    """That file's format term, where its extension does not tell it."""
    software: str | None = None
    """The program that made the source, where the source names none."""
    software_version: str | None = None
    """That program's version."""
    timezone: str | None = None
    """For dates without one: `Z`, `+02:00` or `Europe/Brussels`."""
    annotations: Mapping[str, str] = field(default_factory=dict)
    """Key-value metadata for every run. The key `instrument` names the instrument."""
    keep_terms: bool = False
    """Leave legacy QC terms as they are."""
    replace: bool = False
    """In a database, replace an earlier document of the same name that shares a label."""
    peak_files: Sequence[str] = ()
    """The peak file of each run in search results, in their order."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """A table's header for each role, such as `sequence` or `label`."""
    section: str | None = None
    """The mzTab section to write as a table."""
    collection: str = "USI000000"
    """The data set that USIs name, such as `PXD000001`."""
    encoding: str | None = None
    """A table's text encoding, where the guess is wrong."""
    decimal: Literal[".", ","] | None = None
    """A table's decimal mark, where its numbers leave that open."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in a table's dates."""
    sheet: str | None = None
    """The name of a workbook's sheet."""
    extra: Mapping[str, str] = field(default_factory=dict)
    """Options of formats from other packages."""


class Context:
    """The options of one conversion, and its report so far.

    Args:
        options: None stands for the defaults.
    """

    def __init__(self, options: Options | None = None) -> None:
        self.options = options or Options()
        self._notes = Notes()
        self._wants_proteins = False
        """Inferring proteins takes time, so it is done only for a destination that has a place for them."""

    def note(self, kind: Kind, message: str, count: int = 1) -> None:
        """Add to the report. Anything of the source that the result lacks is noted as `dropped`.

        Args:
            kind: Such as `assumed`, `mended`, `missing` or `dropped`.
            message: What happened. Notes of the same kind and message are merged.
            count: How often it happened.
        """
        self._notes.add(kind, message, count)
