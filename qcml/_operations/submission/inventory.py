"""The files of a submission, by kind and by name."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from qcml import _formats
from qcml._core.locations import base_name
from qcml._findings.collector import Fault, Findings, Place
from qcml._findings.finding import Report
from qcml._io.folders import search
from qcml._io.inputs import protect
from qcml._io.source import Source
from qcml._operations.validate import PathLike

PEAK_FORMATS = ("mzML", "mzXML", "MGF")
CHECKED_FORMATS = ("mzTab", "mzQC", "qcML")
OTHER_RESULTS = ("mzIdentML", "PRIDE XML")
HASH_METHODS = {"MS:1000568": "md5", "MS:1000569": "sha1", "MS:1003151": "sha256"}


@dataclass(eq=False)
class Item:
    """A file, or a vendor's folder."""

    path: Path
    kind: str | None
    report: Report
    findings: Findings
    is_referred_to: bool = False
    _digests: dict[str, set[str]] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.path.is_file() else 0

    def digests(self, method: str) -> set[str]:
        """A checksum may be of the stored file, of its content without gzip, or be the one inside an indexed mzML."""
        if method not in self._digests:
            source = Source(self.path)
            with self.path.open("rb") as stored:
                found = {hashlib.file_digest(stored, method).hexdigest()}
            with source.open() as content:
                if source.compressed:
                    found.add(hashlib.file_digest(content, method).hexdigest())
                if self.kind == "mzML":
                    content.seek(max(content.seek(0, 2) - 400, 0))
                    found.update(
                        each.decode().lower()
                        for each in re.findall(rb"<fileChecksum>\s*(\w+)", content.read())
                    )
            self._digests[method] = found
        return self._digests[method]


class Inventory:
    def __init__(self, paths: Iterable[PathLike], ignore: list[str]) -> None:
        found: list[Path] = []
        unreadable: dict[Path, OSError] = {}
        for path in map(Path, paths):
            path.stat()
            if not path.is_dir():
                found.append(path)
                continue
            below = search(path)
            below.log_skipped()
            found += below.files
            unreadable |= below.unreadable
        self.items = []
        self._by_stem: dict[str, list[Item]] = {}
        for path in dict.fromkeys(found):
            kind = _kind(path)
            item = Item(
                path,
                kind,
                Report(str(path), None if kind == "vendor" else kind),
                Findings("submission", ignore),
            )
            self.items.append(item)
            self._by_stem.setdefault(_formats.run_key(path.name), []).append(item)
        protect(item.path for item in self.items if item.kind)
        self.unreadable = [_unreadable(path, error, ignore) for path, error in unreadable.items()]

    def of_kind(self, *kinds: str | None) -> list[Item]:
        return [item for item in self.items if item.kind in kinds]

    def named(self, location: str) -> list[Item]:
        """The files that a location means: by base name without case or `.gz`, then by as many folders as agree."""
        wanted = base_name(location)
        matches = [item for item in self.alike(wanted) if _plain(item.path.name) == _plain(wanted)]
        folders = [part.casefold() for part in re.split(r"[/\\]", unquote(location).rstrip("/\\"))[:-1]]

        def closeness(item: Item) -> tuple[int, bool]:
            pairs = zip(reversed(folders), reversed(item.path.parent.parts), strict=False)
            agreeing = [theirs == ours.casefold() for theirs, ours in pairs]
            return [*agreeing, False].index(False), item.path.name == wanted

        best = max(map(closeness, matches), default=None)
        return [item for item in matches if closeness(item) == best]

    def alike(self, name: str) -> list[Item]:
        """The files of the same run in any format."""
        return self._by_stem.get(_formats.run_key(name), [])


def _plain(name: str) -> str:
    return name.casefold().removesuffix(".gz")


def _unreadable(path: Path, error: OSError, ignore: list[str]) -> Report:
    findings = Findings("submission", ignore)
    findings.add(Fault("SUBMISSION_FILE_BROKEN", f"it cannot be read: {error.strerror}"), Place(None))
    return Report(str(path), findings=findings.result())


def _kind(path: Path) -> str | None:
    suggested = _formats.by_name(path.name)
    if suggested and suggested.holds == "vendor":
        return "vendor"
    format = _formats.format_of(path)
    return None if not format or format.is_loose else format.name
