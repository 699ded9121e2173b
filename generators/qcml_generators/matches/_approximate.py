"""Candidates by approximate nearest neighbours, after ANN-SoLo (Bittremieux 2017), with Faiss's random projections."""

import importlib
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

import qcml
from qcml.spectra import PackedPeaks
from qcml_generators.matches._batch import Floats, Integers, owners
from qcml_generators.matches._store import Block, losses

_LENGTH = 1024
_WIDEST_BIN = 1.0005079
"""The mean distance of peptide fragments' masses."""


def faiss() -> Any:
    try:
        return importlib.import_module("faiss")
    except ImportError:
        raise qcml.UsageError('--approximate needs Faiss; in the clone, run: pip install ".[ann]"') from None


@cache
def _empty_index() -> Any:
    """Its projections take long to draw, and are always the same."""
    return faiss().IndexLSH(_LENGTH, _LENGTH)


class Neighbours:
    """The spectra of one block, as the signs of random projections of their binned peaks."""

    def __init__(self, block: Block, tolerance: float) -> None:
        self._charge, self._width = block.charge, min(4 * tolerance, _WIDEST_BIN)
        self._index = faiss().clone_index(_empty_index())
        self._index.add(self._vectors(block.peaks, block.precursor_mz))

    def nearest(self, peaks: PackedPeaks, precursor_mz: Floats, count: int) -> Integers:
        """A row of the block's spectra for each query."""
        return np.asarray(self._index.search(self._vectors(peaks, precursor_mz), count)[1], np.int64)

    def _vectors(self, peaks: PackedPeaks, precursor_mz: Floats) -> NDArray[np.float32]:
        """Neutral losses count too, since a modification moves about half of the fragments."""
        vectors = np.zeros((len(peaks), _LENGTH), np.float32)
        for kind, values in enumerate((peaks.mz, losses(peaks, precursor_mz, self._charge))):
            bins = np.floor(values / self._width + 0.5).astype(np.int64)
            mixed = ((2 * bins + kind) * 2654435761 % 2**32) * 2 * _LENGTH >> 32
            signs = np.where(mixed % 2, 1, -1).astype(np.float32)
            np.add.at(vectors, (owners(peaks), mixed // 2), signs * peaks.intensity)
        return vectors
