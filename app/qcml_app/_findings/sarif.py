"""Findings as SARIF 2.1.0, for code-review and CI tools."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import qcml

_LEVELS = {"error": "error", "warning": "warning", "info": "note"}


def render(reports: Sequence[qcml.Report]) -> dict[str, Any]:
    names = sorted({finding.code for report in reports for finding in report.findings})
    driver = {
        "name": "qcml-toolkit",
        "version": qcml.__version__,
        "rules": [_rule(qcml.explain(name)) for name in names],
    }
    results = [_result(report.path, finding, names) for report in reports for finding in report.findings]
    return {
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{"tool": {"driver": driver}, "columnKind": "unicodeCodePoints", "results": results}],
    }


def _rule(code: qcml.Code) -> dict[str, Any]:
    return {
        "id": code.name,
        "shortDescription": {"text": code.title},
        "fullDescription": {"text": code.explanation},
        "help": {"text": code.hint},
        "defaultConfiguration": {"level": _LEVELS[code.severity]},
        "properties": {"layer": code.layer},
    }


def _result(name: str, finding: qcml.Finding, rules: list[str]) -> dict[str, Any]:
    path = Path(name)
    uri = path.as_uri() if path.is_absolute() else quote(path.as_posix(), errors="surrogateescape")
    location: dict[str, Any] = {"artifactLocation": {"uri": uri}}
    if finding.line:
        location["region"] = {"startLine": finding.line}
        if finding.column and finding.code.endswith("_MALFORMED"):
            location["region"]["startColumn"] = finding.column
    return {
        "ruleId": finding.code,
        "ruleIndex": rules.index(finding.code),
        "level": _LEVELS[finding.severity],
        "message": {"text": f"{finding.message}. Fix: {finding.hint}"},
        "locations": [{"physicalLocation": location}],
        "occurrenceCount": finding.count,
    }
