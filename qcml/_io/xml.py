"""Streaming XML that never expands an entity or fetches an address."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from xml.parsers import expat

from lxml import etree

from qcml._core import limits
from qcml._core.errors import Malformed
from qcml._io.text import Text

Element = etree._Element
_LAST_EXACT_LINE = 65534
_NAMED_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);)[\w.\x80-\xff-]{1,200};")
_AROUND = 200
SAFE_PARSING: dict[str, Any] = {
    "resolve_entities": False,
    "no_network": True,
    "load_dtd": False,
    "huge_tree": True,
    "collect_ids": False,
}


@dataclass(frozen=True)
class Root:
    """The start tag of a document's root element."""

    name: str
    namespace: str
    attributes: dict[str, str]
    line: int


class _RootReached(Exception):
    pass


def read_root(text: Text) -> Root:
    """Read as far as the root element, and refuse a DOCTYPE that declares entities."""
    parser = expat.ParserCreate("utf-8", namespace_separator="\x1f")

    def start(name: str, attributes: dict[str, str]) -> None:
        namespace, _, local = name.rpartition("\x1f")
        raise _RootReached(Root(local, namespace, attributes, parser.CurrentLineNumber))

    def refuse(name: str, *_: object) -> None:
        cause = f'the DOCTYPE declares the entity "{name}"; entities are never expanded'
        raise Malformed(text.source.name, cause, parser.CurrentLineNumber, code="XML_ENTITY")

    def doctype(name: str, address: str | None, *_: object) -> None:
        if address:
            _refuse_named_entities(text)

    parser.StartDoctypeDeclHandler = doctype
    parser.StartElementHandler = start
    parser.EntityDeclHandler = refuse
    try:
        size = 0
        for chunk in text.chunks(1 << 16):
            parser.Parse(chunk)
            if (size := size + len(chunk)) > limits.LONGEST_PROLOG:
                cause = f"the root's start tag does not end within {limits.in_mb(limits.LONGEST_PROLOG)}, which is the limit"
                raise limits.refusal(text.source.name, cause, parser.CurrentLineNumber)
        parser.Parse(b"", True)
    except _RootReached as reached:
        root: Root = reached.args[0]
        return root
    except expat.ExpatError as error:
        raise _malformed(text, expat.ErrorString(error.code), error.lineno, error.offset + 1) from None
    raise _malformed(text, "there is no root element", 1, 1)


def _refuse_named_entities(text: Text) -> None:
    """Under an external DTD, which is never read, parsers would drop its entities without a word."""
    data, end = b"", 0
    for chunk in text.chunks():
        data, end = data[-2 * _AROUND :] + chunk, end + len(chunk)
        if entity := _NAMED_ENTITY.search(data):
            cause = f"the entity {entity[0].decode()} is not defined; external DTDs are never read"
            line, column = text.place_of(end - len(data) + entity.start())
            raise Malformed(text.source.name, cause, line, column, "XML_MALFORMED")


def with_depth_limit(text: Text, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """libxml2 before 2.13, which lxml has on Windows, sets no limit to the depth of a huge tree."""
    if etree.LIBXML_VERSION >= (2, 13):
        yield from chunks
        return
    depth, offset, before = 0, 0, b""
    for chunk in chunks:
        # Counting is quick, and says whether the limit can be reached at all. A mark may straddle two chunks.
        data = before + chunk
        opened = chunk.count(b"<") - sum(map(data.count, (b"</", b"<?", b"<!")))
        closed = data.count(b"</") + data.count(b"/>")
        if depth + opened > limits.DEEPEST_XML:
            reached = depth
            for mark in re.finditer(rb"</|/>|<(?![?!])", data):
                reached += 1 if mark[0] == b"<" else -1
                if reached > limits.DEEPEST_XML + before.count(b"<"):
                    raise _malformed(text, "Excessive depth", text.place_of(offset + mark.start())[0], 1)
        depth, offset, before = max(depth + opened - closed, 0), offset + len(chunk), chunk[-1:]
        yield chunk


class Elements:
    """Iterates over the finished elements with the given local names. The caller clears them."""

    root: Element
    """The root element, once the iteration has ended."""

    def __init__(self, text: Text, names: Sequence[str]) -> None:
        self._text = text
        self._tags = [f"{{*}}{name}" for name in names]

    def __iter__(self) -> Iterator[Element]:
        read_root(self._text)
        parser: Any = etree.XMLPullParser(
            ("end",), tag=self._tags, encoding="utf-8", remove_comments=True, **SAFE_PARSING
        )
        held = size = 0
        try:
            for chunk in with_depth_limit(self._text, self._text.chunks(1 << 16)):
                held, size = held + len(chunk), size + len(chunk)
                parser.feed(chunk)
                self._stop_at_undeclared_entity(parser)
                for _, element in parser.read_events():
                    held = 0
                    yield element
                if held > limits.LARGEST_PART:
                    cause = f"an element from here on is longer than {limits.in_mb(limits.LARGEST_PART)}, which is the limit"
                    raise limits.refusal(self._text.source.name, cause, self._text.place_of(size - held)[0])
            self.root = parser.close()
        except etree.XMLSyntaxError as error:
            for _, element in parser.read_events():
                yield element
            first = next(iter(parser.feed_error_log.filter_from_errors()), None)
            cause, line, column = (first.message, first.line, first.column) if first else (error.msg, 1, 1)
            raise _malformed(self._text, cause, line, column) from None
        for _, element in parser.read_events():
            yield element

    def top_level(self) -> Iterator[Element]:
        """The root's children among the elements. Each is emptied afterwards, and a row of them becomes one."""
        for element in self:
            parent = element.getparent()
            if parent is None or parent.getparent() is not None:
                continue
            yield element
            # The parser may still be adding to this element's tail, so only the one before can go.
            element.clear(keep_tail=True)  # type: ignore[call-arg]
            previous = element.getprevious()
            if previous is not None and previous.tag == element.tag and not (previous.tail or "").strip():
                parent.remove(previous)

    def _stop_at_undeclared_entity(self, parser: Any) -> None:
        # With entities left alone, lxml does not raise for these; it just stops giving elements.
        for error in parser.feed_error_log:
            if "UNDECLARED_ENTITY" in error.type_name:
                raise _malformed(self._text, error.message, error.line, error.column)


def local_name(element: Element) -> str:
    """The tag without its namespace; empty for a processing instruction."""
    tag = element.tag
    return tag.rpartition("}")[2] if isinstance(tag, str) else ""


def line_of(element: Element) -> int:
    """The line of an element's start tag.

    Past line 65,534 libxml2 gives the line on which the next text ends, so that text is taken off again.
    """
    while True:
        line: int = element.sourceline or 1  # type: ignore[assignment]
        if line <= _LAST_EXACT_LINE:
            return line
        if text := element.text or (None if len(element) else element.tail):
            return line - text.count("\n")
        following = element[0] if len(element) else element.getnext()
        if following is None:
            return line
        element = following


def _around(text: Text, line: int, column: int) -> tuple[str, int, bool]:
    """A line's text near a column, the characters before that, and whether the file ends with it.

    The line may be the whole file, so it is never held.
    """
    content, skipped, to_pass, is_whole = "", 0, line - 1, False
    for chunk in text.chunks():
        *passed, rest = chunk.decode().split("\n", to_pass)
        if to_pass := to_pass - len(passed):
            continue
        if not is_whole:
            more, ending, rest = rest.partition("\n")
            content, is_whole = content + more, bool(ending)
            surplus = min(max(column - 2 * _AROUND - skipped, 0), max(len(content) - _AROUND, 0))
            content, skipped = content[surplus:], skipped + surplus
        if rest.strip() or skipped + len(content) > column + limits.LONGEST_PROLOG:
            return content, skipped, False
    return content, skipped, True


def _malformed(text: Text, message: str, line: int, column: int) -> Malformed:
    """Say what is wrong in a user's words, from the parser's message and the line itself."""
    if "Excessive depth" in message:
        cause = f"the elements are nested too deeply: the limit is {limits.DEEPEST_XML:,} levels"
        return limits.refusal(text.source.name, cause, line)
    content, skipped, is_last = _around(text, line, column)
    column -= skipped
    cause, hint = message.strip(), None
    start = max(column - _AROUND, 0)
    ampersand = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)").search(content, start)
    if ampersand and re.search("entity|invalid token", message, re.IGNORECASE):
        column = ampersand.start() + 1
        excerpt = re.split("[\"'<>]", content[max(column - 21, 0) : column - 1])[-1]
        excerpt += re.split("[\"'<>]", content[column - 1 : column + 20])[0]
        cause, hint = f'a bare "&" in "{excerpt}"', 'write "&amp;" for each "&" in a value'
    elif "Unescaped '<'" in message:
        cause, hint = 'a bare "<" in an attribute value, or a missing closing quote', 'write "&lt;" for "<"'
    elif is_last and (column >= len(content) or "unclosed token" in message) and "mismatch" not in message:
        cause = f"the file ends before the document does ({cause})"
        hint = "the file was cut off; copy or write it again"
    elif "declaration not at start" in message:
        cause, hint = "something stands before the <?xml line", "remove all text and blank lines before <?xml"
    return Malformed(text.source.name, cause, line, column + skipped, "XML_MALFORMED", hint)
