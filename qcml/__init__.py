"""Read, write and validate mass-spectrometry quality-control data."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports
from qcml._core.version import VERSION

if TYPE_CHECKING:
    from qcml import chemistry, cv, db, libraries, mztab, proforma, psms, sdrf, spectra, usi
    from qcml._core.errors import QcmlError, ReadError, UsageError, WriteError, WriteWarning
    from qcml._core.notes import Note
    from qcml._findings.codes import codes, explain
    from qcml._findings.finding import Code, Finding, Report
    from qcml._findings.rules import Rule, Violation, rule
    from qcml._model.backend import Reader, Writer
    from qcml._model.document import Document, InputFile, Quality, Run, RunSet, Vocabulary
    from qcml._model.info import Info
    from qcml._model.merge import merge
    from qcml._model.terms import Attachment, Metric, Parameter, Software, Threshold
    from qcml._operations.documents import open_reader, open_writer, read, read_qc, write
    from qcml._operations.fix import Repair, fix
    from qcml._operations.info import info
    from qcml._operations.prepare.prepare import Preparation, prepare
    from qcml._operations.submission.check import Submission, check_submission
    from qcml._operations.submission.verdicts import Verdict
    from qcml._operations.validate import find_files, validate
    from qcml._operations.validate_all import validate_all
    from qcml._rules.fix_job import Change, Need, Proposal

    # isort: split
    # Short ways to the layers above, for users alone. No code in this package calls them.
    from qcml_app import write_report as report
    from qcml_converters import convert
    from qcml_sdk import generate

__version__ = VERSION
__all__ = [
    "Attachment",
    "Change",
    "Code",
    "Document",
    "Finding",
    "Info",
    "InputFile",
    "Metric",
    "Need",
    "Note",
    "Parameter",
    "Preparation",
    "Proposal",
    "QcmlError",
    "Quality",
    "ReadError",
    "Reader",
    "Repair",
    "Report",
    "Rule",
    "Run",
    "RunSet",
    "Software",
    "Submission",
    "Threshold",
    "UsageError",
    "Verdict",
    "Violation",
    "Vocabulary",
    "WriteError",
    "WriteWarning",
    "Writer",
    "check_submission",
    "chemistry",
    "codes",
    "convert",
    "cv",
    "db",
    "explain",
    "find_files",
    "fix",
    "generate",
    "info",
    "libraries",
    "merge",
    "mztab",
    "open_reader",
    "open_writer",
    "prepare",
    "proforma",
    "psms",
    "read",
    "read_qc",
    "report",
    "rule",
    "sdrf",
    "spectra",
    "usi",
    "validate",
    "validate_all",
    "write",
]

if not TYPE_CHECKING:
    __getattr__, __dir__ = exports(globals())
