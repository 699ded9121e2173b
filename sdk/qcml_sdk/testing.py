"""Tests a generator against the contract."""

import hashlib
import io
import os
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import qcml
from qcml_sdk._plugins.contract import Generator
from qcml_sdk._plugins.discovery import discover
from qcml_sdk._plugins.outputs import File
from qcml_sdk._plugins.samples import not_simulated, sample_inputs
from qcml_sdk._running.runner import Result, generate

__all__ = ["check_generator", "contract_problems"]
_Inputs = Iterable[str | os.PathLike[str]] | None


def check_generator(
    generator: Generator | str, inputs: _Inputs = None, options: Mapping[str, Any] | None = None
) -> qcml.Document:
    """Assert that a generator keeps the contract.

    Args:
        generator: A generator, or the name of an installed one.
        inputs: Its input files. Default: simulated data.
        options: Its options by name.

    Returns:
        Its output, for further assertions.

    Raises:
        AssertionError: It breaks the contract; the message lists how.
    """
    __tracebackhide__ = True
    result, problems = _examine(generator, inputs, options)
    if problems:
        raise AssertionError("the generator breaks the contract:\n  " + "\n  ".join(problems))
    return result.document


def contract_problems(
    generator: Generator | str, inputs: _Inputs = None, options: Mapping[str, Any] | None = None
) -> list[str]:
    """Run a generator twice, and say how it breaks the contract.

    Args:
        generator: A generator, or the name of an installed one.
        inputs: Its input files. Default: simulated data.
        options: Its options by name.

    Returns:
        A line on each crash, undeclared term, fault under strict validation, and result that differs the
        second time.
    """
    return _examine(generator, inputs, options)[1]


def _examine(
    generator: Generator | str, inputs: _Inputs, options: Mapping[str, Any] | None
) -> tuple[Result, list[str]]:
    chosen = discover(only=[generator])[generator] if isinstance(generator, str) else generator
    with tempfile.TemporaryDirectory(prefix="qcml-") as folder:
        files = sample_inputs(chosen, Path(folder)) if inputs is None else list(inputs)
        first, second = (generate(chosen, files, options=options) for _ in range(2))
        if inputs is None and "sources" in chosen.file_types and not first.document.entries:
            raise not_simulated(chosen, chosen.file_types["sources"])
        differences = _differences(first, second)  # a file's content may still need the inputs
    problems = [str(failure) for failure in first.failures]
    if not chosen.summary:
        problems.append("it has no docstring, whose first line is its help")
    if not first.document.entries:
        return first, problems or ["it gave no metric" + "".join(f"; {remark}" for remark in first.remarks)]
    return first, [*problems, *differences, *_invalid(first.document)]


def _differences(first: Result, second: Result) -> list[str]:
    again = {
        (entry.label, metric.accession): metric
        for entry in second.document.entries
        for metric in entry.metrics
    }
    changed = [
        metric.accession
        for entry in first.document.entries
        for metric in entry.metrics
        if again.get((entry.label, metric.accession)) != metric
    ]
    changed += [
        f"the table {name}"
        for name, frame in first.tables.items()
        if name not in second.tables or not frame.equals(second.tables[name])
    ]
    changed += [
        f"the file {name}"
        for name, file in first.files.items()
        if name not in second.files or _digest(file) != _digest(second.files[name])
    ]
    if not changed and first.document != second.document:
        changed = ["its output"]
    return [
        f"{each} differs on a second run; seed anything random, and keep no state"
        for each in dict.fromkeys(changed)
    ]


def _digest(file: File) -> bytes:
    stream = io.BytesIO()
    file.write_to(stream)
    return hashlib.sha256(stream.getbuffer()).digest()


def _invalid(document: qcml.Document) -> list[str]:
    problems = []
    for format in ("mzQC", "qcML"):
        stream = io.BytesIO()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", qcml.WriteWarning)
            qcml.write(document, stream, format=format)
        report = qcml.validate(io.BytesIO(stream.getvalue()), profile="strict", installed_rules=False)
        problems += [f"as {format}, {finding.code}: {finding.message}" for finding in report.errors]
    return list(dict.fromkeys(problems))
