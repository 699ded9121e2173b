"""Lists the public names, each with its definition in the source.

Signatures and docstrings are taken from the source text. What `inspect` shows of them differs between versions of
Python, and holds the addresses of objects.
"""

import ast
import dataclasses
import functools
import importlib
import inspect
import itertools
import pkgutil
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, NamedTuple

import pydantic

import qcml_sdk

from .docstrings import Docstring, parse

PACKAGES = ("qcml", "qcml_cv", "qcml_converters", "qcml_sdk", "qcml_generators", "qcml_app", "qcml_schemas")
# Users get these from the library and do not call their constructors.
_MADE_BY_THE_LIBRARY = (
    "EventLog",
    "Generator",
    "Limits",
    "Marks",
    "Metadata",
    "Outbox",
    "Section",
    "Spectra",
    "SpectraFile",
    "TextTable",
    "Vocabularies",
)

Kind = Literal["function", "class", "method", "property", "field", "generator", "constant", "module"]
Function = ast.FunctionDef | ast.AsyncFunctionDef


@dataclass
class Entry:
    """A public name. `call` is the function that a user calls: for a class, its own `__init__`."""

    name: str
    kind: Kind
    doc: Docstring
    value: Any = None
    call: Function | None = None
    annotation: ast.expr | None = None
    default: ast.expr | None = None
    home: str = ""
    """The module in which the names in `call`, `annotation` and `default` are looked up."""
    members: list["Entry"] = field(default_factory=list)

    @property
    def parameters(self) -> list[str]:
        if self.call is None:
            return []
        given = self.call.args
        arguments = [*given.posonlyargs, *given.args, given.vararg, *given.kwonlyargs, given.kwarg]
        return [each.arg for each in arguments if each and each.arg not in ("self", "cls")]


def modules(package: str) -> Iterator[ModuleType]:
    """A package and the public modules in it."""
    module = importlib.import_module(package)
    if module.__name__ != package:  # another name of a package, such as `qcml.cv`
        return
    yield module
    for each in pkgutil.iter_modules(getattr(module, "__path__", [])):
        if not each.name.startswith("_"):
            yield from modules(f"{package}.{each.name}")


def entries(module: ModuleType) -> list[Entry]:
    return [_entry(module, name) for name in getattr(module, "__all__", ())]


def is_ours(value: Any) -> bool:
    return getattr(value, "__module__", "").partition(".")[0] in PACKAGES


def _entry(module: ModuleType, name: str) -> Entry:
    value = getattr(module, name)
    if inspect.ismodule(value):
        return Entry(name, "module", parse(value.__doc__), value)
    if isinstance(value, qcml_sdk.Generator):
        return Entry(name, "generator", parse(value.function.__doc__), value)
    if inspect.isclass(value) and is_ours(value):
        return _class(name, value)
    function = inspect.unwrap(value) if callable(value) else value
    if inspect.isfunction(function) and is_ours(function):
        node = _definition(function)
        return Entry(name, "function", parse(ast.get_docstring(node)), value, node, home=function.__module__)
    found = assignment(module.__name__, name)
    return Entry(name, "constant", parse(found.text if found else ""), value)


@functools.cache
def _tree(module: str) -> ast.Module:
    path = importlib.import_module(module).__file__
    return ast.parse(Path(path).read_text(encoding="utf-8"))


def _definition(value: Any) -> Any:
    """The last `def` or `class` of that name, since overloads come before it."""
    nodes = _statements(_tree(value.__module__).body)
    return [each for each in nodes if getattr(each, "name", None) == value.__name__][-1]


def _statements(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    for node in body:
        if isinstance(node, ast.If):
            yield from _statements([*node.body, *node.orelse])
        else:
            yield node


def _assignments(body: list[ast.stmt]) -> Iterator[tuple[str, ast.Assign | ast.AnnAssign, str]]:
    """Each assigned name, with its statement and the string under it."""
    for node, following in itertools.pairwise([*_statements(body), ast.Pass()]):
        if not isinstance(node, ast.Assign | ast.AnnAssign):
            continue
        target = node.targets[0] if isinstance(node, ast.Assign) else node.target
        is_text = isinstance(following, ast.Expr) and isinstance(following.value, ast.Constant)
        yield ast.unparse(target), node, str(following.value.value) if is_text else ""


class Assignment(NamedTuple):
    module: str
    value: ast.expr | None
    text: str


@functools.cache
def assignment(module: str, name: str) -> Assignment | None:
    """Follow the imports of a constant or type alias to the module that assigns it."""
    body = _tree(module).body
    for assigned, node, text in _assignments(body):
        if assigned == name:
            return Assignment(module, node.value, text)
    for node in _statements(body):
        is_import = isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qcml")
        if is_import and node.module != module and name in [each.name for each in node.names]:
            return assignment(node.module, name)
    return None


def _class(name: str, kind: type) -> Entry:
    entry = Entry(name, "class", parse(ast.get_docstring(_definition(kind))), kind)
    members: dict[str, Entry] = {}
    for base in filter(is_ours, reversed(kind.__mro__)):
        for member in _members(base):
            if member.name in members and not member.doc.text:
                member.doc = members[member.name].doc
            members[member.name] = member
    constructor = members.get("__init__")
    if constructor and name not in _MADE_BY_THE_LIBRARY:
        entry.call, entry.home = constructor.call, constructor.home
        entry.doc = Docstring(entry.doc.text, constructor.doc.sections | entry.doc.sections)
        if any(each.startswith("_") for each in entry.parameters):
            entry.call = None
    entry.members = [each for each in members.values() if not each.name.startswith(("_", "model_"))]
    return entry


def _members(kind: type) -> Iterator[Entry]:
    """What a class itself defines. `value` is that class, which tells inherited members from others."""
    definition = _definition(kind)
    doc = parse(ast.get_docstring(definition))
    described = doc.described("Attributes")
    if has_fields(kind):
        described = doc.described("Args") | described
    for name, node, text in _assignments(definition.body):
        if isinstance(node, ast.AnnAssign) and "ClassVar" not in ast.unparse(node.annotation):
            field_doc = parse(text or described.get(name))
            yield Entry(name, "field", field_doc, kind, None, node.annotation, node.value, kind.__module__)
    for node in _statements(definition.body):
        if not isinstance(node, Function):
            continue
        decorators = " ".join(map(ast.unparse, node.decorator_list))
        if ".setter" in decorators or "overload" in decorators:
            continue
        if node.name == "__init__":
            yield from _attributes(kind, node)
        is_property = "property" in decorators
        own = parse(ast.get_docstring(node))
        yield Entry(node.name, "property" if is_property else "method", own, kind, node, home=kind.__module__)


def _attributes(kind: type, constructor: Function) -> Iterator[Entry]:
    """What `__init__` sets on `self` and describes by a string under it."""
    for name, node, text in _assignments(constructor.body):
        if name.startswith("self.") and text:
            annotation = getattr(node, "annotation", None)
            yield Entry(
                name.removeprefix("self."), "field", parse(text), kind, None, annotation, home=kind.__module__
            )


def has_fields(kind: type) -> bool:
    """Whether a class is made from its fields, as a dataclass or a model is."""
    return dataclasses.is_dataclass(kind) or issubclass(kind, pydantic.BaseModel | tuple)


def is_made_from_fields(entry: Entry) -> bool:
    if entry.call or entry.name in _MADE_BY_THE_LIBRARY or not has_fields(entry.value):
        return False
    is_dataclass = dataclasses.is_dataclass(entry.value)
    return not (is_dataclass and any(each.name.startswith("_") for each in dataclasses.fields(entry.value)))
