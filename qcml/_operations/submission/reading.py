"""The work on each file alone, on several cores: validation, checksums, and what the comparisons need."""

import hashlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from qcml import spectra
from qcml._core.errors import Malformed, QcmlError, ReadError, UsageError
from qcml._findings.collector import Fault, Place
from qcml._findings.finding import Report
from qcml._io.source import Source
from qcml._mzidentml.contents import Contents, read_contents
from qcml._operations.parallel import WORTH_PROCESSES, run_all
from qcml._operations.submission.inventory import PEAK_FORMATS, Inventory, Item
from qcml._operations.submission.peaks import PeakList, read_peak_list
from qcml._operations.validate import PathLike, validate_source
from qcml_cv import VocabularyError


class _Task(NamedTuple):
    path: Path
    methods: tuple[str, ...]
    validates: bool
    reads_peaks: bool
    reads_contents: bool
    reads_instrument: bool


@dataclass
class Facts:
    """What reading one file gave."""

    report: Report | None = None
    digests: dict[str, str] = field(default_factory=dict)
    peaks: PeakList | None = None
    contents: Contents | None = None
    run: spectra.RunMetadata | str = "its format is not read"
    """What the file says of its run, or why that is not known."""


class _Digests:
    """Several checksums, fed by the pass that reads a file anyway."""

    def __init__(self, methods: tuple[str, ...]) -> None:
        self.each = {method: hashlib.new(method) for method in methods}

    def update(self, data: bytes) -> None:
        for digest in self.each.values():
            digest.update(data)

    def hexdigest(self) -> str:
        return " ".join(digest.hexdigest() for digest in self.each.values())


def read_files(
    inventory: Inventory,
    methods: Mapping[Item, set[str]],
    ignore: list[str],
    cv: list[PathLike],
    jobs: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
) -> dict[Item, Facts]:
    """`methods` has the kinds of checksum that other files state for each file."""
    has_results, has_sdrf = bool(inventory.in_role("result")), bool(inventory.in_role("sdrf"))
    tasks = {
        item: _Task(
            item.path,
            tuple(sorted(methods.get(item, ()))) if item.path.is_file() else (),
            # Reading the peaks is all the check that mzXML and MGF have.
            validates=item.has_validator and item.kind not in ("mzXML", "MGF"),
            reads_peaks=item.kind in PEAK_FORMATS and (has_results or item.kind != "mzML"),
            reads_contents=item.kind == "mzIdentML" and item.role == "result",
            reads_instrument=has_sdrf and item.kind in ("vendor", "mzML", "mzXML"),
        )
        for item in sorted(inventory.items, key=lambda item: -item.size)
    }
    items = [item for item, task in tasks.items() if any(task[1:])]
    done, total = 0, sum(item.size for item in items)
    if progress:
        progress(done, total)
    found = {item: Facts() for item in inventory.items}
    read = partial(_read, ignore=ignore, cv=cv)
    processes = jobs if jobs or total > WORTH_PROCESSES else 1
    for position, result in run_all(read, [tasks[item] for item in items], processes, scheduler):
        item = items[position]
        if isinstance(result, Facts):
            found[item] = result
            _keep(item, result)
        elif isinstance(result, UsageError | VocabularyError):
            raise result
        elif isinstance(result, OSError | ReadError):
            report_damage(item, result)
        else:
            item.add(Fault("CHECK_FAILED", f"the check stopped: {result or type(result).__name__}"))
        done += item.size
        if progress:
            progress(done, total)
    return found


def report_damage(item: Item, error: Exception) -> None:
    if isinstance(error, Malformed):
        code = "SUBMISSION_FILE_BROKEN" if item.kind in PEAK_FORMATS else error.code
        item.findings.add(Fault(code, error.cause, error.hint), Place(error.line, None, error.column))
    else:
        item.add(Fault("SUBMISSION_FILE_BROKEN", f"it cannot be read: {getattr(error, 'strerror', error)}"))


def _read(task: _Task, ignore: list[str], cv: list[PathLike]) -> Facts:
    facts, digests = Facts(), _Digests(task.methods)
    if task.path.is_file():
        source = Source(task.path, digest=digests if task.methods else None)
        if task.validates:
            facts.report = validate_source(lambda: source, "default", ignore, cv)
        if task.reads_peaks:
            facts.peaks = read_peak_list(source, decodes=not task.validates)
        if task.reads_contents:
            with suppress(ReadError):  # validation has told why
                facts.contents = read_contents(source)
        if task.methods:
            facts.digests = dict(zip(task.methods, source.checksum().split(), strict=True))
    if task.reads_instrument:
        try:
            with spectra.open(task.path) as file:
                facts.run = file.metadata
        except (QcmlError, OSError) as error:
            facts.run = str(getattr(error, "cause", None) or getattr(error, "strerror", None) or error)
    return facts


def _keep(item: Item, facts: Facts) -> None:
    item.report, item.digests = facts.report or item.report, facts.digests
    if not facts.peaks:
        return
    item.report.version = item.report.version or facts.peaks.version
    if facts.peaks.damage:
        # One finding for one cause.
        item.report.findings = [each for each in item.report.findings if each.layer != "syntax"]
        report_damage(item, facts.peaks.damage)
    elif item.kind == "mzXML":
        item.add(facts.peaks.schema_not_checked(item.kind))
