"""The stretches of reads that are to be translated."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcml_metapeptides._fastq import Positions, Reads
from qcml_metapeptides._settings import NO_SCORE


class Frames(NamedTuple):
    """Each array has one value per frame."""

    read: Positions
    start: Positions
    """In the read as it is written, from 0."""
    end: Positions
    is_minus: NDArray[np.bool_]
    shift: Positions
    """The bases before the first codon, on the frame's own strand."""
    score: NDArray[np.float64]
    are_genes: bool


def six_frames(reads: Reads) -> Frames:
    read = np.repeat(np.arange(len(reads)), 6)
    number = np.tile(np.arange(6), len(reads))
    return Frames(
        read=read,
        start=np.zeros_like(read),
        end=np.diff(reads.offsets)[read],
        is_minus=number >= 3,
        shift=number % 3,
        score=np.full(len(read), NO_SCORE),
        are_genes=False,
    )
