"""A file or stream that can be read more than once, with gzip taken off."""

import gzip
import io
import math
import os
import tempfile
import weakref
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from qcml._core import limits
from qcml._core.errors import Malformed, UsageError
from qcml._io.inputs import protect

SourceLike = str | os.PathLike[str] | IO[bytes] | IO[str]
Progress = Callable[[int], None]
"""Called with the number of bytes of the stored file that were just read."""

CHUNK = 1 << 20
_SAMPLE = 1 << 13
_DATABASES = ("analysis.tdf", "analysis.tdf.gz")


class Source:
    """Where a reader gets its bytes. Each `open` starts again at the beginning.

    A file object or pipe is copied to a temporary file first, since readers make several passes.
    """

    def __init__(self, origin: SourceLike, progress: Progress | None = None, digest: Any = None) -> None:
        """A `digest` from hashlib is fed the stored bytes as they are read."""
        self._digest, self._digested = digest, 0
        self.progress = progress
        self.was_text = False
        """The caller gave decoded text, so an encoding that it declares no longer holds."""
        self.folder: Path | None = None
        """A timsTOF's folder, for which its database stands."""
        self._reported = 0
        self._files: weakref.WeakSet[IO[bytes]] = weakref.WeakSet()
        if isinstance(origin, str | os.PathLike):
            self.name = os.fspath(origin)
            self.path = Path(origin)
            if database := _timstof_database(self.path):
                self.folder, self.path = self.path, database
            elif not self.path.is_file():
                with self.path.open("rb") as stream:
                    self.path = self._spool(stream)
        elif hasattr(origin, "read"):
            name = getattr(origin, "name", None)
            self.name = name if isinstance(name, str) and name else "<stream>"
            self.path = self._spool(origin)
        else:
            raise UsageError(f"cannot read from a {type(origin).__name__}; give a path or an open file")
        with self.path.open("rb") as stream:
            start = stream.read(_SAMPLE)
        self.compressed = start.startswith(b"\x1f\x8b")
        self._is_suspect = self.compressed and _unpacks_hugely(start)

    def open(self) -> io.BufferedReader:
        protect([self.path])
        if self._is_suspect:
            # A dry run meets the limit on unpacking before a parser has filled the memory with what precedes it.
            with _Stream(self) as stream:
                while stream.read(CHUNK) and stream.tell() < 8 * limits.FREELY_UNPACKED:
                    pass
            self._is_suspect = False
        return io.BufferedReader(_Stream(self), 1 << 16)

    def head(self, size: int) -> bytes:
        with io.BufferedReader(_Stream(self), 1 << 16) as stream:
            return stream.read(size)

    def checksum(self) -> str:
        """The digest of the stored file. Only what no reader has read is read for it."""
        with self.path.open("rb") as stream:
            stream.seek(self._digested)
            while chunk := stream.read(CHUNK):
                self._saw(self._digested, chunk)
        return str(self._digest.hexdigest())

    def _saw(self, position: int, data: bytes | memoryview) -> None:
        if position <= self._digested < position + len(data):
            self._digest.update(data[self._digested - position :])
            self._digested = position + len(data)

    def _spool(self, stream: IO[Any]) -> Path:
        descriptor, name = tempfile.mkstemp(prefix="qcml-")
        weakref.finalize(self, _remove_copy, Path(name), self._files)
        with os.fdopen(descriptor, "wb") as copy:
            try:
                while chunk := stream.read(CHUNK):
                    self.was_text = isinstance(chunk, str)
                    copy.write(chunk.encode("utf-8", "surrogateescape") if self.was_text else chunk)
            except UnicodeDecodeError as error:
                cause = (
                    f"the file was opened as {error.encoding} text, which it is not; open it in binary mode"
                )
                raise Malformed(self.name, cause, code="FILE_ENCODING") from error
        return Path(name)

    def reached(self, position: int) -> None:
        """Report progress up to this byte of the stored file."""
        if self.progress and position > self._reported:
            self.progress(position - self._reported)
            self._reported = position


def _timstof_database(path: Path) -> Path | None:
    inside = sorted(path.iterdir()) if path.is_dir() else []
    return next((each for each in inside if each.name.lower() in _DATABASES and each.is_file()), None)


def _remove_copy(path: Path, files: "weakref.WeakSet[IO[bytes]]") -> None:
    """Windows deletes no file that is open, as it is after a pass that was not finished."""
    for file in list(files):
        file.close()
    with suppress(OSError):
        path.unlink()


def _unpacks_hugely(start: bytes) -> bool:
    with suppress(EOFError, gzip.BadGzipFile, zlib.error), gzip.open(io.BytesIO(start)) as content:
        return len(content.read(CHUNK)) == CHUNK
    return False


class _Digested(io.FileIO):
    def __init__(self, source: Source) -> None:
        super().__init__(source.path)
        self._source = source

    def readinto(self, buffer: Any) -> int:
        position = self.tell()
        size = super().readinto(buffer)
        self._source._saw(position, memoryview(buffer)[:size])
        return size or 0


class _Stream(io.RawIOBase):
    """Reports progress, and turns gzip's many exceptions into one that names the file."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._file = (
            source.path.open("rb") if source._digest is None else io.BufferedReader(_Digested(source))
        )
        source._files.add(self._file)
        self._content = gzip.GzipFile(fileobj=self._file) if source.compressed else self._file

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if self._source.compressed and whence != os.SEEK_CUR:
            # gzip would unpack up to there with no regard for the limit.
            goal, buffer = offset if whence == os.SEEK_SET else math.inf, memoryview(bytearray(CHUNK))
            while self.tell() < goal and self.readinto(buffer[: int(min(CHUNK, goal - self.tell()))]):
                pass
            offset, whence = offset + (0 if whence == os.SEEK_SET else self.tell()), os.SEEK_SET
        return self._content.seek(offset, whence)

    def tell(self) -> int:
        return self._content.tell()

    def readinto(self, buffer: Any) -> int:
        try:
            size = self._content.readinto(buffer)
        except EOFError as error:
            raise Malformed(
                self._source.name, "the gzip file is truncated: its data is cut off before its end"
            ) from error
        except (gzip.BadGzipFile, zlib.error) as error:
            raise Malformed(self._source.name, f"the gzip data is damaged ({error})") from error
        stored = self._file.tell()
        if self._source.compressed:
            limits.check_unpacked(self._source.name, "gzip data", self.tell(), stored, "unpack it first")
        self._source.reached(stored)
        return size

    def close(self) -> None:
        self._content.close()
        self._file.close()
        super().close()
