"""`qcml explain`"""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

import qcml
from qcml._findings import installed_rules, load_rules
from qcml_app._console import say


def explain(
    code: Annotated[str | None, typer.Argument(help="A finding code. Without one, all are listed.")] = None,
    plugin: Annotated[
        list[Path] | None, typer.Option(metavar="FILE.py", help="Know the rules in a file too. Repeatable.")
    ] = None,
) -> None:
    """Explain a finding code."""
    rules = [*installed_rules()[0], *load_rules(plugin or ())]
    if code is None:
        codes = [*qcml.codes(), *(each.code for each in rules)]
        width = max(len(each.name) for each in codes)
        for each in codes:
            say(f"{each.name:{width}}  {each.severity:7}  {each.title}")
        return
    found = qcml.explain(code)
    strict = (
        f"; {found.strict_severity} with --profile strict" if found.strict_severity != found.severity else ""
    )
    say(f"{found.name}: {found.title}\n{found.severity}{strict} ({found.layer} layer)")
    for paragraph in (found.explanation, f"Fix: {found.hint}", f"Source: {found.clause}"):
        say("\n" + textwrap.fill(paragraph, 100))
