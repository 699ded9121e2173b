"""The files of a submission, by kind, by role and by name."""

import hashlib
import re
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote

from qcml import _formats
from qcml._core.locations import base_name
from qcml._findings.collector import Fault, Findings, Place
from qcml._findings.finding import Report
from qcml._io.folders import search
from qcml._io.inputs import protect
from qcml._io.source import Source
from qcml._operations.submission.roles import Role, parts_of, role_of, unpacked_name
from qcml._operations.validate import PathLike

PEAK_FORMATS = ("mzML", "mzXML", "MGF")
HASH_METHODS = {"MS:1000568": "md5", "MS:1000569": "sha1", "MS:1003151": "sha256"}


@dataclass(eq=False)
class Item:
    """A file, or a vendor's folder."""

    path: Path
    kind: str | None
    """Its format's name, or "vendor"."""
    report: Report
    findings: Findings
    role: Role = "other"
    members: list[str] = field(default_factory=list)
    """The paths in a zip archive."""
    has_validator: bool = False
    is_referred_to: bool = False
    digests: dict[str, str] = field(default_factory=dict)
    """Of the stored file, by method."""

    @cached_property
    def size(self) -> int:
        return self.path.stat().st_size if self.path.is_file() else 0

    @property
    def names(self) -> list[str]:
        """What it holds once it is unpacked."""
        return [unpacked_name(self.path.name)[0], *parts_of(self.members)]

    def add(self, fault: Fault, line: int | None = None) -> None:
        self.findings.add(fault, Place(line))

    def digest(self, method: str) -> str:
        if method not in self.digests:
            with self.path.open("rb") as stored:
                self.digests[method] = hashlib.file_digest(stored, method).hexdigest()
        return self.digests[method]

    def has_digest(self, method: str, claimed: str) -> bool:
        """A checksum may be of the stored file, be the one inside an indexed mzML, or be of the content without gzip."""
        if claimed == self.digest(method):
            return True
        source = Source(self.path)
        with source.open() as content:
            if source.compressed and claimed == hashlib.file_digest(content, method).hexdigest():
                return True
            if self.kind != "mzML":
                return False
            content.seek(max(content.seek(0, 2) - 400, 0))
            return claimed.encode() in re.findall(rb"<filechecksum>\s*(\w+)", content.read().lower())


class Inventory:
    def __init__(self, paths: Iterable[PathLike], ignore: list[str]) -> None:
        found: list[Path] = []
        unreadable: dict[Path, OSError] = {}
        self.skipped: list[str] = []
        for path in map(Path, paths):
            path.stat()
            if not path.is_dir():
                found.append(path)
                continue
            below = search(path)
            below.log_skipped()
            self.skipped += below.remarks()
            found += below.files
            unreadable |= below.unreadable
        self.items = [_item(path, ignore) for path in dict.fromkeys(found)]
        self._by_run: dict[str, list[Item]] = {}
        self._by_name: dict[str, list[Item]] = {}
        self._by_member: dict[str, list[Item]] = {}
        for item in self.items:
            self._by_run.setdefault(_formats.run_key(item.names[0]), []).append(item)
            self._by_name.setdefault(_plain(item.path.name), []).append(item)
            for name in set(map(_plain, item.names[1:])):
                self._by_member.setdefault(name, []).append(item)
        protect(item.path for item in self.items if item.kind or item.role != "other")
        self.unreadable = [_unreadable(path, error, ignore) for path, error in unreadable.items()]

    def of_kind(self, *kinds: str | None) -> list[Item]:
        return [item for item in self.items if item.kind in kinds]

    def in_role(self, *roles: Role) -> list[Item]:
        return [item for item in self.items if item.role in roles]

    def named(self, location: str, *, exactly: bool = False) -> list[Item]:
        """The files that a location means: by base name, then by as many folders as agree.

        Unless `exactly`, case and compression do not count, and a zip archive stands for what it holds.
        """
        wanted = base_name(location)
        if not exactly and _plain(wanted) not in self._by_name and _plain(unquote(wanted)) in self._by_name:
            wanted = unquote(wanted)  # a relative URI has no scheme to tell that it is escaped
        matches = self._by_name.get(_plain(wanted), [])
        if exactly:
            matches = [item for item in matches if item.path.name == wanted]
        elif not matches:
            return self._by_member.get(_plain(wanted), [])
        folders = [part.casefold() for part in re.split(r"[/\\]", unquote(location).rstrip("/\\"))[:-1]]

        def closeness(item: Item) -> tuple[int, bool]:
            pairs = zip(reversed(folders), reversed(item.path.parent.parts), strict=False)
            agreeing = [theirs == ours.casefold() for theirs, ours in pairs]
            return [*agreeing, False].index(False), item.path.name == wanted

        best = max(map(closeness, matches), default=None)
        return [item for item in matches if closeness(item) == best]

    def alike(self, name: str) -> list[Item]:
        """The files of the same run in any format."""
        return self._by_run.get(_formats.run_key(unpacked_name(name)[0]), [])


def _plain(name: str) -> str:
    return _formats.folded(unpacked_name(name)[0])


def _unreadable(path: Path, error: OSError, ignore: list[str]) -> Report:
    findings = Findings("submission", ignore)
    findings.add(Fault("SUBMISSION_FILE_BROKEN", f"it cannot be read: {error.strerror}"), Place(None))
    return Report(str(path), findings=findings.result())


def _item(path: Path, ignore: list[str]) -> Item:
    item = Item(path, None, Report(str(path)), Findings("submission", ignore))
    format = _formats.by_name(path.name)
    if format and format.holds == "vendor":
        item.kind = "vendor"
    elif path.suffix.lower() == ".zip":
        item.members = _members(item)
    elif (format := _formats.format_of(path)) and not format.is_loose:
        item.kind = item.report.format = format.name
        item.has_validator = bool(format.validate)
    item.role = role_of(path.name, format, item.members)
    return item


def _members(item: Item) -> list[str]:
    """A zip archive lists them at its end, so one that was cut off shows here."""
    try:
        with zipfile.ZipFile(item.path) as archive:
            return archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        if item.size:
            cause = error.strerror if isinstance(error, OSError) else "it is cut off, or of another format"
            item.add(
                Fault("SUBMISSION_FILE_BROKEN", f"the zip archive cannot be read: {cause}", "pack it again")
            )
        return []
