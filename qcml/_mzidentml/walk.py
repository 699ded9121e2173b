"""One pass over a file: checks each element against its node, and calls the rules that hang on the node."""

import re
from difflib import get_close_matches
from functools import lru_cache
from typing import NoReturn
from xml.parsers import expat

from qcml._core import limits
from qcml._core.errors import Malformed
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._io.source import CHUNK
from qcml._io.text import Text
from qcml._mzidentml import respelling
from qcml._mzidentml.grammar import Grammar, Node, Slot, State
from qcml._mzidentml.log import Edit, Log, Repair
from qcml._mzidentml.parts import finished
from qcml._mzidentml.values import SPACE

_XSI = "http://www.w3.org/2001/XMLSchema-instance\x1f"
_MOST_SOUND_NAMES = 200


class Tag:
    """An element of the file."""

    __slots__ = ("attributes", "children", "line", "node", "offset", "skipped", "state", "terms", "text")
    node: Node
    attributes: dict[str, str]
    line: int
    offset: int
    state: State
    children: list["Tag"]
    """Those that a rule asked to keep."""
    terms: dict[str, str]
    """The value of each cvParam among the children, by accession."""
    text: str
    skipped: tuple[Slot, ...]
    """Required children that did not come in their turn."""


class Walk:
    def __init__(self, text: Text, grammar: Grammar, log: Log) -> None:
        self._text, self._grammar, self._log = text, grammar, log
        self._parser = expat.ParserCreate("utf-8", namespace_separator="\x1f")
        self._parser.buffer_text = True
        self._parser.buffer_size = CHUNK  # or a chromosome's sequence is joined from many small pieces
        self._open: list[Tag] = []
        self._ignored_depth = 0
        self._last_with_stray: Tag | None = None
        self.missing_references: list[tuple[Fault, Node, str, int, int]] = []
        """Left to the check of references, which may know the one element that can be meant."""
        self.lacks_vocabularies = False
        self.declarations: list[int] = []
        """The offsets of the elements that declare the root's namespace."""

    def note_declarations(self) -> None:
        def declared(prefix: str | None, namespace: str | None) -> None:
            if (namespace or "") == self._grammar.namespace:
                self.declarations.append(self._parser.CurrentByteIndex)

        self._parser.StartNamespaceDeclHandler = declared

    def run(self) -> None:
        outside = Tag()
        outside.state, outside.children = State(0), []
        outside.state.steps[self._grammar.qualified("MzIdentML")] = (outside.state, self._grammar.root)
        self._open.append(outside)
        self._listen()
        size = 0
        try:
            for chunk in self._text.chunks():
                self._parser.Parse(chunk)
                size += len(chunk)
                held = size - self._parser.CurrentByteIndex + len(getattr(self._open[-1], "text", ""))
                if held > limits.LARGEST_PART:
                    self._refuse(
                        f"an element is longer than {limits.in_mb(limits.LARGEST_PART)}, which is the limit"
                    )
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            self._explain(error)

    def _listen(self) -> None:
        parser = self._parser
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        parser, parent = self._parser, self._open[-1]
        step = parent.state.steps.get(name) or self._out_of_turn(parent, name)
        if step is None:
            self._ignored_depth, self._last_with_stray = 1, parent
            parser.StartElementHandler, parser.EndElementHandler = self._start_ignored, self._end_ignored
            parser.CharacterDataHandler = lambda text: None
            return
        parent.state, node = step
        tag = Tag()
        tag.node, tag.attributes, tag.state = node, attributes, node.states[0]
        tag.line, tag.offset = parser.CurrentLineNumber, parser.CurrentByteIndex
        tag.text, tag.skipped = "", ()
        if node.slots:
            tag.children, tag.terms = [], {}
        self._open.append(tag)
        if tuple(attributes) not in node.sound_names:
            self._check_names(tag)
        for key, accepts in node.typed:
            if key in attributes and not accepts(attributes[key]):
                self._wrong_value(tag, key)
        for key, record in node.recorded:
            if key in attributes:
                record((attributes[key], tag.line, tag.offset))
        if node.is_kept:
            parent.children.append(tag)
        if node.on_start:
            node.on_start(tag, parent)

    def _end(self, name: str) -> None:
        tag = self._open.pop()
        node = tag.node
        if tag.skipped or not tag.state.may_end:
            self._report_missing(tag)
        if tag.text:
            self._check_text(tag)
        for rule in node.on_end:
            rule(tag)

    def _characters(self, text: str) -> None:
        tag = self._open[-1]
        if tag.node.text:
            tag.text += text
        elif text.strip(SPACE) or not tag.node.slots:
            tag.text = tag.text or text

    def _start_ignored(self, name: str, attributes: dict[str, str]) -> None:
        self._ignored_depth += 1
        if self._ignored_depth > limits.DEEPEST_XML:
            self._refuse(f"the elements are nested too deeply: the limit is {limits.DEEPEST_XML:,} levels")

    def _end_ignored(self, name: str) -> None:
        self._ignored_depth -= 1
        if not self._ignored_depth:
            self._listen()

    def _out_of_turn(self, parent: Tag, qualified: str) -> tuple[State, Node] | None:
        """Report a child that may not come now. One that belongs in this parent is still checked."""
        namespace, _, name = qualified.rpartition("\x1f")
        slots, now, owner = parent.node.slots, parent.state.position, parent.node.name
        known = {node.name: (position, node) for position, slot in enumerate(slots) for node in slot.nodes}
        step = None
        if name not in known:
            near = _nearest(name, tuple(known))
            message = f"<{name}> may not stand in <{owner}>"
            hint = f"did you mean <{near}>?" if near else None
        elif namespace != self._grammar.namespace:
            message, hint = (
                f"<{name}> is in another namespace than the root",
                "remove its xmlns or its prefix",
            )
        else:
            position, node = known[name]
            if position > now:
                parent.skipped += tuple(slot for slot in slots[now + 1 : position] if slot.is_required)
                return parent.node.states[position + 1], node
            step = parent.state, node
            slot = slots[position]
            is_second = position == now or (
                slot.is_required and not slot.repeats and slot not in parent.skipped
            )
            parent.skipped = tuple(each for each in parent.skipped if each is not slot)
            if is_second:
                message, hint = f"<{owner}> may hold only one {_listed(slot)}", "remove one"
            else:
                message = f"<{name}> comes too late in <{owner}>"
                hint = f"put it before {_listed(slots[now])}"
        self._log.add(Fault("SCHEMA_UNEXPECTED", message, hint, name, name), self._parser.CurrentLineNumber)
        return step

    def _report_missing(self, tag: Tag) -> None:
        for slot in (*tag.skipped, *tag.node.slots[tag.state.position + 1 :]):
            if slot.nodes[0].name == "cvList":
                self.lacks_vocabularies = True
            elif slot.is_required:
                message, subject = (
                    f"<{tag.node.name}> has no {_listed(slot)}",
                    f"{tag.node.name}/{slot.nodes[0].name}",
                )
                self._log.add(Fault("SCHEMA_MISSING", message, f"add {_listed(slot)}", subject), tag.line)

    def _check_names(self, tag: Tag) -> None:
        node, attributes = tag.node, tag.attributes
        strays = [key for key in attributes if key not in node.attributes]
        for key in strays:
            self._stray_attribute(tag, key)
        absent = [key for key in node.required if key not in attributes]
        for key in absent:
            fault = Fault(
                "SCHEMA_MISSING", f"<{node.name}> has no {key} attribute", f"add {key}", f"{node.name}/@{key}"
            )
            if key.endswith("_ref") and key[:-4].lower() in respelling.OFTEN_SINGLE:
                self.missing_references.append((fault, node, key, tag.line, tag.offset))
            else:
                self._log.add(fault, tag.line)
        if not (strays or absent) and len(node.sound_names) < _MOST_SOUND_NAMES:
            node.sound_names.add(tuple(attributes))

    def _stray_attribute(self, tag: Tag, key: str) -> None:
        node, attributes = tag.node, tag.attributes
        if key in (f"{_XSI}schemaLocation", f"{_XSI}noNamespaceSchemaLocation"):
            return
        if key == f"{_XSI}type" and attributes[key].rpartition(":")[2] == node.type:
            return
        name, repair = key.rpartition("\x1f")[2], None
        near = _nearest(name, tuple(node.attributes))
        if near and near.lower() == key.lower() and near not in attributes:
            attributes[near] = attributes[key]  # so that the fault brings no others
            repair = Repair(
                "an attribute's name", f"{key} became {near}", Edit(tag.offset, renamed=(key, near))
            )
        message = f"<{node.name}> may not have the attribute {name}"
        hint = f"did you mean {near}?" if near and near != name else "remove it"
        self._log.add(Fault("SCHEMA_UNEXPECTED", message, hint, name, name), tag.line, repair)

    def _wrong_value(self, tag: Tag, key: str) -> None:
        value, kind, repair = tag.attributes[key], tag.node.attributes[key], None
        message = f"{key} of <{tag.node.name}> is {quoted(value)}, which is not {kind.wording}"
        if (better := respelling.attribute(key, value, kind)) is not None:
            tag.attributes[key] = better
            detail = f"{quoted(value, 200)} became {quoted(better, 200)}"
            repair = Repair(f"the form of {key}", detail, Edit(tag.offset, {key: better}))
        hint = f"write {quoted(better, 200)}" if better else None
        self._log.add(Fault("SCHEMA_VALUE", message, hint, key, value), tag.line, repair)

    def _check_text(self, tag: Tag) -> None:
        name, kind, text = tag.node.name, tag.node.text, tag.text
        if kind is None:
            found = (
                f"the text {quoted(text.strip())}" if text.strip(SPACE) else "anything, not even white space"
            )
            fault = Fault("SCHEMA_UNEXPECTED", f"<{name}> may not hold {found}", "remove it", name)
            self._log.add(fault, tag.line)
        elif not kind.accepts(text):
            stray = re.search("[^A-Z]", text) if name in ("Seq", "PeptideSequence") else None
            found = (
                quoted(text) if stray is None else "white space" if stray[0].isspace() else quoted(stray[0])
            )
            fault = Fault(
                "SCHEMA_VALUE", f"<{name}> holds {found}, but must be {kind.wording}", None, name, text
            )
            repair = None
            # Small letters may mark modified residues, so they are left to a person.
            if stray and tag is not self._last_with_stray and kind.accepts(joined := "".join(text.split())):
                tag.text = joined
                repair = Repair("a sequence", f"white space left <{name}>", Edit(tag.offset, text=joined))
            self._log.add(fault, tag.line, repair)

    def _refuse(self, cause: str) -> NoReturn:
        raise limits.refusal(self._text.source.name, cause, self._parser.CurrentLineNumber)

    def _explain(self, error: expat.ExpatError) -> NoReturn:
        """Broken XML is read again by the reader that all formats share, for its wording."""
        for _ in finished(self._text, list({node.name for node in self._grammar.nodes})):
            pass
        cause = expat.ErrorString(error.code)
        raise Malformed(self._text.source.name, cause, error.lineno, error.offset + 1, "XML_MALFORMED")


@lru_cache(256)
def _nearest(name: str, known: tuple[str, ...]) -> str | None:
    by_lower = {each.lower(): each for each in known}
    return next((by_lower[each] for each in get_close_matches(name.lower(), by_lower, 1, 0.8)), None)


def _listed(slot: Slot) -> str:
    return " or ".join(f"<{node.name}>" for node in slot.nodes)
