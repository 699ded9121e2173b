"""What can go wrong with a USI."""

from qcml._core.errors import QcmlError


class UsiError(QcmlError, ValueError):
    """A text is not a USI, or the given parts do not make one.

    Args:
        code: The finding code.
        cause: What is wrong.
        position: The index into the text, counted from 0.
        hint: How to repair it.
    """

    def __init__(self, code: str, cause: str, position: int = 0, hint: str | None = None) -> None:
        super().__init__(code, cause, position, hint)
        self.code = code
        self.cause = cause
        self.position = position
        self.hint = hint

    def __str__(self) -> str:
        return f"invalid USI: {self.cause}" + (f"; {self.hint}" if self.hint else "")


class ResolveError(QcmlError, LookupError):
    """A well-formed USI leads to no spectrum, or to more than one."""
