"""Repairs mzML: the index, the counts and the checksum. All else, the arrays too, is copied as it stands."""

import hashlib
import heapq
import re
from array import array
from collections.abc import Iterator
from typing import IO
from xml.sax.saxutils import escape

from qcml._core.errors import Malformed
from qcml._mzml.dialect import ITEMS, UNDECODED
from qcml._mzml.plan import Edit, Plan, Planner
from qcml._rules.fix_job import FixJob

_TAG = re.compile(rb"""<(?:[^>"']++|"[^"]*+"|'[^']*+')*+>""")
_ATTRIBUTE = re.compile(rb"""([^\s=]+)(\s*=\s*)("[^"]*"|'[^']*')""")
_ESCAPES = {'"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_DOUBTFUL = ("MZML_POSITION", "REFERENCE_DANGLING", "ID_INVALID")
_OBSTACLES = ("XML_MALFORMED", "XML_ENTITY", "FILE_DAMAGED", "FILE_ENCODING", "LIMIT_EXCEEDED", "MZML_FRAME")


def fix(job: FixJob, stream: IO[bytes]) -> None:
    findings = job.report.findings
    for each in findings:
        # An array that is too large to decode can still be copied.
        if each.code in _OBSTACLES and not each.fixable and each.subject != UNDECODED:
            raise Malformed(job.text.source.name, each.message, each.line, each.column, each.code)
    is_needed = job.encoding_given or any(each.fixable for each in findings)
    if not is_needed and not any(each.code in _DOUBTFUL for each in findings):
        return
    plan = Planner(job).plan()
    if not is_needed and not plan.edits:
        return
    copy = _Copy(job.text.chunks(), stream)
    offsets = _copy_content(copy, plan)
    if plan.content_end is None:
        copy.up_to(None)
    else:
        copy.up_to(plan.content_end)
        _write_index(copy, plan, offsets)
        job.record("the index", f"written anew; it has {sum(map(len, offsets.values())):,} entries")
        job.record("the checksum", "computed anew, so it no longer shows whether the original was changed")
    if job.text.guessed_at or job.text.marked or job.encoding_given:
        job.record_encoding()
    elif copy.was_declared_otherwise:
        job.record("the encoding", f"{job.text.encoding} became UTF-8", 1)


class _Copy:
    """Copies text to the output, and keeps the offset and the checksum of what was written."""

    def __init__(self, chunks: Iterator[bytes], stream: IO[bytes]) -> None:
        self.size, self.digest = 0, hashlib.sha1(usedforsecurity=False)
        self.was_declared_otherwise = False
        self._chunks, self._stream = chunks, stream
        self._data, self._base, self._position = b"", 0, 0

    def write(self, data: bytes | memoryview) -> None:
        self._stream.write(data)
        self.digest.update(data)
        self.size += len(data)

    def up_to(self, offset: int | None) -> None:
        while offset is None or offset > self._base + len(self._data):
            self.write(memoryview(self._data)[self._position :])
            self._base, self._position = self._base + len(self._data), 0
            self._data = next(self._chunks, b"")
            if not self._data:
                return
        self.write(memoryview(self._data)[self._position : offset - self._base])
        self._position = offset - self._base

    def take_tag(self) -> bytes:
        """The tag that comes next, which is then not copied."""
        while not (tag := _TAG.match(self._data, self._position)):
            if not (more := next(self._chunks, b"")):
                raise OSError("the file changed while it was being repaired")
            self._data += more
        self._position = tag.end()
        return tag[0]

    def declare_utf8(self) -> None:
        self._data = next(self._chunks, b"")
        declared = re.match(rb"""(<\?xml[^>]*?encoding\s*=\s*["'])([^"']*)""", self._data)
        if declared and declared[2].lower() != b"utf-8":
            self.write(declared[1] + b"UTF-8")
            self._position, self.was_declared_otherwise = declared.end(), True


def _copy_content(copy: _Copy, plan: Plan) -> dict[str, "array[int]"]:
    """Make the edits, and give the new offset of each spectrum and chromatogram."""
    copy.declare_utf8()
    offsets = {kind: array("q") for kind in ITEMS}
    starts = [_starts(plan, kind) for kind in ITEMS]
    tag, last = b"", -1
    for offset, what in heapq.merge(
        *starts, ((each.offset, each) for each in plan.edits), key=lambda each: each[0]
    ):
        if offset != last:
            copy.write(tag)
            copy.up_to(offset)
            tag, last = copy.take_tag(), offset
        if isinstance(what, Edit):
            tag = _edited(tag, what)
        else:
            offsets[what].append(copy.size)
    copy.write(tag)
    return offsets


def _starts(plan: Plan, kind: str) -> Iterator[tuple[int, str | Edit]]:
    return ((offset, kind) for offset in plan.items[kind].numbers)


def _edited(tag: bytes, edit: Edit) -> bytes:
    def change(attribute: re.Match[bytes]) -> bytes:
        if attribute[1] != edit.attribute.encode():
            return attribute[0]
        value = attribute[3] if edit.value is None else f'"{edit.value}"'.encode()
        return (edit.new_name or edit.attribute).encode() + attribute[2] + value

    return _ATTRIBUTE.sub(change, tag)


def _write_index(copy: _Copy, plan: Plan, offsets: dict[str, "array[int]"]) -> None:
    prefix = plan.root_prefix
    # A list without any index would break the schema.
    kinds = [kind for kind in ITEMS if offsets[kind]] or ["spectrum"]
    copy.write(copy.take_tag() + b"\n")
    start = copy.size
    copy.write(f'<{prefix}indexList count="{len(kinds)}">\n'.encode())
    for kind in kinds:
        copy.write(f'  <{prefix}index name="{kind}">\n'.encode())
        for id, offset in zip(plan.items[kind], offsets[kind], strict=True):
            copy.write(
                f'    <{prefix}offset idRef="{escape(id, _ESCAPES)}">{offset}</{prefix}offset>\n'.encode()
            )
        copy.write(f"  </{prefix}index>\n".encode())
    copy.write(f"</{prefix}indexList>\n<{prefix}indexListOffset>{start}</{prefix}indexListOffset>\n".encode())
    copy.write(f"<{prefix}fileChecksum>".encode())
    copy.write(f"{copy.digest.hexdigest()}</{prefix}fileChecksum>\n</{prefix}indexedmzML>\n".encode())
