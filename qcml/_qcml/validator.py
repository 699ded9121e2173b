"""Validates a qcML file in one pass, a run at a time."""

from qcml._core.errors import Malformed
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Place
from qcml._io.xml import Element, Elements, line_of, read_root
from qcml._qcml.dialect import ENTRY_NAMES, NAMESPACE, dialect_of
from qcml._qcml.repairs import is_fixable
from qcml._qcml.rules import QcmlRules
from qcml._qcml.schema import SchemaChecker
from qcml._rules.validation_job import ValidationJob


def validate(job: ValidationJob) -> None:
    findings = job.findings
    findings.locate, findings.is_fixable = _locate, is_fixable
    root = read_root(job.text)
    dialect = dialect_of(root)
    job.report.version = dialect.version
    elements = Elements(job.text, ENTRY_NAMES)
    if dialect.schema is None:
        is_old = root.name == "MzQualityML"
        job.report_draft(
            "qcML 0.0.6 or earlier, with the root <MzQualityML>"
            if is_old
            else f"draft {dialect.version} of qcML",
            root.line,
        )
        for _ in elements.top_level():  # it must still be well-formed
            pass
    elif root.name != "qcML":
        findings.add(
            Fault("SCHEMA_UNEXPECTED", f"the root is <{root.name}>", "the root of a qcML file is <qcML>"),
            Place(root.line),
        )
    else:
        if root.namespace != NAMESPACE:
            found = (
                f"the namespace is {quoted(root.namespace)}" if root.namespace else "<qcML> has no namespace"
            )
            findings.add(Fault("QCML_NAMESPACE", found, value=root.namespace), Place(root.line))
        if (
            dialect.version
            and dialect.version.count(".") == 2
            and dialect.version[0].isdigit()
            and dialect.version not in ("0.0.7", "0.0.8")
        ):
            fault = Fault(
                "VERSION_UNKNOWN",
                f"qcML has no version {quoted(dialect.version)} with this root",
                value=dialect.version,
            )
            findings.add(fault, Place(root.line))
        _check_content(job, elements, SchemaChecker(dialect.schema, root.namespace))
    job.report_undecodable()
    if job.user_schema:
        from qcml._rules.user_schema import check_xml

        check_xml(job, job.user_schema)


def _check_content(job: ValidationJob, elements: Elements, schema: SchemaChecker) -> None:
    rules = QcmlRules(job)
    try:
        for entry in elements.top_level():
            if entry.tag in schema.entry_tags:
                rules.check_entry(entry)
                for fault, element in schema.faults(entry):
                    job.findings.add(fault, element)
    except Malformed:
        job.findings.clear()  # until the syntax is repaired, other findings may be mere consequences
        raise
    rules.finish(elements.root)
    # What is left of the runs and sets shows their order, which the root's check needs.
    for fault, element in schema.faults(elements.root):
        job.findings.add(fault, element)


def _locate(element: Element) -> Place:
    owner = next((each.get("ID") for each in (element, *element.iterancestors()) if each.get("ID")), None)
    return Place(line_of(element), owner)
