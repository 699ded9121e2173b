"""Validation of a document that has not been written."""

import tempfile
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from qcml._core.errors import UsageError, WriteError, WriteWarning
from qcml._core.notes import Note
from qcml._findings.collector import Fault, Findings, Place
from qcml._findings.finding import Finding, Report
from qcml._model.document import Document, Quality
from qcml._operations.documents import write

_NAME = "<document>"


def check_as_written(
    source: object, check: Callable[[Path, Iterable[Finding]], Report], ignored: list[str]
) -> Report:
    findings = Findings(ignore=ignored)
    with tempfile.TemporaryDirectory(prefix="qcml-") as folder:
        try:
            path, notes = _written(source, Path(folder))
        except WriteError as error:
            findings.add(
                Fault("CHECK_FAILED", f"it cannot be written: {error}", "add what it lacks"), Place(None)
            )
            return Report(_NAME, findings=findings.result())
        for note in notes:
            if note.kind in ("stand-in", "mended", "dropped"):
                findings.add(Fault("WRITER_CHANGES", str(note)), Place(None))
        report = check(path, findings.result())
    report.path = _NAME
    # They would point into a file that nobody has.
    report.findings = [replace(each, line=None, column=None) for each in report.findings]
    return report


def _written(source: object, folder: Path) -> tuple[Path, list[Note]]:
    if isinstance(source, Quality):
        source = Document().with_entries([source])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", WriteWarning)
        if isinstance(source, Document):
            path = folder / ("document.qcML" if source.format == "qcML" else "document.mzQC")
            return path, write(source, path)
        from qcml import mztab, sdrf

        if isinstance(source, mztab.MzTab):
            return folder / "document.mzTab", write(source, folder / "document.mzTab")
    if isinstance(source, sdrf.Sdrf):
        sdrf.write(source, folder / "document.sdrf.tsv")
        return folder / "document.sdrf.tsv", []
    raise UsageError(f"cannot validate a {type(source).__name__}; give a path, an open file or a document")
