"""An entry of the format table."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

Content = Literal["qc", "mztab", "spectra", "vendor", "proteins", "other"]


@dataclass(frozen=True, kw_only=True)
class Format:
    """A file format, and what can be done with it. Other packages add one by the entry point `qcml.formats`."""

    name: str
    """For `--from` and `--to`. A name may stand once for each kind of content."""
    holds: Content
    """`qc` for metrics and `mztab` for identifications. Only these two can be converted."""
    description: str
    """A few words for lists of formats."""
    extensions: tuple[str, ...] = ()
    """In lower case, with the dot. They choose the format of a destination."""
    recognises: Callable[[str], bool] | None = None
    """Whether a file is of this format, by the first 64 kB of its text."""
    read: Callable[[str, Any], Any] | None = None
    """From a path and a `Context` to a `qcml.Document` or `qcml.Reader`, or to a `qcml.mztab.MzTab`."""
    write: Callable[[Any, str, Any], None] | None = None
    """Takes a `qcml.Reader` or a `qcml.mztab.MzTab`, a scratch path with the destination's name, and a `Context`."""
    validate: Callable[[Any], None] | None = None
    """Takes a job. It reads `job.lines()`, and calls `job.error(message, line)` for each fault."""
    term: str | None = None
    """The format's accession in PSI-MS."""


@dataclass(frozen=True, kw_only=True)
class BuiltIn(Format):
    """The toolkit's own entries have more handlers, whose arguments are private."""

    signature: bytes | None = None
    """The first bytes of a binary file."""
    marker: str | None = None
    """What a vendor's folder of this format holds."""
    is_loose: bool = False
    """Its recogniser takes many kinds of table, so it is asked last and its extensions prove nothing."""
    advice: str | None = None
    """For a format that is known only by name."""
    open: Callable[..., Any] | None = None
    """From a `Source` to a `Reader`, or from a `Text` to a reader of spectra."""
    open_writer: Callable[..., Any] | None = None
    fix: Callable[..., None] | None = None
    """Takes a `FixJob` and a stream."""
    info: Callable[..., Any] | None = None
    """From a `Source` to an `Info`."""


def later(target: str, **fixed: Any) -> Callable[..., Any]:
    """The function `module:name`, imported at its first call. Listing the formats must not load polars or lxml."""
    module, _, name = target.partition(":")

    def call(*arguments: Any, **keywords: Any) -> Any:
        return getattr(importlib.import_module(module), name)(*arguments, **fixed, **keywords)

    return call
