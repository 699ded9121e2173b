"""The first pass of a repair: finds the attributes to change, and where each spectrum starts."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.parsers import expat

from qcml._core.errors import Malformed
from qcml._core.quoting import quoted
from qcml._mzml.dialect import COUNTED, ITEMS, REFERENCES, WITH_ID, XML_BLANKS, whole
from qcml._mzml.ids import Ids, where
from qcml._rules.fix_job import FixJob


class Edit(NamedTuple):
    """A change of one attribute in the start tag at `offset`."""

    offset: int
    attribute: str
    value: str | None = None
    new_name: str | None = None


@dataclass(slots=True)
class _Open:
    name: str
    offset: int
    line: int
    attributes: dict[str, str]
    count: int = 0
    """Of the children that a list counts, or of the characters of an array."""
    has_text: bool = False


@dataclass
class Plan:
    edits: list[Edit] = field(default_factory=list)
    items: dict[str, Ids] = field(default_factory=lambda: {kind: Ids() for kind in ITEMS})
    """Each with its offset in the text."""
    content_end: int | None = None
    """Where the end tag of `<mzML>` starts, in an indexed file."""
    root_prefix: str = ""
    """Such as `ns0:`, which a new index needs too."""


class _ContentEnded(Exception):
    pass


class Planner:
    """Offsets are those of the file as UTF-8 with plain line ends. expat gives them, and lxml does not."""

    def __init__(self, job: FixJob) -> None:
        self._job, self._plan = job, Plan()
        self._parser = expat.ParserCreate("utf-8", namespace_separator="\x1f")
        self._parser.buffer_text = True
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._open: list[_Open] = []
        self._prefix = ""
        self._references = Ids()
        self._renamed: dict[str, str] = {}
        self._id_uses: list[tuple[str, int, int, str]] = []
        self._ids: Counter[str] = Counter()
        faults = [(each.code, each.subject, each.value) for each in job.report.findings]
        self._illegal = {value for code, _, value in faults if code == "ID_INVALID" and value}
        kinds = {(code, subject) for code, subject, _ in faults}
        self._renumbers = any(code == "MZML_POSITION" for code, _ in kinds) and job.agrees(
            "MZML_POSITION",
            "number the spectra from 0; results that cite them by index= may then point elsewhere",
        )
        self._externalises = ("REFERENCE_DANGLING", "spectrumRef") in kinds and job.agrees(
            "REFERENCE_DANGLING",
            "mark each spectrumRef that names no spectrum of this file as externalSpectrumID",
        )

    def plan(self) -> Plan:
        try:
            for chunk in self._job.text.chunks():
                self._parser.Parse(chunk)
            self._parser.Parse(b"", True)
        except _ContentEnded:
            pass
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise Malformed(self._job.text.source.name, cause, error.lineno, code="XML_MALFORMED") from None
        self._externalise()
        self._rename()
        self._plan.edits.sort(key=lambda edit: edit.offset)
        return self._plan

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if not self._open:
            self._prefix = tag[: tag.rfind("\x1f") + 1]
            written = re.match(rb"<([^\s:>]+:)?", self._parser.GetInputContext() or b"")
            self._plan.root_prefix = written[1].decode() if written and written[1] else ""
        name = tag[len(self._prefix) :] if tag.startswith(self._prefix) else ""
        parser, parent = self._parser, self._open[-1] if self._open else None
        element = _Open(name, parser.CurrentByteIndex, parser.CurrentLineNumber, attributes)
        self._open.append(element)
        if self._illegal:
            self._note_ids(element)
        if name == "cvParam" or parent is None:
            return
        if name in COUNTED.get(parent.name, ()):
            parent.count += 1
            if name in ITEMS:
                self._take_item(element)
        elif name == "binary" and parent.name == "binaryDataArray" and not parent.has_text:
            parent.has_text = True
            parser.CharacterDataHandler = self._characters
        if self._externalises and "spectrumRef" in attributes and "externalSpectrumID" not in attributes:
            self._references.add(attributes["spectrumRef"], element.line, element.offset)

    def _characters(self, text: str) -> None:
        if self._open[-1].name == "binary":
            self._open[-2].count += len(text)

    def _end(self, _tag: str) -> None:
        element = self._open.pop()
        name = element.name
        if name == "binary":
            self._parser.CharacterDataHandler = None
        elif name in COUNTED:
            self._set_number(element, "count", element.count, "a count")
        elif name == "binaryDataArray" and element.has_text:
            self._set_number(element, "encodedLength", element.count, "an encodedLength")
        elif name == "mzML" and [each.name for each in self._open] == ["indexedmzML"]:
            self._plan.content_end = self._parser.CurrentByteIndex
            raise _ContentEnded

    def _take_item(self, element: _Open) -> None:
        items = self._plan.items[element.name]
        if self._renumbers:
            self._set_number(element, "index", len(items), f"the index of a {element.name}")
        items.add(element.attributes.get("id", ""), element.line, element.offset)

    def _set_number(self, element: _Open, attribute: str, right: int, kind: str) -> None:
        if (stated := whole(element.attributes.get(attribute))) not in (None, right):
            self._plan.edits.append(Edit(element.offset, attribute, str(right)))
            self._job.record(kind, f"{stated} became {right} in <{element.name}>", element.line)

    def _externalise(self) -> None:
        for position in where(self._plan.items["spectrum"].find(self._references) < 0):
            offset, line = self._references.numbers[position], self._references.lines[position]
            self._plan.edits.append(Edit(offset, "spectrumRef", new_name="externalSpectrumID"))
            self._job.record(
                "a reference to an absent spectrum", "spectrumRef became externalSpectrumID", line
            )

    def _note_ids(self, element: _Open) -> None:
        for key, value in element.attributes.items():
            is_id = key == "id" and element.name in WITH_ID
            if is_id:
                self._ids[value.strip(XML_BLANKS)] += 1
            if value in self._illegal and (is_id or key == "ref" or key in REFERENCES):
                self._id_uses.append((value, element.offset, element.line, key))

    def _rename(self) -> None:
        """Other files may cite an id, so a new one is the user's choice."""
        for old in sorted(self._illegal):
            if self._ids[old.strip(XML_BLANKS)] != 1:
                continue
            new = re.sub(
                r"^(?![A-Za-z_])", "_", re.sub(r"[^\w.-]", "_", old.strip(XML_BLANKS), flags=re.ASCII)
            )
            while new in self._ids:
                new += "_"
            self._ids[new] += 1
            if self._job.agrees("ID_INVALID", f"change the id {quoted(old)} to {quoted(new)}"):
                self._renamed[old] = new
        for old, offset, line, key in self._id_uses:
            if old in self._renamed:
                self._plan.edits.append(Edit(offset, key, self._renamed[old]))
                self._job.record("an illegal ID", f"{quoted(old)} became {quoted(self._renamed[old])}", line)
