"""A short account of what a source holds."""

from dataclasses import dataclass, field

from qcml._core.notes import Note


@dataclass
class Info:
    """A source's format, version and counts."""

    format: str
    version: str | None
    counts: dict[str, int | float | None]
    notes: list[Note] = field(default_factory=list)
    """What the reader had to assume."""
