"""The parser's error."""

from dataclasses import dataclass

from qcml._core.errors import QcmlError


class ProFormaError(QcmlError, ValueError):
    """The text is not ProForma. `position` is an index into the text, counted from 0."""

    def __init__(self, cause: str, position: int) -> None:
        super().__init__(cause, position)
        self.cause = cause
        self.position = position

    def __str__(self) -> str:
        return f"ProForma, character {self.position + 1}: {self.cause}"


def quoted(text: str) -> str:
    """A user's text, short enough for a message."""
    return repr(text if len(text) <= 30 else text[:27] + "...")


@dataclass(frozen=True, slots=True)
class UnknownModification:
    """A name or accession that was not found. With `checked` false it may be right all the same."""

    tag: str
    suggestion: str | None
    checked: bool
