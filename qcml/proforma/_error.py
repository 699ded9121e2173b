"""The parser's error."""

from dataclasses import dataclass

from qcml._core.errors import QcmlError


class ProFormaError(QcmlError, ValueError):
    """The text is not ProForma.

    Args:
        cause: What is wrong.
        position: The index into the text, counted from 0.
    """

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
    """A name or accession that was not found."""

    tag: str
    """The text that was not found."""
    suggestion: str | None
    """The name that was probably meant."""
    checked: bool
    """False if the ontology is not held or may be newer than our copy, so that the tag may still be right."""
