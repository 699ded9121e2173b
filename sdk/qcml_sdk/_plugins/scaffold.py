"""Starts a plugin package from the template."""

import os
import re
from importlib.metadata import entry_points
from pathlib import Path
from string import Template

import qcml_cv
from qcml import UsageError
from qcml_sdk._plugins.discovery import GROUP

_FILES = {
    "pyproject.toml.in": "pyproject.toml",
    "README.md.in": "README.md",
    "generator.py.in": "src/$module/__init__.py",
    "test.py.in": "tests/test_$module.py",
}


def scaffold(name: str, folder: str | os.PathLike[str] | None = None) -> Path:
    """Make a package with a working generator and its test, in a new or empty folder."""
    if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", name):
        suggestion = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-0123456789") or "my-metric"
        raise UsageError(
            f'a generator\'s name has lower-case letters, digits and hyphens, like "{suggestion}"'
        )
    if name in ("toolkit", "sdk", "app", "cv", "schemas", "converters", "generators") or entry_points(
        group=GROUP, name=name
    ):
        raise UsageError(f'the name "{name}" is taken')
    target = Path(name if folder is None else folder)
    if target.exists() and any(target.iterdir()):
        raise UsageError(f"{target} is not empty")
    prefix = re.sub("[^A-Z]", "", name.upper())
    values = {
        "name": name,
        "module": "qcml_" + name.replace("-", "_"),
        "prefix": "MY" * bool(qcml_cv.load().ontology(prefix)) + prefix,
    }
    for template, path in _FILES.items():
        made = target / Template(path).substitute(values)
        made.parent.mkdir(parents=True, exist_ok=True)
        text = Path(__file__).with_name("template").joinpath(template).read_text(encoding="utf-8")
        made.write_text(Template(text).substitute(values), encoding="utf-8")
    return target
