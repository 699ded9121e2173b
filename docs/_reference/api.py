"""The API reference: a page for each public package or module."""

import inspect
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from . import surface
from .docstrings import Docstring, parse
from .markdown import MADE_BY, code, paragraphs, prose, table
from .signatures import default_text, signature, type_text
from .surface import Entry

Homes = dict[Any, str]
"""The full name under which each class or function is described."""


def pages() -> dict[str, str]:
    modules = [module for package in surface.PACKAGES for module in surface.modules(package)]
    homes = _homes(modules)
    parts: dict[str, list[str]] = {"api/index.md": list(_index(modules))}
    for module in modules:
        parts.setdefault(f"api/{_page_of(module.__name__)}", []).extend(_module(module, homes))
    return {name: "\n\n".join(each) + "\n" for name, each in parts.items()}


def _page_of(module: str) -> str:
    """The generators have few names each, and share a page."""
    return "qcml_generators.md" if module.startswith("qcml_generators") else f"{module}.md"


def _has_own_page(module: ModuleType) -> bool:
    return _page_of(module.__name__) == f"{module.__name__}.md"


def _homes(modules: list[ModuleType]) -> Homes:
    homes: Homes = {}
    for module in modules:
        for entry in surface.entries(module):
            if entry.kind in ("class", "function"):
                homes.setdefault(entry.value, f"{module.__name__}.{entry.name}")
    return homes


def _index(modules: list[ModuleType]) -> Iterator[str]:
    yield "# API reference"
    yield (
        "These pages list every public name. Names that start with `_` are private, and may change. "
        f"[Embedding](../embedding.md) shows the first steps. {MADE_BY}"
    )
    rows = [
        (f"[`{each.__name__}`]({_page_of(each.__name__)})", prose(parse(each.__doc__).summary))
        for each in filter(_has_own_page, modules)
    ]
    yield table(("Package", "Content"), rows)


def _module(module: ModuleType, homes: Homes) -> Iterator[str]:
    level = "#" if _has_own_page(module) else "##"
    yield f"{level} {module.__name__}"
    yield from paragraphs(parse(module.__doc__).text)
    if _has_own_page(module):
        yield f"{MADE_BY} The [API reference](index.md) lists the other packages."
    entries = sorted(surface.entries(module), key=lambda entry: (entry.name.lower(), entry.name))
    if constants := [each for each in entries if each.kind == "constant"]:
        yield table(("Constant", "Meaning"), [(f"`{each.name}`", prose(each.doc.text)) for each in constants])
    for entry in entries:
        if entry.kind == "module" and entry.value.__name__ != f"{module.__name__}.{entry.name}":
            other = entry.value.__name__
            yield f"{level}# {entry.name}"
            yield f"This is another name of the package [`{other}`]({_page_of(other)})."
        elif entry.kind not in ("constant", "module"):
            yield f"{level}# {entry.name}"
            yield from _entry(entry, f"{module.__name__}.{entry.name}", f"{level}##", homes)


def _entry(entry: Entry, name: str, level: str, homes: Homes) -> Iterator[str]:
    if entry.kind == "generator":
        yield prose(entry.doc.summary)
        yield "This is a generator. The [command reference](../commands.md#generators) lists its options."
    elif homes[entry.value] != name:
        yield f"This is another name of {_link(homes[entry.value])}."
    elif entry.kind == "class":
        yield from _class(entry, name, level, homes)
    else:
        yield from _callable(entry, name)


def _link(name: str) -> str:
    module, _, own_name = name.rpartition(".")
    return f"[`{name}`]({_page_of(module)}#{own_name.lower()})"


def _callable(entry: Entry, name: str) -> Iterator[str]:
    # `py` and not `python`, since the tests run the blocks that have that mark.
    yield code(signature(name, entry), "py")
    yield from _docstring(entry.doc)


def _class(entry: Entry, name: str, level: str, homes: Homes) -> Iterator[str]:
    if entry.call:
        yield code(signature(name, entry), "py")
    is_from_fields = surface.is_made_from_fields(entry)
    yield from _docstring(entry.doc, with_arguments=not is_from_fields)
    bases = [each for each in inspect.getmro(entry.value)[1:] if each in homes]
    if bases:
        yield f"It is a kind of {_link(homes[bases[0]])}, and has all that is described there."
    members = [each for each in entry.members if not (bases and issubclass(bases[0], each.value))]
    if attributes := [each for each in members if each.kind != "method"]:
        rows = [_attribute(each, is_from_fields) for each in attributes]
        yield table(("Attribute", "Type", "Meaning"), rows)
    for method in sorted((each for each in members if each.kind == "method"), key=lambda each: each.name):
        yield f"{level} {entry.name}.{method.name}"
        yield from _callable(method, f"{entry.name}.{method.name}")


def _attribute(member: Entry, is_argument: bool) -> tuple[str, str, str]:
    meaning = prose(f"{member.doc.text} {member.doc.sections.get('Returns', '')}")
    if member.kind == "property":
        kind = type_text(member.call.returns, member.home)
    else:
        kind = type_text(member.annotation, member.home)
        if is_argument:
            default = default_text(member.default, member.home)
            meaning += f" Default: `{default}`." if default else " Required."
    return f"`{member.name}`", f"`{kind}`" if kind else "", meaning.strip()


def _docstring(doc: Docstring, *, with_arguments: bool = True) -> Iterator[str]:
    yield from paragraphs(doc.text)
    for heading, text in doc.sections.items():
        if heading == "Attributes" or (heading == "Args" and not with_arguments):
            continue
        if heading in ("Args", "Raises", "Warns"):
            yield "**Parameters**" if heading == "Args" else f"**{heading}**"
            yield "\n".join(f"- `{name}`: {prose(each)}" for name, each in doc.entries(heading).items())
        elif heading.startswith("Example"):
            yield f"**{heading}**"
            yield code(text)
        else:
            yield f"**{heading}:** {prose(text)}"
