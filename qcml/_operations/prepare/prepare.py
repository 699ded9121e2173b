"""Writes what a submission lacks and can be known, says what is left, and checks the folder."""

import io
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qcml import sdrf
from qcml._core.errors import UsageError
from qcml._core.quoting import quoted
from qcml._io.atomic import Outputs
from qcml._io.inputs import protecting_inputs
from qcml._operations.prepare import design, summary, uploads
from qcml._operations.prepare.facts import Facts
from qcml._operations.prepare.runs import Run, data_files, describe
from qcml._operations.prepare.searches import ReadResults, read_search
from qcml._operations.submission.check import Submission, check_submission
from qcml._operations.submission.checksum_list import write_checksums
from qcml._operations.submission.inventory import Inventory, Item
from qcml._operations.submission.px import PxFile
from qcml._operations.submission.study import find_investigation
from qcml._operations.validate import validate

_SDRF, _PX, _CHECKSUMS = "sdrf.tsv", "submission.px", "checksum.txt"
_MOST_THREADS = 8
_NAMED = 3


@dataclass
class Preparation:
    """What `prepare` did, and what it leaves to the user."""

    written: list[str]
    """The paths of the new files."""
    kept: list[str]
    """The SDRF, submission.px and checksum.txt that were there already."""
    left: list[str]
    """What the user has to do, a sentence each."""
    new_names: dict[str, str]
    """By path, a name for each file that PRIDE would refuse. Nothing is renamed."""
    notes: list[str]
    """What was assumed, and what could not be read."""
    submission: Submission
    """The check of the folder as it now is."""

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON values, with the keys of `Submission.to_dict` in place of `submission`."""
        names = ("written", "kept", "left", "new_names", "notes")
        return {name: getattr(self, name) for name in names} | self.submission.to_dict()


@protecting_inputs()
def prepare(
    folder: str | os.PathLike[str],
    *,
    facts: Mapping[str, Any] | None = None,
    facts_file: str | os.PathLike[str] | None = None,
    read_results: ReadResults | None = None,
    jobs: int | None = 1,
    progress: Callable[[int, int], None] | None = None,
) -> Preparation:
    """Write the `checksum.txt`, draft SDRF and `submission.px` that a folder lacks, and check it as a submission.

    No file is moved, renamed or overwritten, and no fact is made up.

    Args:
        folder: The folder that holds the files to upload.
        facts: What the files do not tell, by key, such as `{"organism": "Homo sapiens"}`. These override `facts_file`.
        facts_file: A TOML file with such facts.
        read_results: Search settings are always read from mzTab, mzIdentML and pepXML. Give
            `qcml_converters.read_results` here to read those of MaxQuant, FragPipe, Sage and DIA-NN too.
        jobs: The number of threads that compute checksums and of processes that check, or None for one per core.
        progress: Called with the bytes done and the bytes in all, while the checksums are computed.

    Returns:
        What was written, what is left to do, and the check of the folder.

    Raises:
        UsageError: A fact is wrong, or the path is no folder, is empty, or is a MetaboLights study.
        ReadError: A file changed while its checksum was computed.
        OSError: A file cannot be read or written.
    """
    folder = Path(folder)
    folder.stat()
    if not folder.is_dir():
        raise UsageError(f"{folder} is no folder; give the folder that holds the files to upload")
    given, inventory = Facts(facts_file, facts or {}), Inventory([folder], [])
    if not inventory.items:
        raise UsageError(f"found no file in {folder}")
    if study := find_investigation(inventory):
        raise UsageError(
            f"{study.path.name} makes this a MetaboLights study, which needs none of PRIDE's files"
        )
    plan = _Plan(folder, inventory, given)
    contents = plan.describe(read_results)
    if facts_file is not None and any(
        item.path.samefile(facts_file) for item in inventory.items if item.size
    ):
        plan.left.append(f"{Path(facts_file).name} counts as a file to upload; keep it outside the folder")
    lists_files = plan.lacks(
        _CHECKSUMS, [each for each in inventory.items if each.path.name.lower() == _CHECKSUMS]
    )
    threads = min(jobs or os.cpu_count() or 1, _MOST_THREADS)
    listed = uploads.checksums(plan.files_to_list(), folder, threads, progress) if lists_files else []
    _write(folder, contents)
    # The check comes before the list, since it would read every file again to confirm what was just computed.
    submission = check_submission(folder, jobs=jobs)
    if lists_files and _SDRF in contents:
        listed += uploads.checksums([folder / _SDRF], folder, 1, None)
    if listed:
        write_checksums(listed, stream := io.BytesIO())
        _write(folder, {_CHECKSUMS: stream.getvalue()})
        submission.reports.append(validate(folder / _CHECKSUMS))
    written = [*contents, *[_CHECKSUMS] * bool(listed)]
    names = uploads.new_names(inventory.items, folder)
    plan.conclude(written, names)
    return Preparation(
        [str(folder / name) for name in written],
        plan.kept,
        plan.left,
        {str(path): name for path, name in names.items()},
        list(dict.fromkeys(plan.notes)),
        submission,
    )


def _write(folder: Path, contents: dict[str, bytes]) -> None:
    with Outputs() as outputs:
        for name, content in contents.items():
            if os.path.lexists(folder / name):
                raise UsageError(f"{folder / name} has appeared meanwhile, and is not overwritten")
            with outputs.open(folder / name) as stream:
                stream.write(content)


class _Plan:
    def __init__(self, folder: Path, inventory: Inventory, facts: Facts) -> None:
        self._folder, self._inventory, self._facts = folder, inventory, facts
        self.kept: list[str] = []
        self.left: list[str] = []
        self.notes: list[str] = []

    def lacks(self, name: str, present: list[Item]) -> bool:
        there = [item.path for item in present] or [self._folder / name] * os.path.lexists(
            self._folder / name
        )
        self.kept += map(str, there)
        return not there

    def describe(self, read_results: ReadResults | None) -> dict[str, bytes]:
        """The SDRF and submission.px, as far as they are lacking and can be made."""
        inventory, facts, note = self._inventory, self._facts, self.notes.append
        needs_sdrf = self.lacks(_SDRF, inventory.in_role("sdrf"))
        needs_px = self.lacks(_PX, inventory.in_role("px"))
        items, makes_px = data_files(inventory), needs_px and summary.is_asked_for(facts)
        for pattern in facts.patterns_without([item.path.name for item in items]):
            raise UsageError(f"there are facts for {quoted(pattern)}, but no raw file has such a name")
        if facts.of_runs and not (needs_sdrf and items):
            why = "the SDRF that is there is kept" if items else "there is no raw or peak file"
            note(f"{', '.join(facts.of_runs)} went into no SDRF: {why}")
        if not needs_px and summary.is_asked_for(facts):
            note(f"the project's facts were not used: the {_PX} that is there is kept")
        results = inventory.in_role("result", "search") if needs_sdrf or makes_px else []
        searches = list(filter(None, (read_search(item, read_results, note) for item in results)))
        runs = [describe(item, inventory, searches, facts, note) for item in items if needs_sdrf or makes_px]
        for each in (each for each in searches if runs and not each.runs & {run.key for run in runs}):
            note(f"{each.item.path.name} names none of the raw files, so its settings were not used")
        contents: dict[str, bytes] = {}
        if needs_sdrf and runs:
            sdrf.write(design.draft(runs), stream := io.BytesIO())
            contents[_SDRF] = stream.getvalue()
            self._list_gaps(runs)
        elif needs_sdrf:
            self.left.append("add the raw files; without them no SDRF is written")
        if makes_px:
            added = [
                PxFile(0, "EXPERIMENTAL_DESIGN", str((self._folder / name).absolute())) for name in contents
            ]
            content, causes = summary.summary(inventory, runs, searches, facts, added)
            contents |= {_PX: content} if content else {}
            self.left += [f"{_PX} was not written: {cause}" for cause in causes]
        elif needs_px:
            note(
                f"{_PX} was not written: give the project's facts if you upload with Globus. PRIDE's own tool makes it"
            )
        return contents

    def files_to_list(self) -> list[Path]:
        files = []
        for item in (each for each in self._inventory.items if each.role not in ("px", "checksums")):
            if item.path.is_dir():
                self.left.append(f"pack the folder {item.path.name} as a zip file; it is not in {_CHECKSUMS}")
            elif not item.path.relative_to(self._folder).as_posix().isprintable():
                self.left.append(
                    f"rename {quoted(item.path.name)}; with this name it cannot be in {_CHECKSUMS}"
                )
            else:
                files.append(item.path)
        self.left += [
            f"{each.path} cannot be read, and is not in {_CHECKSUMS}" for each in self._inventory.unreadable
        ]
        return files

    def conclude(self, written: list[str], names: dict[Path, str]) -> None:
        if names:
            self.left.append(
                "rename the files whose names PRIDE refuses, and correct the results that name them"
            )
        if self.left and written:
            self.left.append(
                f"after any change, delete {_in_words(written)} and prepare again; keep an SDRF that you edited"
            )
        if _SDRF in written and self.kept:
            lists = _in_words([Path(path).name for path in self.kept])
            self.left.append(
                f"the new {_SDRF} is not listed in {lists}; add it, or delete those and prepare again"
            )

    def _list_gaps(self, runs: list[Run]) -> None:
        for key, example in design.REQUIRED.items():
            if names := [run.item.path.name for run in runs if key not in run.values]:
                where = "" if len(names) == len(runs) else f" for {_in_words(names)}"
                self.left.append(f"{_SDRF} has no {key}{where}; give it like {key}={example}")
        if unknown := dict.fromkeys(text for run in runs for text in run.unknown_modifications):
            self.left.append(
                f"{_SDRF} lacks the modifications {', '.join(unknown)}, which fit no single term; "
                "give all by name as fixed_modifications and variable_modifications"
            )
        if any("source_name" not in run.values for run in runs):
            self.notes.append("each run is its own sample in the SDRF; give source_name where runs share one")


def _in_words(names: list[str]) -> str:
    shown = [*names[:_NAMED], *[f"{len(names) - _NAMED:,} more"] * (len(names) > _NAMED)]
    return " and ".join(filter(None, (", ".join(shown[:-1]), shown[-1])))
