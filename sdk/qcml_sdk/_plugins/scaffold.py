"""Starts a plugin package from a template."""

import os
import re
from importlib.metadata import entry_points
from pathlib import Path
from string import Template
from typing import Literal, NamedTuple

import qcml_cv
from qcml import UsageError
from qcml._findings import BUILT_IN_PROFILES

_TEMPLATES = Path(__file__).with_name("template")
_PLACES = {
    "__init__.py": "src/$module/__init__.py",
    "profile.toml": "src/$module/profile.toml",
    "run1.pumplog": "examples/run1.pumplog",
    "test.py": "tests/test_$module.py",
}
_OWN_PACKAGES = ("toolkit", "sdk", "app", "cv", "schemas", "converters", "generators")


class _Kind(NamedTuple):
    description: str
    group: str
    attribute: str


_KINDS = {
    "generator": _Kind("A QC metric generator", "qcml.generators", ":generate"),
    "file-type": _Kind("A QC metric generator", "qcml.generators", ":generate"),
    "rule": _Kind("Validation rules", "qcml.rules", ""),
    "profile": _Kind("A validation profile", "qcml.profiles", ":PROFILE"),
}


def scaffold(
    name: str,
    folder: str | os.PathLike[str] | None = None,
    kind: Literal["generator", "file-type", "rule", "profile"] = "generator",
) -> Path:
    """Make a package with a working plugin and its test.

    Args:
        name: The plugin's name, in lower-case letters, digits and hyphens.
        folder: A new or empty folder. Default: one of that name.
        kind: A generator that takes spectra, one that reads a type of file of its own, rules, or a profile.

    Returns:
        The folder.

    Raises:
        qcml.UsageError: The name is malformed or taken, the kind is not known, or the folder is not empty.
    """
    if kind not in _KINDS:
        raise UsageError(f'a plugin is of the kind {", ".join(_KINDS)}, not "{kind}"')
    _check_name(name)
    target = Path(name if folder is None else folder)
    if target.exists() and any(target.iterdir()):
        raise UsageError(f"{target} is not empty")
    prefix = re.sub("[^A-Z]", "", name.upper())
    values = _KINDS[kind]._asdict() | {
        "name": name,
        "module": "qcml_" + name.replace("-", "_"),
        "prefix": "MY" * bool(qcml_cv.load().ontology(prefix)) + prefix,
    }
    for template in (_TEMPLATES / "pyproject.toml.in", *(_TEMPLATES / kind).glob("*.in")):
        made = target / Template(_PLACES.get(template.stem, template.stem)).substitute(values)
        made.parent.mkdir(parents=True, exist_ok=True)
        made.write_text(Template(template.read_text(encoding="utf-8")).substitute(values), encoding="utf-8")
    return target


def _check_name(name: str) -> None:
    if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", name):
        suggestion = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-0123456789") or "my-metric"
        raise UsageError(f'a plugin\'s name has lower-case letters, digits and hyphens, like "{suggestion}"')
    is_installed = any(entry_points(group=each.group, name=name) for each in _KINDS.values())
    if name in (*_OWN_PACKAGES, *BUILT_IN_PROFILES) or is_installed:
        raise UsageError(f'the name "{name}" is taken')
