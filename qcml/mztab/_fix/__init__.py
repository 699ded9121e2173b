"""Repairs mzTab in bounded memory. What to repair is decided in `_repairs`, which the rules ask too."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import IO

from qcml._io.text import Text, head_text
from qcml._rules.fix_job import FixJob
from qcml.mztab._drafts import draft_of
from qcml.mztab._fix.sections import Sections
from qcml.mztab._layout import ROW_PREFIXES
from qcml.mztab._repairs.keys import letters
from qcml.mztab._repairs.lines import retabbed, retabbed_block
from qcml.mztab._scan import BLOCK_SIZE, Line, Scanner, layout_of

_KEY_OR_HEADER = re.compile(f'\n([ "\ufeff]*(?:MTD|{"|".join(ROW_PREFIXES)})[^\n]*)'.encode(), re.IGNORECASE)


def fix(job: FixJob, stream: IO[bytes]) -> None:
    if job.is_draft:
        return
    metadata, header, has_semicolons = _outline(job.text)
    blocks = _blocks(job)
    if draft_of(metadata):  # its separators hid that from validation
        stream.writelines(block for _, block in blocks)
    else:
        scanner = Scanner(job.text)
        with ExitStack() as stack:
            sections = Sections(job, layout_of(metadata, header)[0], has_semicolons, stack)
            for first, block in blocks:
                sections.take(block, first, scanner.cut(block, first))
            sections.write(stream)
    job.record_encoding()
    if job.changes() and "\r" in head_text(job.text.source):
        job.record("the line ends", "each became a line feed", 1)


def _blocks(job: FixJob) -> Iterator[tuple[int, bytes]]:
    """Blocks of lines with plain prefixes and tabs, each with the number of its first."""
    first = 1
    for block in job.text.blocks(BLOCK_SIZE):
        yield (
            first,
            retabbed_block(block, first, lambda line, number: job.record(line.kind, line.detail, number)),
        )
        first += block.count(b"\n")


def _outline(text: Text) -> tuple[list[Line], Line | None, bool]:
    """The metadata wherever it stands, the first header, and whether the file was saved with semicolons."""
    scanner = Scanner(text)
    metadata: list[Line] = []
    header, has_semicolons = None, False
    for block in text.blocks():
        for raw in map(bytes.decode, _KEY_OR_HEADER.findall(b"\n" + block)):
            repaired = retabbed(raw)
            line = scanner.line(0, repaired.text if repaired else raw)
            if line and line.prefix in ROW_PREFIXES:
                has_semicolons |= bool(repaired and repaired.separator == ";")
                header = header or line
            elif line and line.prefix == "MTD" and line.cells:
                key = "mzTab-version" if letters(line.cells[0]) == "mztabversion" else line.cells[0]
                metadata.append(replace(line, cells=[key, *filter(None, line.cells[1:])]))
    return metadata, header, has_semicolons
