"""Profiles: the built-in ones, and TOML files that grade codes anew and require metrics."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, cast, get_args

from qcml._core.errors import UsageError
from qcml._core.plugins import describe, installed
from qcml._findings.codes import explain
from qcml._findings.finding import Finding, Profile, Severity

GROUP = "qcml.profiles"
BUILT_IN_PROFILES: tuple[Profile, ...] = get_args(Profile)
_GRADES = (*get_args(Severity), "ignore")
_KEYS = ("description", "base", "required_metrics", "required_set_metrics", "severity")


@dataclass(frozen=True)
class Policy:
    """What a profile asks for."""

    name: str
    base: Profile = "default"
    grades: Mapping[str, str] = field(default_factory=dict)
    required_metrics: tuple[str, ...] = ()
    required_set_metrics: tuple[str, ...] = ()
    description: str = ""

    def graded(self, findings: list[Finding]) -> list[Finding]:
        kept = [each for each in findings if self.grades.get(each.code) != "ignore"]
        return [
            replace(each, severity=cast(Severity, self.grades[each.code]))
            if each.code in self.grades
            else each
            for each in kept
        ]


def installed_profiles() -> list[str]:
    return [entry.name for entry in installed(GROUP)]


def load_profile(profile: str | os.PathLike[str] | Policy) -> Policy:
    """By its name or path. The rules whose codes it grades must be loaded first."""
    if isinstance(profile, Policy):
        return profile
    if isinstance(profile, str) and profile.lower() in BUILT_IN_PROFILES:
        return Policy(profile.lower(), cast(Profile, profile.lower()))
    name = os.fspath(profile)
    for entry in installed(GROUP):
        if entry.name.lower() == name.lower():
            try:
                path = Path(entry.load())
            except (Exception, SystemExit) as error:
                raise UsageError(f'the profile "{name}" could not be loaded: {describe(error)}') from None
            return _read(path, entry.name)
    if name.lower().endswith(".toml") or Path(name).is_file():
        return _read(Path(name), Path(name).stem)
    choices = ", ".join([*BUILT_IN_PROFILES, *installed_profiles()])
    raise UsageError(f'there is no profile "{name}"; choose one of {choices}, or name a TOML file')


def _read(path: Path, name: str) -> Policy:
    from qcml._io.toml import read_toml

    content = {
        key.lower().replace("-", "_"): value for key, value in read_toml(path, 'base = "strict"').items()
    }
    try:
        return _policy(content, name)
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None


def _policy(content: dict[str, Any], name: str) -> Policy:
    if not content:
        raise UsageError(f"the profile is empty; its keys are {', '.join(_KEYS)}")
    for key in content.keys() - {*_KEYS}:
        near = get_close_matches(key, _KEYS, n=1)
        advice = f"did you mean {near[0]}?" if near else f"the keys are {', '.join(_KEYS)}"
        raise UsageError(f'a profile has no key "{key}"; {advice}')
    base = str(content.get("base", "default")).strip().lower()
    if base not in BUILT_IN_PROFILES:
        raise UsageError(f'the base is one of {", ".join(BUILT_IN_PROFILES)}, not "{base}"')
    if not isinstance(grades := content.get("severity", {}), dict):
        raise UsageError('severity is a table: [severity], then lines like CV_UNIT_MISSING = "error"')
    return Policy(
        name,
        base,
        dict(_grade(code, grade) for code, grade in grades.items()),
        _metrics(content, "required_metrics"),
        _metrics(content, "required_set_metrics"),
        str(content.get("description", "")),
    )


def _grade(name: str, given: object) -> tuple[str, str]:
    if name.lower() in _KEYS:
        raise UsageError(f"{name} must stand before the line [severity]")
    code, grade = explain(name), str(given).strip().lower()
    if grade not in _GRADES:
        raise UsageError(f'{code.name} can be {", ".join(_GRADES)}, not "{given}"')
    stops_the_check = code.layer == "syntax" and code.severity == "error"
    if (stops_the_check and grade != "error") or (code.name.endswith("NOT_CHECKED") and grade == "ignore"):
        raise UsageError(
            f"{code.name} cannot be lowered so: a file that was not checked would be called valid"
        )
    return code.name, grade


def _metrics(content: dict[str, Any], key: str) -> tuple[str, ...]:
    names = content.get(key, [])
    names = [names] if isinstance(names, str) else names
    if not isinstance(names, list) or not all(isinstance(each, str) and each.strip() for each in names):
        raise UsageError(f'{key} is a list of accessions or names, like ["number of MS2 spectra"]')
    return tuple(each.strip() for each in names)
