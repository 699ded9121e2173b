"""The catalogue of finding codes, declared in the TOML files beside this one."""

import tomllib
from difflib import get_close_matches
from functools import cache
from pathlib import Path

from qcml._core.errors import UsageError
from qcml._findings.finding import Code

ADDED: dict[str, Code] = {}
"""The codes of the rules that plugins have declared in this process."""


@cache
def _catalogue() -> dict[str, Code]:
    catalogue = {}
    for path in sorted(Path(__file__).parent.glob("*.toml")):
        for name, fields in tomllib.loads(path.read_text(encoding="utf-8")).items():
            strict_severity = fields.pop("strict", fields["severity"])
            catalogue[name] = Code(name=name, strict_severity=strict_severity, **fields)
    return catalogue


def codes() -> list[Code]:
    """Every finding code of the toolkit itself, sorted by name."""
    return sorted(_catalogue().values(), key=lambda code: code.name)


def explain(code: str) -> Code:
    """Look up the declaration of a finding code, also of a plugin's rule that has been loaded.

    Args:
        code: Its name, in any case.

    Returns:
        The declaration.

    Raises:
        UsageError: There is no such code.
    """
    name = code.strip().upper().replace("-", "_")
    if found := _catalogue().get(name) or ADDED.get(name):
        return found
    near = get_close_matches(name, [*_catalogue(), *ADDED], n=1)
    raise UsageError(f'there is no finding code "{code}"' + (f"; did you mean {near[0]}?" if near else ""))
