"""What the checks find, and how it can be repaired. The validator and the fixer both listen to this."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from qcml._findings.collector import Fault


class Edit(NamedTuple):
    """A change to the element whose start tag is at `offset` in the text."""

    offset: int
    attributes: Mapping[str, str] | None = None
    """New values. An attribute that is absent is added."""
    renamed: tuple[str, str] | None = None
    text: str | None = None
    """All new content, for an element without children."""
    inserted: str | None = None
    """Markup to put before the first child. `{p}` stands for the element's own namespace prefix."""


class Repair(NamedTuple):
    kind: str
    detail: str
    edit: Edit
    is_certain: bool = True
    further: tuple[Edit, ...] = ()


class Log(Protocol):
    is_fixing: bool

    def add(self, fault: Fault, line: int, repair: Repair | None = None, count: int = 1) -> None: ...

    def fact(self, key: str, question: str) -> str | None:
        """A fact that only the user knows."""
