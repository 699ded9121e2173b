"""Decoders for MS-Numpress (Teleman et al. 2014, Mol Cell Proteomics 13:1537).

Each gives up soon after `most` values, since half a byte can stand for one.
"""

import math
import struct
from array import array

import numpy as np
from numpy.typing import NDArray

from qcml._core.limits import TooLarge
from qcml.spectra._model import Array

# A number is a head half-byte and its low half-bytes. Heads up to 8 count the high half-bytes that are 0,
# and heads from 9 count, less 8, those that are 15.
_STORED_DIGITS = np.array([8 - head if head <= 8 else 16 - head for head in range(16)], np.uint8)
_STRETCH = 1 << 16
_CUT_OFF = "the numpress data is cut off"


def linear(data: bytes | bytearray, most: int) -> Array:
    """Two scaled values, then each further one's difference from the line through the two before it."""
    scale = _scale(data)
    if len(data) < 16 and len(data) % 4:
        raise ValueError(_CUT_OFF)
    first = np.frombuffer(data[8:16], "<u4").astype(np.int64)
    if len(first) == 2:
        residuals = _packed_integers(data[16:], most).view(np.int32).astype(np.int64)
        steps = np.concatenate([first[1:] - first[:1], residuals]).cumsum()
        first = np.concatenate([first[:1], steps]).cumsum()
    return _unscaled(first, scale)


def positive_integer(data: bytes | bytearray, most: int) -> Array:
    return _packed_integers(data, most).astype(np.float64)


def short_logged_float(data: bytes | bytearray, most: int) -> Array:
    scale = _scale(data)
    if len(data) % 2:
        raise ValueError(_CUT_OFF)
    if len(data) // 2 > most + _STRETCH:
        raise TooLarge
    return np.exp(_unscaled(np.frombuffer(data, "<u2", offset=8).astype(np.int64), scale)) - 1


def _scale(data: bytes | bytearray) -> float:
    if len(data) < 8:
        raise ValueError(_CUT_OFF)
    return float(struct.unpack_from(">d", data)[0])


def _unscaled(values: NDArray[np.int64], scale: float) -> Array:
    if 0 < scale < math.inf:
        return values / scale
    # The best scale for nothing but zeros is infinite, and encoders write that, or 0.
    if values.any():
        raise ValueError(f"the numpress data has the scale {scale}")
    return np.zeros(len(values))


def _packed_integers(data: bytes | bytearray, most: int) -> NDArray[np.uint32]:
    packed = np.frombuffer(data, np.uint8)
    end = 2 * len(packed)
    halves = np.zeros(end + 8, np.uint8)
    halves[0:end:2], halves[1:end:2] = packed >> 4, packed & 15
    sizes = (_STORED_DIGITS[halves] + 1).tobytes()
    found, position = array("q"), 0
    while position < end:
        if len(found) > most:
            raise TooLarge
        stop = min(end, position + _STRETCH)
        while position < stop:
            found.append(position)
            position += sizes[position]
    # A last half-byte of 0 only fills the byte.
    if position > end and (found.pop() != end - 1 or halves[end - 1]):
        raise ValueError(_CUT_OFF)
    starts = np.frombuffer(found, np.int64)
    stored, filler = _STORED_DIGITS[halves[starts]], np.where(halves[starts] > 8, 15, 0)
    values = np.zeros(len(starts), np.uint32)
    for place in range(8):
        values |= np.where(place < stored, halves[starts + 1 + place], filler).astype(np.uint32) << 4 * place
    return values
