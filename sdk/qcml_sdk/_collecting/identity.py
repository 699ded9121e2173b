"""What makes files one run. `docs/monitoring.md` states the rules in words."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from qcml._io import Checkpoints, checksum_of, fingerprint, unpacked_checksum_of
from qcml_sdk._running.plan import RunPlan

KINDS = ("spectra", "vendor_file", "identifications")
"""The first of these that a run has is its main file, whose content is the run's identity."""


@dataclass(frozen=True)
class Content:
    """The SHA-256 of a file as it is stored, and of what it holds if it is gzipped."""

    stored: str
    unpacked: str | None = None

    @property
    def key(self) -> str:
        return self.unpacked or self.stored

    def is_same(self, other: "Content") -> bool:
        """Runs of the first release record only the stored checksum."""
        return self.key == other.key or self.stored == other.stored


class Contents:
    """Checksums, which are kept in the cache for as long as a file's state is the same."""

    def __init__(self) -> None:
        self._cache = Checkpoints("checksums")

    def of(self, path: Path) -> Content:
        state = fingerprint(path)
        if (checksums := self._cache.load(state)) is None:
            # A folder that holds no known file is told apart from others by its place.
            checksums = [checksum_of(path) or str(path.absolute()), unpacked_checksum_of(path)]
            self._cache.save(state, checksums, {})
        return Content(*checksums)


@dataclass(eq=False)
class FoundRun:
    """The files in a folder that belong to one run."""

    plan: RunPlan
    contents: dict[str, Content]
    """By the kind of file."""
    unused_spectra: list[Content] = field(default_factory=list)
    """The same run in a poorer format, such as the MGF beside an mzML."""

    @property
    def main_kind(self) -> str:
        return next(kind for kind in KINDS if kind in self.contents)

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
    holders: dict[tuple[str, int | None], FoundRun] = {}
    repeats = {}
    for run in sorted(found, key=lambda each: (-len(each.identities()), each.plan.paths[0])):
        if holder := holders.get(run.identity):
            repeats[run] = holder
            continue
        for identity in run.identities():
            holders.setdefault(identity, run)
    return [run for run in found if run not in repeats], repeats
