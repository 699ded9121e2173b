"""A short account of what a source holds."""

from dataclasses import dataclass, field

from qcml._core.notes import Note


@dataclass
class Info:
    """A source's format, version and counts."""

    format: str
    """Such as `mzQC`."""
    version: str | None
    """The format's version, where the source states one."""
    counts: dict[str, int | float | None]
    """By the keys of `qcml info --format json`."""
    notes: list[Note] = field(default_factory=list)
    """What the reader had to assume."""
