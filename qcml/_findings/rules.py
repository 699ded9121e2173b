"""Validation rules of a lab or repository: declaring them, and finding them."""

import inspect
import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, get_args

from qcml._core.errors import UsageError
from qcml._core.plugins import describe, installed, load_file
from qcml._findings import codes
from qcml._findings.finding import Code, Severity

GROUP = "qcml.rules"
_QC_FORMATS = ("mzQC", "qcML")
FORMATS_OF_TARGET = {
    "run": _QC_FORMATS,
    "run_set": _QC_FORMATS,
    "document": _QC_FORMATS,
    "mztab": ("mzTab", "mzTab-M"),
    "sdrf": ("SDRF",),
    "lines": (),
}


@dataclass(frozen=True)
class Violation:
    """What a rule gives where a plain message is not enough.

    Args:
        message: What was found, with the value.
        line: The line in the file, from 1. For a run or set, that of its label is the default.
        hint: How to repair it, in place of the rule's own hint.
        subject: What the findings of this code are grouped by, such as an accession or a column.
    """

    message: str
    line: int | None = None
    hint: str | None = None
    subject: str | None = None


@dataclass(frozen=True, eq=False)
class Rule:
    """A function with its finding code, as `rule` makes it. Calling it calls the function.

    Args:
        code: The declaration that `qcml explain` shows.
        function: The check.
        target: The name of its parameter, which says what it is handed.
        formats: The formats whose files it checks; empty for all.
    """

    code: Code
    function: Callable[[Any], Any] = field(repr=False)
    target: str
    formats: tuple[str, ...]

    def __call__(self, target: Any) -> Any:
        return self.function(target)


RuleSource = Rule | str | os.PathLike[str]


def rule(
    code: str, *, severity: Severity = "error", hint: str = "", source: str = "", formats: Iterable[str] = ()
) -> Callable[[Callable[[Any], Any]], Rule]:
    """Make a function a validation rule.

    The name of its one parameter says what it is handed: each `run` or `run_set`, or the whole `document`, of mzQC
    and qcML; an `mztab` or `sdrf` document; or the `lines` of any file. It returns or yields a message or a
    `Violation` for each fault. The first line of its docstring is the code's title, and the rest explains it.

    Args:
        code: Its finding code, with a prefix of your own: `MYLAB_NO_INSTRUMENT`.
        severity: "error", "warning" or "info".
        hint: How to repair such a fault.
        source: The policy or standard behind the rule.
        formats: Check only these formats, as reports name them, such as "mzQC".

    Returns:
        The decorator.

    Raises:
        UsageError: The code, the severity, the parameter or the docstring is not as described here.
    """

    def declare(function: Callable[[Any], Any]) -> Rule:
        targets = list(inspect.signature(function).parameters)
        title, _, explanation = (inspect.getdoc(function) or "").partition("\n")
        if problem := _problem(code, severity, targets, title):
            raise UsageError(f'the rule "{code}": {problem}')
        title = title.removesuffix(".")
        declared = Code(
            name=code,
            layer="consistency",
            severity=severity,
            strict_severity=severity,
            title=title if title[1:2].isupper() else title[0].lower() + title[1:],
            explanation=" ".join(explanation.split()) or f"{title}.",
            hint=hint or "ask the rule's author",
            clause=source or "A rule that a plugin adds, and no part of the standard.",
        )
        codes.ADDED[code] = declared
        chosen = (formats,) if isinstance(formats, str) else tuple(formats)
        return Rule(declared, function, targets[0], chosen or FORMATS_OF_TARGET[targets[0]])

    return declare


def _problem(code: object, severity: str, targets: list[str], title: str) -> str | None:
    if not isinstance(code, str) or not re.fullmatch(r"[A-Z][A-Z0-9]*(_[A-Z0-9]+)+", code):
        return "a code is written like MYLAB_NO_INSTRUMENT"
    if any(each.name == code for each in codes.codes()):
        return "the toolkit has this code itself; start yours with a prefix of your own"
    if severity not in get_args(Severity):
        return 'the severity is "error", "warning" or "info"'
    if len(targets) != 1 or targets[0] not in FORMATS_OF_TARGET:
        return f"it takes one parameter, named {', '.join(FORMATS_OF_TARGET)}"
    return None if title else "it needs a docstring, whose first line says what is wrong"


def rules_in(loaded: object) -> list[Rule]:
    """Those of a module or a list, or the one rule."""
    if isinstance(loaded, ModuleType):
        loaded = list(vars(loaded).values())
    return [
        each for each in (loaded if isinstance(loaded, list | tuple) else [loaded]) if isinstance(each, Rule)
    ]


def load_rules(sources: RuleSource | Iterable[RuleSource]) -> list[Rule]:
    """Rules that the user asked for by name, so that a fault in one stops the work."""
    rules = []
    for source in [sources] if isinstance(sources, Rule | str | os.PathLike) else sources:
        if isinstance(source, Rule):
            rules.append(source)
            continue
        Path(source).stat()
        try:
            found = rules_in(load_file(Path(source)))
        except (Exception, SystemExit) as error:
            raise UsageError(f"{os.fspath(source)} could not be loaded: {describe(error)}") from None
        if not found:
            raise UsageError(f"{os.fspath(source)} defines no @rule")
        rules += found
    return list(dict.fromkeys(rules))


@cache
def installed_rules() -> tuple[dict[Rule, str], list[str]]:
    """Each rule with the name of its entry point, and a sentence on each plugin that did not load."""
    rules: dict[Rule, str] = {}
    problems = []
    for entry in installed(GROUP):
        try:
            found = rules_in(entry.load())
            if not found:
                raise UsageError(f"{entry.value} holds no @rule")
        except (Exception, SystemExit) as error:
            problems.append(f'the rules "{entry.name}" could not be loaded: {describe(error)}')
        else:
            rules |= dict.fromkeys(found, entry.name)
    return rules, problems
