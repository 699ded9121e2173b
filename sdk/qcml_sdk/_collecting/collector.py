"""Computes the metrics of a folder's new runs, and stores each once."""

import os
import re
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import qcml
import qcml_converters
from qcml._core import describe, log
from qcml._formats import by_name, folded, run_name
from qcml._io import Search, fingerprint, search
from qcml._operations import run_all
from qcml_sdk._collecting.identity import KINDS, Contents, FoundRun, without_repeats
from qcml_sdk._collecting.settings import Settings, read_settings
from qcml_sdk._collecting.store import INCOMPLETE, Store
from qcml_sdk._plugins.file_types import claimed_kind
from qcml_sdk._running.call import vocabulary_entries
from qcml_sdk._running.plan import RunPlan, Sorted, kind_by_name, plan_runs
from qcml_sdk._running.provenance import UNPACKED_SHA_256
from qcml_sdk._running.runner import Result, configure
from qcml_sdk._running.work import Configured, Outcome, can_run, file_types_of, work_on_run

_FIRST_RETRY, _LAST_RETRY = 60.0, 3600.0
PathLike = str | os.PathLike[str]
_RICHEST_FIRST = (".mzml", ".mzxml", ".mgf")


@dataclass(frozen=True)
class Collected:
    """What became of a run in one pass. One that was stored before is `known`."""

    path: Path
    """The run's main file."""
    status: Literal["stored", "known", "waiting", "failed"]
    """What became of it."""
    detail: str = ""
    """The instrument of a stored run, or why it waits or failed."""


@dataclass(frozen=True)
class _Task:
    run: FoundRun
    configured: Configured
    annotations: dict[str, str]
    state: str

    @property
    def plan(self) -> RunPlan:
        return self.run.plan


class Collector:
    """Computes the metrics of a folder's new runs, and stores each once.

    Args:
        folder: Where the instruments' files arrive.
        database: A qcDB, as a path or URL. It is made if need be.
        config: A TOML file of settings.
        generators: Their names, in place of those in the settings.
        settle: A file is read once it has not changed for this many seconds.
        jobs: The number of processes, or None for one per core.

    Raises:
        qcml.UsageError: The settings are faulty, or a generator does not load.
        OSError: The folder cannot be read.
    """

    def __init__(
        self,
        folder: PathLike,
        database: PathLike,
        config: PathLike | None = None,
        *,
        generators: Sequence[str] = (),
        settle: float = 5,
        jobs: int | None = 1,
    ) -> None:
        self._folder, self._database, self._settle, self._jobs = Path(folder), database, settle, jobs
        next(self._folder.iterdir(), None)
        self._settings = read_settings(Path(config)) if config else Settings()
        self._home = Path(config).parent if config else Path()
        self._names = generators or self._settings.generators
        self._configured = self._configure(self._settings.options)
        for rule in self._settings.rule:
            self._configure(self._settings.options | rule.options)
        self._fasta = [self._home / each for each in self._settings.fasta]
        for path in self._fasta:
            path.stat()
        self._told: set[str] = set()
        self._retries: dict[str, tuple[float, float]] = {}
        qcml.db.Database(database, create=True).close()

    def collect(self) -> Iterator[Collected]:
        """One pass. What failed is tried again when its file changes, or after a pause that grows to an hour.

        Files that are passed over are named once, in a warning of the logger `qcml`.
        """
        below = search(self._folder, is_ignored=lambda path: self._settings.ignores(self._relative(path)))
        for path, error in below.unreadable.items():
            if self._is_due(str(path)):
                yield self._failed(path, str(path), error.strerror or str(error))
        plans = self._plans(below)
        states = [_state(plan) for plan, _ in plans]
        youngest = max((_last_change(path) for plan, _ in plans for path in plan.paths), default=0)
        time.sleep(min(max(youngest + self._settle - time.time(), 0), self._settle))
        contents, found = Contents(), {}
        for (plan, unused), state in zip(plans, states, strict=True):
            if _state(plan) != state:
                yield Collected(plan.paths[0], "waiting", "it is still being written")
                continue
            try:
                by_kind = {
                    kind: contents.of(plan.file(kind)) for kind in (*KINDS, *plan.claimed) if plan.has(kind)
                }
                found[FoundRun(plan, by_kind, list(map(contents.of, unused)))] = state
            except OSError as error:
                if self._is_due(state):
                    yield self._failed(plan.paths[0], state, describe(error))
        yield from self._store(found, below)
        self._tell_skipped(below)

    def _store(self, states: dict[FoundRun, str], below: Search) -> Iterator[Collected]:
        runs, repeats = without_repeats(list(states))
        with qcml.db.Database(self._database) as database:
            store = Store(database, self._folder, runs, [generator for generator, _ in self._configured])
            tasks, held = [], set()
            for run in runs:
                if store.holds(run):
                    held.add(run)
                    yield Collected(run.plan.paths[0], "known")
                elif self._is_due(states[run]):
                    annotations, options = self._settings.applied_to(self._relative(run.plan.paths[0]))
                    configured = (
                        self._configured if options == self._settings.options else self._configure(options)
                    )
                    tasks.append(_Task(run, configured, annotations, states[run]))
            for position, outcome in run_all(_work, tasks, self._jobs):
                collected = self._finish(tasks[position], outcome, store)
                if collected.status in ("stored", "known"):
                    held.add(tasks[position].run)
                yield collected
        for repeat, run in repeats.items():
            if run in held and run.has_all_of(repeat):
                yield Collected(repeat.plan.paths[0], "known")
                continue
            for path in map(repeat.plan.file, repeat.contents):
                if path not in run.plan.paths:
                    below.skip(f"the same run as {run.plan.paths[0]}", path)

    def watch(
        self, interval: float = 60, after_pass: Callable[[], None] | None = None
    ) -> Iterator[Collected]:
        """Make passes without end. It outlasts a folder or database that is away for a while.

        Args:
            interval: The seconds between passes.
            after_pass: Called after each, even if the folder was away: that is when an instrument goes
                silent.

        Yields:
            What became of each run that was not known before.
        """
        while True:
            try:
                yield from (each for each in self.collect() if each.status != "known")
            except (OSError, qcml.db.DatabaseError) as error:
                yield Collected(self._folder, "failed", describe(error))
            try:
                if after_pass:
                    after_pass()
            except (OSError, qcml.db.DatabaseError) as error:
                log.warning("%s", describe(error))
            time.sleep(interval)

    def _configure(self, options: dict[str, Any]) -> Configured:
        result = Result()
        configured = configure(
            self._names, options, [self._home / each for each in self._settings.plugins], result
        )
        if result.failures:
            raise qcml.UsageError("; ".join([*result.remarks, *map(str, result.failures)]))
        if of_sets := [each.name for each, _ in configured if each.scope == "set"]:
            raise qcml.UsageError(
                f"{of_sets[0]} works on many runs at once; run it on the database with `qcml generate`"
            )
        return [
            (each, {key: self._from_home(value) for key, value in settings.items()})
            for each, settings in configured
        ]

    def _from_home(self, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [self._from_home(each) for each in value]
        return self._home / value if isinstance(value, Path) else value

    def _relative(self, path: Path) -> str:
        return path.relative_to(self._folder).as_posix()

    def _plans(self, below: Search) -> list[tuple[RunPlan, list[Path]]]:
        """Each run with its unused spectra files. Files join only within a folder, since names repeat from day to day."""
        taken = {name for generator, _ in self._configured for name in generator._kinds}
        file_types = file_types_of(self._configured)
        claimed = {path: kind for path in below.files if (kind := claimed_kind(path, file_types))}
        below.keep(
            lambda path: path in claimed or not _needs_converting(path),
            "its spectra are not read; convert it to mzML",
        )
        kinds = _kinds(below.files, with_tables="identifications" in taken) | claimed
        below.keep(kinds.get, "not known by the extension")
        below.keep(lambda path: kinds[path] in taken, "not used by these generators")
        namesakes: dict[tuple[Path, str | None, str], list[Path]] = {}
        for path in below.files:
            kind = kinds[path]
            # Two searches of one run may share its name, but a packed copy is the same search.
            is_peaks = kind in ("spectra", "vendor_file")
            name = run_name(path.name) if is_peaks else path.name.lower().removesuffix(".gz")
            namesakes.setdefault((path.parent, kind, folded(name)), []).append(path)
        folders: dict[Path, dict[str | None, list[str]]] = {}
        unused: dict[Path | None, list[Path]] = {}
        for (folder, kind, _), paths in namesakes.items():
            chosen, *others = sorted(paths, key=_preference)
            folders.setdefault(folder, {}).setdefault(kind, []).append(str(chosen))
            unused[chosen] = others
            for path in others:
                below.skip("another form of a file that is read", path)
        plans = []
        for by_kind in folders.values():
            for plan in plan_runs(Sorted(by_kind, [], file_types), taken, by_name_only=True):
                plan.fasta = self._fasta if "fasta" in taken else []
                if any(can_run(generator, plan) for generator, _ in self._configured):
                    plans.append((plan, unused.get(plan.spectra, [])))
                else:
                    below.skip("these generators need a further file of its run", plan.paths[0])
        return plans

    def _tell_skipped(self, below: Search) -> None:
        untold = Search()
        for reason, paths in below.skipped.items():
            for path in paths:
                if self._is_news(f"{reason}: {path}"):
                    untold.skip(reason, path)
        untold.log_skipped()

    def _is_news(self, remark: str) -> bool:
        """A watching collector says each thing once."""
        is_new = remark not in self._told
        self._told.add(remark)
        return is_new

    def _finish(self, task: _Task, outcome: Outcome | Exception, store: Store) -> Collected:
        path = task.plan.paths[0]
        for note in outcome.notes if isinstance(outcome, Outcome) else ():
            if self._is_news(note):
                log.warning(_for_settings(note))
        if _state(task.plan) != task.state:
            return Collected(path, "waiting", "it changed while it was read")
        if isinstance(outcome, Exception):
            return self._failed(path, task.state, describe(outcome))
        run, causes = outcome.entry, [f"{name}: {_for_settings(cause)}" for name, cause in outcome.failures]
        if not run.metrics:
            return self._failed(
                path, task.state, "; ".join(causes or outcome.remarks) or "it gives no metric"
            )
        for key, value in (task.annotations | (INCOMPLETE if causes else {})).items():
            run.annotate(key, value)
        _record_unpacked_checksums(run, task.run)
        generators, failed = [generator for generator, _ in task.configured], dict(outcome.failures)
        ran = [each for each in generators if can_run(each, task.plan) and each.name not in failed]
        is_new = store.add(task.run, run, vocabulary_entries(generators), ran)
        if causes:
            return self._failed(path, task.state, "; ".join([*causes, "its other metrics are stored"]))
        is_unnamed = self._settings.names_instruments and "instrument" not in task.annotations
        detail = (run.instrument or "no instrument") + ", since no rule names one" * is_unnamed
        return Collected(path, "stored" if is_new else "known", detail)

    def _failed(self, path: Path, state: str, cause: str) -> Collected:
        pause = min(2 * self._retries.get(state, (0, _FIRST_RETRY / 2))[1], _LAST_RETRY)
        self._retries[state] = (time.monotonic() + pause, pause)
        return Collected(path, "failed", cause)

    def _is_due(self, state: str) -> bool:
        return time.monotonic() >= self._retries.get(state, (0, 0))[0]


def _kinds(files: list[Path], with_tables: bool) -> dict[Path, str | None]:
    """A search engine's table counts only in a folder without mzTab or the like, which would be the same search."""
    kinds = {path: kind_by_name(path.name) for path in files}
    if with_tables:
        with_results = {path.parent for path, kind in kinds.items() if kind == "identifications"}
        unknown = [path for path, kind in kinds.items() if not kind and path.parent not in with_results]
        kinds |= dict.fromkeys(
            qcml_converters.main_results(each for each in unknown if each.is_file()), "identifications"
        )
    return kinds


def _needs_converting(path: Path) -> bool:
    format = by_name(path.name)
    return bool(format and format.advice and not format.open and format.holds in ("spectra", "vendor"))


def _work(task: _Task) -> Outcome:
    return replace(work_on_run(task.plan, task.configured, debug=False, choices={}), tables=[], files=[])


def _preference(path: Path) -> tuple[int, bool, str]:
    """Among the files of one name: the richest format, and a plain file before a packed one."""
    ending = Path(path.name.lower().removesuffix(".gz")).suffix
    rank = _RICHEST_FIRST.index(ending) if ending in _RICHEST_FIRST else 0
    return rank, path.suffix.lower() == ".gz", path.name


def _record_unpacked_checksums(entry: qcml.Quality, run: FoundRun) -> None:
    unpacked = {run.plan.file(kind).absolute().as_uri(): each.unpacked for kind, each in run.contents.items()}
    for file in entry.input_files:
        if checksum := unpacked.get(file.location):
            file.properties.append(qcml.Parameter.of(UNPACKED_SHA_256, checksum))


def _for_settings(message: str) -> str:
    """The collector has no such flags."""
    flags = r"--(encoding|decimal|date-order|sheet)\b"
    return re.sub(flags, lambda flag: f"the [options] key {flag[1].replace('-', '_')}", message)


def _state(plan: RunPlan) -> str:
    return str([plan.ms_run, *map(fingerprint, plan.paths)])


def _last_change(path: Path) -> float:
    """A copy may keep the original's modification time, but not its change time."""
    try:
        states = [each.stat() for each in (path, *(path.rglob("*") if path.is_dir() else ()))]
    except OSError:
        return 0
    return max(max(state.st_mtime, state.st_ctime) for state in states)
