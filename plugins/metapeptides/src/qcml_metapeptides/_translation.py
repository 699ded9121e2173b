"""Translates, trims and filters all frames of a batch at once."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from qcml_metapeptides._fastq import UNKNOWN, Bytes, Positions, Reads
from qcml_metapeptides._frames import Frames
from qcml_metapeptides._settings import Settings

_Flags = NDArray[np.bool_]
_STOP = ord("*")
_STANDARD_CODE = "KNKNTTTTRSRSIIMIQHQHPPPPRRRRLLLLEDEDAAAAGGGGVVVV*Y*YSSSS*CWCLFLF"
"""For the codons AAA, AAC, AAG, AAT, ACA and so on."""
_RESIDUES = np.frombuffer(_STANDARD_CODE.encode(), np.uint8)


class Fate(IntEnum):
    KEPT = 0
    LOW_GENE_SCORE = 1
    AMBIGUOUS_BASE = 2
    TOO_SHORT = 3
    STOP_CODON = 4
    TOO_FEW_TRYPTIC_SITES = 5
    NO_LONG_PEPTIDE = 6
    LOW_QUALITY = 7


class _Codons(NamedTuple):
    """The codons at every position of both strands, ordered so that each frame is one stretch."""

    residues: Bytes
    qualities: Bytes
    per_phase: int

    def position(self, base: Positions) -> Positions:
        return base % 3 * self.per_phase + base // 3


class _Spans(NamedTuple):
    """The frames that have passed so far, as stretches of `_Codons`."""

    frame: Positions
    start: Positions
    end: Positions

    def without(self, is_dropped: _Flags, fate: Fate, fates: Positions) -> "_Spans":
        fates[fate] += is_dropped.sum()
        kept = np.flatnonzero(~is_dropped)
        return _Spans(self.frame[kept], self.start[kept], self.end[kept])


def candidates(reads: Reads, frames: Frames, settings: Settings) -> tuple[pl.DataFrame, Positions]:
    """A row for each frame that passes, and the number of frames of each `Fate`."""
    fates = np.zeros(len(Fate), np.int64)
    codons = _codons(reads)
    spans = _spans(reads, frames, codons)
    spans = spans.without(frames.score < settings.min_gene_score, Fate.LOW_GENE_SCORE, fates)
    spans = spans.without(_is_ambiguous(reads, frames)[spans.frame], Fate.AMBIGUOUS_BASE, fates)
    spans = spans.without(spans.end - spans.start < settings.min_length, Fate.TOO_SHORT, fates)

    has_start, has_end = _ends_within_read(reads, frames)
    if frames.are_genes:
        ends_in_stop = codons.residues[spans.end - 1] == _STOP
        has_end[spans.frame] |= ends_in_stop
        spans = spans._replace(end=spans.end - ends_in_stop)
    spans = spans.without(_holds(codons.residues == _STOP, spans.start, spans.end), Fate.STOP_CODON, fates)
    orf_lengths = np.zeros_like(frames.read)
    orf_lengths[spans.frame] = 3 * (spans.end - spans.start)
    spans = spans.without(orf_lengths[spans.frame] < settings.min_orf_length, Fate.TOO_SHORT, fates)

    sites = _tryptic_sites(codons.residues)
    spans, lacks_sites = _trimmed(spans, sites, has_start[spans.frame], has_end[spans.frame])
    spans = spans.without(lacks_sites, Fate.TOO_FEW_TRYPTIC_SITES, fates)
    spans = spans.without(spans.end - spans.start < settings.min_length, Fate.TOO_SHORT, fates)
    spans = spans.without(~_has_peptide(spans, sites, settings.min_peptide), Fate.NO_LONG_PEPTIDE, fates)

    sequences, qualities = _contents(spans, codons)
    is_poor = qualities < settings.min_quality
    kept = spans.without(is_poor, Fate.LOW_QUALITY, fates).frame
    fates[Fate.KEPT] = len(kept)
    columns = {
        "sequence": sequences.filter(~is_poor),
        "min_qualscore": qualities[~is_poor].astype(np.int64),
        "partial_orf_length": orf_lengths[kept],
        "metagene_score": frames.score[kept],
        "read": reads.ids(frames.read[kept]),
    }
    return pl.DataFrame(columns), fates


def _codons(reads: Reads) -> _Codons:
    per_phase = 2 * len(reads.bases) // 3 + 2
    padding = np.zeros(3 * per_phase + 2 - 2 * len(reads.bases), np.uint8)
    # An ambiguous base becomes an A here. Its frames are dropped.
    forward = reads.bases & 3
    bases = np.concatenate([forward, 3 - forward[::-1], padding])
    scores = np.concatenate([reads.qualities, reads.qualities[::-1], padding])
    codes = bases[:-2] * 16 + bases[1:-1] * 4 + bases[2:]
    lowest = np.minimum(np.minimum(scores[:-2], scores[1:-1]), scores[2:])
    return _Codons(_RESIDUES.take(_by_phase(codes)), _by_phase(lowest), per_phase)


def _by_phase(values: np.ndarray) -> Bytes:
    return np.concatenate([values[0::3], values[1::3], values[2::3]])


def _spans(reads: Reads, frames: Frames, codons: _Codons) -> _Spans:
    offset = reads.offsets[frames.read]
    on_minus = 2 * len(reads.bases) - offset - frames.end
    start = codons.position(np.where(frames.is_minus, on_minus, offset + frames.start) + frames.shift)
    count = (frames.end - frames.start - frames.shift) // 3
    return _Spans(np.arange(len(start)), start, start + count)


def _is_ambiguous(reads: Reads, frames: Frames) -> _Flags:
    offset = reads.offsets[frames.read]
    return _holds(reads.bases == UNKNOWN, offset + frames.start, offset + frames.end)


def _holds(flags: _Flags, start: Positions, end: Positions) -> _Flags:
    """Whether each stretch has a set flag."""
    places = np.append(np.flatnonzero(flags), len(flags))
    return places[places.searchsorted(start)] < end


def _ends_within_read(reads: Reads, frames: Frames) -> tuple[_Flags, _Flags]:
    """There the protein itself starts or ends, so its outer peptide is whole."""
    left = frames.start > 0
    right = frames.end < np.diff(reads.offsets)[frames.read]
    return np.where(frames.is_minus, right, left), np.where(frames.is_minus, left, right)


def _tryptic_sites(residues: Bytes) -> Positions:
    """Where a peptide starts, between two marks that lie outside every frame."""
    is_basic = (residues == ord("K")) | (residues == ord("R"))
    sites = np.flatnonzero(is_basic[:-1] & (residues[1:] != ord("P"))) + 1
    return np.concatenate([[0], sites, [len(residues)]])


def _trimmed(spans: _Spans, sites: Positions, has_start: _Flags, has_end: _Flags) -> tuple[_Spans, _Flags]:
    """Without the outer peptides that the read cuts off, and whether nothing is left."""
    start = np.where(has_start, spans.start, sites[sites.searchsorted(spans.start, "right")])
    end = np.where(has_end, spans.end, sites[(sites.searchsorted(spans.end) - 1).clip(0)])
    return _Spans(spans.frame, start, end), start >= end


def _has_peptide(spans: _Spans, sites: Positions, length: int) -> _Flags:
    first = sites.searchsorted(spans.start, "right")
    last = sites.searchsorted(spans.end) - 1
    head = np.minimum(sites[first], spans.end) - spans.start
    tail = spans.end - np.maximum(sites[last], spans.start)
    has_long: _Flags = (head >= length) | (tail >= length) | _holds(np.diff(sites) >= length, first, last)
    return has_long


def _contents(spans: _Spans, codons: _Codons) -> tuple[pl.Series, Bytes]:
    """Each span's sequence and lowest quality."""
    # One place more than each span has makes room for a separator.
    sizes = spans.end - spans.start + 1
    ends = sizes.cumsum()
    places = np.arange(sizes.sum()) + np.repeat(spans.start - (ends - sizes), sizes)
    letters, scores = codons.residues.take(places), codons.qualities.take(places)
    letters[ends - 1] = ord(" ")
    scores[ends - 1] = 255
    sequences = pl.Series(letters.tobytes().decode().split(), dtype=pl.String)
    return sequences, np.minimum.reduceat(scores, ends - sizes)
