"""Zstandard, and the two rearrangements of an array's bytes that mzML allows before it."""

import importlib
import struct
import sys
from typing import Literal

import numpy as np

from qcml._core.limits import TooLarge

Arrangement = Literal["plain", "shuffled", "dictionary"]
_HEADER = struct.Struct("<QQ")


def unpack(
    data: bytes | bytearray, arrangement: Arrangement, width: int, most: int, length: int | None
) -> bytearray:
    """The bytes of the values, each `width` wide. Beyond `most` bytes of them it raises `TooLarge`."""
    try:
        zstd = importlib.import_module(
            "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
        )
    except ImportError:
        raise ValueError("it is stored with zstd, which needs the package backports.zstd") from None
    # A dictionary has up to one entry and one index for each value.
    room = _HEADER.size + most + 8 * (most // width) if arrangement == "dictionary" else most
    decompressor = zstd.ZstdDecompressor()
    try:
        content = decompressor.decompress(data, room + 1)
    except zstd.ZstdError as error:
        raise ValueError(f"its zstd data is damaged ({str(error).rpartition(': ')[2]})") from None
    if len(content) > room:
        raise TooLarge
    if not decompressor.eof:
        raise ValueError("its zstd data is cut off")
    if arrangement == "dictionary" and content:
        return _looked_up(content, width, length)
    return _unshuffled(content, width) if arrangement == "shuffled" else bytearray(content)


def _unshuffled(content: bytes, width: int) -> bytearray:
    """The first bytes of all values come first, then the second, and so on."""
    if len(content) % width:
        raise ValueError(f"its {len(content):,} bytes are no whole number of {width}-byte values")
    return bytearray(np.frombuffer(content, np.uint8).reshape(width, -1).T.tobytes())


def _looked_up(content: bytes, width: int, length: int | None) -> bytearray:
    """The header gives where the indices start. Writers differ on what its second number counts."""
    if length == 0:
        return bytearray()
    start = _HEADER.unpack_from(content)[0] if len(content) >= _HEADER.size else 0
    index_width, rest = divmod(len(content) - start, length or 1)
    if not length or start < _HEADER.size or rest or index_width not in (1, 2, 4, 8):
        raise ValueError("its dictionary does not fit the declared number of values")
    entries = np.frombuffer(_unshuffled(content[_HEADER.size : start], width), f"<u{width}")
    indices = np.frombuffer(_unshuffled(content[start:], index_width), f"<u{index_width}")
    if indices.max() >= len(entries):
        raise ValueError("it refers to an entry that its dictionary lacks")
    return bytearray(entries[indices].tobytes())
