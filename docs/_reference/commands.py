"""The command reference. It is made from the declarations, since `--help` depends on the terminal's width."""

import enum
import inspect
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

from qcml_app._commands.generate import _parser, _parts
from qcml_app._main import build_app

from .catalogues import built_in_generators
from .markdown import MADE_BY, code, paragraphs, prose, table


def page() -> Iterator[str]:
    yield "# Command reference"
    yield f"`qcml COMMAND --help` prints the same facts. {MADE_BY}"
    yield (
        "The exit status is 0 if all is well, 1 if an input is invalid or has failed, and 2 for wrong usage or a path "
        "that cannot be read. Results go to standard output, and remarks go to standard error."
    )
    yield from _command(typer.main.get_command(build_app()), ["qcml"])
    yield "## Generators"
    yield "These are the options that `qcml generate NAME` adds. The first five apply to every table among the inputs."
    shared = _parser([])._actions
    yield _generator_options(shared)
    for generator in built_in_generators():
        yield f"### {generator.name}"
        yield prose(generator.summary)
        parser = _parser([generator])
        [group] = [each for each in parser._action_groups if each.title == generator.name]
        if group._group_actions:
            yield _generator_options(group._group_actions)


def _command(command: Any, words: list[str]) -> Iterator[str]:
    parameters = [each for each in command.params if not getattr(each, "hidden", False)]
    arguments = [each for each in parameters if each.param_type_name == "argument"]
    children = getattr(command, "commands", {})
    yield f"{'#' * max(len(words), 2)} {' '.join(words)}"
    usage = [*words, *["[OPTIONS]"] * (len(parameters) > len(arguments)), *map(_argument, arguments)]
    yield code(" ".join([*usage, *["COMMAND"] * bool(children)]))
    yield from paragraphs(inspect.cleandoc(command.help or "").replace("\b\n", ""))
    rows = [(f"`{_argument(each)}`", prose(each.help)) for each in arguments if each.help]
    hints = inspect.get_annotations(command.callback, eval_str=True) if command.callback else {}
    rows += [_option(each, hints[each.name]) for each in parameters if each not in arguments]
    if rows:
        yield table(("Argument or option", "Meaning"), rows)
    for name, child in sorted(children.items()):
        yield from _command(child, [*words, name])


def _argument(argument: Any) -> str:
    if argument.metavar:
        return argument.metavar
    name = argument.name.upper() + "..." * (argument.nargs == -1)
    return name if argument.required else f"[{name}]"


def _option(option: Any, hint: Any) -> tuple[str, str]:
    flags = ", ".join([*option.opts, *option.secondary_opts])
    if not option.is_flag:
        flags += f" {option.metavar or _value_name(hint)}"
    meaning = prose(option.help or "")
    default = option.default.value if isinstance(option.default, enum.Enum) else option.default
    if option.required:
        meaning += " Required."
    elif option.secondary_opts:
        meaning += f" Default: `{(option.opts if default else option.secondary_opts)[0]}`."
    elif isinstance(default, str | int | float) and default != "" and not option.is_flag:
        meaning += f" Default: `{default}`."
    if option.envvar:
        meaning += f" It is also read from the variable `{option.envvar}`."
    return f"`{flags}`", meaning.strip()


def _value_name(hint: Any) -> str:
    """From the annotation, since typer's own names of types change between its versions."""
    kinds = _parts(hint)
    for kind in kinds:
        if typing.get_origin(kind) is typing.Literal:
            return "|".join(map(str, typing.get_args(kind)))
        if isinstance(kind, enum.EnumType):
            return "|".join(str(each.value) for each in kind)
    if int in kinds or float in kinds:
        return "N"
    return "PATH" if Path in kinds else "TEXT"


def _generator_options(actions: list[Any]) -> str:
    rows = []
    for action in actions:
        if action.option_strings:
            flags = " ".join(filter(None, [", ".join(action.option_strings), action.metavar]))
            meaning, has_default, default = action.help.replace("%%", "%").partition("  [default: ")
            ending = f" Default: `{default.removesuffix(']')}`." if has_default else ""
            rows.append((f"`{flags}`", prose(meaning) + ending))
    return table(("Option", "Meaning"), rows)
