"""Streams the elements of an mzIdentML file, and reads their values leniently."""

import math
from collections.abc import Iterator, Sequence

from qcml._core.errors import Malformed
from qcml._io.text import Text
from qcml._io.xml import Element, Elements, Root, read_root

TRUE = ("true", "1")


def readable_root(text: Text) -> Root:
    root = read_root(text)
    if is_superseded(root):
        cause = "this is mzIdentML 1.0; versions 1.1 to 1.3 can be read"
        raise Malformed(text.source.name, cause, root.line, code="FORMAT_DRAFT")
    return root


def is_superseded(root: Root) -> bool:
    """Version 1.0 has other elements, and a root in lower case."""
    is_old = root.namespace.endswith("/1.0") or root.attributes.get("version", "").startswith(("1.0", "0."))
    return root.name == "mzIdentML" and is_old


def finished(text: Text, names: Sequence[str]) -> Iterator[Element]:
    """The elements of these names. Each is forgotten when the next is asked for."""
    for element in Elements(text, names):
        yield element
        element.clear(keep_tail=True)  # type: ignore[call-arg]
        previous, parent = element.getprevious(), element.getparent()
        if previous is not None and parent is not None and previous.tag == element.tag:
            parent.remove(previous)


def number(text: str | None) -> float | None:
    try:
        value = float(text or "")
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def integer(text: str | None) -> int | None:
    try:
        value = int(text or "")
    except ValueError:
        return None
    return value if -(1 << 63) <= value < 1 << 63 else None


def term_in(element: Element, child: str) -> str | None:
    """The accession of the first term inside a child."""
    found = element.find(f"{{*}}{child}/{{*}}cvParam")
    return None if found is None else found.get("accession")
