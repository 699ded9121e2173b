"""Output that appears whole or not at all."""

import gzip
import io
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Self, cast

from qcml._core.errors import UsageError
from qcml._io.inputs import refuse_input
from qcml._io.interrupts import uninterrupted

Destination = str | os.PathLike[str] | IO[bytes] | IO[str]
SQLITE_START = b"SQLite format 3"


class Outputs:
    """Files that belong together. None is replaced unless the block ends well, with all of them written."""

    def __init__(self) -> None:
        self._written: list[tuple[Path, Path, str]] = []
        self._scratches: list[Path] = []
        self._new_folders: list[Path] = []

    def make_folder(self, folder: Path) -> None:
        """It is removed again if nothing comes to be in it."""
        self._new_folders[:0] = [each for each in (folder, *folder.parents) if not each.exists()]
        folder.mkdir(parents=True, exist_ok=True)

    @contextmanager
    def open(self, path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
        target, name = Path(path), os.fspath(path)
        refuse_input(path)
        if target.exists() and not target.is_file():
            # A pipe or device cannot be replaced; a folder fails here with the right error.
            with _blaming(name, target), target.open("wb") as stream:
                yield stream
            return
        target = target.resolve()
        scratch = target.with_name(f".{target.name[:100]}.{uuid.uuid4().hex[:8]}.part")
        self._scratches.append(scratch)
        with _blaming(name, scratch), scratch.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if _is_sqlite(target) and not _is_sqlite(scratch):
            raise UsageError(
                f"{name} is a database, and is not replaced by another kind of file; name another one"
            )
        with suppress(OSError):
            shutil.copymode(target, scratch)
        self._written.append((scratch, target, name))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with uninterrupted():
            try:
                written = [] if failure else self._written
                for _scratch, _target, name in written:
                    refuse_input(name)  # it may have been read since it was opened
                for scratch, target, name in written:
                    with _blaming(name, scratch):
                        scratch.replace(target)
            finally:
                for scratch in self._scratches:
                    with suppress(OSError):
                        scratch.unlink()
                for folder in self._new_folders:
                    with suppress(OSError):
                        folder.rmdir()


def _is_sqlite(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as stream:
        return stream.read(len(SQLITE_START)) == SQLITE_START
    return False


@contextmanager
def _blaming(name: str, scratch: Path) -> Iterator[None]:
    """Errors name the file that the user asked for."""
    try:
        yield
    except OSError as error:
        if error.filename in (None, str(scratch)) and error.errno:
            raise OSError(error.errno, error.strerror, name) from error
        raise


@contextmanager
def atomic_output(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """Give a binary stream whose content replaces `path` only if the block ends well."""
    with Outputs() as outputs, outputs.open(path) as stream:
        yield stream


@contextmanager
def open_output(destination: Destination) -> Iterator[IO[bytes]]:
    """Give a stream for UTF-8 bytes. A path is written atomically, and gzipped if it ends in `.gz`."""
    if isinstance(destination, str | os.PathLike):
        with atomic_output(destination) as stream:
            if os.fspath(destination).lower().endswith(".gz"):
                with gzip.GzipFile("", "wb", 6, stream, mtime=0) as packed:
                    yield cast(IO[bytes], packed)
            else:
                yield stream
    elif not hasattr(destination, "write"):
        raise UsageError(f"cannot write to a {type(destination).__name__}; give a path or an open file")
    elif isinstance(destination, io.TextIOBase):
        buffer = io.BytesIO()
        yield buffer
        _write_text(destination, buffer.getvalue())
    else:
        yield cast(IO[bytes], destination)


def _write_text(stream: Any, data: bytes) -> None:
    # The formats are UTF-8, whatever encoding the stream was opened with.
    if hasattr(stream, "buffer"):
        stream.flush()
        stream.buffer.write(data)
    else:
        stream.write(data.decode())
