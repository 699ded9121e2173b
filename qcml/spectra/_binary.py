"""Turns base64 text into numbers, never unpacking more than the file declares."""

import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from html import unescape

import deflate
import numpy as np
import pybase64

from qcml._core.limits import MOST_EXPANSION, MOST_VALUES, TooLarge, most_unpacked
from qcml.spectra import _zstd
from qcml.spectra._model import Array

_ALWAYS_FITS = most_unpacked(0) // 8


@dataclass(frozen=True, slots=True)
class Encoding:
    dtype: np.dtype[np.generic]
    zlib: bool = False
    numpress: Callable[[bytes | bytearray, int], Array] | None = None
    zstd: _zstd.Arrangement | None = None


def decode(text: bytes, encoding: Encoding, length: int | None) -> Array:
    """The values of an array, of which there must be `length`. A ValueError says what is wrong."""
    if length is not None and not 0 <= length <= MOST_VALUES:
        kind = ValueError if length < 0 else TooLarge
        raise kind(f"it declares {length:,} values, and at most {MOST_VALUES:,} are read")
    try:
        data = pybase64.b64decode_as_bytearray(text, None, True)
    except ValueError:
        data = _wrapped_base64(text)
    most = length
    if most is None or most > _ALWAYS_FITS:
        most = min(MOST_VALUES if length is None else length, most_unpacked(len(data)) // 8)
    if encoding.zlib and data:
        data = _inflate(data, encoding, most, length)
    if encoding.zstd and data:
        try:
            data = _zstd.unpack(
                data, encoding.zstd, encoding.dtype.itemsize, _most_bytes(encoding, most), length
            )
        except TooLarge:
            raise _surplus(most, length) from None
    if encoding.numpress and data:
        try:
            values = encoding.numpress(data, most)
        except TooLarge:
            raise _surplus(most, length) from None
    elif len(data) % encoding.dtype.itemsize:
        raise ValueError(
            f"its {len(data):,} bytes are no whole number of {encoding.dtype.itemsize}-byte values"
        )
    else:
        values = np.frombuffer(data, encoding.dtype).astype(np.float64, copy=False)
    if len(values) != length and length is not None:
        raise ValueError(f"it holds {len(values):,} values, but {length:,} are declared")
    return values


def _surplus(most: int, length: int | None) -> ValueError:
    if most == length:
        return ValueError(f"it holds more than the {most:,} values that are declared")
    if most == MOST_VALUES:
        return TooLarge(f"it holds more than {most:,} values, which is the limit")
    return TooLarge(f"it unpacks to more than {MOST_EXPANSION} times its size, which is the limit")


def _wrapped_base64(text: bytes) -> bytearray:
    try:
        return pybase64.b64decode_as_bytearray(re.sub(r"\s+", "", unescape(text.decode())), None, True)
    except ValueError:
        raise ValueError("its base64 text is damaged") from None


def _most_bytes(encoding: Encoding, count: int) -> int:
    # Numpress has a header of 8 bytes and takes at most 4.5 bytes for a value.
    return 8 + 5 * count if encoding.numpress else count * encoding.dtype.itemsize


def _inflate(data: bytearray, encoding: Encoding, count: int, length: int | None) -> bytearray:
    most = _most_bytes(encoding, count)
    if length:
        try:
            inflated: bytearray = deflate.zlib_decompress(data, most)
        except deflate.DeflateError:
            pass  # zlib is slower, but tells the cause.
        else:
            return inflated
    inflater = zlib.decompressobj()
    try:
        result = inflater.decompress(data, most + 1)
    except zlib.error as error:
        raise ValueError(f"its zlib data is damaged ({str(error).rpartition(': ')[2]})") from None
    if len(result) > most:
        raise _surplus(count, length)
    if not inflater.eof:
        raise ValueError("its zlib data is cut off")
    return bytearray(result)
