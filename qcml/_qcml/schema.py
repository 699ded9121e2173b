"""The XSD layer for qcML, one element at a time and in a scientist's words."""

import re
import string
from collections.abc import Iterator
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

from lxml import etree

import qcml_schemas
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._io.xml import Element, local_name
from qcml._qcml.dialect import NAMESPACE, XSLT, legal_id

_XS = "{http://www.w3.org/2001/XMLSchema}"
_RENAMED = {"unitRef": "unitCvRef", "unitAcc": "unitAccession", "id": "ID", "URI": "uri"}
_BASE64 = (string.ascii_letters + string.digits + "+/= \t\r\n").encode()
_NEW_IN_0_0_8 = ("metaDataParameter", "description", "embeddedStylesheetList")
_FORMS = {
    "version": ("three numbers", 'write version="0.0.8"'),
    "flag": ("true or false", None),
    "uri": ("a URI", None),
}


@lru_cache(maxsize=8)
def _compiled(version: str, namespace: str) -> tuple[etree.XMLSchema, etree.XMLSchema, list[str]]:
    """The schema in the file's own namespace: for a run or set, and for the root around them. And its names.

    IDs are checked only for their form here: libxml2 misses repeats and dangling references when streaming.
    """
    text = (
        qcml_schemas.qcml_xsd(version)
        .decode()
        .replace('"xs:IDREF"', '"xs:NCName"')
        .replace('"xs:ID"', '"xs:NCName"')
    )
    if namespace != NAMESPACE:
        from xml.sax.saxutils import quoteattr

        text = re.sub(
            f'(\\w+)="{NAMESPACE}"',
            lambda match: f"{match[1]}={quoteattr(namespace)}" if namespace else "",
            text,
        )
    parser = etree.XMLParser(recover=True)
    for_entries = etree.fromstring(text.encode(), parser)
    for name in ("runQuality", "setQuality"):
        etree.SubElement(for_entries, f"{_XS}element", name=name, type="Assessment")
    for_root = etree.fromstring(text.replace(' type="Assessment"', "").encode(), parser)
    names = [each.get("name", "") for each in for_root.iter(f"{_XS}element", f"{_XS}attribute")]
    return etree.XMLSchema(for_entries), etree.XMLSchema(for_root), names


class SchemaChecker:
    def __init__(self, version: str, namespace: str) -> None:
        if etree.LIBXML_VERSION < (2, 13):  # it leaves an & in a namespace as a character reference
            namespace = namespace.replace("&", "&#38;")
        self._version, self.namespace = version, namespace
        self.entry_tags = [etree.QName(namespace or None, name).text for name in ("runQuality", "setQuality")]
        self._entry_schema, self._root_schema, self._names = _compiled(version, namespace)

    def faults(self, top: Element) -> Iterator[tuple[Fault, Element]]:
        """All faults in an element.

        libxml2 skips whatever follows an unexpected element, so that is taken out and the rest checked again.
        """
        is_entry = top.tag in self.entry_tags
        schema = self._entry_schema if is_entry else self._root_schema
        for binary in top.iter("{*}binary") if is_entry else ():
            # libxml2 skips the characters that base64 does not have.
            if (binary.text or "").encode().translate(None, _BASE64):
                yield self._worded(binary, "base64Binary"), binary
                binary.text = None
        reported: set[tuple[Element, str]] = set()
        removed: set[str] = set()
        while not schema.validate(top):
            strays = []
            log: Any = schema.error_log
            for element, message in [(_find(top, error.path), error.message) for error in log]:
                if (element, message) in reported:
                    continue
                reported.add((element, message))
                if "This element is not expected" in message:
                    found = list(self._unexpected(element, _expected(message)))
                    strays += [each for fault, each in found if fault.code == "SCHEMA_UNEXPECTED"]
                    yield from found
                elif not ("Missing child" in message and removed.intersection(_expected(message))):
                    yield self._worded(element, message), element
            for stray in strays:
                removed.add(local_name(stray))
                if (parent := stray.getparent()) is not None:
                    parent.remove(stray)
            if not strays:
                return

    def _unexpected(self, element: Element, expected: list[str]) -> Iterator[tuple[Fault, Element]]:
        name, parent = local_name(element), element.getparent()
        assert parent is not None
        is_ours = (etree.QName(element).namespace or "") == self.namespace and name in self._names
        needed = {
            "setQuality": "runQuality",
            "cvList": "runQuality",
            "tableRowValues": "tableColumnTypes",
        }.get(name)
        if is_ours and expected == [needed] and parent.find(f"{{*}}{needed}") is None:
            yield _missing(parent, expected), parent
            return
        if element.tag.startswith(f"{{{XSLT}}}"):
            hint = "put it inside <embeddedStylesheetList>, after <cvList>, in a file of version 0.0.8"
        elif name in ("tableColumnTypes", "tableRowValues") and local_name(parent) == "attachment":
            hint = "put the header and the rows inside a <table>"
        else:
            hint = self._advice(name) or (f"expected here: {_listed(expected)}" if expected else "remove it")
        fault = Fault(
            "SCHEMA_UNEXPECTED", f"<{name}> may not stand here in <{local_name(parent)}>", hint, name, name
        )
        yield fault, element
        if not is_ours or local_name(parent) != "qcML":
            yield from (
                (fault, twin)
                for twin in element.itersiblings(element.tag)
                if not is_ours or name not in expected
            )

    def _worded(self, element: Element, message: str) -> Fault:
        name = local_name(element)
        if match := re.search(r"The attribute '([^']+)' is required", message):
            hint = 'add version="0.0.8"' if match[1] == "version" else f"add {match[1]}"
            return Fault("SCHEMA_MISSING", f"<{name}> has no {match[1]} attribute", hint, match[1])
        if match := re.search(r"The attribute '(?:\{.*\})?([^']+)' is not allowed", message):
            hint = self._advice(match[1]) or "remove it"
            return Fault(
                "SCHEMA_UNEXPECTED",
                f"<{name}> may not have the attribute {match[1]}",
                hint,
                match[1],
                match[1],
            )
        if "Missing child" in message:
            return _missing(element, _expected(message))
        if match := re.match(r"Element '[^']*', attribute '([^']+)'", message):
            attribute, value = match[1], element.get(match[1], "")
            shown = f"{attribute} of <{name}> is {quoted(value)}"
            if "NCName" in message:
                return Fault(
                    "ID_INVALID",
                    f"{shown}, which is no legal XML name",
                    f"write {quoted(legal_id(value), 200)}",
                    attribute,
                    value,
                )
            form, advice = _FORMS.get(attribute, ("allowed", None))
            return Fault("SCHEMA_VALUE", f"{shown}, which is not {form}", advice, attribute, value)
        if "base64Binary" in message:
            return Fault(
                "SCHEMA_VALUE",
                "<binary> does not hold base64 data",
                "encode the file as base64, with its padding",
                name,
            )
        content = "text" if "Character content" in message else "this content"
        return Fault("SCHEMA_UNEXPECTED", f"<{name}> may not hold {content}", "remove it", name)

    def _advice(self, name: str) -> str | None:
        if self._version == "0.0.7" and name in _NEW_IN_0_0_8:
            return 'this is part of qcML 0.0.8: add version="0.0.8" to <qcML>'
        if name in self._names:
            return None
        near = [_RENAMED[name]] if name in _RENAMED else get_close_matches(name, self._names, n=1, cutoff=0.8)
        return f"did you mean {near[0]}?" if near else None


def _missing(element: Element, expected: list[str]) -> Fault:
    wanted = ["cvList"] if "cvList" in expected else expected or ["xsl:stylesheet"]
    return Fault(
        "SCHEMA_MISSING",
        f"<{local_name(element)}> has no {_listed(wanted)}",
        f"add {_listed(wanted)}",
        wanted[0],
    )


def _listed(names: list[str]) -> str:
    return " or ".join(f"<{name}>" for name in names)


def _expected(message: str) -> list[str]:
    match = re.search(r"Expected is (?:one of )?\( (.*) \)", message)
    names = re.sub(r"\{[^}]*\}", "", match[1]).split(", ") if match else []
    return [name for name in names if "*" not in name]


def _find(top: Element, path: str | None) -> Element:
    """The element at libxml2's path, which starts at `top`."""
    element = top
    for name, number in re.findall(r"/([^/\[]+)(?:\[(\d+)\])?", path or "")[1:]:
        query = "*" if name == "*" else "*[name()=$name]"
        found: Any = element.xpath(f"{query}[{number or 1}]", name=name)
        if not found:
            break
        element = found[0]
    return element
