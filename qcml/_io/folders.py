"""The one search of folders. It follows links, goes on past what it cannot read, and names what it passes over."""

import glob
import os
from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from qcml._core.logger import log

_NAMES_SHOWN = 20


@dataclass
class Search:
    """What lies below a folder."""

    files: list[Path] = field(default_factory=list)
    """In a fixed order. A vendor's folder counts as one file."""
    skipped: dict[str, list[Path]] = field(default_factory=dict)
    """By the reason."""
    unreadable: dict[Path, OSError] = field(default_factory=dict)
    """Folders that cannot be listed, and links that lead nowhere."""

    def skip(self, reason: str, path: Path) -> None:
        self.skipped.setdefault(reason, []).append(path)

    def keep(self, is_wanted: Callable[[Path], object], reason: str) -> None:
        """Skip the other files."""
        found, self.files = self.files, []
        for path in found:
            if is_wanted(path):
                self.files.append(path)
            else:
                self.skip(reason, path)

    def skip_unreadable(self) -> None:
        for path, error in self.unreadable.items():
            self.skip(f"cannot be read ({(error.strerror or str(error)).lower()})", path)
        self.unreadable = {}

    def remarks(self) -> list[str]:
        return [f"skipped, {reason}: {_listed(paths)}" for reason, paths in self.skipped.items()]

    def log_skipped(self) -> None:
        for remark in self.remarks():
            log.warning(remark)
        for reason, paths in self.skipped.items():
            for path in paths[_NAMES_SHOWN:]:
                log.debug("skipped, %s: %s", reason, path)


def search(
    folder: Path, *, is_ignored: Callable[[Path], bool] = lambda path: False, stays_inside: bool = False
) -> Search:
    """List a folder tree. With `stays_inside`, links to folders outside it are not followed."""
    os.scandir(folder).close()  # a fault of the folder itself is the caller's
    found, top = Search(), folder.resolve()
    visited: set[Path] = set()
    # Links wait until the real folders are done, so that a file is listed under its real name if it has one here.
    pending = deque([folder])
    while pending:
        current = pending.popleft()
        real = current.resolve()
        if real in visited or real in top.parents:
            found.skip("a link to a folder that is searched already, or to one above it", current)
        elif stays_inside and not real.is_relative_to(top):
            found.skip(f"a link that leads out of {folder}", current)
        else:
            visited.add(real)
            folders = _list(current, found, is_ignored)
            is_link = {each: each.resolve() != real / each.name for each in folders}
            pending.extendleft(each for each in reversed(folders) if not is_link[each])
            pending.extend(each for each in folders if is_link[each])
    return found


def is_vendor_folder(path: Path) -> bool:
    """Bruker, Agilent and Waters keep a run in a folder. A lab may keep its Thermo files in `2026.raw`, though."""
    ending = path.suffix.lower()
    if ending != ".raw":
        return ending == ".d" and path.is_dir()
    try:
        return not any(name.lower().endswith((".raw", ".raw.gz")) for name in os.listdir(path))  # noqa: PTH208
    except OSError:
        return False


def with_wildcards(paths: Iterable[str | os.PathLike[str]]) -> list[str]:
    """On Windows `*.mzQC` reaches a program as it was typed. A pattern that matches nothing stays as it is."""
    found = []
    for given in (os.fspath(each) for each in paths):
        is_pattern = ("*" in given or "?" in given) and "://" not in given and not os.path.lexists(given)
        # Brackets are common in file names, and no Windows shell gives them a meaning.
        matches = sorted(glob.glob(given.replace("[", "[[]"), recursive=True)) if is_pattern else []  # noqa: PTH207
        found += matches or [given]
    return found


def _list(folder: Path, found: Search, is_ignored: Callable[[Path], bool]) -> list[Path]:
    """Add a folder's own files, and give its subfolders."""
    try:
        with os.scandir(folder) as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
    except OSError as error:
        found.unreadable[folder] = error
        return []
    folders: list[Path] = []
    for entry in entries:
        path = folder / entry.name
        if is_ignored(path):
            continue
        if entry.name.startswith("."):
            found.skip("hidden", path)
            continue
        try:
            entry.stat()
        except OSError as error:
            found.unreadable[path] = error
            continue
        if entry.is_dir():
            (found.files if is_vendor_folder(path) else folders).append(path)
        elif entry.is_file():
            found.files.append(path)
        else:
            found.skip("a pipe or device", path)
    return folders


def _listed(paths: Sequence[Path]) -> str:
    text = ", ".join(map(str, paths[:_NAMES_SHOWN]))
    if endings := Counter(path.suffix.lower() or "without an extension" for path in paths[_NAMES_SHOWN:]):
        kinds = ", ".join(f"{count:,} {ending}" for ending, count in endings.most_common(8))
        text += f" and {endings.total():,} more ({kinds}); --debug names them all"
    return text
