"""Runs generators on many inputs, and writes the result to any back end."""

import inspect
import os
import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import qcml
from qcml._core import describe, without_password
from qcml._io import Checkpoints, fingerprint, protect, protecting_inputs, read_checksum, vocabulary_versions
from qcml._model import as_data
from qcml._operations import WORTH_PROCESSES, run_all
from qcml_sdk._plugins.contract import Generator
from qcml_sdk._plugins.discovery import discover
from qcml_sdk._plugins.outputs import File
from qcml_sdk._plugins.workers import Workers
from qcml_sdk._running.call import vocabulary_entries
from qcml_sdk._running.destination import Destination, named_files
from qcml_sdk._running.plan import RunPlan, Sorted, plan_runs, sort_inputs
from qcml_sdk._running.provenance import recorded_checksums
from qcml_sdk._running.reading import TABLE_OPTIONS
from qcml_sdk._running.search_file import is_in_memory, keeping_files
from qcml_sdk._running.standard_terms import with_standard_terms
from qcml_sdk._running.vocabulary_file import published_at
from qcml_sdk._running.work import (
    Configured,
    Outcome,
    can_run,
    describe_kind,
    file_types_of,
    work_on_run,
    work_on_set,
)

PathLike = str | os.PathLike[str]
_MOST_REPEATS = 3


@dataclass(frozen=True)
class Failure:
    """An input that could not be read, or a generator that crashed or gave a faulty value.

    Attributes:
        generator: Its name, or None if the input is at fault.
        cause: What went wrong.
    """

    subject: str
    """The run's label, or the file."""
    generator: str | None
    cause: str

    def __str__(self) -> str:
        return ": ".join(filter(None, (self.subject, self.generator, self.cause)))


@dataclass
class Result:
    """What `generate` gives.

    Attributes:
        document: The runs and sets that have metrics.
        failures: The inputs and generators that failed.
        remarks: What was assumed or left out, a line each.
    """

    document: qcml.Document = field(default_factory=qcml.Document)
    failures: list[Failure] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    tables: dict[str, Any] = field(default_factory=dict)
    """The generators' further tables, as polars frames by name. Those of runs get a column `run`."""
    outputs: list[str] = field(default_factory=list)
    """The files or database that were written."""
    files: dict[str, File] = field(default_factory=dict)
    """The generators' own files by name, whether or not they were written."""

    def __repr__(self) -> str:
        return f"<Result: {self.document!r}, {len(self.failures):,} failed, tables {list(self.tables)}>"


@protecting_inputs()
@keeping_files()
def generate(
    generators: str | Generator | Iterable[str | Generator],
    inputs: PathLike | Iterable[PathLike],
    destination: PathLike | None = None,
    *,
    options: Mapping[str, Any] | None = None,
    plugins: Iterable[PathLike] = (),
    to: str | None = None,
    tables: PathLike | None = None,
    annotations: Mapping[str, str] | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    resume: bool = False,
    debug: bool = False,
    progress: Callable[[int, int], None] | None = None,
    standard_terms: bool = False,
    write_vocabulary: bool = False,
    vocabulary_url: str | None = None,
) -> Result:
    """Run generators on files, folders or databases. What fails is in the result, and the rest goes on.

    Args:
        generators: Names, also as one text with commas, or generators.
        inputs: Files, folders and database URLs.
        destination: A file or database URL to write to.
        options: The generators' own, and for all tables that are read `encoding`, `decimal`, `date_order`, `sheet`
            and `column` (a header by role).
        plugins: Python files that define generators.
        to: The destination's format. Default: by its extension.
        tables: A folder for the generators' tables and files.
        annotations: Set on every run, such as {"instrument": "Exploris 2"}.
        jobs: The number of processes, or None for one per core.
        scheduler: The address of a Dask scheduler whose workers see the same files.
        resume: Keep finished runs in the cache, and do not compute them again.
        debug: Raise a generator's exception.
        progress: Called with the work done and the work in all.
        standard_terms: Keep only what PSI-MS has a term for.
        write_vocabulary: Beside an mzQC file, write `qcml-toolkit.obo`, which defines our terms for other programs.
        vocabulary_url: The web address at which you have published that file. The output then cites it.

    Returns:
        The document, the tables and files, and all failures and remarks.

    Raises:
        qcml.UsageError: A generator or option is not known, or the inputs lack what the generators need.
        OSError: An input is missing, or the destination cannot be written.
    """
    result = Result()
    given = {key.replace("-", "_"): value for key, value in (options or {}).items()}
    plugins = list(plugins)
    configured = configure(generators, given, plugins, result, TABLE_OPTIONS)
    choices = _table_choices(given, configured)
    # Only a generator that sorts its own inputs can be handed an SDRF file, and only if it knows them.
    knows_sdrf = {"sdrf" in settings for each, settings in configured if "sources" in each.inputs}
    named = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    found = sort_inputs((os.fspath(each) for each in named), knows_sdrf == {True}, file_types_of(configured))
    protect(
        [*found.sources, *plugins, *(path for _, settings in configured for path in _paths_among(settings))]
    )
    target = Destination(destination, to, tables, write_vocabulary and not standard_terms)
    published = published_at(vocabulary_url)
    per_run = [pair for pair in configured if pair[0].scope == "run"]
    plans = _plans(per_run, configured, found, choices, result)
    job = [str(destination), choices, [_identity(*pair) for pair in per_run], vocabulary_versions()]
    checkpoints = Checkpoints(job, enabled=resume or destination is not None)
    if not resume:  # what the user asks to compute anew must not come back later
        for plan in plans:
            checkpoints.forget(_checkpoint_key(plan))
        checkpoints = Checkpoints(job, enabled=False)
    workers = Workers(jobs, scheduler, progress)
    # Several runs keep the cores busy by themselves.
    of_one_run = workers if len(plans) == 1 and not scheduler else None
    outcomes = _run_plans(
        plans,
        partial(work_on_run, configured=per_run, debug=debug, choices=choices, workers=of_one_run),
        checkpoints,
        result,
        jobs,
        scheduler,
        debug,
        progress,
    )
    _annotate(outcomes, annotations or {})
    of_sets = []
    for pair in (pair for pair in configured if pair[0].scope == "set"):
        before = len(outcomes)
        of_sets.append(work_on_set(*pair, found, outcomes, debug, choices, workers))
        _annotate(outcomes[before:], annotations or {})
    outcomes += of_sets
    for outcome in outcomes:
        label = outcome.entry.label if isinstance(outcome.entry, qcml.Run) else ""
        result.failures += [Failure(label, name, cause) for name, cause in outcome.failures]
    result.remarks += _remarks(outcomes)
    notes = list(dict.fromkeys(note for outcome in outcomes for note in outcome.notes))
    result.remarks[:0] = [note for note in notes if not any(each.endswith(note) for each in result.remarks)]
    header = qcml.Document(
        vocabularies=published + vocabulary_entries([generator for generator, _ in configured])
    )
    result.document = header.with_entries(outcome.entry for outcome in outcomes if outcome.entry.metrics)
    _tell_inputs_apart(result.document)
    if standard_terms:
        result.document, notes = with_standard_terms(result.document)
        result.remarks += notes
    result.files = named_files(outcomes)
    result.tables, result.outputs, notes = target.write(
        result.document, outcomes, ",".join(each.name for each, _ in configured)
    )
    result.remarks += notes
    return result


def _annotate(outcomes: list[Outcome], annotations: Mapping[str, str]) -> None:
    for outcome in outcomes:
        for key, value in annotations.items():
            outcome.entry.annotate(key, value)


def _remarks(outcomes: list[Outcome]) -> list[str]:
    """What many runs have in common is said once."""
    of_runs = [each for each in outcomes if isinstance(each.entry, qcml.Run)]
    counts = Counter(remark for each in of_runs for remark in set(each.remarks))
    lines = [
        f"{counts[remark]:,} of {len(of_runs):,} runs: {remark}"
        if counts[remark] > _MOST_REPEATS
        else f"{each.entry.label}: {remark}"
        for each in of_runs
        for remark in each.remarks
    ]
    of_sets = (each for each in outcomes if not isinstance(each.entry, qcml.Run))
    return [*dict.fromkeys(lines), *(remark for each in of_sets for remark in each.remarks)]


def configure(
    generators: Any,
    options: Mapping[str, Any],
    files: Iterable[PathLike],
    result: Result,
    shared: Iterable[str] = (),
) -> Configured:
    """`shared` are options that no generator needs to have."""
    asked = [generators] if isinstance(generators, str | Generator) else list(generators)
    asked = [
        part
        for each in asked
        for part in (filter(None, map(str.strip, each.split(","))) if isinstance(each, str) else [each])
    ]
    plugins = discover(files, only=[each for each in asked if isinstance(each, str)])
    chosen = [each if isinstance(each, Generator) else plugins.generators.get(each) for each in asked]
    for name, found in zip(asked, chosen, strict=True):
        if found is None and (not plugins.problems or not any(chosen)):
            plugins[str(name)]
        if found is None:
            result.failures.append(Failure("", str(name), "it did not load"))
    result.remarks += plugins.problems
    loaded = list(dict.fromkeys(filter(None, chosen)))
    if not loaded:
        raise qcml.UsageError("name at least one generator")
    given = {key.replace("-", "_"): value for key, value in options.items()}
    if unknown := given.keys() - {option.name for each in loaded for option in each.options} - {*shared}:
        raise qcml.UsageError(
            f"no generator among {', '.join(each.name for each in loaded)} has the option {min(unknown)}"
        )
    return [(each, each._settings(given)) for each in loaded]


def _table_choices(given: Mapping[str, Any], configured: Configured) -> dict[str, Any]:
    """A generator may have an option of the same name. Unless it is of the same kind too, it means something else."""
    own = {option.name for each, _ in configured for option in each.options}
    choices = {}
    for name in TABLE_OPTIONS:
        value = given.get(name)
        if isinstance(value, Mapping if name == "column" else str):
            choices[name] = dict(value) if isinstance(value, Mapping) else value
        elif value is not None and name not in own:
            raise qcml.UsageError(f"the option {name} cannot be {value!r}")
    return choices


def _plans(
    per_run: Configured, configured: Configured, inputs: Sorted, choices: Mapping[str, Any], result: Result
) -> list[RunPlan]:
    taken = {name for generator, _ in configured for name in generator._kinds}
    plans = plan_runs(
        inputs, {name for generator, _ in per_run for name in generator._kinds}, choices=choices
    )
    for generator, _ in per_run:
        if not any(can_run(generator, plan) for plan in plans):
            needed = [name for name, is_needed in generator._kinds.items() if is_needed]
            wanted = (" and " if needed else " or ").join(
                describe_kind(name) for name in needed or generator._kinds
            )
            cause = f"it needs {wanted} among its inputs"
            if not inputs.by_kind.get(None) and not any(
                can_run(other, plan) for other, _ in per_run for plan in plans
            ):
                raise qcml.UsageError(f"{generator.name}: {cause}")
            result.failures.append(Failure("", generator.name, cause))
    planned = {path for plan in plans for path in plan.paths}
    for kind, sources in inputs.by_kind.items():
        if "sources" in taken and kind != "fasta":
            continue
        if kind is None:
            result.failures += [
                Failure(source, None, "it is in no format that a generator takes") for source in sources
            ]
        elif kind not in taken and (unused := [each for each in sources if Path(each) not in planned]):
            result.remarks.append(
                f"not used by these generators: {without_password(unused[0])}"
                + (f" and {len(unused) - 1} more" if unused[1:] else "")
            )
    return [plan for plan in plans if any(can_run(generator, plan) for generator, _ in per_run)]


def _run_plans(
    plans: list[RunPlan],
    work: Callable[[RunPlan], Outcome],
    checkpoints: Checkpoints,
    result: Result,
    jobs: int | None,
    scheduler: str | None,
    debug: bool,
    progress: Callable[[int, int], None] | None,
) -> list[Outcome]:
    keys = list(map(_checkpoint_key, plans))
    done = {
        n: Outcome(qcml.Run.model_validate(kept["run"]), remarks=kept["remarks"], notes=kept["notes"])
        for n, key in enumerate(keys)
        if (kept := checkpoints.load(key))
    }
    if done:
        result.remarks.append(
            f"{len(done):,} of {len(plans):,} runs were finished by an earlier attempt, and not computed again"
        )
    pending = [n for n in range(len(plans)) if n not in done]
    # Another process would have to read again what this one holds.
    unread = [path for path in {plans[n].paths[0] for n in pending} if not is_in_memory(path)]
    if jobs is None and sum(map(_size, unread)) < WORTH_PROCESSES / 4:
        jobs = 1
    failures = {}
    for position, outcome in run_all(work, [plans[n] for n in pending], jobs, scheduler):
        n = pending[position]
        if isinstance(outcome, Outcome):
            done[n] = outcome
            # Checking a file's content for each of its runs would take longer than computing them again.
            if not outcome.failures and not outcome.tables and not outcome.files and not plans[n].is_read:
                checkpoints.save(
                    keys[n],
                    {"run": as_data(outcome.entry), "remarks": outcome.remarks, "notes": outcome.notes},
                    recorded_checksums(outcome.entry, plans[n].paths),
                )
        elif debug:
            raise outcome
        else:
            failures[n] = Failure(plans[n].label, None, describe(outcome))
        if progress:
            progress(len(done) + len(failures), len(plans))
    result.failures += [failures[n] for n in sorted(failures)]
    for n, outcome in done.items():
        outcome.plan = plans[n]
    return [done[n] for n in sorted(done)]


def _size(path: Path) -> int:
    return sum(each.stat().st_size for each in (path.glob("*.*") if path.is_dir() else [path]))


def _checkpoint_key(plan: RunPlan) -> list[object]:
    return [plan.label, plan.ms_run, list(map(fingerprint, plan.paths))]


def _identity(generator: Generator, settings: dict[str, Any]) -> list[object]:
    """Changes with the generator's options, the files that they name, and its code."""
    source = Path(inspect.getfile(generator.function))
    if not source.is_file():  # typed into a notebook, so nothing shows that it is the same as before
        return [uuid.uuid4().hex]
    code = sorted(source.parent.rglob("*.py")) if source.with_name("__init__.py").exists() else [source]
    checksums = []
    for path in (*code, *_paths_among(settings)):
        with suppress(OSError):  # the generator says what is wrong with it
            checksums.append(read_checksum(path) or fingerprint(path))
    return [generator.name, generator.version, settings, checksums]


def _paths_among(settings: dict[str, Any]) -> list[Path]:
    values = (value if isinstance(value, list | tuple) else [value] for value in settings.values())
    return [each for items in values for each in items if isinstance(each, Path)]


def _tell_inputs_apart(document: qcml.Document) -> None:
    """In mzQC a name stands for one location, so namesakes from other folders go by their location."""
    locations: dict[str, str] = {}
    for file in (file for entry in document.entries for file in entry.input_files):
        if locations.setdefault(file.name, file.location) != file.location:
            file.name = file.location
