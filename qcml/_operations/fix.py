"""Repairs what has one right answer, and nothing else."""

import io
import os
import shutil
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from qcml._core import dates
from qcml._core.errors import Malformed, UsageError
from qcml._findings.finding import Report
from qcml._formats import not_taken, recognise
from qcml._io.atomic import atomic_output, open_output
from qcml._io.inputs import protect, protecting_inputs, refuse_input
from qcml._io.source import Source
from qcml._io.text import Text
from qcml._operations.validate import validate
from qcml._rules.fix_job import Change, FixJob


@dataclass(frozen=True)
class Repair:
    changes: list[Change]
    report: Report
    """The validation of the repaired file: what is left for a person."""


@protecting_inputs()
def fix(
    source: str | os.PathLike[str],
    destination: str | os.PathLike[str],
    *,
    timezone: str | None = None,
    encoding: str | None = None,
    warnings: bool = False,
) -> Repair:
    """Write a repaired copy of a qcML, mzQC or mzTab file. No measured value is altered.

    A valid file is copied as it is, unless `warnings` asks to repair those too. `timezone` is for dates without one,
    and `encoding` for a file that is not UTF-8 and does not say what it is.
    """
    protect([source])
    refuse_input(destination)
    opened = Source(source)
    format = recognise(opened)
    if not format.fix:
        raise UsageError(str(not_taken(opened.name, format, "fix")))
    text, original = Text(opened, encoding), validate(source)
    if encoding and _is_utf8(opened):  # as after an earlier fix, which must not be decoded again
        text, encoding = Text(opened), None
    job = FixJob(text, original, dates.time_zone(timezone) if timezone else None, bool(encoding))
    if encoding and format.name != "mzTab":  # in a wrong encoding, XML and JSON may not even parse
        job.report = validate(io.StringIO(b"".join(text.chunks()).decode()))
    with tempfile.TemporaryDirectory(prefix="qcml-") as folder:
        scratch = Path(folder, "repaired")
        if warnings or not original.valid:
            with scratch.open("wb") as stream:
                try:
                    format.fix(job, stream)
                except Malformed as error:
                    if error.code == "FILE_ENCODING":
                        error.cause += f"; {error.hint or 'name the right one with --encoding'}"
                    else:
                        error.cause += "; that needs a person, and nothing can be repaired before it"
                    raise
        changes = job.changes()
        is_packed = os.fspath(destination).lower().endswith(".gz")
        report = validate(scratch) if changes else original
        if not changes and is_packed and opened.compressed:
            with atomic_output(destination) as stream, Path(source).open("rb") as content:
                shutil.copyfileobj(content, stream)
        else:
            with (
                open_output(destination) as stream,
                scratch.open("rb") if changes else opened.open() as content,
            ):
                shutil.copyfileobj(content, stream)
    return Repair(changes, replace(report, path=os.fspath(destination)))


def _is_utf8(source: Source) -> bool:
    try:
        text = Text(source)
    except Malformed:  # it declares an unknown encoding
        return False
    return text.encoding == "utf-8" and not any(text.guessed_at for _ in text.chunks())
