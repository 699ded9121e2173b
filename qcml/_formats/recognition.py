"""Tells a file's format by its content, and names one that a command does not take."""

import os
from collections.abc import Iterator
from pathlib import Path

from qcml._core.errors import Malformed, QcmlError
from qcml._formats.entries.runs import is_imzml
from qcml._formats.format import BuiltIn, later
from qcml._formats.names import by_name, split_name
from qcml._formats.sniffers import MZTAB_LINE, xml_root
from qcml._formats.table import BUILT_IN, added, named
from qcml._io.folders import is_vendor_folder
from qcml._io.source import Progress, Source, SourceLike
from qcml._io.text import head_text

_HDF5 = b"\x89HDF\r\n\x1a\n"
_OTHER_CONTENT = {
    _HDF5: "HDF5 without the extension .mzMLb",
    b"PK\x03\x04": "a zip archive or workbook",
    b"%PDF": "a PDF",
    b"\xd0\xcf\x11\xe0": "an Office file",
    b"\x1f\x8b": "gzip inside gzip",
}


def recognise(source: Source) -> BuiltIn:
    """The format of a source. The name only decides which parser explains content that is too broken to tell."""
    start = source.head(32)
    for each in BUILT_IN:
        if each.signature and start.startswith(each.signature):
            return each
    if source.folder or (start.startswith(b"SQLite") and split_name(source.name)[1] == ".tdf"):
        return named("Bruker TDF")
    # Of the formats in HDF5, only the name tells which one it is.
    if start.startswith(_HDF5) and split_name(source.name)[1] == ".mzmlb":
        return named("mzMLb")
    # Parquet keeps its headers at the end.
    if start.startswith(b"PAR1") and later("qcml_converters._conversion.readers:as_results")(
        str(source.path)
    ):
        return named("PSM-table")
    head = head_text(source).lstrip("\ufeff \t\r\n")
    if not head:
        raise Malformed(source.name, "the file is empty", 1, code="FILE_EMPTY")
    suggested = by_name(source.name)
    if is_imzml(head):
        return named("imzML")
    for each in _in_order():
        # A broken mzTab would pass for a table, and so would a zip archive or a peak list that is not read.
        if each.is_loose and suggested and (suggested.recognises or suggested.advice):
            break
        if each.recognises and each.recognises(head):
            return each
    if suggested and _resembles(suggested, head):
        return suggested
    if head.startswith("<") and xml_root(head) is None:
        return named("qcML")
    cause = f"this is {_described(start, head)}, which is in no format that this toolkit reads"
    raise Malformed(source.name, cause, 1, code="FORMAT_UNKNOWN")


def format_of(path: Path) -> BuiltIn | None:
    """By content, a vendor's folder too; by name for a file so broken that its reader should say why."""
    try:
        if not path.is_dir():
            return recognise(Source(path))
        inside = {each.name.lower().removesuffix(".gz") for each in path.iterdir()}
    except (QcmlError, OSError):
        return by_name(path.name, with_added=True)
    marked = (each for each in BUILT_IN if each.marker and each.marker.lower() in inside)
    # Of a folder that ends in .raw, only Waters' can be meant.
    fallback = named("Waters RAW") if path.suffix.lower() == ".raw" else by_name(path.name)
    return next(marked, None) or fallback


def source_of(origin: SourceLike, progress: Progress | None = None) -> Source:
    """As `Source`, but the folder of a run that is not read is named for what it is."""
    if isinstance(origin, str | os.PathLike) and is_vendor_folder(path := Path(origin)):
        format = format_of(path)
        if format and format.advice:
            cause = f"this is {format.name}, whose spectra are not read; {format.advice}"
            raise Malformed(os.fspath(origin), cause, code="FORMAT_UNKNOWN", hint=format.advice)
    return Source(origin, progress)


def not_taken(name: str, format: BuiltIn, command: str) -> Malformed:
    """The error for a format that is known, but is not for this command."""
    takers = {
        "validate": format.validate,
        "fix": format.fix,
        "info": format.info or format.read,
        "convert": format.read,
        "generate": format.holds in ("spectra", "vendor", "mztab"),
    }
    others = ", ".join(f"`qcml {each}`" for each, is_taken in takers.items() if is_taken and each != command)
    hint = format.advice or f"it can be given to {others}"
    what = {"table": "a table", "PSM-table": "a table of PSMs"}.get(format.name, format.name)
    cause = f"this is {what}, which `qcml {command}` does not take; {hint}"
    return Malformed(name, cause, 1, code="FORMAT_UNKNOWN", hint=hint)


def _in_order() -> Iterator[BuiltIn]:
    """Looking for other packages' formats takes time, so the standards come first."""
    yield from (each for each in BUILT_IN if not each.is_loose)
    yield from added()
    yield from (each for each in BUILT_IN if each.is_loose)


def _resembles(format: BuiltIn, head: str) -> bool:
    if format.name == "mzQC":
        return head.startswith("{")
    if format.name == "mzTab":
        return bool(MZTAB_LINE.search(head.replace("\r", "\n")))
    return bool(format.advice and not format.recognises)


def _described(start: bytes, head: str) -> str:
    if root := xml_root(head):
        return "a web page" if root.lower() == "html" else f"XML with the root <{root}>"
    if head.startswith(("{", "[")):
        return 'JSON whose root is not an object with the key "mzQC"'
    for mark, kind in _OTHER_CONTENT.items():
        if start.startswith(mark):
            return kind
    first = "".join(each if each.isprintable() else " " for each in head.splitlines()[0][:60])
    return "binary data" if "\0" in head else f'text that starts with "{first}"'
