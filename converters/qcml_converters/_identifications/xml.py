"""What the readers of mzIdentML and pepXML share."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

import qcml
from qcml._io import Element, Elements, Source, Text, line_of, local_name, read_root

T = TypeVar("T")


class ElementError(Exception):
    """Something is wrong with an element. `stream` adds the file and the line."""

    def __init__(self, element: Element, cause: str) -> None:
        super().__init__(f"<{local_name(element)}> {cause}")
        self.line = line_of(element)


def stream(name: str, root: str, handlers: Mapping[str, Callable[[Element], None]]) -> dict[str, str]:
    """Give each finished element to its handler, and forget it. Returns the root's attributes."""
    text = Text(Source(name))
    found = read_root(text)
    if found.name.lower() != root.lower():
        raise qcml.ReadError(name, f"the root element is <{found.name}>, not <{root}>", found.line)
    if found.name == "mzIdentML":
        raise qcml.ReadError(name, "this is mzIdentML 1.0; versions 1.1 to 1.3 can be read", found.line)
    for element in Elements(text, list(handlers)):
        try:
            handlers[local_name(element)](element)
        except ElementError as fault:
            raise qcml.ReadError(name, str(fault), fault.line) from None
        element.clear(keep_tail=True)  # type: ignore[call-arg]
        previous, parent = element.getprevious(), element.getparent()
        if previous is not None and parent is not None and previous.tag == element.tag:
            parent.remove(previous)
    return found.attributes


def within(element: Element, name: str) -> Iterator[Element]:
    return element.iter(f"{{*}}{name}")


def required(element: Element, attribute: str) -> str:
    if (value := element.get(attribute)) is None:
        raise ElementError(element, f"lacks the attribute {attribute}")
    return value


def referred(element: Element, attribute: str, known: Mapping[str, T]) -> T:
    if (name := required(element, attribute)) not in known:
        raise ElementError(element, f'has {attribute}="{name}", which is not defined before it')
    return known[name]


def is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text)) and "_" not in text
    except ValueError:
        return False


def number(element: Element, attribute: str) -> str | None:
    """A number as it is written; None if there is none."""
    text = (element.get(attribute) or "").strip()
    if not text or text.lower() == "nan":
        return None
    if not is_number(text):
        raise ElementError(element, f'has {attribute}="{text}", which is no number')
    return text


def integer(element: Element, attribute: str) -> int | None:
    text = number(element, attribute)
    return None if text is None else int(float(text))
