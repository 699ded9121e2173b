"""What tells whether a file is still the same: its state, which is quick to get, and its SHA-256, which is sure."""

import hashlib
import os
import zlib
from functools import lru_cache
from pathlib import Path

from qcml._core.errors import ReadError
from qcml._io.source import Source

_BRUKER_DATABASES = ("analysis.tdf", "analysis.tsf", "analysis.tdf.gz", "analysis.tsf.gz")
_SAMPLE = 1 << 16


def fingerprint(path: Path) -> list[object]:
    """Changes when a file, or a file in a vendor's folder, does."""
    try:
        states = [_state(each) for each in (sorted(path.rglob("*")) if path.is_dir() else [path])]
    except OSError:
        states = []
    return [str(path.absolute()), states]


def _state(path: Path) -> tuple[int, ...]:
    """A copy may keep the size and modification time of the file that it replaces, but not the change time."""
    state = path.stat()
    facts = (state.st_size, state.st_mtime_ns, state.st_ctime_ns, state.st_ino)
    if os.name != "nt" or not path.is_file():
        return facts
    # Windows gives no change time. The start and the end hold most formats' dates and checksums.
    with path.open("rb") as stream:
        start = stream.read(_SAMPLE)
        stream.seek(max(state.st_size - _SAMPLE, 0))
        return (*facts, zlib.crc32(start + stream.read(_SAMPLE)))


def checksum_of(path: Path) -> str | None:
    """The SHA-256 of a file as it is stored. A Bruker folder goes by its database, which describes every frame."""
    file = _main_file(path)
    return _checksum(file.absolute(), _state(file)) if file else None


def unpacked_checksum_of(path: Path) -> str | None:
    """The SHA-256 of what a gzipped file holds. None for any other file, and for a damaged one."""
    file = _main_file(path)
    if file is None or not (source := Source(file)).compressed:
        return None
    try:
        with source.open() as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except ReadError:
        return None


def read_checksum(path: Path) -> str | None:
    """As `checksum_of`, but the file is read even if it seems unchanged."""
    file = _main_file(path)
    return _checksum.__wrapped__(file, ()) if file else None


def _main_file(path: Path) -> Path | None:
    return next((each for each in (path, *map(path.joinpath, _BRUKER_DATABASES)) if each.is_file()), None)


@lru_cache(maxsize=64)
def _checksum(path: Path, _state: tuple[int, ...]) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
