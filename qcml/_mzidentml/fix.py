"""Repairs an mzIdentML file in its text, so that all else stays as it is.

The repairs come from the validator's own checks, so the two cannot disagree.
"""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import IO
from xml.sax.saxutils import escape, quoteattr

import qcml_cv
from qcml._findings.collector import Fault
from qcml._io.xml import read_root
from qcml._mzidentml.checks import check
from qcml._mzidentml.log import Edit, Repair
from qcml._mzidentml.respelling import WithEscapedAmpersands
from qcml._mzidentml.shifting import shifted_references
from qcml._rules.fix_job import FixJob

_DECLARED_ENCODING = re.compile(rb"^(<\?xml[^>]*?encoding\s*=\s*[\"'])[\w.:-]+")
_START_TAG = re.compile(rb"""<([^\s/>]+)(?:[^"'>]|"[^"]*"|'[^']*')*+>""")
_TEXT = re.compile(rb"(?s)(?:[^<]|<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>)*+(?=</)")
_ATTRIBUTE = re.compile(r"""(?<=\s)([^\s=]+)(\s*=\s*)("[^"]*"|'[^']*')""")


def fix(job: FixJob, stream: IO[bytes]) -> None:
    text, log = WithEscapedAmpersands(job.text), _Log(job)
    if (root := read_root(text)).name != "MzIdentML":
        return
    check(text, root, qcml_cv.load(), log)
    if text.escaped:
        job.record("a bare ampersand", "& became &amp;", count=text.escaped)
    log.edits += shifted_references(text, job)
    job.text.guessed_at = text.guessed_at
    if text.guessed_at or text.marked or job.encoding_given or job.changes():
        job.record_encoding()
    if job.changes():
        pieces = _edited(text.chunks(), log.edits, root.namespace)
        stream.write(_DECLARED_ENCODING.sub(rb"\1UTF-8", next(pieces)))
        stream.writelines(pieces)


class _Log:
    is_fixing = True

    def __init__(self, job: FixJob) -> None:
        self._job = job
        self.edits: list[Edit] = []
        self.fact = job.fact

    def add(self, fault: Fault, line: int, repair: Repair | None = None, count: int = 1) -> None:
        # One entry in the list of vocabularies answers many faults in a row.
        if repair is None or self.edits[-1:] == [repair.edit]:
            return
        if repair.is_certain or self._job.agrees(fault.code, repair.detail):
            self._job.record(repair.kind, repair.detail, line)
            self.edits += [*repair.further, repair.edit]


def _edited(chunks: Iterator[bytes], edits: list[Edit], namespace: str) -> Iterator[bytes]:
    data, start, done = b"", 0, 0  # what is held, its offset in the text, and how much of it has been given

    def match(pattern: re.Pattern[bytes]) -> re.Match[bytes]:
        nonlocal data
        while not (found := pattern.match(data, done)):
            data += next(chunks)
        return found

    for offset, group in groupby(sorted(edits, key=lambda edit: edit.offset), lambda edit: edit.offset):
        while start + len(data) <= offset:
            if data:
                yield data[done:]
            data, start, done = next(chunks), start + len(data), 0
        yield data[done : offset - start]
        done, changes = offset - start, list(group)
        tag = match(_START_TAG)
        done = tag.end()
        prefix = "".join(tag[1].decode().rpartition(":")[:2])
        yield _with_attributes(tag[0].decode(), changes, namespace, prefix).encode()
        for edit in changes:
            if edit.inserted:
                yield edit.inserted.replace("{p}", prefix).encode()
            if edit.text is not None:
                done = match(_TEXT).end()
                yield escape(edit.text).encode()
    if data:
        yield data[done:]
    yield from chunks


def _with_attributes(tag: str, edits: list[Edit], namespace: str, prefix: str) -> str:
    names = dict(edit.renamed for edit in edits if edit.renamed)
    values = {key: value for edit in edits for key, value in (edit.attributes or {}).items()}
    if right := values.pop("xmlns", None):
        bound = [
            each[1]
            for each in _ATTRIBUTE.finditer(tag)
            if each[1].startswith("xmlns") and each[3][1:-1] == namespace
        ]
        values |= dict.fromkeys([*bound, f"xmlns:{prefix}".rstrip(":")], right)

    def changed(match: re.Match[str]) -> str:
        name = names.get(match[1], match[1])
        return name + match[2] + (quoteattr(values.pop(name)) if name in values else match[3])

    tag = _ATTRIBUTE.sub(changed, tag)
    end = len(tag.removesuffix(">").removesuffix("/").rstrip())
    return tag[:end] + "".join(f" {key}={quoteattr(value)}" for key, value in values.items()) + tag[end:]
