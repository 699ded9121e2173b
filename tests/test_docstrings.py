"""Every public callable tells its caller what it takes and what it gives."""

import ast
import importlib
import sys
import textwrap

import pytest

from support import ROOT

sys.path.append(str(ROOT / "docs"))
from _reference import surface

MODULES = [module for package in surface.PACKAGES for module in surface.modules(package)]


def gaps(entry):
    """What the docstring of one name lacks."""
    if entry.kind in ("constant", "module", "field"):
        return
    if not entry.doc.text:
        yield "a docstring"
    elif entry.kind == "generator":
        yield from (f"help for {option.flag}" for option in entry.value.options if not option.help)
    else:
        yield from _gaps_in_sections(entry)


def _gaps_in_sections(entry):
    described = entry.doc.described("Args")
    yield from (f"the parameter {name}" for name in entry.parameters if name not in described)
    if entry.kind == "class":
        fields = [each for each in entry.members if each.kind == "field" and not each.doc.text]
        yield from (f"the field {each.name}" for each in fields if surface.has_fields(entry.value))
        return
    yield from (
        f"the removal of {name}, which is no parameter" for name in described.keys() - entry.parameters
    )
    gives_nothing = entry.call.returns and ast.unparse(entry.call.returns) in ("None", "NoReturn")
    tells_result = entry.doc.sections.get("Returns") or entry.doc.sections.get("Yields")
    if entry.parameters and not gives_nothing and not tells_result:
        yield "Returns or Yields"


def undocumented(module):
    found = {}
    for entry in surface.entries(module):
        found[entry.name] = list(gaps(entry))
        for member in entry.members:
            found[f"{member.value.__name__}.{member.name}"] = list(gaps(member))
    return {name: lacking for name, lacking in found.items() if lacking}


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_public_names_are_documented(module):
    lines = [
        f"{module.__name__}.{name} lacks {', '.join(each)}" for name, each in undocumented(module).items()
    ]
    if lines:
        pytest.fail("\n".join(lines), pytrace=False)


PLANTED = '''
    from dataclasses import dataclass
    from functools import cache

    __all__ = ["Peak", "bare", "no_result", "one_left_out", "stale", "whole", "without_parameters"]

    @cache
    def bare(): ...

    def without_parameters() -> int:
        """The count."""

    def no_result(mz: float) -> float:
        """Convert.

        Args:
            mz: The m/z.
        """

    def one_left_out(mz: float, *, charge: int) -> None:
        """Store the charge.

        Args:
            mz: The m/z.
        """

    def stale() -> None:
        """Store.

        Args:
            mz: The m/z.
        """

    def whole(low: float, high: float, **options: int) -> float:
        """Measure.

        Args:
            low, high: The range. A second
                line: of text.
            **options: Others.

        Returns:
            The width.
        """

    @dataclass
    class Peak:
        """A peak.

        Attributes:
            mz: The m/z.
        """

        mz: float
        height: float
        """The intensity."""
        width: float

        @property
        def area(self) -> float: ...
'''


def test_planted_gaps_are_found(tmp_path, monkeypatch):
    (tmp_path / "planted_gaps.py").write_text(textwrap.dedent(PLANTED), encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(surface, "PACKAGES", ("planted_gaps",))
    assert undocumented(importlib.import_module("planted_gaps")) == {
        "Peak": ["the field width"],
        "Peak.area": ["a docstring"],
        "bare": ["a docstring"],
        "no_result": ["Returns or Yields"],
        "one_left_out": ["the parameter charge"],
        "stale": ["the removal of mz, which is no parameter"],
    }
