"""Validates mzML 1.1, plain or indexed, in one pass that holds one spectrum at a time."""

import re
from collections import Counter
from typing import Any

import numpy as np
from lxml import etree

from qcml._core.errors import Malformed
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Findings, Place
from qcml._io.text import Text, head_text
from qcml._io.xml import Element, Elements, Root, line_of, local_name, read_root
from qcml._mzml import index
from qcml._mzml.dialect import INDEX_PARTS, ITEMS, NAMESPACE, whole
from qcml._mzml.ids import Ids, where
from qcml._mzml.landmarks import Landmarks, Watched
from qcml._mzml.rules import Rules
from qcml._mzml.schema import PARTS, checker_for
from qcml._rules.validation_job import ValidationJob


def validate(job: ValidationJob) -> None:
    root = read_root(job.text)
    if old := re.search(r"schema_revision/mzML_([\d.]*\d)", root.namespace):
        job.report.version = old[1]
        hint = "convert it to mzML 1.1, for example with msconvert"
        job.report_draft(f"mzML {old[1]}, which version 1.1 has replaced", root.line, hint)
        return
    try:
        checker_for(root.namespace)
    except etree.XMLSchemaParseError:
        message = f"the namespace {quoted(root.namespace)} is no URI, so nothing else was checked"
        job.findings.add(Fault("MZML_NAMESPACE", message), Place(root.line))
        return
    _Validation(job, root).run()
    if job.user_schema:
        from qcml._rules.user_schema import check_xml

        check_xml(job, job.user_schema)


class _Validation:
    def __init__(self, job: ValidationJob, root: Root) -> None:
        self._job, self._root, self._findings = job, root, job.findings
        # Whether `fix` can work on the file shows only at its end, so what it would repair waits here.
        self._repairable = Findings("strict")
        self._findings.locate = self._repairable.locate = lambda element: Place(line_of(element))
        self._prefix = f"{{{root.namespace}}}" if root.namespace else ""
        self._schema = checker_for(root.namespace)
        self._rules = Rules(job, root.namespace, self._repairable)
        self._items = {kind: Ids() for kind in ITEMS}
        self._entries = {kind: Ids() for kind in ITEMS}
        self._seen: Counter[str] = Counter()
        self._is_indexed = root.name == "indexedmzML"
        self._is_content_whole = self._has_data_outside = False
        self._landmarks = Landmarks(bool(re.search(r"<[^\s<>!?:]+:\w", head_text(job.text.source))))

    def run(self) -> None:
        job, can_fix = self._job, False
        if self._root.namespace != NAMESPACE:
            found = (
                f"the namespace {quoted(self._root.namespace)}" if self._root.namespace else "no namespace"
            )
            self._findings.add(
                Fault("MZML_NAMESPACE", f"<{self._root.name}> has {found}"), Place(self._root.line)
            )
        text = Text(Watched(job.text.source, self._landmarks)) if self._is_indexed else job.text
        elements = Elements(text, (*PARTS, "mzML"))
        try:
            for element in elements:
                self._take(element)
            can_fix = self._finish(elements.root)
        except Malformed as error:
            # A file that is cut off in its index has lost nothing that cannot be rebuilt.
            # The bytes tell that, since libxml2 ends the elements that were open.
            is_only_index_lost = len(self._landmarks.offsets["mzML"]) == 1 and not self._has_data_outside
            can_fix = is_only_index_lost and "cut off;" in (error.hint or "")
            if not can_fix:  # until the syntax is repaired, other findings may be mere consequences
                self._findings.clear()
                raise
            fault = Fault(error.code, error.cause, error.hint, fixable=True)
            self._findings.add(fault, Place(error.line, None, error.column))
            job.user_schema = None
        encoding = ValidationJob(text, job.report, self._repairable, job.known)
        encoding.report_undecodable()
        if text.marked not in (None, "utf-8-sig"):
            encoding.report_not_plain_utf8()
        for each in self._repairable.result():
            is_doubtful = each.severity == "warning"
            fault = Fault(each.code, each.message, each.hint, each.subject, each.value, is_doubtful, can_fix)
            self._findings.add(fault, Place(each.line), each.count)

    def _take(self, element: Any) -> None:
        name, parent = local_name(element), element.getparent()
        self._seen[name] += 1
        if name == "mzML":
            self._take_content(element)
            return
        self._has_data_outside |= self._is_content_whole and name != "offset"
        if element.tag == self._prefix + name:
            is_entry = name == "offset" and self._is_rebuilt(element)
            for fault, place in self._schema.faults(element):
                (self._repairable if is_entry else self._findings).add(fault, place)
            if is_entry:
                self._take_entry(element, parent)
            else:
                self._rules.check(element, name)
            if name in ITEMS and parent.tag == f"{self._prefix}{name}List":
                self._take_item(element, name)
        # The parser may still be adding to this element's tail, so only the one before can go.
        element.clear(keep_tail=True)
        previous = element.getprevious()
        is_repeat = previous is not None and previous.tag == element.tag == self._prefix + name
        if is_repeat and name in (*ITEMS, "offset") and not (previous.tail or "").strip():
            parent.remove(previous)
            if parent.tag == f"{self._prefix}{name}List":
                self._rules.taken_out[parent] = self._rules.taken_out.get(parent, 0) + 1

    def _take_item(self, element: Element, kind: str) -> None:
        items, stated = self._items[kind], element.get("index")
        if whole(stated) not in (None, len(items)):
            message = f"the {kind} at position {len(items):,}, counted from 0, has the index {stated}"
            self._findings.add(Fault("MZML_POSITION", message, None, kind, stated), element)
        items.add(element.get("id", ""), line_of(element), self._seen[kind] - 1)

    def _take_entry(self, element: Element, parent: Element) -> None:
        offset, id = whole(element.text), element.get("idRef")
        if (entries := self._entries.get(parent.get("name", ""))) is not None and id is not None:
            number = offset if offset is not None and abs(offset) < 1 << 63 else index.NO_NUMBER
            entries.add(id, line_of(element), number)

    def _take_content(self, element: Element) -> None:
        self._is_content_whole = self._seen["mzML"] == 1
        self._job.report.version = version = self._job.report.version or element.get("version")
        if version is not None and not re.fullmatch(r"1\.1(\.\d+)?", version):
            message = f"the version is {quoted(version)}; the file was checked as mzML 1.1"
            self._findings.add(
                Fault("VERSION_UNKNOWN", message, 'write version="1.1.0"', value=version), element
            )

    def _is_rebuilt(self, element: Element) -> bool:
        """Whether it stands after the content of an indexed file, where `fix` writes all anew."""
        return self._is_indexed and self._is_content_whole and not self._is_in_content(element)

    def _is_in_content(self, element: Element) -> bool:
        return any(local_name(each) == "mzML" for each in (element, *element.iterancestors()))

    def _finish(self, root: Element) -> bool:
        """Check what is left of the tree, and say whether `fix` can work on the file."""
        for fault, place in self._schema.frame_faults(root):
            is_lacking = place is root and fault.code == "SCHEMA_MISSING" and fault.subject in INDEX_PARTS
            is_rebuilt = is_lacking or (place is not root and self._is_rebuilt(place))
            (self._repairable if is_rebuilt else self._findings).add(fault, place)
        for each in root.iterchildren("{*}mzML", "{*}indexList") if self._is_indexed else [root]:
            self._rules.check(each, local_name(each))
        self._rules.finish()
        self._check_ids()
        if not self._is_indexed:
            return True
        self._check_index(root)
        # Anything else around the content could be data, which a new index would replace.
        children = [each for each in root if isinstance(each.tag, str)]
        tags = [each.tag for each in children]
        self._has_data_outside |= any((each.tail or "").strip() for each in root)
        is_usual = tags[:1] == [f"{self._prefix}mzML"] and len(children[0]) and self._is_content_whole
        if (
            is_usual
            and not self._has_data_outside
            and set(tags[1:]) <= {self._prefix + each for each in INDEX_PARTS}
        ):
            return True
        message = "<indexedmzML> does not hold one <mzML> with all the data, and then nothing but the index"
        self._findings.add(Fault("MZML_FRAME", message), root)
        return False

    def _check_ids(self) -> None:
        for kind, items in self._items.items():
            first = items.find(items)
            for position in where(first != np.arange(len(items))):
                if id := items[position]:
                    message = f"the id {quoted(id)} is also that of the {kind} on line {items.lines[first[position]]}"
                    self._findings.add(
                        Fault("ID_REPEATED", message, None, kind, id), Place(items.lines[position])
                    )
        references = self._rules.spectrum_references
        hint = "for a spectrum of another file, write externalSpectrumID; `qcml fix --accept REFERENCE_DANGLING` does"
        for position in where(self._items["spectrum"].find(references) < 0):
            id = references[position]
            message = f"spectrumRef is {quoted(id)}, but no spectrum of the file has that id"
            fault = Fault("REFERENCE_DANGLING", message, hint, "spectrumRef", id)
            self._findings.add(fault, Place(references.lines[position]))

    def _check_index(self, root: Element) -> None:
        landmarks, add = self._landmarks, self._repairable.add
        listed, list_offset, checksum = (root.find(self._prefix + name) for name in INDEX_PARTS)
        if any(len(landmarks.offsets[kind]) != self._seen[kind] for kind in ITEMS) or (
            checksum is not None and landmarks.checksum is None
        ):
            message = (
                "the index and the checksum were not checked: the tags were not found among the file's bytes"
            )
            add(Fault("MZML_NOT_CHECKED", message, "save the file as UTF-8"), root)
            return
        for kind in ITEMS if listed is not None else ():
            for fault, place in index.entry_faults(kind, self._items[kind], self._entries[kind], landmarks):
                add(fault, place)
        for fault, place in (
            index.list_offset_faults(list_offset, landmarks) if list_offset is not None else ()
        ):
            add(fault, place)
        for fault, place in index.checksum_faults(checksum, landmarks) if checksum is not None else ():
            add(fault, place)
