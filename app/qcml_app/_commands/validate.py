"""`qcml validate`"""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import qcml
from qcml._findings import installed_rules, load_profile, load_rules
from qcml._io import with_wildcards
from qcml_app._console import as_json, describe_os_error, emit, progress_bar, remark
from qcml_app._findings import sarif, text
from qcml_app._options import Jobs, Scheduler


class Format(StrEnum):
    text = "text"
    json = "json"
    sarif = "sarif"
    html = "html"


def validate(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files, or folders to search.")],
    profile: Annotated[
        str,
        typer.Option(
            metavar="NAME|FILE.toml",
            help="default; strict, where every MUST is an error; submission, with checks across files; or your own.",
        ),
    ] = "default",
    repository: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Check a submission for PRIDE, MassIVE or MetaboLights alone. The exit status is 0 if it meets its checks.",
        ),
    ] = None,
    format: Annotated[
        Format | None, typer.Option(case_sensitive=False, help="Default: by the extension of -o, else text.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the report to this file.")
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="CODE", help="Leave out a finding code. Repeatable.")
    ] = None,
    cv: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="An OBO or OWL ontology to use. Repeatable.")
    ] = None,
    schema: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An XSD or JSON Schema to check as well.")
    ] = None,
    plugin: Annotated[
        list[Path] | None, typer.Option(metavar="FILE.py", help="Apply the rules in a file too. Repeatable.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="List all places of each finding.")
    ] = False,
) -> None:
    """Say what is wrong with files, and how to repair it."""
    # Their codes must be known before a profile or --ignore names them.
    installed_rules()
    load_rules(plugin or ())
    base = load_profile(profile).base
    if repository is not None and base == "strict":
        raise qcml.UsageError("--repository cannot be used with --profile strict")
    is_submission = repository is not None or base == "submission"
    ignored = [qcml.explain(code).name for codes in ignore or () for code in codes.split(",")]
    paths = list(map(Path, with_wildcards(paths)))
    files = [] if is_submission else qcml.find_files(paths, all_formats=True)
    submission, unreadable = None, False
    with progress_bar("Validating") as progress:
        if is_submission:
            if schema:
                raise qcml.UsageError("--schema cannot be used with --profile submission")
            submission = qcml.check_submission(
                paths,
                ignore=ignored,
                cv=cv or (),
                jobs=jobs,
                scheduler=scheduler,
                progress=progress,
                repository=repository,
                profile=profile,
                rules=plugin or (),
            )
            reports = submission.reports
        elif not files:
            raise qcml.UsageError(f"found no file to validate in {', '.join(map(str, paths))}")
        else:
            reports = []
            for outcome in qcml.validate_all(
                files,
                profile=profile,
                rules=plugin or (),
                ignore=ignored,
                cv=cv or (),
                schema=schema,
                resume=True,
                jobs=jobs,
                scheduler=scheduler,
                progress=progress,
            ):
                if isinstance(outcome, OSError):
                    remark(f"qcml: {describe_os_error(outcome)}")
                    unreadable = True
                else:
                    reports.append(outcome)
    chosen = format or Format.__members__.get(output.suffix[1:].lower() if output else "", Format.text)
    if reports or chosen is not Format.text:
        emit(
            _render(reports, submission, chosen, verbose, colour=output is None and sys.stdout.isatty()),
            output,
        )
    if submission and repository:
        raise typer.Exit(0 if submission.verdicts[0].passes else 1)
    raise typer.Exit(2 if unreadable else 0 if all(report.valid for report in reports) else 1)


def _render(
    reports: list[qcml.Report],
    submission: "qcml.Submission | None",
    format: Format,
    verbose: bool,
    colour: bool,
) -> str:
    if format is Format.json:
        return as_json(
            submission.to_dict() if submission else {"files": [report.to_dict() for report in reports]}
        )
    if format is Format.html:
        from qcml_app._findings.html import findings_page

        return findings_page(reports, submission)
    if format is Format.sarif:
        return as_json(sarif.render(reports))
    return text.render(reports, verbose, colour) + (text.summary(submission) if submission else "")
