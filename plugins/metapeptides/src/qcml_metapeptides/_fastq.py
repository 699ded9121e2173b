"""Reads FASTQ in batches, with the bases and qualities of a batch end to end."""

import codecs
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from qcml import ReadError
from qcml_sdk.files import open_bytes

Bytes = NDArray[np.uint8]
Positions = NDArray[np.int64]

BLOCK = 1 << 20
UNKNOWN = 4
"""The code of an ambiguous base. A, C, G and T are 0 to 3."""
_NO_BASE = 255
_MATE = re.compile(rb" ([12]):[YN]:")
_LONGEST_RECORD = 32_000_000


def _base_codes() -> bytes:
    codes = bytearray([_NO_BASE]) * 256
    for code, letters in enumerate(["A", "C", "G", "TU", "NRYSWKMBDHV."]):
        for letter in letters + letters.lower():
            codes[ord(letter)] = code
    return bytes(codes)


_CODES = _base_codes()


@dataclass(frozen=True)
class Reads:
    titles: list[bytes]
    """Whole lines, with their `@`."""
    bases: Bytes
    qualities: Bytes
    offsets: Positions
    """Where each read starts, followed by the number of bases."""

    def __len__(self) -> int:
        return len(self.titles)

    def ids(self, rows: Positions) -> pl.Series:
        """A title's first word. Illumina gives both mates one word, so their number is added."""
        titles = [self.titles[row] for row in rows.tolist()]
        text = b"\n".join([title[1:].split(None, 1)[0] for title in titles]).replace(b",", b"%2C")
        names = text.decode(errors="replace").split("\n") if titles else []
        if _MATE.search(b"\n".join(titles)):
            mates = map(_MATE.search, titles)
            names = [
                f"{name}/{int(mate[1])}" if mate else name for name, mate in zip(names, mates, strict=True)
            ]
        return pl.Series("read", names, pl.String)


class _Records(NamedTuple):
    titles: list[bytes]
    bases: list[bytes]
    qualities: list[bytes]
    lines: Sequence[int]
    """The line of each title."""
    used: int
    """The number of lines that these records take."""


def starts_like_fastq(path: Path) -> bool:
    with open_bytes(path) as stream:
        return stream.read(1024).removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"@")


def read_fastq(path: Path, quality_offset: int | None) -> Iterator[Reads]:
    name, first_line, is_first = str(path), 1, True
    waiting: list[bytes] = []
    for block in _blocks(path):
        lines = waiting + block.splitlines()
        records = _four_line_records(lines, first_line) or _any_records(name, lines, first_line)
        waiting = lines[records.used :]
        first_line += records.used
        if sum(map(len, waiting)) > _LONGEST_RECORD:
            raise ReadError(name, "the record is longer than 32 MB", first_line)
        if records.titles:
            if is_first and quality_offset is None:
                _refuse_old_qualities(name, records)
            is_first = False
            yield _decoded(name, records, quality_offset or 33)
    if any(map(bytes.strip, waiting)):
        raise ReadError(name, "the file ends within this record; it may have been cut off", first_line)
    if is_first:
        raise ReadError(name, "the file holds no reads")


def _blocks(path: Path) -> Iterator[bytes]:
    """Each ends with a whole line."""
    with open_bytes(path) as stream:
        start = stream.peek(3)
        if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            raise ReadError(str(path), "the file is in UTF-16; save it as ASCII or UTF-8")
        if start.startswith(codecs.BOM_UTF8):
            stream.read(3)
        while block := stream.read(BLOCK):
            rest = stream.readline(_LONGEST_RECORD)
            if len(rest) == _LONGEST_RECORD:
                raise ReadError(str(path), "there is no line feed within 32 MB")
            yield block + rest


def _four_line_records(lines: list[bytes], first_line: int) -> _Records | None:
    """The quick way, for what nearly all programs write."""
    used = len(lines) // 4 * 4
    titles, bases, marks, qualities = (lines[start:used:4] for start in range(4))
    if not titles or list(map(len, bases)) != list(map(len, qualities)):
        return None
    if not min(titles).startswith(b"@") or not max(titles).startswith(b"@") or not min(titles)[1:2].strip():
        return None
    if b" " in b"".join(bases):
        return None
    if set(marks) != {b"+"} and not all(map(_separates, marks, titles)):
        return None
    return _Records(titles, bases, qualities, range(first_line, first_line + used, 4), used)


def _separates(mark: bytes, title: bytes) -> bool:
    return mark.startswith(b"+") and title[1:].startswith(mark[1:].rstrip())


def _any_records(name: str, lines: list[bytes], first_line: int) -> _Records:
    """Takes wrapped and blank lines too, and names the place of a fault."""
    titles, all_bases, all_qualities, places = [], [], [], []
    used = 0
    while used < len(lines):
        if not lines[used].strip():
            used += 1
            continue
        record = _record(name, lines, used, first_line)
        if record is None:
            break
        titles.append(lines[used])
        places.append(first_line + used)
        bases, qualities, used = record
        all_bases.append(bases)
        all_qualities.append(qualities)
    return _Records(titles, all_bases, all_qualities, places, used)


def _record(name: str, lines: list[bytes], start: int, first_line: int) -> tuple[bytes, bytes, int] | None:
    """The bases, the qualities and the next record's start; None if the lines end too early."""
    title = lines[start]
    if not title.startswith(b"@") or not title[1:].strip():
        shown = title[:40].decode("ascii", "replace")
        cause = f'a FASTQ record starts with "@" and a name, but this line starts with {shown!r}'
        raise ReadError(name, cause, first_line + start)
    mark = start + 1
    while mark < len(lines) and not lines[mark].startswith((b"+", b"@")):
        mark += 1
    if mark == len(lines):
        return None
    if not _separates(lines[mark], title):
        raise ReadError(name, 'expected "+", alone or with the name of its read', first_line + mark)
    bases = b"".join(line.strip() for line in lines[start + 1 : mark])
    qualities, end = bytearray(), mark + 1
    while len(qualities) < len(bases):
        if end == len(lines):
            return None
        qualities += lines[end].strip()
        end += 1
    if len(qualities) != len(bases):
        cause = f"the read has {len(bases)} bases, but another number of quality characters"
        raise ReadError(name, cause, first_line + mark + 1)
    return bases, bytes(qualities), end


def _refuse_old_qualities(name: str, records: _Records) -> None:
    """Read as Phred+33, every base of an old Illumina file would pass the quality filter."""
    characters = set(b"".join(records.qualities))
    if characters and min(characters) >= ord(";") and ord("K") < max(characters) <= ord("i"):
        cause = "the qualities look like Phred+64; say which they are with --quality-offset 64 or 33"
        raise ReadError(name, cause, records.lines[0])


def _decoded(name: str, records: _Records, quality_offset: int) -> Reads:
    offsets = np.cumsum([0, *map(len, records.bases)], dtype=np.int64)

    def refuse(text: bytes, is_wrong: NDArray[np.bool_], kind: str) -> None:
        if is_wrong.any():
            place = int(is_wrong.argmax())
            row = int(offsets.searchsorted(place, "right")) - 1
            cause = f"{chr(text[place])!r} at position {place - offsets[row] + 1} of this read is no {kind}"
            raise ReadError(name, cause, records.lines[row])

    letters = b"".join(records.bases)
    bases = np.frombuffer(letters.translate(_CODES), np.uint8)
    refuse(letters, bases == _NO_BASE, "base")
    characters = b"".join(records.qualities)
    codes = np.frombuffer(characters, np.uint8)
    refuse(characters, (codes < quality_offset) | (codes > ord("~")), f"Phred+{quality_offset} quality")
    return Reads(records.titles, bases, codes - np.uint8(quality_offset), offsets)
