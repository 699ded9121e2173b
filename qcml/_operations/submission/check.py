"""Checks a whole submission: each file, and then what lies between them."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

import qcml_cv
from qcml import mztab, sdrf
from qcml._core.display import plural
from qcml._core.errors import ReadError, UsageError
from qcml._findings.collector import Fault
from qcml._findings.finding import Report
from qcml._findings.rules import RuleSource
from qcml._io.source import Source
from qcml._model.document import InputFile
from qcml._operations.lab_checks import LabChecks
from qcml._operations.submission import design, lists
from qcml._operations.submission.checksum_list import Checksum, read_checksums
from qcml._operations.submission.file_rules import check_files
from qcml._operations.submission.inputs import check_inputs, read_inputs
from qcml._operations.submission.inventory import HASH_METHODS, Inventory, Item
from qcml._operations.submission.mzidentml import check_mzidentml
from qcml._operations.submission.proteins import FastaSequences
from qcml._operations.submission.px import Px, read_px
from qcml._operations.submission.reading import Facts, read_files, report_damage
from qcml._operations.submission.results import ResultChecks
from qcml._operations.submission.runs import Outcome, Runs
from qcml._operations.submission.study import StudyChecks, find_investigation
from qcml._operations.submission.verdicts import REPOSITORIES, Verdict, first_steps, judge
from qcml._operations.validate import PathLike
from qcml.chemistry._fasta import Protein, read_fasta

_WHY_UNREAD = {
    "raw": "the content of a raw file is not validated",
    "search": "a search engine's own output is not validated",
    "table": "only the files that it names were looked for",
}


@dataclass
class Submission:
    """A report per file, and what they add up to."""

    reports: list[Report]
    """One for each file, with the findings of its own check and of its comparison with the others."""
    verdicts: list[Verdict]
    """One for each repository that was asked."""
    first_steps: list[str]
    """What to repair first."""
    kind: str = "complete"
    """What the folder was taken for: "complete", "partial", "MetaboLights" or "unknown"."""
    taken_for: str = ""
    """The same as a sentence, with the reason."""
    skipped: list[str] = field(default_factory=list)
    """The entries of the folder that were passed over, such as hidden files."""

    @property
    def valid(self) -> bool:
        """Whether no file has an error. `verdicts` say what each repository makes of them."""
        return all(report.valid for report in self.reports)

    def __repr__(self) -> str:
        invalid = sum(not report.valid for report in self.reports)
        return f"<Submission, {self.kind}: {plural(len(self.reports), 'file')}, {invalid:,} with errors>"

    def to_dict(self) -> dict[str, Any]:
        """The JSON output of `qcml validate --profile submission`."""
        summary = {
            "valid": self.valid,
            "kind": self.kind,
            "taken_for": self.taken_for,
            "repositories": list(map(asdict, self.verdicts)),
            "first_steps": self.first_steps,
            "skipped": self.skipped,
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
    repository: str | None = None,
    profile: PathLike = "submission",
    rules: RuleSource | Iterable[RuleSource] = (),
) -> Submission:
    """Check a folder, or several files and folders, as one submission.

    Args:
        paths: The submission's files and folders.
        ignore: Finding codes to leave out.
        cv: Further ontology files.
        jobs: The number of processes, or None for one per core.
        scheduler: The address of a Dask scheduler whose workers see the same files.
        progress: Called with the bytes done and the bytes in all.
        repository: PRIDE, MassIVE or MetaboLights, if only that one is to give its verdict.
        profile: An installed profile or a TOML file. Like `rules`, it changes the reports, but no repository's verdict.
        rules: Further rules, or Python files that define some.

    Returns:
        A report per file, and each repository's verdict.

    Raises:
        UsageError: An argument is wrong, or there is no file.
        OSError: A path cannot be read.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    chosen = [name for name in REPOSITORIES if name.lower() == (repository or "").lower()]
    if repository is not None and not chosen:
        raise UsageError(f'no rules are known for "{repository}"; choose one of {", ".join(REPOSITORIES)}')
    checks = LabChecks.of(profile, rules)
    if checks.policy.base == "strict":
        raise UsageError("a submission cannot be checked with a strict profile")
    ignored, ontologies = list(ignore), list(cv)
    known = qcml_cv.load(ontologies)
    inventory = Inventory(given, ignored)
    if not inventory.items:
        raise UsageError(f"found no file in {', '.join(map(str, given))}")
    claims, investigation = _Claims(inventory), find_investigation(inventory)
    facts = read_files(inventory, claims.methods, ignored, ontologies, jobs, scheduler, progress)
    kind, taken_for = _kind_of(inventory, claims, investigation)
    outcomes = _check_results(inventory, facts)
    claims.check()
    _check_designs(inventory, facts, known)
    if investigation:
        StudyChecks(investigation, inventory).run()
    check_files(inventory, "MetaboLights" if investigation else "PRIDE")
    are_results_read = len(outcomes) == len(inventory.in_role("result"))
    for item in inventory.items:
        _finish(item, lists_unused=bool(investigation) or (kind == "complete" and are_results_read))
    reports = [*(item.report for item in inventory.items), *inventory.unreadable]
    judges = chosen or (["MetaboLights"] if investigation else ["PRIDE", "MassIVE"])
    verdicts = [judge(name, kind, outcomes, inventory, ignored) for name in judges]
    for item in inventory.items:
        if not item.report.unread:
            checks.apply(item.report, partial(Source, item.path), ignored)
    return Submission(reports, verdicts, first_steps(reports), kind, taken_for, inventory.skipped)


class _Claims:
    """What the small files say of the others. It is read first, so that one pass over a large file serves all."""

    def __init__(self, inventory: Inventory) -> None:
        self._inventory = inventory
        self.summaries: dict[Item, Px] = {}
        self.methods: dict[Item, set[str]] = {}
        """The kinds of checksum that are stated for each file."""
        self._checksums: dict[Item, list[Checksum]] = {}
        self._inputs: dict[Item, list[InputFile]] = {}
        for item in inventory.of_kind("submission.px"):
            with _compared(item):
                self.summaries[item] = read_px(item.path)
                lists.apply_declared_types(self.summaries[item], inventory)
        for item in inventory.of_kind("checksum.txt"):
            # PRIDE reads no list of another name.
            item.role = "checksums" if item.path.name.lower() == "checksum.txt" else "other"
            with _compared(item):
                self._checksums[item] = read_checksums(item.path)
                for entry in self._checksums[item]:
                    self._want(entry.name, entry.method)
        for item in inventory.of_kind("mzQC", "qcML"):
            with _compared(item):
                self._inputs[item] = read_inputs(item, inventory)
                for file in self._inputs[item]:
                    for term in file.properties:
                        self._want(file.location, HASH_METHODS.get(term.accession))
        for item in inventory.of_kind("mzTab"):
            with suppress(ReadError, OSError):  # comparing it will tell
                for run in mztab.read_metadata(item.path).runs.values():
                    if run.location and run.hash and run.hash_method:
                        self._want(run.location, HASH_METHODS.get(run.hash_method.accession))

    def check(self) -> None:
        for item, px in self.summaries.items():
            lists.check_px(item, px, self._inventory)
        for item, checksums in self._checksums.items():
            lists.check_checksums(item, checksums, self._inventory)
        for item, files in self._inputs.items():
            check_inputs(item, files, self._inventory)

    def _want(self, location: str, method: str | None) -> None:
        for item in self._inventory.named(location) if method else ():
            self.methods.setdefault(item, set()).add(str(method))


@contextmanager
def _compared(item: Item) -> Iterator[None]:
    try:
        yield
    except (ReadError, OSError):
        _not_compared(item)


def _not_compared(item: Item) -> None:
    item.add(Fault("SUBMISSION_NOT_CHECKED", "it cannot be read, so was not compared with the other files"))


def _kind_of(inventory: Inventory, claims: _Claims, investigation: Item | None) -> tuple[str, str]:
    if investigation:
        return "MetaboLights", f"Taken for a MetaboLights study, since it has {investigation.path.name}."
    for item, px in claims.summaries.items():
        if (kind := (px.submission_type or "").lower()) in ("complete", "partial"):
            return kind, f"Taken for a {kind} submission, as {item.path.name} says."
    if results := inventory.in_role("result"):
        return (
            "complete",
            f"Taken for a complete submission, since it has the result file {results[0].path.name}.",
        )
    if inventory.in_role("raw", "peak", "search"):
        return "partial", "Taken for a partial submission, since it has no results in mzIdentML or mzTab."
    return "unknown", "Taken for no kind of submission, since it has no raw, peak or result file."


def _check_results(inventory: Inventory, facts: dict[Item, Facts]) -> list[Outcome]:
    runs = Runs(inventory, {item: each.peaks for item, each in facts.items() if each.peaks})
    database, outcomes = _database(inventory), []
    for item in inventory.in_role("result"):
        if contents := facts[item].contents:
            outcomes.append(check_mzidentml(item, contents, runs, database))
        elif item.kind == "mzTab":
            with _compared(item):
                outcomes.append(ResultChecks(item, runs, database).run())
        elif item.kind == "mzIdentML":
            _not_compared(item)
        else:
            message = f"results in {item.kind or 'an archive or an unknown format'} are not checked"
            item.add(
                Fault(
                    "SUBMISSION_NOT_CHECKED", message, "give mzIdentML or mzTab, plain or gzipped", item.kind
                )
            )
    for item in (each.item for each in outcomes if not database and each.item.report.format != "mzTab-M"):
        message = "its proteins were not checked: there is no FASTA file that can be read"
        item.add(Fault("SUBMISSION_NOT_CHECKED", message, "add the FASTA file that was searched", "FASTA"))
    return outcomes


def _database(inventory: Inventory) -> FastaSequences | None:
    files = inventory.of_kind("FASTA")
    proteins: list[Protein] = []
    is_whole = True
    for item in files:
        try:
            proteins += read_fasta(item.path)
        except (ReadError, OSError) as error:
            report_damage(item, error)
            is_whole = False
    is_needed = files and is_whole and inventory.in_role("result")
    return FastaSequences([item.path.name for item in files], proteins) if is_needed else None


def _check_designs(inventory: Inventory, facts: dict[Item, Facts], known: qcml_cv.Vocabularies) -> None:
    described: dict[Item, set[Item]] = {}
    tables = inventory.of_kind("SDRF")
    for item in tables:
        with _compared(item):
            described[item] = design.check_design(item, sdrf.read(item.path), inventory, facts, known)
    if tables and len(described) == len(tables):
        design.report_undescribed(tables[0], set().union(*described.values()), inventory)


def _finish(item: Item, lists_unused: bool) -> None:
    """In a partial submission nothing is read that could refer to a run, so no run is called unused."""
    name, is_read = item.path.name, item.has_validator or item.kind == "FASTA"
    if not item.is_referred_to and item.role in ("raw", "peak") and lists_unused:
        hint = "fine for a blank or a QC run; otherwise add its results" if item.role == "raw" else None
        item.add(Fault("SUBMISSION_RUN_UNUSED", f"no other file refers to {name}", hint, item.role, name))
    elif not item.is_referred_to and item.role == "other" and not is_read:
        item.add(Fault("SUBMISSION_FILE_UNUSED", f"no other file refers to {name}", value=name))
    if not is_read:
        otherwise = (
            "the content of an archive is not validated" if item.members else "its format has no checks here"
        )
        item.report.unread = _WHY_UNREAD.get(item.role, otherwise)
    item.report.findings = sorted(
        [*item.report.findings, *item.findings.result()], key=lambda each: each.line or 0
    )
