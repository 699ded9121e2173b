"""`qcml plugins`"""

from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import qcml
from qcml._findings import installed_profiles, installed_rules, load_rules
from qcml._io import with_wildcards
from qcml_app._console import TextOrJson, as_json, remark, say

app = typer.Typer(
    no_args_is_help=True, help="List, start and check plugins: generators, validation rules and profiles."
)
Files = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Load generators and rules from a file. Repeatable."),
]


@app.command("list")
def list_generators(
    plugin: Files = None, format: Annotated[TextOrJson, typer.Option(case_sensitive=False)] = TextOrJson.text
) -> None:
    """List the generators, rules and profiles, and the plugins that do not load."""
    import qcml_sdk

    plugins = qcml_sdk.discover(plugin or ())
    installed, rule_faults = installed_rules()
    rules = installed | _rules_of(plugin)
    problems = [*plugins.problems, *rule_faults]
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
        of_rules = [
            {
                "code": each.code.name,
                "severity": each.code.severity,
                "title": each.code.title,
                "origin": origin,
            }
            for each, origin in rules.items()
        ]
        say(
            as_json(
                {
                    "generators": rows,
                    "rules": of_rules,
                    "profiles": installed_profiles(),
                    "problems": problems,
                }
            )
        )
        return
    width = max(map(len, plugins.generators), default=0)
    for name, each in plugins.generators.items():
        claimed = each.file_types if each.scope == "run" else {}
        kinds = {str(claimed.get(key, key)): needed for key, needed in each.inputs.items()}
        inputs = ", ".join(kind if needed else f"[{kind}]" for kind, needed in kinds.items())
        say(
            f"{name:{width}}  {each.summary}\n{'':{width}}  takes {inputs}; {each.version}, from {plugins.origins[name]}"
        )
    for rule, origin in rules.items():
        say(f"rule {rule.code.name}: {rule.code.title}; {rule.code.severity}, from {origin}")
    for name in installed_profiles():
        say(f"profile {name}")
    for problem in problems:
        remark(problem)


def _rules_of(files: list[Path] | None) -> "dict[qcml.Rule, str]":
    rules: dict[qcml.Rule, str] = {}
    for path in files or ():
        with suppress(qcml.UsageError):  # it holds generators, or `discover` names its fault
            rules |= dict.fromkeys(load_rules(path), str(path))
    return rules


class Kind(StrEnum):
    generator = "generator"
    file_type = "file-type"
    rule = "rule"
    profile = "profile"


@app.command()
def new(
    name: str,
    folder: Annotated[Path | None, typer.Option(help="Default: a new folder of that name.")] = None,
    kind: Annotated[
        Kind, typer.Option(case_sensitive=False, help="file-type is a generator that reads files of its own.")
    ] = Kind.generator,
) -> None:
    """Start a package with a working plugin and its test."""
    from qcml_sdk import scaffold

    made = scaffold(name, folder, kind.value)
    inputs = f" {made / 'examples'}" * (kind is Kind.file_type)
    say(f"Made {made}. Next:\n  pip install -e {made}\n  pytest {made}\n  qcml plugins check {name}{inputs}")


@app.command()
def check(
    name: Annotated[
        str, typer.Argument(help="A generator, a rule's code or package, a profile, or a file of either.")
    ],
    inputs: Annotated[
        list[str] | None, typer.Argument(metavar="[INPUT]...", help="Default: simulated data.")
    ] = None,
    plugin: Files = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Set one of its options. Repeatable.")
    ] = None,
) -> None:
    """Test that a plugin keeps the contract: no crash, valid output, declared terms, the same result twice."""
    import qcml_sdk
    from qcml_app._options import pairs
    from qcml_sdk.testing import contract_problems

    files = with_wildcards(inputs or ()) or None
    generators = qcml_sdk.discover(plugin or (), only=[name])
    if name not in generators.generators:
        _check_rules_or_profile(name, files, plugin)
    problems = contract_problems(generators[name], files, pairs(option, "--option"))
    say("\n".join(problems) or f"{name} keeps the contract: its output is valid, declared and repeatable")
    raise typer.Exit(1 if problems else 0)


def _check_rules_or_profile(name: str, inputs: list[str] | None, plugin: list[Path] | None) -> None:
    """Returns only if the name is neither."""
    from qcml_sdk._plugins import rule_problems

    installed, faults = installed_rules()
    if broken := [each for each in faults if f'"{name}"' in each]:
        raise qcml.UsageError(broken[0])
    offered = installed | _rules_of(plugin)
    rules = [each for each, origin in offered.items() if name.upper() in (each.code.name, origin.upper())]
    rules = rules or (load_rules(name) if name.lower().endswith(".py") else [])
    is_profile = name.lower().endswith(".toml") or name in installed_profiles()
    if not rules and not is_profile:
        return
    files = inputs and qcml.find_files(inputs, all_formats=True)
    problems, seen = rule_problems(rules, name if is_profile else "default", files)
    say("\n".join([*seen, *(problems or [f"{name} keeps the contract: it loads, runs and is repeatable"])]))
    raise typer.Exit(1 if problems else 0)
