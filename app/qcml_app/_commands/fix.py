"""`qcml fix`"""

import os
import sys
import tempfile
from collections.abc import Callable
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

import qcml
from qcml._io import protect, refuse_input
from qcml_app._console import TextOrJson, as_json, plural, remark, say
from qcml_app._facts import Facts, command_line, facts_from
from qcml_app._findings import text
from qcml_app._options import one_file

_SHOWN_PER_KIND = 10
_SHOWN_PER_CODE = 5


def fix(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The faulty file. It is left as it is.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The repaired copy.")],
    settings: Facts = None,
    accept: Annotated[
        list[str] | None, typer.Option(metavar="CODE|all", help="Take the likely answer to these findings.")
    ] = None,
    ask: Annotated[bool, typer.Option("--ask", help="Ask for each answer and fact, on a terminal.")] = False,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="For dates without one: Z, +02:00 or Europe/Brussels.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1252 or cp932, if it is not UTF-8.")] = None,
    warnings: Annotated[bool, typer.Option("--warnings", help="Repair a valid file's warnings too.")] = False,
    format: Annotated[TextOrJson, typer.Option(case_sensitive=False)] = TextOrJson.text,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="List all changes and findings.")] = False,
) -> None:
    """Repair a file, and say what is left. The exit status is 1 if errors are left.

    Alone, it repairs only what has one right answer. With --set and --accept it goes further.
    """
    source, facts, accepted = one_file(file), facts_from(settings), list(accept or ())

    def run(destination: Path) -> qcml.Repair:
        return qcml.fix(
            source,
            destination,
            timezone=timezone,
            encoding=encoding,
            warnings=warnings,
            facts=facts,
            accept=accepted,
        )

    if ask:
        if not sys.stdin.isatty():
            raise qcml.UsageError("--ask needs a terminal; give --set and --accept instead")
        protect([source])
        refuse_input(output)
        _interview(run, facts, accepted)
    repair = run(output)
    report = repair.report
    for name in repair.unused:
        remark(f"qcml: {name} was not used: nothing in the file calls for it")
    command = None
    if repair.proposals or repair.needs:
        options = [
            f"--{name}={value}" for name, value in (("timezone", timezone), ("encoding", encoding)) if value
        ]
        command = _next_command(
            [_as_argument(source), "-o", _as_argument(output), *options, *["--warnings"] * warnings],
            repair,
            facts,
            accepted,
        )
    if format is TextOrJson.json:
        lists = {name: list(map(asdict, getattr(repair, name))) for name in ("changes", "proposals", "needs")}
        say(as_json({**lists, "unused": repair.unused, "command": command, "files": [report.to_dict()]}))
        raise typer.Exit(0 if report.valid else 1)
    _show_changes(repair, output, verbose)
    say("\nLeft for a person:\n" if report.errors else "")
    left = qcml.Report(
        report.path,
        report.format,
        report.version,
        report.findings if verbose else report.errors + report.warnings,
    )
    typer.echo(text.render([left], verbose, colour=sys.stdout.isatty()))
    if command:
        _show_questions(repair, verbose)
        steps = ["check the answers"] * bool(repair.proposals) + [
            "put your facts in place of the dots"
        ] * bool(repair.needs)
        say(f"\nTo go on, {', '.join(steps)}, and run this (or add --ask):")
        say(f"  {command}")
    raise typer.Exit(0 if report.valid else 1)


def _show_changes(repair: qcml.Repair, output: Path, verbose: bool) -> None:
    for _, group in groupby(repair.changes, lambda change: change.kind):
        changes = list(group)
        for change in changes if verbose else changes[:_SHOWN_PER_KIND]:
            say(f"repaired {change}")
        if changes[_SHOWN_PER_KIND:] and not verbose:
            say(f"  {len(changes) - _SHOWN_PER_KIND:,} more like these; --verbose lists them")
    count = sum(change.count for change in repair.changes)
    say(f"wrote {output}, " + (f"with {plural(count, 'change')}" if count else "unchanged"))


def _by_code(repair: qcml.Repair) -> dict[str, list[str]]:
    texts: dict[str, list[str]] = {}
    for proposal in repair.proposals:
        texts.setdefault(proposal.code, []).append(proposal.text)
    return texts


def _show_questions(repair: qcml.Repair, verbose: bool) -> None:
    if repair.proposals:
        say("\nLikely answers, which --accept takes:")
    for code, texts in _by_code(repair).items():
        for each in texts if verbose else texts[:_SHOWN_PER_CODE]:
            say(f"  {code}: {each}")
        if texts[_SHOWN_PER_CODE:] and not verbose:
            say(f"  {code}: more like these; --verbose lists them")
    if repair.needs:
        say("\nFacts that only you know, which --set gives:")
    for need in repair.needs:
        say(f"  {need.key}: {need.text}")


def _as_argument(path: str | Path) -> str:
    return f".{os.sep}{path}" if str(path).startswith("-") else str(path)


def _next_command(start: list[str], repair: qcml.Repair, facts: dict[str, str], accepted: list[str]) -> str:
    arguments = ["qcml", "fix", *start]
    for code in dict.fromkeys([*accepted, *_by_code(repair)]):
        arguments += ["--accept", code] * (code not in repair.unused)
    for key, value in (facts | {need.key: "..." for need in repair.needs}).items():
        arguments += ["--set", f"{key}={value}"] * (key not in repair.unused)
    return command_line(arguments)


def _interview(run: Callable[[Path], qcml.Repair], facts: dict[str, str], accepted: list[str]) -> None:
    """Adds to `facts` and `accepted`. An answer may bring further questions, so it goes on until none is new."""
    asked: set[str] = set()
    with tempfile.TemporaryDirectory(prefix="qcml-") as folder:
        trial = Path(folder, "trial")
        repair = run(trial)
        while True:
            codes = {code: texts for code, texts in _by_code(repair).items() if code not in asked}
            # A fact may be needed only if an answer is taken, so the answers come first.
            needs = [] if codes else [need for need in repair.needs if need.key not in asked]
            if not (codes or needs):
                return
            asked.update(codes, (need.key for need in needs))
            for code, texts in codes.items():
                for each in texts:
                    remark(f"{code}: {each}")
                accepted += [code] * _answer("Do that? [y/N]").lower().startswith("y")
            for need in needs:
                remark(f"{need.key}: {need.text}")
                if value := _answer(f"{need.key} (Enter to leave it)"):
                    facts[need.key] = value
            try:
                repair = run(trial)
            except qcml.UsageError as error:
                remark(f"qcml: {error}")
                named = [need.key for need in needs if need.key in str(error)] or [need.key for need in needs]
                if not [facts.pop(key) for key in named if key in facts]:
                    raise
                asked.difference_update(named)


def _answer(question: str) -> str:
    typer.echo(f"{question}: ", nl=False, err=True)
    return sys.stdin.readline().strip()
