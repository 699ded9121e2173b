"""`qcml plugins`"""

from pathlib import Path
from typing import Annotated

import typer

from qcml._io import with_wildcards
from qcml_app._console import TextOrJson, as_json, remark, say

app = typer.Typer(no_args_is_help=True, help="List, start and check metric generators.")
Files = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Load generators from a file. Repeatable."),
]


@app.command("list")
def list_generators(
    plugin: Files = None, format: Annotated[TextOrJson, typer.Option(case_sensitive=False)] = TextOrJson.text
) -> None:
    """List the generators, and the plugins that do not load."""
    import qcml_sdk

    plugins = qcml_sdk.discover(plugin or ())
    rows = [
        {
            "name": name,
            "version": each.version,
            "origin": plugins.origins[name],
            "scope": each.scope,
            "summary": each.summary,
            "inputs": dict(each.inputs),
            "options": [option.flag for option in each.options],
            "emits": list(each.emits),
        }
        for name, each in plugins.generators.items()
    ]
    if format is TextOrJson.json:
        say(as_json({"generators": rows, "problems": plugins.problems}))
        return
    width = max(map(len, plugins.generators), default=0)
    for name, each in plugins.generators.items():
        kinds = {str(each.file_types.get(key, key)): needed for key, needed in each.inputs.items()}
        inputs = ", ".join(kind if needed else f"[{kind}]" for kind, needed in kinds.items())
        say(
            f"{name:{width}}  {each.summary}\n{'':{width}}  takes {inputs}; {each.version}, from {plugins.origins[name]}"
        )
    for problem in plugins.problems:
        remark(problem)


@app.command()
def new(
    name: str, folder: Annotated[Path | None, typer.Option(help="Default: a new folder of that name.")] = None
) -> None:
    """Start a package with a working generator and its test."""
    from qcml_sdk import scaffold

    made = scaffold(name, folder)
    say(f"Made {made}. Next:\n  pip install -e {made}\n  pytest {made}\n  qcml plugins check {name}")


@app.command()
def check(
    name: str,
    inputs: Annotated[
        list[str] | None, typer.Argument(metavar="[INPUT]...", help="Default: simulated data.")
    ] = None,
    plugin: Files = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Set one of its options. Repeatable.")
    ] = None,
) -> None:
    """Test that a generator keeps the contract: valid output, declared terms, the same result twice."""
    import qcml_sdk
    from qcml_app._options import pairs
    from qcml_sdk.testing import contract_problems

    problems = contract_problems(
        qcml_sdk.discover(plugin or (), only=[name])[name],
        with_wildcards(inputs or ()) or None,
        pairs(option, "--option"),
    )
    say("\n".join(problems) or f"{name} keeps the contract: its output is valid, declared and repeatable")
    raise typer.Exit(1 if problems else 0)
