"""`qcml fix`"""

import sys
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

import qcml
from qcml_app._console import TextOrJson, as_json, plural, say
from qcml_app._findings import text
from qcml_app._options import one_file

_SHOWN_PER_KIND = 10


def fix(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="qcML, mzQC or mzTab. It is left as it is.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The repaired copy.")],
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="For dates without one: Z, +02:00 or Europe/Brussels.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1252 or cp932, if it is not UTF-8.")] = None,
    warnings: Annotated[bool, typer.Option("--warnings", help="Repair a valid file's warnings too.")] = False,
    format: Annotated[TextOrJson, typer.Option(case_sensitive=False)] = TextOrJson.text,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="List all changes and findings.")] = False,
) -> None:
    """Repair what has one right answer, and say what is left. The exit status is 1 if errors are left."""
    repair = qcml.fix(one_file(file), output, timezone=timezone, encoding=encoding, warnings=warnings)
    report = repair.report
    if format is TextOrJson.json:
        say(as_json({"changes": list(map(asdict, repair.changes)), "files": [report.to_dict()]}))
        raise typer.Exit(0 if report.valid else 1)
    for _, group in groupby(repair.changes, lambda change: change.kind):
        changes = list(group)
        for change in changes if verbose else changes[:_SHOWN_PER_KIND]:
            say(f"repaired {change}")
        if changes[_SHOWN_PER_KIND:] and not verbose:
            say(f"  {len(changes) - _SHOWN_PER_KIND:,} more like these; --verbose lists them")
    count = sum(change.count for change in repair.changes)
    say(f"wrote {output}, " + (f"with {plural(count, 'change')}" if count else "unchanged"))
    say("\nLeft for a person:\n" if report.errors else "")
    left = qcml.Report(
        report.path,
        report.format,
        report.version,
        report.findings if verbose else report.errors + report.warnings,
    )
    typer.echo(text.render([left], verbose, colour=sys.stdout.isatty()))
    raise typer.Exit(0 if report.valid else 1)
