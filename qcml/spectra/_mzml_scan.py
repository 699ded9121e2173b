"""The fast way through mzML: find spectra in the bytes, and match them against the markup of earlier ones.

Once lxml has parsed a few spectra with the same markup, that markup becomes a regular expression with a hole
for each value. Whatever matches it is well-formed and has the same layout, so it needs no parser. Any other
spectrum is parsed alone, and the rest of the document goes through expat, which notices a missing end.
"""

import re
import secrets
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO
from xml.parsers import expat

from lxml import etree

from qcml._core.limits import DEEPEST_XML, LONGEST_PROLOG
from qcml._io.source import CHUNK
from qcml._io.xml import SAFE_PARSING, Element
from qcml.spectra._mzml_items import Texts
from qcml.spectra._mzml_layout import Layout

SIGHTINGS = 3
"""How often markup must occur before it is compiled, which costs as much as parsing dozens of spectra."""
_MOST_TEMPLATES = 100
_LONGEST_MARKUP = 1 << 16
_LONGEST_ELEMENT = 1 << 26
"""A longer one is left to the parser, which holds one copy of it."""
_START = re.compile(rb"<((?:[^\s<>:]+:)?(?:spectrum|chromatogram))[\s/>]")
_VALUE_OR_BINARY = re.compile(rb"""\s([\w:.-]+)\s*=\s*(?:"([^"]*)"|'[^']*')|<binary>([^<]*)""")
_VARYING = {
    *(b"value", b"id", b"index", b"nativeID", b"spotID", b"spectrumRef", b"externalSpectrumID"),
    *(b"defaultArrayLength", b"arrayLength", b"encodedLength"),
}
_PLAIN = rb"[ !#-%'-;=-~]*+"  # Printable ASCII without the quote, the ampersand and "<".
_ESCAPED = _PLAIN + rb"(?:&(?:quot|apos|amp|lt|gt);" + _PLAIN + rb")*"
_HOLE = secrets.token_hex(8)

Describe = Callable[[Element, str, int], tuple[Layout, Texts]]
Found = tuple[bool, Layout, Texts, int, int]
"""Whether it is a spectrum, its layout and texts, and where in the content it starts and ends."""


class Unfamiliar(Exception):
    """The file is broken, or written in a way that takes a parser of the whole document."""


@dataclass(frozen=True, slots=True)
class _Template:
    match: Callable[[bytes, int], re.Match[bytes] | None]
    layout: Layout
    constants: Texts


class Scanner:
    def __init__(self, encoding: str, describe: Describe) -> None:
        self._encoding = encoding
        self._describe = describe
        self._parser = etree.XMLParser(remove_comments=True, **SAFE_PARSING)
        self._templates: list[_Template] = []
        self._sightings: Counter[int] = Counter()

    def scan(self, stream: IO[bytes]) -> Iterator[Found]:
        window = _Window(stream)
        templates = self._templates
        while True:
            data, position, offset = window.data, window.position, window.offset
            while templates:
                template = templates[0]
                found = template.match(data, position)
                if found is None:
                    if (other := self._match(data, position, 1)) is None:
                        break
                    template, found = other
                start, position = position, found.end()
                yield (
                    True,
                    template.layout,
                    found.groups() + template.constants,
                    offset + start,
                    offset + position,
                )
            window.position = position
            if (fragment := window.next_element()) is None:
                return
            end = window.offset + window.position
            yield fragment.startswith(b"<s"), *self.read(fragment), end - len(fragment), end

    def read(self, fragment: bytes) -> tuple[Layout, Texts]:
        """The layout and texts of one whole element."""
        if matched := self._match(fragment, 0, 0):
            template, found = matched
            return template.layout, found.groups() + template.constants
        described = self._parse(fragment, 0)
        if fragment.startswith(b"<s") and len(self._templates) < _MOST_TEMPLATES:
            self._learn(fragment)
        return described

    def _match(self, data: bytes, position: int, skip: int) -> tuple[_Template, re.Match[bytes]] | None:
        for template in self._templates[skip:]:
            if found := template.match(data, position):
                self._templates.remove(template)
                self._templates.insert(0, template)
                return template, found
        return None

    def _parse(self, fragment: bytes, holes: int) -> tuple[Layout, Texts]:
        try:
            return self._describe(
                etree.fromstring(fragment.decode(self._encoding), self._parser), _HOLE, holes
            )
        except (etree.XMLSyntaxError, ValueError) as error:
            raise Unfamiliar from error

    def _learn(self, fragment: bytes) -> None:
        if b"<!" in fragment or b"<?" in fragment:
            return
        literals, holes = _split(fragment)
        key = hash((*literals, *holes))
        self._sightings[key] += 1
        if self._sightings[key] != SIGHTINGS or sum(map(len, literals)) > _LONGEST_MARKUP:
            return
        pattern, marked = [rb"[ \t\r\n]*+"], []
        for number, (literal, hole) in enumerate(zip(literals, holes, strict=False)):
            pattern += [re.escape(literal), b"(", hole, b")"]
            marked += [literal, f"{_HOLE}{number}".encode()]
        layout, texts = self._parse(b"".join([*marked, literals[-1]]), len(holes))
        compiled = re.compile(b"".join([*pattern, re.escape(literals[-1])]))
        self._templates.insert(0, _Template(compiled.match, layout, texts[len(holes) :]))


def _split(fragment: bytes) -> tuple[list[bytes], list[bytes]]:
    """The fixed pieces of an element, and the patterns of the values between them."""
    literals, holes, position = [], [], 0
    for found in _VALUE_OR_BINARY.finditer(fragment):
        if found[3] is not None:
            group, hole = 3, rb"[^<]*+"
        elif found[1] in _VARYING and found[2]:
            group, hole = 2, _ESCAPED if b"&" in found[2] else _PLAIN
            if not re.fullmatch(hole, found[2]):
                continue
        else:
            continue
        literals.append(fragment[position : found.start(group)])
        holes.append(hole)
        position = found.end(group)
    return [*literals, fragment[position:]], holes


class _Window:
    """The part of the content that is in memory, and the check of all that lies between its elements."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        # Text out here is only checked for its structure, and every byte is a character of Latin-1.
        self._outside = expat.ParserCreate("iso-8859-1", namespace_separator=" ")
        self._outside.StartDoctypeDeclHandler = self._refuse_doctype
        self._is_in_content = False
        self._fed = self._depth = 0
        self.data = stream.read(CHUNK)
        self.position = 3 if self.data.startswith(b"\xef\xbb\xbf") else 0
        self.offset = 0

    def next_element(self) -> bytes | None:
        """The next spectrum or chromatogram, or None after the end of the document."""
        while (start := _START.search(self.data, self.position)) is None:
            last_tag = self.data.rfind(b"<", self.position)
            self._pass_to(len(self.data) if last_tag < 0 else last_tag)
            if not self._extend():
                self._pass_to(len(self.data), is_final=True)
                return None
        self._pass_to(start.start())
        if b":" in start[1] or not (self._is_in_content or self._probe()):
            raise Unfamiliar
        closing = b"</" + start[1] + b">"
        while (end := self.data.find(closing, self.position)) < 0:
            if not self._extend():
                raise Unfamiliar
        begin, self.position = self.position, end + len(closing)
        return self.data[begin : self.position]

    def _extend(self) -> bool:
        kept = self.data[self.position :]
        if len(kept) > _LONGEST_ELEMENT:
            raise Unfamiliar
        more = self._stream.read(max(CHUNK, len(kept)))
        self.data, self.offset, self.position = kept + more, self.offset + self.position, 0
        return bool(more)

    def _pass_to(self, end: int, is_final: bool = False) -> None:
        between, self.position = self.data[self.position : end], end
        if between.strip(b" \t\r\n"):
            self._is_in_content = False
        self._feed(between, is_final)

    def _probe(self) -> bool:
        """Whether a tag at this place would be an element, and not part of a comment or CDATA section."""
        seen: list[str] = []
        self._outside.StartElementHandler = lambda name, _: seen.append(name)
        self._feed(b"<probe/>")
        self._outside.StartElementHandler = None
        self._is_in_content = bool(seen) and seen[-1].endswith("probe")
        return self._is_in_content

    def _feed(self, data: bytes, is_final: bool = False) -> None:
        try:
            self._outside.Parse(data, is_final)
        except expat.ExpatError as error:
            raise Unfamiliar from error
        # expat has no limits, and reads an unfinished tag or comment again with each piece. The depth is a rough one.
        self._fed += len(data)
        self._depth += data.count(b"<") - 2 * data.count(b"</") - data.count(b"/>")
        if self._depth > DEEPEST_XML or self._fed - self._outside.CurrentByteIndex > LONGEST_PROLOG:
            raise Unfamiliar

    @staticmethod
    def _refuse_doctype(*_: object) -> None:
        raise Unfamiliar
