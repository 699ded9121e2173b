"""Results of finished work, kept so that a later attempt need not redo it."""

import hashlib
import json
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from qcml._core.version import VERSION
from qcml._io.atomic import atomic_output
from qcml._io.checksums import fingerprint, read_checksum
from qcml_cv import cache_folder, data_folder

_KEPT_FOR_SECONDS = 30 * 24 * 3600


class Checkpoints:
    """They lie in the cache folder. Where that cannot be used, work is simply done again."""

    def __init__(self, job: object, enabled: bool = True) -> None:
        cache = cache_folder()
        self._folder = cache.with_name("checkpoints") if cache and enabled else None
        self._job = [VERSION, job]
        with suppress(OSError):
            for path in self._folder.iterdir() if self._folder else ():
                if path.stat().st_mtime < time.time() - _KEPT_FOR_SECONDS:
                    path.unlink()

    def load(self, task: object) -> Any:
        """The result, if each file that it was made from still has the same content."""
        if not self._folder:
            return None
        try:
            kept = json.loads(self._path(task).read_bytes())
            is_current = all(read_checksum(Path(path)) == then for path, then in kept["checksums"].items())
            return kept["result"] if is_current else None
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def save(self, task: object, result: Any, checksums: Mapping[Path, str | None]) -> None:
        """`checksums` are those of the files that the result was made from."""
        if self._folder:
            kept = {
                "result": result,
                "checksums": {str(path.absolute()): sha for path, sha in checksums.items()},
            }
            with suppress(OSError):
                self._folder.mkdir(parents=True, exist_ok=True)
                with atomic_output(self._path(task)) as stream:
                    stream.write(json.dumps(kept).encode())

    def forget(self, task: object) -> None:
        if self._folder:
            with suppress(OSError):
                self._path(task).unlink()

    def _path(self, task: object) -> Path:
        assert self._folder is not None
        return (
            self._folder
            / hashlib.sha256(json.dumps([self._job, task], default=str).encode()).hexdigest()[:40]
        )


def vocabulary_versions() -> list[str]:
    """Part of any job whose result depends on the ontologies, which `qcml cv update` changes."""
    return [str(fingerprint(path)) for path in sorted(folder.glob("*"))] if (folder := data_folder()) else []
