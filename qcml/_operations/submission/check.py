"""Checks a whole submission: each file, and then what lies between them."""

import os
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from qcml._core.errors import Malformed, QcmlError, ReadError, UsageError
from qcml._findings.collector import Fault, Place
from qcml._findings.finding import Report
from qcml._operations.parallel import WORTH_PROCESSES, run_all
from qcml._operations.submission.inputs import check_inputs
from qcml._operations.submission.inventory import (
    CHECKED_FORMATS,
    OTHER_RESULTS,
    PEAK_FORMATS,
    Inventory,
    Item,
)
from qcml._operations.submission.peaks import PeakList, read_peak_list
from qcml._operations.submission.proteins import FastaSequences
from qcml._operations.submission.results import Outcome, ResultChecks
from qcml._operations.submission.verdicts import Verdict, first_steps, verdicts
from qcml._operations.validate import PathLike, validate
from qcml.chemistry._fasta import Protein, read_fasta


@dataclass
class Submission:
    """A report per file, and what they add up to."""

    reports: list[Report]
    verdicts: list[Verdict]
    first_steps: list[str]
    """What to repair first."""

    @property
    def valid(self) -> bool:
        return all(report.valid for report in self.reports)

    def to_dict(self) -> dict[str, Any]:
        summary = {
            "valid": self.valid,
            "repositories": list(map(asdict, self.verdicts)),
            "first_steps": self.first_steps,
        }
        return {"files": [report.to_dict() for report in self.reports], "submission": summary}


def check_submission(
    paths: PathLike | Iterable[PathLike],
    *,
    ignore: Iterable[str] = (),
    cv: Iterable[PathLike] = (),
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Submission:
    """Check a folder, or several files and folders, as one submission.

    `jobs` is the number of processes, or None for one per core. `progress` is called with the bytes done and the bytes in all.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    ignored = list(ignore)
    inventory = Inventory(given, ignored)
    if not inventory.items:
        raise UsageError(f"found no file in {', '.join(map(str, given))}")
    peak_lists = _read_files(
        inventory, partial(_read, ignore=ignored, cv=list(cv)), jobs, scheduler, progress
    )
    database = _database(inventory)
    outcomes: list[Outcome] = []
    for item in inventory.of_kind(*CHECKED_FORMATS):
        try:
            if item.kind == "mzTab":
                outcomes.append(ResultChecks(item, inventory, peak_lists, database).run())
            else:
                check_inputs(item, inventory)
        except (ReadError, OSError):
            item.findings.add(
                Fault(
                    "SUBMISSION_NOT_CHECKED", "it cannot be read, so was not compared with the other files"
                ),
                Place(None),
            )
    for item in inventory.items:
        _check_use(item)
        item.report.findings = sorted(
            [*item.report.findings, *item.findings.result()], key=lambda each: each.line or 0
        )
    reports = [*(item.report for item in inventory.items), *inventory.unreadable]
    return Submission(reports, verdicts(outcomes, inventory), first_steps(reports))


def _read(task: tuple[Path, str | None], ignore: list[str], cv: list[PathLike]) -> Report | PeakList:
    path, kind = task
    return read_peak_list(path) if kind in PEAK_FORMATS else validate(path, ignore=ignore, cv=cv)


def _read_files(
    inventory: Inventory,
    read: Callable[[tuple[Path, str | None]], Report | PeakList],
    jobs: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
) -> dict[Path, PeakList]:
    items = sorted(inventory.of_kind(*CHECKED_FORMATS, *PEAK_FORMATS), key=lambda item: -item.size)
    done, total = 0, sum(item.size for item in items)
    peak_lists = {}
    for position, result in run_all(
        read,
        [(item.path, item.kind) for item in items],
        jobs if jobs or total > WORTH_PROCESSES else 1,
        scheduler,
    ):
        item = items[position]
        if isinstance(result, Report):
            item.report = result
        elif isinstance(result, PeakList):
            peak_lists[item.path], item.report.version = result, result.version
            if result.damage:
                _report_damage(item, result.damage)
        elif isinstance(result, OSError | QcmlError) and not isinstance(result, UsageError):
            _report_damage(item, result)
        else:
            raise result
        done += item.size
        if progress:
            progress(done, total)
    return peak_lists


def _report_damage(item: Item, error: Exception) -> None:
    if isinstance(error, Malformed):
        code = "SUBMISSION_FILE_BROKEN" if item.kind in PEAK_FORMATS else error.code
        item.findings.add(Fault(code, error.cause, error.hint), Place(error.line, None, error.column))
    else:
        item.findings.add(
            Fault("SUBMISSION_FILE_BROKEN", f"it cannot be read: {getattr(error, 'strerror', error)}"),
            Place(None),
        )


def _database(inventory: Inventory) -> FastaSequences | None:
    files = inventory.of_kind("FASTA")
    proteins: list[Protein] = []
    is_whole = True
    for item in files:
        try:
            proteins += read_fasta(item.path)
        except (ReadError, OSError) as error:
            _report_damage(item, error)
            is_whole = False
    if files and is_whole:
        return FastaSequences([item.path.name for item in files], proteins)
    for item in inventory.of_kind("mzTab"):
        if item.report.format == "mzTab":
            message = "its proteins were not checked: there is no FASTA file that can be read"
            item.findings.add(
                Fault("SUBMISSION_NOT_CHECKED", message, "add the FASTA file that was searched", "FASTA"),
                Place(None),
            )
    return None


def _check_use(item: Item) -> None:
    if item.kind in OTHER_RESULTS:
        fault = Fault(
            "SUBMISSION_NOT_CHECKED",
            f"results in {item.kind} are not checked",
            "convert them to mzTab to have them checked",
            item.kind,
        )
        item.findings.add(fault, Place(None))
    elif item.kind not in (*CHECKED_FORMATS, "FASTA") and not item.is_referred_to:
        is_run = item.kind in (*PEAK_FORMATS, "vendor")
        code = "SUBMISSION_RUN_UNUSED" if is_run else "SUBMISSION_FILE_UNUSED"
        item.findings.add(
            Fault(code, f"no result or QC file refers to {item.path.name}", value=item.path.name), Place(None)
        )
    if item.kind in ("vendor", None) and item.path.is_file() and not item.size:
        item.findings.add(Fault("FILE_EMPTY", "the file is empty", doubtful=item.kind is None), Place(None))
