"""What can go wrong with a USI."""

from qcml._core.errors import QcmlError


class UsiError(QcmlError, ValueError):
    """A text is no USI, or the given parts make none.

    `code` is the finding code, and `position` counts characters from 0.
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
