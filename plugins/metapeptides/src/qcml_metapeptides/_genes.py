"""Reads MetaGeneAnnotator's output in step with the reads."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qcml import ReadError
from qcml_metapeptides._fastq import UNKNOWN, Reads
from qcml_metapeptides._frames import Frames
from qcml_sdk.files import read_lines

_GC = re.compile(r"# gc = (\d(?:\.\d+)?)[, ]")
_GC_ROUNDING = 1e-3
_COLUMNS = "a name, start, end, strand (+ or -), frame (0 to 2), completeness and score"


class _Gene(NamedTuple):
    start: int
    end: int
    is_minus: bool
    shift: int
    score: float


@dataclass
class _Entry:
    """What a file says about one read."""

    source: str
    line: int
    name: str
    gc: float | None = None
    genes: list[_Gene] = field(default_factory=list)

    def error(self, problem: str) -> ReadError:
        return ReadError(self.source, f'the read "{self.name[:80]}" {problem}', self.line)


class GeneCalls:
    """Both sides list the reads in one order, so neither has to be held in memory."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._entries = (entry for path in paths for entry in _entries(path))
        self._waiting = next(self._entries, None)
        self.unlisted = 0
        """The reads so far of which the files say nothing."""

    def frames(self, reads: Reads) -> Frames:
        rows, genes = [], []
        lengths = np.diff(reads.offsets).tolist()
        shares = _gc_shares(reads)
        for row, title in enumerate(reads.titles):
            entry = self._waiting
            if entry is None or entry.name != title[1:].split(None, 1)[0].decode(errors="replace"):
                self.unlisted += 1
                continue
            _check(entry, lengths[row], shares[row])
            rows += [row] * len(entry.genes)
            genes += entry.genes
            self._waiting = next(self._entries, None)
        start, end, is_minus, shift, score = np.array(genes, np.float64).reshape(-1, 5).T
        return Frames(
            read=np.array(rows, np.int64),
            start=start.astype(np.int64),
            end=end.astype(np.int64),
            is_minus=is_minus > 0,
            shift=shift.astype(np.int64),
            score=score,
            are_genes=True,
        )

    def finish(self) -> None:
        if self._waiting:
            raise self._waiting.error("is not in the FASTQ files, or they list the reads in another order")


def _gc_shares(reads: Reads) -> list[float]:
    """NaN for a read with an ambiguous base."""

    def per_read(is_counted: np.ndarray) -> np.ndarray:
        return np.diff(np.flatnonzero(is_counted).searchsorted(reads.offsets))

    shares = per_read((reads.bases == 1) | (reads.bases == 2)) / np.diff(reads.offsets).clip(1)
    shares[per_read(reads.bases == UNKNOWN) > 0] = np.nan
    return list(shares.tolist())


def _check(entry: _Entry, length: int, gc: float) -> None:
    """A mate or a trimmed copy has the read's name too, and would be translated in the wrong frame."""
    advice = "the genes were called on other reads"
    if any(gene.end > length for gene in entry.genes):
        raise entry.error(f"has {length} bases, and a gene ends beyond them; {advice}")
    if entry.gc is not None and abs(entry.gc - gc) > _GC_ROUNDING:
        raise entry.error(f"has a GC share of {entry.gc:.3f} here and {gc:.3f} in the FASTQ file; {advice}")


def _entries(path: Path) -> Iterator[_Entry]:
    source, entry = str(path), None
    for number, text in enumerate(read_lines(path), 1):
        line = text.strip()
        if not line or line.startswith("# self:"):
            continue
        if entry and line.startswith("# gc ="):
            entry.gc = float(found[1]) if (found := _GC.match(line)) else None
        elif line.startswith("#") and line[1:]:
            if entry:
                yield entry
            entry = _Entry(source, number, line[1:].split(None, 1)[0])
        elif entry:
            entry.genes.append(_gene(source, number, line))
        else:
            raise ReadError(source, "MetaGeneAnnotator's output starts with \"#\" and a read's name", number)
    if entry is None:
        raise ReadError(source, "the file lists no reads")
    yield entry


def _gene(source: str, number: int, line: str) -> _Gene:
    try:
        _, start, end, strand, shift, _, score, *_ = line.split()
        gene = _Gene(int(start) - 1, int(end), bool(("+", "-").index(strand)), int(shift), float(score))
    except ValueError:
        gene = None
    if (
        not gene
        or not 0 <= gene.start < gene.end
        or gene.shift not in range(3)
        or not math.isfinite(gene.score)
    ):
        raise ReadError(source, f"a gene has {_COLUMNS}, but this line is {line[:80]!r}", number)
    return gene
