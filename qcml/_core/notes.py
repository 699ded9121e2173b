"""What a reader had to assume, and what a writer had to change."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

Kind = Literal[
    "assumed", "mended", "stand-in", "carried", "mapped", "missing", "dropped", "kept", "replaced", "invalid"
]
_WORDS = {"mended": "repaired", "stand-in": "placeholder", "carried": "preserved"}
"""What a person reads for the kinds whose values are kept for programs."""
_MOST_NOTES = 200


@dataclass(frozen=True)
class Note:
    """One remark of a reader, writer or converter, and how often it applied."""

    kind: Kind
    """What happened, such as `assumed` or `dropped`."""
    message: str
    """To what."""
    count: int = 1
    """How often."""

    def __str__(self) -> str:
        return f"{_WORDS.get(self.kind, self.kind)}: {self.message}" + (
            f" ({self.count:,} times)" if self.count > 1 else ""
        )


class Notes:
    """Collects notes, counting repeats."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[Kind, str]] = Counter()

    def add(self, kind: Kind, message: str, count: int = 1) -> None:
        if len(self._counts) >= _MOST_NOTES and (kind, message) not in self._counts:
            message = "further cases"
        self._counts[kind, message] += count

    def all(self) -> list[Note]:
        return [Note(kind, message, count) for (kind, message), count in self._counts.items()]
