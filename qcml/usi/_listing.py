"""Finds the file of a run among the peak files under a folder.

A run's name is only ever compared with the listing, never joined to a path, so it cannot lead elsewhere.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from qcml._core.quoting import quoted
from qcml._formats import BUILT_IN, by_name, folded, split_name
from qcml._io.folders import is_vendor_folder, search
from qcml.usi._errors import ResolveError
from qcml.usi._grammar import split_run

_READABLE = tuple(
    end[1:] for each in BUILT_IN if each.holds == "spectra" and each.open for end in each.extensions
)
_VENDORS = tuple(
    end[1:] for each in BUILT_IN if each.holds == "vendor" and each.open for end in each.extensions
)
_SHOWN = 10


class Match(NamedTuple):
    path: Path
    notes: tuple[str, ...]


def stem_and_format(name: str) -> tuple[str, str]:
    format, (stem, extension) = by_name(name), split_name(name)
    return (stem, extension[1:]) if format and format.holds in ("spectra", "vendor") else (name, "")


class Listing:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.root = Path(folder)
        below = search(self.root, stays_inside=True)
        self._real_root = self.root.resolve()
        self._by_stem: dict[str, list[Path]] = {}
        for path in (*below.files, *below.unreadable):
            stem, format = stem_and_format(path.name)
            if format in (*_READABLE, *_VENDORS):
                self._by_stem.setdefault(folded(stem), []).append(path.relative_to(self.root))
        below.skip_unreadable()
        self._skipped = below.remarks()

    def find(self, ms_run: str, by_position: bool) -> Match:
        """`by_position` is for an index that means something else in another file of the same run."""
        folders, name = self._parts(ms_run)
        tiers = list(self._named(name))
        # A converted file holds what the search saw, so the vendor's is read only where there is none.
        tiers = [
            ([file for file in files if (stem_and_format(file.name)[1] in _VENDORS) == is_vendor], notes)
            for is_vendor in (False, True)
            for files, notes in tiers
        ]
        for files, notes in tiers:
            if placed := self._within(files, folders):
                return self._only(placed, ms_run, name, by_position, notes)
        for files, notes in tiers:
            # A download often loses its folders. A file in another subfolder is another run, though.
            if loose := [file for file in files if len(file.parts) == 1]:
                note = f"the run is in no subfolder {quoted('/'.join(folders))}, so that was ignored"
                return self._only(loose, ms_run, name, by_position, (*notes, note))
        elsewhere = sorted({file for files, _ in tiers for file in files})
        raise ResolveError(
            f"{self.root} has no mzML, mzXML or MGF file, nor a .raw or .d, for the run {quoted(ms_run, 200)}"
            + (f"; other subfolders have {_listed(elsewhere)}" if elsewhere else "")
            + "".join(f"; {remark}" for remark in self._skipped)
        )

    def _parts(self, ms_run: str) -> tuple[tuple[str, ...], str]:
        subfolder, name = split_run(ms_run)
        path = f"{subfolder}/{name}" if subfolder else name
        *folders, name = re.split(r"[/\\]", path)
        if ".." in (*folders, name) or re.match(r"[/\\]|[A-Za-z]:[/\\]", path):
            raise ResolveError(f"the run {quoted(ms_run, 200)} leads out of {self.root}")
        return tuple(folder for folder in folders if folder not in ("", ".")), name

    def _named(self, name: str) -> Iterator[tuple[list[Path], tuple[str, ...]]]:
        """The files that the name may mean, from the closest match to the loosest."""
        stem, format = stem_and_format(name)
        files = self._by_stem.get(folded(stem), [])
        longer = self._by_stem.get(folded(name), []) if format else []  # such as run.raw.mzML
        same_format = [file for file in files if stem_and_format(file.name)[1] == format]
        yield [file for file in files if file.name == name], ()
        for group in (same_format, longer, files):
            yield [file for file in group if stem_and_format(file.name)[0] in (stem, name)], ()
        for group in (same_format, longer, files):
            yield group, (f"the run {quoted(name)} was found only by ignoring case",)

    def _within(self, files: list[Path], folders: tuple[str, ...]) -> list[Path]:
        """The files in this subfolder of the root; else in any folder whose path ends like it."""
        if not folders:
            return files
        ends = {file: (*self._real_root.parts, *file.parent.parts)[-len(folders) :] for file in files}
        return (
            [file for file in files if file.parent.parts == folders]
            or [file for file in files if ends[file] == folders]
            or [file for file in files if folded("/".join(ends[file])) == folded("/".join(folders))]
        )

    def _only(
        self, files: list[Path], ms_run: str, name: str, by_position: bool, notes: tuple[str, ...]
    ) -> Match:
        targets = {Path(os.path.realpath(self.root / file)): file for file in sorted(files)}
        inside = {real: file for real, file in targets.items() if real.is_relative_to(self._real_root)}
        if not inside:
            raise ResolveError(f"{self.root / files[0]} is a link that leads out of {self.root}")
        if len(inside) > 1:
            raise ResolveError(
                f"the run {quoted(ms_run, 200)} is ambiguous in {self.root}: it may be "
                f"{_listed(list(inside.values()))}; name one by its [subfolder] or its extension"
            )
        ((real, file),) = inside.items()
        if not real.is_file() and not (real.is_dir() and is_vendor_folder(self.root / file)):
            raise ResolveError(f"{self.root / file} is a broken link, or no ordinary file")
        asked, found = stem_and_format(name)[1], stem_and_format(file.name)[1]
        if asked and asked != found:
            if by_position and (asked in (*_READABLE, "ms2") or found == "mgf"):
                raise ResolveError(
                    f"{self.root} has {file.as_posix()} but not {quoted(name)}, and an index into one "
                    "does not hold for the other"
                )
            notes = (*notes, f"{file.name} was read in place of {quoted(name)}")
        return Match(self.root / file, notes)


def _listed(files: list[Path]) -> str:
    rest = f" and {len(files) - _SHOWN} more" if len(files) > _SHOWN else ""
    return ", ".join(file.as_posix() for file in files[:_SHOWN]) + rest
