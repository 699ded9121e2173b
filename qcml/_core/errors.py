"""The exceptions and warnings that the library raises."""


class QcmlError(Exception):
    """Base class of this library's errors. The message is fit to show to a user."""


class ReadError(QcmlError):
    """The content of a source cannot be read.

    Args:
        source: The file's name.
        cause: What is wrong.
        line: The line, from 1.
        column: The character or cell in that line, from 1.
    """

    def __init__(self, source: str, cause: str, line: int | None = None, column: int | None = None) -> None:
        super().__init__(source, cause, line, column)
        self.source = source
        self.cause = cause
        self.line = line
        self.column = column

    def __str__(self) -> str:
        place = "".join(f":{number}" for number in (self.line, self.column) if number)
        return f"{self.source}{place}: {self.cause}"


class Malformed(ReadError):
    """A read error that validation reports under a finding code."""

    def __init__(
        self,
        source: str,
        cause: str,
        line: int | None = None,
        column: int | None = None,
        code: str = "FILE_DAMAGED",
        hint: str | None = None,
    ) -> None:
        super().__init__(source, cause, line, column)
        self.args = (*self.args, code, hint)
        self.code = code
        self.hint = hint


class WriteError(QcmlError):
    """The data cannot be written as asked. The destination is left as it was."""


class UsageError(QcmlError, ValueError):
    """An argument makes no sense, whatever the data."""


class WriteWarning(UserWarning):
    """The writer had to repair something, or put a placeholder for a required fact."""
