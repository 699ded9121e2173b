"""Writes mzTab, and says what keeps the result from being valid."""

import re
import shutil
import tempfile
from collections import Counter
from pathlib import Path
from typing import IO

import polars as pl

import qcml_cv
from qcml._core.notes import Note, Notes
from qcml._findings.collector import Findings
from qcml._findings.finding import Report
from qcml._io.atomic import Destination, open_output
from qcml._io.source import Source
from qcml._io.text import Text
from qcml._rules.validation_job import ValidationJob
from qcml.mztab._complete import completed_metadata, completed_table
from qcml.mztab._document import Comment, MzTab
from qcml.mztab._layout import ROW_PREFIXES
from qcml.mztab._metadata import Metadata
from qcml.mztab._released import released
from qcml.mztab._validator import validate

_HEADERS = {row: header for header, row in ROW_PREFIXES.items()}
_BREAKS = "[\t\r\n]"


def write(document: MzTab, destination: Destination) -> list[Note]:
    notes = Notes()
    with tempfile.TemporaryDirectory(prefix="qcml-") as folder:
        draft = Path(folder, "draft.mzTab")
        with draft.open("wb") as stream:
            _write(released(document, notes), stream, notes)
        job = ValidationJob(Text(Source(draft)), Report(str(draft)), Findings(), qcml_cv.load())
        validate(job)
        errors = [finding for finding in job.findings.result() if finding.severity == "error"]
        with draft.open("rb") as stream, open_output(destination) as output:
            shutil.copyfileobj(stream, output)
    counts: Counter[tuple[str, str | None]] = Counter()
    for finding in errors:
        counts[finding.code, finding.subject] += finding.count
    for finding in errors:
        if count := counts.pop((finding.code, finding.subject), 0):
            notes.add("missing", f"line {finding.line} is not valid: {finding.message}", count)
    return notes.all()


def _write(document: MzTab, stream: IO[bytes], notes: Notes) -> None:
    metadata = completed_metadata(document, notes)
    names = [name for name in _HEADERS if name in document]
    # The comments of a section that was removed move to the end of the metadata.
    comments = [
        each if each.section in ("MTD", *names) else Comment(each.text, before=None)
        for each in document._comments
    ]
    _write_metadata(metadata, [each for each in comments if each.section == "MTD"], stream, notes)
    for name in names:
        table = completed_table(document[name], metadata, document._layout, notes)
        _write_table(name, table, [each for each in comments if each.section == name], stream, notes)


def _write_metadata(metadata: Metadata, comments: list[Comment], stream: IO[bytes], notes: Notes) -> None:
    placed: dict[str | int | None, list[Comment]] = {}
    for comment in comments:
        placed.setdefault(
            comment.before if comment.before == 0 or str(comment.before) in metadata else None, []
        ).append(comment)
    _write_comments(placed.pop(0, []), stream)
    for key, text in sorted(metadata.lines(), key=lambda line: metadata._layout.key_rank(line[0])):
        _write_comments(placed.pop(key, []), stream)
        if re.search(_BREAKS, text):
            notes.add("mended", "a tab or line break in a value became a space")
        stream.write(f"MTD\t{key}\t{re.sub(_BREAKS, ' ', text)}\n".encode())
    _write_comments(placed.pop(None, []), stream)


def _write_table(
    name: str, table: pl.DataFrame, comments: list[Comment], stream: IO[bytes], notes: Notes
) -> None:
    stream.write(b"\n")
    _write_comments([each for each in comments if each.before == -1], stream)
    stream.write(
        ("\t".join([_HEADERS[name], *(re.sub(_BREAKS, "_", each) for each in table.columns)]) + "\n").encode()
    )
    if broken := sum(int(cells.str.contains(_BREAKS).sum()) for cells in table):
        notes.add("mended", "a tab or line break in a value became a space", broken)
        table = table.select(pl.all().str.replace_all(_BREAKS, " "))
    rows = table.select(pl.repeat(name, table.height).alias("\tprefix"), pl.all())
    start = 0
    for comment in [*(each for each in comments if each.before != -1), None]:
        end = max(start, comment.before) if comment and isinstance(comment.before, int) else rows.height
        if start < min(end, rows.height):
            stream.flush()
            rows[start:end].write_csv(stream, separator="\t", include_header=False, quote_style="never")
        _write_comments([comment] if comment else [], stream)
        start = end


def _write_comments(comments: list[Comment], stream: IO[bytes]) -> None:
    stream.writelines(f"COM\t{comment.text}\n".encode() if comment.text else b"COM\n" for comment in comments)
