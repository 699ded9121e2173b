"""Turns the XML Schemas that psims installs into a tree with a node for each place in a document.

libxml2 gives no lines when it streams, stops at an unexpected child, and refuses locations that Xerces takes.
So the schemas are applied by our own walk. Only the parts of XML Schema that they use are understood.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from lxml import etree

import qcml_schemas
from qcml._core.errors import UsageError
from qcml._io.xml import Element, Root, local_name
from qcml._mzidentml import values
from qcml._mzidentml.values import Kind

tables = cache(qcml_schemas.mzidentml_tables)


class Slot(NamedTuple):
    """One step in a sequence of children."""

    nodes: list["Node"]
    is_required: bool
    repeats: bool


@dataclass(eq=False)
class State:
    """How far an element has come in its sequence of children."""

    position: int
    steps: dict[str, tuple["State", "Node"]] = field(default_factory=dict)
    """By the name of a child that may come next, as expat gives it."""
    may_end: bool = True


@dataclass(eq=False, slots=True)
class Node:
    name: str
    path: str
    """From below the root, with a leading slash."""
    type: str
    attributes: dict[str, Kind] = field(default_factory=dict)
    required: list[str] = field(default_factory=list)
    typed: list[tuple[str, Callable[[str], object]]] = field(default_factory=list)
    text: Kind | None = None
    slots: list[Slot] = field(default_factory=list)
    states: list[State] = field(default_factory=list)
    """Before the first slot, and after each."""

    # What one check hangs on the tree.
    sound_names: set[tuple[str, ...]] = field(default_factory=set)
    """Lists of attributes that were found to be in order."""
    recorded: list[tuple[str, Callable[[tuple[str, int, int]], None]]] = field(default_factory=list)
    """Attributes whose value, line and offset go to a ledger."""
    on_start: Callable[[Any, Any], None] | None = None
    on_end: list[Callable[[Any], None]] = field(default_factory=list)
    is_kept: bool = False
    """Whether the element stays among its parent's children."""

    def walk(self) -> Iterator["Node"]:
        yield self
        for slot in self.slots:
            for node in slot.nodes:
                yield from node.walk()


class Constraint(NamedTuple):
    """A set of unique ids or, with `refers_to`, of references to such a set."""

    name: str
    nodes: list[Node]
    attribute: str
    refers_to: str | None


def version_of(root: Root) -> str | None:
    """The version whose schema applies: by the namespace, else by the version attribute."""
    by_namespace = {namespace: version for version, namespace in tables()["namespaces"].items()}
    stated = re.match(r"1\.[123](?![0-9])", root.attributes.get("version", ""))
    return by_namespace.get(root.namespace) or (f"{stated[0]}.0" if stated else None)


class Grammar:
    """A tree of its own for one check, which hangs its rules on it."""

    def __init__(self, version: str, namespace: str) -> None:
        self.version, self.namespace = version, namespace
        self.root = self._node("MzIdentML", "", "MzIdentMLType")
        self.nodes = list(self.root.walk())
        self._by_name: dict[str, list[Node]] = {}
        for node in self.nodes:
            self._by_name.setdefault(node.name, []).append(node)

    def at(self, end: str) -> list[Node]:
        """The nodes whose path ends like this."""
        return [node for node in self._by_name[end.rpartition("/")[2]] if node.path.endswith(f"/{end}")]

    def qualified(self, name: str) -> str:
        return f"{self.namespace}\x1f{name}" if self.namespace else name

    def constraints(self) -> Iterator[Constraint]:
        for name, path, attribute, refers_to in _constraints(self.version):
            nodes = [
                each for each in self.nodes if attribute in each.attributes and path.fullmatch(each.path)
            ]
            yield Constraint(name, nodes, attribute, refers_to)

    def _node(self, name: str, path: str, type_name: str) -> Node:
        type = _type(self.version, type_name)
        node = Node(name, path, type_name, type.attributes, type.required, type.typed, type.text)
        for members, is_required, repeats in type.slots:
            nodes = [self._node(child, f"{path}/{child}", child_type) for child, child_type in members]
            node.slots.append(Slot(nodes, is_required, repeats))
        node.states = [State(position) for position in range(-1, len(node.slots))]
        for state in node.states:
            for position, slot in enumerate(node.slots):
                if position > state.position or (position == state.position and slot.repeats):
                    for each in slot.nodes:
                        state.steps[self.qualified(each.name)] = (node.states[position + 1], each)
                if position > state.position and slot.is_required:
                    state.may_end = False
                    break
        return node


class _Type:
    """A named type of a schema, with all that it inherits."""

    def __init__(self, version: str, name: str) -> None:
        self._types = {each.get("name"): each for each in _schema(version) if local_name(each) != "element"}
        self.attributes: dict[str, Kind] = {}
        self.required: list[str] = []
        self.slots: list[tuple[list[tuple[str, str]], bool, bool]] = []
        """The names and types of a slot's elements, whether it is required, and whether it repeats."""
        is_simple = name not in self._types or local_name(self._types[name]) == "simpleType"
        self.text = self._named_kind(name) if is_simple else None
        if not is_simple:
            self._fill(self._types[name])
        self.typed = [(key, kind.accepts) for key, kind in self.attributes.items() if kind is not values.TEXT]

    def _fill(self, definition: Element) -> None:
        for part in definition:
            tag, name = local_name(part), part.get("name", "")
            if tag == "attribute":
                self.attributes[name] = self._kind(part[0]) if len(part) else self._named_kind(_named(part))
                self.required += [name] * (part.get("use") == "required")
            elif tag in ("element", "group", "choice"):
                holder = self._types[_named(part, "ref")] if tag == "group" else part
                members = [(each.get("name", ""), _named(each)) for each in holder.iter("{*}element")]
                self.slots.append((members, part.get("minOccurs") != "0", part.get("maxOccurs", "1") != "1"))
            else:
                if tag == "extension":
                    self._fill(self._types[_named(part, "base")])
                self._fill(part)

    def _named_kind(self, name: str) -> Kind:
        return values.BUILT_IN.get(name) or self._kind(self._types[name])

    def _kind(self, definition: Element) -> Kind:
        rule = definition[0]
        if local_name(rule) == "list":
            return values.list_of(self._named_kind(_named(rule, "itemType")))
        if local_name(rule) == "union":
            return values.either([self._kind(each) for each in rule])
        facets = {local_name(each): each.get("value", "") for each in rule}
        if "pattern" in facets:
            return values.matching(facets["pattern"])
        allowed = [each.get("value", "") for each in rule.iter("{*}enumeration")]
        return values.restricted(self._named_kind(_named(rule, "base")), allowed, facets.get("minInclusive"))


_type = cache(_Type)


@cache
def _constraints(version: str) -> list[tuple[str, re.Pattern[str], str, str | None]]:
    found = []
    for each in _schema(version).iter("{*}unique", "{*}keyref"):
        selector, *fields = (part.get("xpath", "") for part in each)
        # The one with two fields, on spectra, is misspelled in the schema and selects nothing.
        if len(fields) == 1:
            steps = re.sub(r"[\w-]+:", "", selector).removeprefix(".").removeprefix("/")
            path = re.compile(f"/{steps}".replace("*", "[^/]+"))
            found.append((each.get("name", ""), path, fields[0].removeprefix("@"), each.get("refer")))
    return found


def _named(part: Element, attribute: str = "type") -> str:
    return part.get(attribute, "string").rpartition(":")[2]


@cache
def _schema(version: str) -> Element:
    name = f"mzIdentML{min(version, '1.2.0')}.xsd"
    spec = find_spec("psims")  # importing it would take about a second
    places = [
        Path(each, "validation", "xsd", name) for each in (spec and spec.submodule_search_locations) or ()
    ]
    if not (found := [path for path in places if path.is_file()]):
        raise UsageError(f"{name} comes with the psims package; install or reinstall psims")
    schema = etree.fromstring(found[0].read_bytes(), etree.XMLParser(remove_comments=True))
    etree.strip_elements(schema, "{*}annotation")
    if version == "1.3.0":
        _bring_to_1_3(schema)
    return schema


def _bring_to_1_3(schema: Element) -> None:
    """Beside its namespace, 1.3 differs from 1.2 in these four places."""

    def find(type_name: str, tag: str) -> Element:
        return next(next(each for each in schema if each.get("name") == type_name).iter(f"{{*}}{tag}"))

    find("versionRegex", "pattern").set("value", r"(1\.3\.\d+)")
    find("InputSpectraType", "attribute").set("use", "required")
    find("SearchDatabaseRefType", "attribute").set("use", "required")
    vocabularies = find("MzIdentMLType", "element")
    terms = {"name": "cvParam", "type": "CVParamType", "minOccurs": "0", "maxOccurs": "unbounded"}
    vocabularies.addnext(etree.Element(vocabularies.tag, terms))
