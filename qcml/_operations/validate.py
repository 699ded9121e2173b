"""Validation of a file of any format, and of folders."""

import os
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, cast

import qcml_cv
from qcml import _formats
from qcml._core.errors import Malformed, UsageError
from qcml._findings.collector import Fault, Findings, Place
from qcml._findings.finding import Finding, Profile, Report
from qcml._findings.rules import RuleSource
from qcml._io.folders import search
from qcml._io.source import Progress, Source, SourceLike
from qcml._io.text import Text
from qcml._model.embedded import load_with
from qcml._operations.lab_checks import LabChecks
from qcml._rules.validation_job import ValidationJob

if TYPE_CHECKING:
    from qcml._model.document import Document, Quality
    from qcml.mztab import MzTab
    from qcml.sdrf import Sdrf

PathLike = str | os.PathLike[str]


def validate(
    source: "SourceLike | Document | Quality | MzTab | Sdrf",
    *,
    profile: Profile | PathLike = "default",
    ignore: Iterable[str] = (),
    cv: Iterable[PathLike] = (),
    schema: PathLike | None = None,
    progress: Progress | None = None,
    rules: RuleSource | Iterable[RuleSource] = (),
    installed_rules: bool = True,
) -> Report:
    """Find all faults of a file or document. A fault of the content is a finding, never an exception.

    Args:
        source: A path, an open file, or a document or run in memory, which is checked as it would be written.
        profile: "default", "strict", the name of an installed profile, or a TOML file.
        ignore: Finding codes to leave out.
        cv: Further ontology files.
        schema: An XSD or JSON Schema to check as well.
        progress: Called with each number of bytes read.
        rules: Further rules, or Python files that define some.
        installed_rules: Whether the rules of installed plugins apply.

    Returns:
        The report. See its `valid`, `checked` and `findings`.

    Raises:
        UsageError: An argument is wrong, or the source is a folder, a database or of a format that has no check.
        OSError: The path cannot be read.
    """
    checks = LabChecks.of(profile, rules, installed_rules)
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        os.scandir(source).close()  # one that cannot be listed is an unreadable path
        raise UsageError(f"{source} is a folder: use validate_all or check_submission")
    ignored = [ignore] if isinstance(ignore, str) else list(ignore)
    ontologies: list[PathLike] = [cv] if isinstance(cv, str | os.PathLike) else list(cv)

    def check(file: SourceLike, of_writer: Iterable[Finding] = ()) -> Report:
        opened = cache(lambda: Source(file, progress))
        report = validate_source(opened, checks.policy.base, ignored, ontologies, schema)
        report.findings += of_writer
        checks.apply(report, opened, ignored)
        return report

    if not any(kind.__module__.startswith("qcml.") for kind in type(source).__mro__):
        return check(cast(SourceLike, source))
    from qcml._operations.in_memory import check_as_written

    return check_as_written(source, check, ignored)


def validate_source(
    open_source: Callable[[], Source],
    profile: Profile,
    ignored: list[str],
    ontologies: list[PathLike],
    schema: PathLike | None = None,
) -> Report:
    """For a caller with a source of its own, such as one that takes a checksum while it is read."""
    findings, report = Findings(profile, ignored), Report(path="")
    known = qcml_cv.load(ontologies)
    try:
        opened = open_source()
        report.path = opened.name
        format = _formats.recognise(opened)
        report.format = format.name
        if format.name == "qcDB":
            raise UsageError(
                f"{opened.name} is a database; convert its documents to mzQC or qcML to validate them"
            )
        if not format.validate:
            raise _formats.not_taken(opened.name, format, "validate")
        job = ValidationJob(Text(opened), report, findings, known, Path(schema) if schema else None)
        format.validate(job)
        # A file lists its vocabularies last, so one that brings its own is checked again with them.
        if job.embedded and (fuller := load_with(job.embedded, ontologies)):
            findings = Findings(profile, ignored)
            format.validate(ValidationJob(Text(opened), report, findings, fuller, job.user_schema))
    except Malformed as error:
        report.path = error.source
        findings.add(Fault(error.code, error.cause, error.hint), Place(error.line, None, error.column))
    report.findings = findings.result()
    return report


def find_files(paths: Iterable[PathLike], *, all_formats: bool = False) -> list[Path]:
    """List the files that `validate_all` would check. Those passed over are named in a warning of the logger `qcml`.

    Args:
        paths: Files, which are all kept, and folders to search by name and content.
        all_formats: Find every format that is validated, except peak files, and not only mzQC, qcML and mzTab.

    Returns:
        The files. An entry that cannot be read is among them, so that reading it tells why.
    """
    found: list[Path] = []
    for path in map(Path, paths):
        try:
            below = search(path)
        except OSError:  # a file, or a path whose fault shows when it is read
            found.append(path)
            continue
        if all_formats:
            files, below.files = below.files, []
            for file in files:
                if reason := _reason_to_skip(file):
                    below.skip(reason, file)
                else:
                    below.files.append(file)
        else:
            below.keep(is_checkable, "not qcML, mzQC or mzTab")
        below.log_skipped()
        found += [*below.files, *below.unreadable]
    return list(dict.fromkeys(found))


def is_checkable(path: Path) -> bool:
    """Whether it is mzQC, qcML or mzTab, or of a format that another package validates."""
    return not os.access(path, os.R_OK) or any(
        each.name in ("mzQC", "qcML", "mzTab") or each not in _formats.BUILT_IN
        for each in _validated_as(path)
    )


def _reason_to_skip(path: Path) -> str | None:
    contents = {each.holds for each in _validated_as(path)}
    if contents - {"spectra"} or not os.access(path, os.R_OK):
        return None
    # They are large, and a folder of QC files often has them beside it.
    if contents:
        return "peak files, which are checked when named or with --profile submission"
    return "in no format that is validated"


def _validated_as(path: Path) -> list[_formats.BuiltIn]:
    formats = (_formats.by_name(path.name), _formats.format_of(path))
    return [each for each in formats if each and each.validate]
