"""Validation of many files, on several cores."""

import os
from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import qcml_cv
from qcml._core.errors import UsageError
from qcml._findings.collector import Fault, Findings, Place
from qcml._findings.finding import Finding, Profile, Report
from qcml._findings.rules import Rule, RuleSource
from qcml._io.checkpoints import Checkpoints, vocabulary_versions
from qcml._io.checksums import checksum_of, fingerprint
from qcml._io.inputs import protect
from qcml._operations.lab_checks import LabChecks
from qcml._operations.parallel import WORTH_PROCESSES, run_all
from qcml._operations.validate import PathLike, find_files, validate


def validate_all(
    paths: Iterable[PathLike],
    *,
    profile: Profile | PathLike = "default",
    ignore: Iterable[str] = (),
    cv: Iterable[PathLike] = (),
    schema: PathLike | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    resume: bool = False,
    progress: Callable[[int, int], None] | None = None,
    rules: RuleSource | Iterable[RuleSource] = (),
) -> list[Report | OSError]:
    """Validate files and the content of folders.

    Args:
        paths: Files, and folders to search as `find_files` does for all formats.
        profile: As for `validate`.
        ignore: Finding codes to leave out.
        cv: Further ontology files.
        schema: An XSD or JSON Schema to check as well.
        jobs: The number of processes, or None for one per core.
        scheduler: The address of a Dask scheduler whose workers see the same files.
        resume: Take up an interrupted call where it stopped.
        progress: Called with the bytes done and the bytes in all.
        rules: Further rules, or Python files that define some.

    Returns:
        A report per file. A path that cannot be read gives its error in place of one.

    Raises:
        UsageError: An argument is wrong.
    """
    sources = [rules] if isinstance(rules, Rule | str | os.PathLike) else list(rules)
    checks = LabChecks.of(profile, sources)
    files, ontologies = find_files(paths, all_formats=True), list(cv)
    protect([*(file for file in files if not file.is_dir()), *ontologies, schema])
    qcml_cv.load(ontologies)  # a fault here concerns every file
    sizes = [file.stat().st_size if os.path.isfile(file) else 0 for file in files]  # noqa: PTH113 (never raises)
    done, total = 0, sum(sizes)

    def advance(amount: int) -> None:
        nonlocal done
        done += amount
        if progress:
            progress(min(done, total), total)

    is_serial = not scheduler and (jobs == 1 or len(files) == 1 or (jobs is None and total < WORTH_PROCESSES))
    ignored = list(ignore)
    check = partial(
        validate,
        profile=profile,
        rules=sources,
        ignore=ignored,
        cv=ontologies,
        schema=schema,
        progress=advance if is_serial else None,
    )
    # Nothing shows that a plugin's rule is the same as before.
    is_resumable = resume and not checks.rules and len(files) > 1 and total >= WORTH_PROCESSES
    given = [checksum_of(Path(each)) for each in (*ontologies, schema) if each and is_resumable]
    checkpoints = Checkpoints([asdict(checks.policy), ignored, given, vocabulary_versions()], is_resumable)
    keys = [[str(file), fingerprint(file)] for file in files]
    outcomes: dict[int, Report | OSError] = {
        n: _restored(kept) for n, key in enumerate(keys) if (kept := checkpoints.load(key))
    }
    pending = [n for n in range(len(files)) if n not in outcomes]
    advance(sum(sizes[n] for n in outcomes))
    for index, outcome in run_all(check, [files[n] for n in pending], 1 if is_serial else jobs, scheduler):
        position = pending[index]
        if isinstance(outcome, Report) and is_resumable:
            checkpoints.save(keys[position], asdict(outcome), {files[position]: checksum_of(files[position])})
        if isinstance(outcome, UsageError | qcml_cv.VocabularyError) or (
            len(files) == 1 and not isinstance(outcome, Report | OSError)
        ):
            raise outcome
        outcomes[position] = (
            outcome if isinstance(outcome, Report | OSError) else _failed(files[position], outcome)
        )
        advance(0 if is_serial else sizes[position])
    for key in keys:
        checkpoints.forget(key)
    return [outcomes[position] for position in range(len(files))]


def _restored(kept: dict[str, Any]) -> Report:
    return Report(**{**kept, "findings": [Finding(**each) for each in kept["findings"]]})


def _failed(path: Path, error: Exception) -> Report:
    findings = Findings()
    findings.add(Fault("CHECK_FAILED", f"the check stopped: {error or type(error).__name__}"), Place(None))
    return Report(str(path), findings=findings.result())
