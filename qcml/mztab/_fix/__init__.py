"""Repairs mzTab in bounded memory. What to repair is decided in `_repairs`, which the rules ask too."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import IO

from qcml._io.text import Text, head_text
from qcml._rules.fix_job import FixJob
from qcml.mztab._drafts import draft_of
from qcml.mztab._fix.drafts import Release
from qcml.mztab._fix.facts import field_of, spelled
from qcml.mztab._fix.sections import Sections
from qcml.mztab._fix.table import Outline
from qcml.mztab._layout import ROW_PREFIXES, Layout, generic, indices, layout_for
from qcml.mztab._repairs.keys import letters
from qcml.mztab._repairs.lines import retabbed, retabbed_block
from qcml.mztab._scan import BLOCK_SIZE, Line, Scanner, _count, layout_of

_KEY_OR_HEADER = re.compile(f'\n([ "\ufeff]*(?:MTD|{"|".join(ROW_PREFIXES)})[^\n]*)'.encode(), re.IGNORECASE)
_ROW_STARTS = [f"{prefix}\t".encode() for prefix in ROW_PREFIXES.values()]


def fix(job: FixJob, stream: IO[bytes]) -> None:
    metadata, header, has_semicolons = _outline(job.text)
    layout, release = layout_of(metadata, header)[0], None
    if draft_of(metadata):
        release = Release(metadata, header)
        layout = release.layout
        text = f"bring it to {layout.version}; columns that the release lacks become opt_global_ columns"
        if not (release.is_possible and job.agrees("FORMAT_DRAFT", text)):
            if not job.is_draft:  # its separators hid that from validation
                stream.writelines(block for block, _, _ in _blocks(job, None))
                _record_text(job)
            return
    if version := job.facts.get("mzTab-version"):
        layout = layout_for(version, layout.is_m)
    for key in job.facts:
        field_of(key, layout)
    scanner = Scanner(job.text)
    with ExitStack() as stack:
        sections = Sections(job, Outline(layout, has_semicolons, _thermo_runs(job, metadata, layout)), stack)
        for block, first, count in _blocks(job, release):
            sections.take(block, first, scanner.cut(block, first, count))
        sections.write(stream)
    _record_text(job)


def _record_text(job: FixJob) -> None:
    job.record_encoding()
    if job.changes() and "\r" in head_text(job.text.source):
        job.record("the line ends", "each became a line feed", 1)


def _thermo_runs(job: FixJob, metadata: list[Line], layout: Layout) -> list[int]:
    values = {line.cells[0]: line.cells[-1] for line in metadata}
    values |= {
        key: spelled(key, job.facts[key], layout)
        for key in job.facts
        if key.endswith("]-id_format") and indices(key)
    }
    return [
        indices(key)[0]
        for key, value in values.items()
        if generic(key) == "ms_run[n]-id_format" and "MS:1000768" in value
    ]


def _blocks(job: FixJob, release: Release | None) -> Iterator[tuple[bytes, int, int]]:
    """Blocks of lines with plain prefixes and tabs, each with the number of its first and their count."""
    first = 1
    for whole in job.text.blocks(BLOCK_SIZE):
        start = _start_of_last_rows(whole)
        if block := whole[:start]:
            plain = retabbed_block(
                block, first, lambda line, number: job.record(line.kind, line.detail, number)
            )
            count = _count(block, "\n")
            yield release.block(plain, job.record) if release else plain, first, count
            first += count
        if rows := whole[start:]:
            count = _count(rows, "\n")
            yield rows, first, count
            first += count


def _start_of_last_rows(block: bytes) -> int:
    """From where on all lines are rows of one section. Those need no look at each line."""
    last = block.rfind(b"\n", 0, -1) + 1
    prefix = block[last : last + 4]
    if prefix not in _ROW_STARTS:
        return len(block)
    others = [match.end() for match in re.finditer(b"\n(?!%b|\\Z)" % prefix, block)]
    if not others and block.startswith(prefix):
        return 0
    return block.index(b"\n", max(others, default=0)) + 1


def _outline(text: Text) -> tuple[list[Line], Line | None, bool]:
    """The metadata wherever it stands, the first header, and whether the file was saved with semicolons."""
    scanner = Scanner(text)
    metadata: list[Line] = []
    header, has_semicolons = None, False
    for block in text.blocks():
        for raw in map(bytes.decode, _KEY_OR_HEADER.findall(b"\n" + block[: _start_of_last_rows(block)])):
            repaired = retabbed(raw)
            line = scanner.line(0, repaired.text if repaired else raw)
            if line and line.prefix in ROW_PREFIXES:
                has_semicolons |= bool(repaired and repaired.separator == ";")
                header = header or line
            elif line and line.prefix == "MTD" and line.cells:
                key = "mzTab-version" if letters(line.cells[0]) == "mztabversion" else line.cells[0]
                metadata.append(replace(line, cells=[key, *filter(None, line.cells[1:])]))
    return metadata, header, has_semicolons
