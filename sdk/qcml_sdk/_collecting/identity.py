"""What makes files one run. `docs/monitoring.md` states the rules in words."""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import qcml
from qcml._io import Checkpoints, Source, checksum_of, fingerprint, unpacked_checksum_of
from qcml_sdk._running.plan import RunPlan, kind_by_name

KINDS = ("spectra", "vendor_file", "identifications")


def main_kind(kinds: Collection[str]) -> str:
    """A run's main file, whose content is its identity, is the first of `KINDS` that it has, or else a plugin's."""
    return next((kind for kind in KINDS if kind in kinds), min(kinds))


@dataclass(frozen=True)
class Content:
    """The SHA-256 of a file as it is stored, and of what it holds if it is gzipped."""

    stored: str
    unpacked: str | None = None
    origins: tuple[str, ...] = ()
    """The SHA-1 of a vendor's file, and in a converted file those that it states of its sources."""

    @property
    def key(self) -> str:
        return self.unpacked or self.stored

    def is_same(self, other: "Content") -> bool:
        """Runs of the first release record only the stored checksum."""
        return self.key == other.key or self.stored == other.stored


class Contents:
    """Checksums, which are kept in the cache for as long as a file's state is the same."""

    def __init__(self) -> None:
        self._cache, self._origins = Checkpoints("checksums"), Checkpoints("origins")

    def of(self, path: Path) -> Content:
        state = fingerprint(path)
        if (checksums := self._cache.load(state)) is None:
            # A folder that holds no known file is told apart from others by its place.
            checksums = [checksum_of(path) or str(path.absolute()), unpacked_checksum_of(path)]
            self._cache.save(state, checksums, {})
        if (origins := self._origins.load(state)) is None:
            origins = _origins(path)
            self._origins.save(state, origins, {})
        return Content(checksums[0], checksums[1], tuple(origins))


def _origins(path: Path) -> list[str]:
    kind = kind_by_name(path.name)
    try:
        if kind == "vendor_file":
            with Source(path).open() as content:
                return [hashlib.file_digest(content, "sha1").hexdigest()]
        if kind == "spectra":
            with qcml.spectra.open(path) as file:
                return list(file.metadata.source_checksums)
    except (qcml.ReadError, IsADirectoryError, PermissionError):
        pass  # The run's own reading says what is wrong.
    return []


class _JoinedPlan(RunPlan):
    """With a vendor's file from elsewhere. Its checksum proves it complete, so it is not watched for changes."""

    @property
    def paths(self) -> list[Path]:
        return [path for path in super().paths if path != self.vendor_file]


@dataclass(eq=False)
class FoundRun:
    """The files in a folder that belong to one run."""

    plan: RunPlan
    contents: dict[str, Content]
    """By the kind of file."""
    unused_spectra: list[Content] = field(default_factory=list)
    """The same run in a poorer format, such as the MGF beside an mzML."""

    def __post_init__(self) -> None:
        self.needs_vendor_file = self.plan.vendor_file is not None
        # A vendor's file that serves as the spectra is one file, of one kind.
        if self.plan.spectra and kind_by_name(self.plan.spectra.name) == "vendor_file":
            self.plan.vendor_file = self.plan.spectra
            self.contents["vendor_file"] = self.contents.pop("spectra")

    @property
    def main_kind(self) -> str:
        return main_kind(self.contents)

    @property
    def identity(self) -> tuple[str, int | None]:
        return self._identity(self.main_kind)

    def identities(self) -> list[tuple[str, int | None]]:
        """Those that its files would have if each stood alone."""
        return [*map(self._identity, self.contents), *((each.key, None) for each in self.unused_spectra)]

    def has_all_of(self, other: "FoundRun") -> bool:
        return set(self.identities()) >= set(other.identities())

    def _identity(self, kind: str) -> tuple[str, int | None]:
        return self.contents[kind].key, self.plan.ms_run if kind == "identifications" else None


def without_repeats(found: Sequence[FoundRun]) -> tuple[list[FoundRun], dict[FoundRun, FoundRun]]:
    """The distinct runs, and for each repeat the run that holds its main file.

    The choice depends on the folder alone, not on what came first: the fullest group of files, then the first path.
    """
    found = _with_origins_joined(found)
    holders: dict[tuple[str, int | None], FoundRun] = {}
    repeats = {}
    for run in sorted(found, key=lambda each: (-len(each.identities()), each.plan.paths[0])):
        if holder := holders.get(run.identity):
            repeats[run] = holder
            continue
        for identity in run.identities():
            holders.setdefault(identity, run)
    return [run for run in found if run not in repeats], repeats


def _with_origins_joined(found: Sequence[FoundRun]) -> list[FoundRun]:
    """A vendor's file without a converted one beside it joins the first that states its checksum."""
    converted: dict[str, FoundRun] = {}
    for run in sorted(found, key=lambda each: (-len(each.identities()), each.plan.paths[0])):
        for origin in run.contents["spectra"].origins if "spectra" in run.contents else ():
            converted.setdefault(origin, run)
    kept = []
    for run in found:
        content = run.contents.get("vendor_file") if run.main_kind == "vendor_file" else None
        host = next(filter(None, map(converted.get, content.origins)), None) if content else None
        if not content or not host or "vendor_file" in host.contents:
            kept.append(run)
            continue
        if "identifications" in run.contents:
            # The search results keep their run, and the converted file counts as a repeat of it.
            run.unused_spectra.append(host.contents["spectra"])
            kept.append(run)
        elif run.needs_vendor_file:
            host.plan = _JoinedPlan(**vars(host.plan))
            host.plan.vendor_file = run.plan.vendor_file
            host.contents["vendor_file"] = content
        else:
            host.unused_spectra.append(content)
    return kept
