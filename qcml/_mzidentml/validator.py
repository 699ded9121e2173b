"""Validates an mzIdentML file."""

from collections import Counter

from qcml._core.errors import Malformed
from qcml._core.quoting import quoted
from qcml._findings.codes import explain
from qcml._findings.collector import LISTED_PER_SUBJECT, Fault, Findings, Place
from qcml._io.text import Text
from qcml._io.xml import Root, read_root
from qcml._mzidentml.checks import check
from qcml._mzidentml.grammar import tables, version_of
from qcml._mzidentml.log import Repair
from qcml._mzidentml.parts import is_superseded
from qcml._mzidentml.respelling import WithEscapedAmpersands
from qcml._rules.validation_job import ValidationJob


def validate(job: ValidationJob) -> None:
    log = _Log(job.findings)
    try:
        root = read_root(job.text)
        job.report.version = root.attributes.get("version") or version_of(root)
        if is_superseded(root):
            hint = "export it again as mzIdentML 1.1 or later; PRIDE takes no older version"
            job.report_draft(f"mzIdentML {job.report.version or '1.0'}", root.line, hint)
            return
        if root.name != "MzIdentML":
            fault = Fault("SCHEMA_UNEXPECTED", f"the root is <{root.name}>", "the root must be <MzIdentML>")
            job.findings.add(fault, Place(root.line))
            return
        check(job.text, root, job.known, log)
    except Malformed as error:
        job.findings.clear()  # until the syntax is repaired, other findings may be mere consequences
        if "&" in error.cause and _is_sound_but_for_ampersands(job):
            job.findings.is_fixable = lambda fault: fault.code == "XML_MALFORMED"
        raise
    _check_version(root, log)
    _check_encoding(job.text, log)
    log.finish()
    if job.user_schema:
        from qcml._rules.user_schema import check_xml

        check_xml(job, job.user_schema)


def _check_version(root: Root, log: "_Log") -> None:
    stated, version = root.attributes.get("version", ""), version_of(root) or ""
    if stated not in tables()["namespaces"] and stated[:4] == version[:4] and stated[4:].isdecimal():
        message = f"mzIdentML has no version {quoted(stated)}; the file was checked as {version}"
        log.add(Fault("VERSION_UNKNOWN", message, value=stated), root.line)


def _check_encoding(text: Text, log: "_Log") -> None:
    if text.guessed_at:
        line, around = text.guessed_at
        message = f"a character in {quoted(around)} is not UTF-8; the file may be in a Windows code page"
        log.add_repairable(Fault("FILE_ENCODING", message, value=around), line)
    if text.marked:
        found = "starts with a byte-order mark" if text.marked == "utf-8-sig" else "is in UTF-16 or UTF-32"
        message = f"the file {found}, which XML allows but some repositories' tools refuse"
        log.add_repairable(Fault("FILE_NOT_PLAIN_UTF8", message, doubtful=True), 1)


def _is_sound_but_for_ampersands(job: ValidationJob) -> bool:
    text = WithEscapedAmpersands(job.text)
    try:
        if (root := read_root(text)).name == "MzIdentML":
            check(text, root, job.known, _Log(Findings()))
    except Malformed:
        return False
    return root.name == "MzIdentML"


class _Log:
    """Plain `fix` copies a valid file as it is. So whether it repairs a warning is known only at the end."""

    is_fixing = False

    def __init__(self, findings: Findings) -> None:
        self._findings, self._has_error = findings, False
        self._waiting: dict[tuple[str, str | None], list[tuple[Fault, int]]] = {}
        self._counts: Counter[tuple[str, str | None]] = Counter()

    def add(self, fault: Fault, line: int, repair: Repair | None = None, count: int = 1) -> None:
        if repair and repair.is_certain:
            self.add_repairable(fault, line, count)
        else:
            self._has_error = self._has_error or _is_error(fault)
            self._findings.add(fault, Place(line), count)

    def add_repairable(self, fault: Fault, line: int, count: int = 1) -> None:
        if _is_error(fault):
            self._has_error = True
            self._findings.add(fault._replace(fixable=True), Place(line), count)
            return
        waiting = self._waiting.setdefault((fault.code, fault.subject), [])
        self._counts[fault.code, fault.subject] += count
        if len(waiting) < LISTED_PER_SUBJECT:
            waiting.append((fault, line))

    def fact(self, key: str, question: str) -> str | None:
        return None

    def finish(self) -> None:
        for key, waiting in self._waiting.items():
            counts = [1] * (len(waiting) - 1) + [self._counts[key] - len(waiting) + 1]
            for (fault, line), count in zip(waiting, counts, strict=True):
                self._findings.add(fault._replace(fixable=self._has_error), Place(line), count)


def _is_error(fault: Fault) -> bool:
    return not fault.doubtful and explain(fault.code).severity == "error"
