"""The checksums of the files to upload, and names that PRIDE takes."""

import re
import threading
import unicodedata
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from hashlib import sha1
from pathlib import Path

from qcml._core.errors import ReadError
from qcml._io.checksums import fingerprint
from qcml._operations.submission.checksum_list import Checksum
from qcml._operations.submission.inventory import Item
from qcml._operations.submission.roles import rules

_PIECE = 1 << 20
_SECONDS_BETWEEN_REPORTS = 0.2


def checksums(
    files: list[Path], folder: Path, threads: int, progress: Callable[[int, int], None] | None
) -> list[Checksum]:
    """Each file is read once, the largest first. hashlib lets other threads run meanwhile."""
    sizes = {path: path.stat().st_size for path in files}
    done, stop = dict.fromkeys(files, 0), threading.Event()

    def digest_of(path: Path) -> str:
        before, digest, piece = fingerprint(path), sha1(usedforsecurity=False), memoryview(bytearray(_PIECE))
        with path.open("rb", buffering=0) as stream:
            while not stop.is_set() and (size := stream.readinto(piece)):
                digest.update(piece[:size])
                done[path] += size
        if fingerprint(path) != before:
            raise ReadError(str(path), "the file changed while it was read; wait until it is whole")
        return digest.hexdigest()

    with ThreadPoolExecutor(threads) as pool:
        try:
            futures = {
                path: pool.submit(digest_of, path) for path in sorted(files, key=lambda each: -sizes[each])
            }
            while wait(futures.values(), _SECONDS_BETWEEN_REPORTS).not_done:
                if progress:
                    progress(sum(done.values()), sum(sizes.values()))
        finally:
            stop.set()  # or Ctrl-C would wait for the largest file
    # PRIDE goes by base names. Where they repeat, only the path tells the files apart.
    counts = Counter(path.name for path in files)
    names = {
        path: path.name
        if counts[path.name] == 1 and path.name[0] != "#"
        else f"./{path.relative_to(folder).as_posix()}"
        for path in files
    }
    return [Checksum(names[path], futures[path].result()) for path in files]


def new_names(items: list[Item], folder: Path) -> dict[Path, str]:
    """For each file whose name PRIDE refuses or that another file has, a name that none has."""
    pattern, counts = rules("PRIDE")["files"]["name"], Counter(item.path.name for item in items)
    taken, found = {name.casefold() for name in counts}, {}
    for path in (item.path for item in items):
        if counts[path.name] > 1 or not re.fullmatch(pattern, path.name):
            text = "_".join(path.relative_to(folder).parts) if counts[path.name] > 1 else path.name
            if text == path.name and re.fullmatch(pattern, text):
                continue  # of those with one name, that at the top keeps it
            stem, dot, ending = _plain(text).partition(".")
            candidates = (
                f"{stem or 'file'}{f'_{n}' * (n > 1)}{dot}{ending}" for n in range(1, len(taken) + 2)
            )
            found[path] = next(name for name in candidates if name.casefold() not in taken)
            taken.add(found[path].casefold())
    return found


def _plain(name: str) -> str:
    parts = unicodedata.normalize("NFKD", name).translate({0x3BC: "u", 0xDF: "ss", ord("+"): "plus"})
    bare = "".join(each for each in parts if not unicodedata.combining(each))
    return re.sub(r"_*\._*", ".", re.sub(r"_*[^A-Za-z0-9_.-]+_*", "_", bare)).strip("_-")
