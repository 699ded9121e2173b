"""Finds peptides in proteins, with I = L and at most one substitution.

One substitution leaves one of two disjoint seeds intact, so both are looked up in a sorted array of all 7-mers.
Residues take five bits each, which lets one 64-bit comparison check twelve of them.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
from numpy.typing import NDArray

import qcml

Words = NDArray[np.uint64]
Numbers = NDArray[np.int64]

_BITS, _WORD, _SEED = 5, 12, 7
_POSITION_BITS = 64 - _BITS * _SEED
_POSITION_MASK = np.uint64((1 << _POSITION_BITS) - 1)
_LOW_BITS = np.uint64(sum(1 << _BITS * n for n in range(_WORD)))
_FIRST = np.array([((1 << _BITS * n) - 1) << _BITS * (_WORD - n) for n in range(_WORD + 1)], np.uint64)
"""Masks for a word's first n residues."""
_BATCH = 1 << 18
_SHARDS = 2
"""Parts of the index, each sorted and searched by a thread of its own."""
_CODES = np.zeros(256, np.uint8)
_CODES[ord("A") : ord("Z") + 1] = range(1, 27)
_CODES[ord("I")] = _CODES[ord("L")]


class _Packed:
    """Sequences end to end, with the twelve residues that start at each position as one word."""

    def __init__(self, sequences: Sequence[str]) -> None:
        self.lengths = np.fromiter(map(len, sequences), np.int64, len(sequences))
        self.starts = np.cumsum(self.lengths) - self.lengths
        codes = _CODES[np.frombuffer("".join(sequences).encode("ascii") + bytes(2 * _WORD), np.uint8)]
        self.words = np.zeros(len(codes) - _WORD, np.uint64)
        for start in range(0, len(self.words), _BATCH // 4):  # in pieces that fit the cache
            piece = self.words[start : start + _BATCH // 4]
            for offset in range(_WORD):
                piece <<= np.uint64(_BITS)
                piece |= codes[start + offset : start + offset + len(piece)]


class Mapper:
    def __init__(self, proteins: Sequence[str]) -> None:
        if sum(map(len, proteins)) + _WORD >= 1 << _POSITION_BITS:
            raise qcml.UsageError(
                f"the FASTA files hold over {1 << _POSITION_BITS:,} residues, which is the limit"
            )
        self._text = _Packed(proteins)
        cuts = np.linspace(0, len(self._text.words), _SHARDS + 1).astype(int)
        with ThreadPoolExecutor() as threads:
            self._shards = list(threads.map(self._sorted, cuts[:-1], cuts[1:]))

    def _sorted(self, start: int, end: int) -> Words:
        index = _as_key(self._text.words[start:end])
        index |= np.arange(start, end, dtype=np.uint32)
        index.sort()
        return index

    def find(self, peptides: Sequence[str], substitute_from: int = 1) -> pl.DataFrame:
        """A row per match: `peptide` and `entry` (positions in the lists), `start` and `mismatch`.

        `start` counts from 1 in the protein, `mismatch` from 1 in the peptide and is null for an exact match.
        Peptides shorter than `substitute_from` match only exactly.
        """
        packed = _Packed(peptides)
        with ThreadPoolExecutor() as threads:
            found = list(threads.map(lambda index: self._found(index, packed, substitute_from), self._shards))
        peptide, start, mismatch = np.concatenate(found, axis=1)
        entry = np.searchsorted(self._text.starts, start, side="right") - 1
        start = start - self._text.starts[entry]
        columns = {"peptide": peptide, "entry": entry, "start": start + 1, "mismatch": mismatch}
        return (
            pl.DataFrame(columns, dict.fromkeys(columns, pl.Int64))
            .filter(start + packed.lengths[peptide] <= self._text.lengths[entry])
            .with_columns(pl.col("mismatch").replace(0, None))
            .sort("peptide", "entry", "start")
        )

    def _found(self, index: Words, packed: _Packed, substitute_from: int) -> Numbers:
        is_exact = packed.lengths < substitute_from
        first = np.minimum(np.where(is_exact, packed.lengths, packed.lengths // 2), _SEED)
        second = np.minimum(packed.lengths - first, _SEED)
        found = [np.zeros((3, 0), np.int64)]
        for peptide, start in self._candidates(
            index, packed, np.flatnonzero(packed.lengths), 0 * first, first
        ):
            matches = self._verified(packed, peptide, start)
            found.append(matches[:, (matches[2] == 0) | ~is_exact[matches[0]]])
        for peptide, start in self._candidates(index, packed, np.flatnonzero(~is_exact), first, second):
            matches = self._verified(packed, peptide, start)
            # The first seed has found all those that it is intact in.
            found.append(matches[:, (matches[2] > 0) & (matches[2] <= first[matches[0]])])
        return np.concatenate(found, axis=1)

    def _candidates(
        self, index: Words, peptides: _Packed, chosen: Numbers, offsets: Numbers, sizes: Numbers
    ) -> Iterator[tuple[Numbers, Numbers]]:
        """Batches of peptides and the places where they would start, given an intact seed."""
        masks = _FIRST[sizes[chosen]]
        low = _as_key(peptides.words[peptides.starts[chosen] + offsets[chosen]] & masks)
        order = np.argsort(low)  # sorted keys are found several times faster
        chosen, low, masks = chosen[order], low[order], masks[order]
        first = np.searchsorted(index, low)
        counts = np.searchsorted(index, low | ~_as_key(masks), side="right") - first
        cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _BATCH)) + 1
        for batch, firsts, sizes in zip(
            *(np.split(each, cuts) for each in (chosen, first, counts)), strict=True
        ):
            rows = np.arange(sizes.sum()) + np.repeat(firsts - (np.cumsum(sizes) - sizes), sizes)
            peptide = np.repeat(batch, sizes)
            start = (index[rows] & _POSITION_MASK).view(np.int64) - offsets[peptide]
            fits = (start >= 0) & (start + peptides.lengths[peptide] <= len(self._text.words) - _WORD)
            yield peptide[fits], start[fits]

    def _verified(self, peptides: _Packed, peptide: Numbers, start: Numbers) -> Numbers:
        """Rows of peptide, start and mismatch (0 for none), for the candidates that differ at most once."""
        done, mismatch, offset = [np.zeros((3, 0), np.int64)], np.zeros(len(start), np.int64), 0
        while len(start):
            left = peptides.lengths[peptide] - offset
            bits = self._text.words[start + offset] ^ peptides.words[peptides.starts[peptide] + offset]
            bits &= _FIRST[np.minimum(left, _WORD)]
            for shift in map(np.uint64, (1, 1, 2)):  # gathers each residue's five bits in its lowest
                bits |= bits >> shift
            bits &= _LOW_BITS
            close = np.flatnonzero(np.bitwise_count(bits) + (mismatch > 0) <= 1)
            bits, left = bits[close], left[close]
            here = offset + _WORD - np.bitwise_count(bits - np.uint64(1)).astype(np.int64) // _BITS
            rows = np.stack([peptide[close], start[close], np.where(bits > 0, here, mismatch[close])])
            done.append(rows[:, left <= _WORD])
            (peptide, start, mismatch), offset = rows[:, left > _WORD], offset + _WORD
        return np.concatenate(done, axis=1)


def _as_key(words: Words) -> Words:
    """A word's first seven residues in the top bits, leaving the rest for a position."""
    keys = words >> np.uint64(_BITS * (_WORD - _SEED))
    keys <<= np.uint64(_POSITION_BITS)
    return keys
