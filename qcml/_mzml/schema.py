"""The XSD layer for mzML, one part of the file at a time and in a scientist's words.

libxml2 checks nothing more in an element after one unexpected child. So a part that fails is checked again in two
ways that cannot stop early: the order of each element's children here, and each element alone by libxml2.
"""

import copy
import math
import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, NamedTuple

from lxml import etree

import qcml_schemas
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._io.xml import Element, local_name
from qcml._mzml.dialect import ITEMS, NAMESPACE

HEADER_PARTS = (
    *("cvList", "fileDescription", "referenceableParamGroupList", "sampleList", "softwareList"),
    *("scanSettingsList", "instrumentConfigurationList", "dataProcessingList"),
)
PARTS = (*HEADER_PARTS, *ITEMS, "offset")
"""What is checked alone and then emptied, so that the rest of the file stays small."""

_XS = "{http://www.w3.org/2001/XMLSchema}"
# Ids, references, addresses and base64 have rules of our own: libxml2 misses some faults and makes up others.
_PLAINER = {
    "xs:ID": "xs:NCName",
    "xs:IDREF": "xs:NCName",
    "xs:anyURI": "xs:string",
    "xs:base64Binary": "xs:string",
}
_FORMS = {
    "nonNegativeInteger": "a whole number from 0",
    "xs:int": "a whole number",
    "xs:long": "a whole number",
    "xs:double": "a number",
    "dateTime": "a date and time such as 2024-03-01T10:00:00Z",
    "'pattern'": "made of key=value pairs with one space between them, such as scan=5",
    "'enumeration'": "spectrum or chromatogram",
    "'minLength'": "a name",
}


class Child(NamedTuple):
    name: str
    least: int
    most: float


class SchemaChecker:
    """For files whose elements are in `namespace`, so that a wrong one is one fault."""

    def __init__(self, namespace: str) -> None:
        self._prefix = f"{{{namespace}}}" if namespace else ""
        xsd = _merged(namespace)
        declared = {each.get("name"): each for each in xsd.iter(f"{_XS}element") if each.get("name")}
        self._models = {name: _model(xsd, each) for name, each in declared.items()}
        self._names = [*declared, *(each.get("name") for each in xsd.iter(f"{_XS}attribute"))]
        for name, each in declared.items():
            if each.getparent() is not xsd:
                etree.SubElement(xsd, f"{_XS}element", name=name, type=each.get("type"))
        self._whole = etree.XMLSchema(copy.deepcopy(xsd))
        self._frame = _without_order(xsd, set(PARTS))
        self._alone = _without_order(xsd, set())

    def faults(self, part: Element) -> list[tuple[Fault, Element]]:
        """All faults in one of `PARTS`."""
        if self._whole.validate(part):
            return []
        return [*self._order_faults(part), *self._own_faults(part, self._alone)]

    def frame_faults(self, root: Element) -> list[tuple[Fault, Element]]:
        """All faults in what is left when the parts have been emptied."""
        if local_name(root) not in self._models:
            message = f"the root is <{local_name(root)}>, and not <mzML> or <indexedmzML>"
            return [(Fault("SCHEMA_UNEXPECTED", message, "mind the capital letters"), root)]
        return [*self._order_faults(root), *self._own_faults(root, self._frame)]

    def _order_faults(self, parent: Element) -> Iterator[tuple[Fault, Element]]:
        name = local_name(parent)
        model = self._models[name]
        ranks = {self._prefix + child.name: rank for rank, child in enumerate(model)}
        children = list(parent.iterchildren(etree.Element))
        known = [child for child in children if child.tag in ranks]
        in_order = {known[n] for n in _longest_rising([ranks[child.tag] for child in known])}
        seen: Counter[str] = Counter()
        for child in children:
            own = local_name(child)
            seen[child.tag] += 1
            if child.tag not in ranks:
                problem, hint = "may not stand", self._advice(own, child.tag)
            elif seen[child.tag] > model[ranks[child.tag]].most:
                problem, hint = "may stand only once", "keep one"
            elif child not in in_order:
                problem, hint = "is out of order", f"the order is {', '.join(each.name for each in model)}"
            else:
                problem = hint = ""
            if problem:
                yield Fault("SCHEMA_UNEXPECTED", f"<{own}> {problem} in <{name}>", hint, own, own), child
            if child.tag == self._prefix + own and own in self._models and own not in PARTS:
                yield from self._order_faults(child)
        for wanted, least, _ in model:
            if (count := seen[self._prefix + wanted]) < least:
                lack = (
                    f"has {count} <{wanted}>, and needs at least {least}" if count else f"has no <{wanted}>"
                )
                yield Fault("SCHEMA_MISSING", f"<{name}> {lack}", f"add <{wanted}>", wanted), parent

    def _own_faults(self, top: Element, schema: Any) -> Iterator[tuple[Fault, Element]]:
        schema.validate(top)
        reported = set()
        for error in list(schema.error_log):
            element = _find(top, error.path)
            fault = self._worded(element, error.message)
            if fault and (element, fault) not in reported:
                reported.add((element, fault))
                yield fault, element

    def _worded(self, element: Element, message: str) -> Fault | None:
        name = local_name(element)
        if match := re.search(r"The attribute '([^']+)' is required", message):
            return Fault(
                "SCHEMA_MISSING", f"<{name}> has no {match[1]} attribute", f"add {match[1]}", match[1]
            )
        if match := re.search(r"The attribute '(?:\{.*\})?([^']+)' is not allowed", message):
            problem = f"<{name}> may not have the attribute {match[1]}"
            return Fault("SCHEMA_UNEXPECTED", problem, self._advice(match[1]), match[1], match[1])
        if "Element content is not allowed" in message:
            return None  # the check of the order names the child
        if "Character content" in message:
            problem = f"<{name}> may not hold text" + (", not even a blank" if "is empty" in message else "")
            return Fault("SCHEMA_UNEXPECTED", problem, "remove it", name)
        attribute = re.match(r"Element '[^']*', attribute '([^']+)'", message)
        value = (element.get(attribute[1]) if attribute else element.text) or ""
        subject = attribute[1].rpartition("}")[2] if attribute else name
        shown = (f"{subject} of " if attribute else "") + f"<{name}> is {quoted(value)}"
        if "NCName" in message:
            return Fault("ID_INVALID", f"{shown}, which is no legal XML name", None, subject, value)
        form = next((words for mark, words in _FORMS.items() if mark in message), "allowed")
        return Fault("SCHEMA_VALUE", f"{shown}, which is not {form}", None, subject, value)

    def _advice(self, name: str, tag: str | None = None) -> str:
        if name in self._names:
            is_foreign = tag not in (None, self._prefix + name)
            return "give it the namespace of the root" if is_foreign else "remove it, or move it"
        near = get_close_matches(name, self._names, n=1, cutoff=0.8)
        return f"did you mean {near[0]}?" if near else "remove it"


checker_for = lru_cache(maxsize=4)(SchemaChecker)


def _merged(namespace: str) -> Any:
    """The XSDs of mzML and its index as one, at version 1.1.1, and without keys."""
    parser = etree.XMLParser(remove_comments=True)
    main, index = (etree.fromstring(each, parser) for each in qcml_schemas.mzml_xsds())
    xsd: Any = etree.Element(f"{_XS}schema", nsmap={"xs": _XS[1:-1]}, elementFormDefault="qualified")
    xsd.extend([*main, *index])
    unwanted = (_XS + name for name in ("annotation", "include", "key", "keyref"))
    etree.strip_elements(xsd, *unwanted)
    for each in xsd.iter(etree.Element):
        for key in ("type", "base", "ref"):
            if value := each.get(key):
                each.set(key, _PLAINER.get(value, value.removeprefix("dx:")))
    run_id = xsd.find(f"{_XS}complexType[@name='RunType']//{_XS}attribute[@name='id']")
    del run_id.attrib["type"]
    text = etree.SubElement(
        etree.SubElement(run_id, f"{_XS}simpleType"), f"{_XS}restriction", base="xs:string"
    )
    etree.SubElement(text, f"{_XS}minLength", value="1")
    if not namespace:
        return xsd
    # Type names have no prefix now, so they are looked up in the default namespace.
    xsd.set("targetNamespace", namespace)
    start, _, rest = etree.tostring(xsd).partition(b" ")
    from xml.sax.saxutils import quoteattr

    declared = b"%s xmlns=%s %s" % (start, quoteattr(namespace).encode(), rest)
    return etree.fromstring(declared, etree.XMLParser(recover=namespace != NAMESPACE))


def _model(xsd: Any, declaration: Any) -> list[Child]:
    """An element's children. Every type in mzML is one sequence, after that of its base."""
    name = declaration.get("type") or declaration.get("base")
    kind = xsd.find(f"{_XS}complexType[@name='{name}']") if name else declaration[0]
    if kind is None:
        return []
    base = kind.find(f".//{_XS}extension")
    return ([] if base is None else _model(xsd, base)) + [
        Child(
            each.get("name") or each.get("ref"),
            int(each.get("minOccurs", 1)),
            math.inf if each.get("maxOccurs") == "unbounded" else 1,
        )
        for each in kind.iter(f"{_XS}element")
    ]


def _without_order(xsd: Any, unchecked: set[str]) -> etree.XMLSchema:
    """A schema that takes any children in any order, and checks each by its name."""
    xsd = copy.deepcopy(xsd)
    for sequence in list(xsd.iter(f"{_XS}sequence")):
        sequence.clear()
        if sequence.getparent().tag != f"{_XS}extension":
            etree.SubElement(
                sequence, f"{_XS}any", processContents="lax", minOccurs="0", maxOccurs="unbounded"
            )
    for each in xsd.findall(f"{_XS}element"):
        if each.get("name") in unchecked:
            xsd.remove(each)
    return etree.XMLSchema(xsd)


def _longest_rising(ranks: list[int]) -> list[int]:
    """The positions of the most ranks that are in order. The others are the ones to move."""
    ends: list[int] = []
    before: list[int] = []
    for position, rank in enumerate(ranks):
        length = bisect_right(ends, rank, key=ranks.__getitem__)
        before.append(ends[length - 1] if length else -1)
        ends[length : length + 1] = [position]
    kept = ends[-1:]
    while kept and before[kept[-1]] >= 0:
        kept.append(before[kept[-1]])
    return kept


def _find(top: Element, path: str | None) -> Element:
    """The element at libxml2's path, which starts at `top`."""
    element: Any = top
    for name, number in re.findall(r"/([^/\[]+)(?:\[(\d+)\])?", path or "")[1:]:
        query = "*" if name == "*" else "*[name()=$name]"
        element = next(iter(element.xpath(f"{query}[{number or 1}]", name=name)), element)
    found: Element = element
    return found
