"""`qcml prepare`"""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import qcml
from qcml_app._console import TextOrJson, as_json, progress_bar, say
from qcml_app._facts import Facts, facts_from
from qcml_app._findings import text
from qcml_app._options import Jobs


def prepare(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The files to upload. None is changed.")],
    facts: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="Facts of the samples and the project.")
    ] = None,
    settings: Facts = None,
    jobs: Jobs = None,
    format: Annotated[TextOrJson, typer.Option(case_sensitive=False)] = TextOrJson.text,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="List all findings.")] = False,
) -> None:
    """Write the checksum.txt, draft SDRF and submission.px that a folder lacks, and check it.

    The exit status is 1 if the check finds errors, or something is left for you to do.
    """
    with progress_bar("Checksums") as progress:
        done = qcml.prepare(
            folder,
            facts=facts_from(settings),
            facts_file=facts,
            read_results=_read_results,
            jobs=jobs,
            progress=progress,
        )
    status = 0 if done.submission.valid and not done.left else 1
    if format is TextOrJson.json:
        say(as_json(done.to_dict()))
        raise typer.Exit(status)
    for start, items in (("wrote", done.written), ("kept", done.kept), ("note:", done.notes)):
        for item in items:
            say(f"{start} {item}")
    if done.left:
        say("\nLeft for you (facts are given with --set or --facts):")
    for number, step in enumerate(done.left, 1):
        say(f"  {number}. {step}")
    if done.new_names:
        say("\nNames that PRIDE takes:")
    for path, name in done.new_names.items():
        say(f"  {path} -> {name}")
    say("\nThe submission check:\n")
    typer.echo(
        text.render(done.submission.reports, verbose, sys.stdout.isatty()) + text.summary(done.submission)
    )
    raise typer.Exit(status)


def _read_results(path: Path) -> Any:
    """The converters are imported only for a folder that has a search engine's table."""
    import qcml_converters

    return qcml_converters.read_results(path)
