"""Calls a generator, and checks what it gives against its declarations."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import qcml_cv
from qcml import Attachment, Metric, Parameter, Quality, UsageError, Vocabulary
from qcml._core import describe
from qcml._model import ValueChecker, as_files, embed, find_term
from qcml_sdk._plugins.contract import ContractError, Generator
from qcml_sdk._plugins.inputs import Identifications, RunValues
from qcml_sdk._plugins.outputs import File, NotApplicable, Remark, Table, Term, Unavailable, as_obo
from qcml_sdk._plugins.plots import Plot
from qcml_sdk._plugins.workers import Workers
from qcml_sdk._running.provenance import describe_generator

WORKERS = "<workers>"
"""Their key among the inputs, which no parameter can have."""


@dataclass
class Call:
    """What one generator gave for one run or set."""

    generator: Generator
    settings: dict[str, Any]
    metrics: list[Metric] = field(default_factory=list)
    others: list[Parameter] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    files: list[File] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    error: BaseException | None = None
    of_runs: "list[tuple[Identifications | Path, Call]]" = field(default_factory=list)

    def gather(self, inputs: Mapping[str, Any], known: qcml_cv.Vocabularies) -> None:
        """Never raises. A crash discards all that the generator gave; a faulty value only itself."""
        arguments = {name: inputs.get(self.generator._kind_of(name)) for name in self.generator.inputs}
        if self.generator.workers_parameter:
            arguments[self.generator.workers_parameter] = inputs.get(WORKERS) or Workers()
        try:
            given = self.generator(**arguments, **self.settings)
            items = list(_items(given))
        except NotApplicable as reason:
            self.left_out = dict.fromkeys(self.generator.emits, str(reason))
            return
        except (Exception, SystemExit) as error:
            self.error = error
            self.failures.append(describe(error))
            return
        self._take_all(items, known)

    def _take_all(self, items: Iterable[Any], known: qcml_cv.Vocabularies) -> None:
        for item in items:
            try:
                self._take(item, known)
            except (ContractError, ValueError) as error:
                self.failures.append(str(error))

    def add_to(self, entry: Quality) -> None:
        if self.error:
            return
        if self.metrics or self.others:
            describe_generator(entry, self.generator, self.settings)
        for metric in self.metrics:
            if any(each.accession == metric.accession for each in entry.metrics):
                self.remarks.append(
                    f"{metric.accession} was already given by another generator, whose value is kept"
                )
            else:
                entry.metrics.append(metric)
        entry.attachments += [each for each in self.others if isinstance(each, Attachment)]
        entry.parameters += [each for each in self.others if not isinstance(each, Attachment)]
        by_reason: dict[str, list[str]] = {}
        for accession, reason in self.left_out.items():
            by_reason.setdefault(reason, []).append(accession)
        for reason, accessions in by_reason.items():
            entry.parameters.append(Parameter.of("QCTK:0000007", f"{', '.join(accessions)}: {reason}"))
            self.remarks.append(
                f"left out {accessions[0] if len(accessions) == 1 else f'{len(accessions)} metrics'}: {reason}"
            )

    def _take(self, item: Any, known: qcml_cv.Vocabularies) -> None:
        if isinstance(item, Remark):
            self.remarks.append(item.text)
        elif isinstance(item, Table):
            from qcml._model import as_polars

            self.tables.append(replace(item, frame=as_polars(item.frame)))
        elif isinstance(item, Plot):
            self.others.append(item._attachment())
        elif isinstance(item, File):
            if not re.fullmatch(r"\w[\w.+ -]*", item.name):
                raise ContractError(
                    f'"{item.name}" cannot name a file; use letters, digits, dots and hyphens'
                )
            self.files.append(item)
        elif isinstance(item, RunValues) and self.generator.scope == "set":
            part = Call(self.generator, self.settings)
            part._take_all(item.values.items(), known)
            self.of_runs.append((item.run if isinstance(item.run, Identifications) else Path(item.run), part))
        elif isinstance(item, Metric):
            self._take_value(item.accession, item, known)
        elif isinstance(item, Parameter):
            self.others.append(item)
        elif isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str | Term):
            self._take_value(item[0], item[1], known)
        else:
            raise ContractError(
                f"it gave a {type(item).__name__}; give a dict of values by term, or (term, value) pairs"
            )

    def _take_value(self, key: str | Term, value: Any, known: qcml_cv.Vocabularies) -> None:
        own = {term.name: term.accession for term in self.generator.own_terms}
        accession = (
            key.accession if isinstance(key, Term) else own.get(key) or find_term(key, known).accession
        )
        if accession not in self.generator.emits:
            raise ContractError(f"it gave {accession}, which is not in its `emits`")
        if accession in self.left_out or any(each.accession == accession for each in self.metrics):
            raise ContractError(f"it gave {accession} twice")
        if isinstance(value, Unavailable):
            self.left_out[accession] = value.reason
            return
        try:
            metric = value if isinstance(value, Metric) else Metric.of(accession, value, vocabularies=known)
        except (UsageError, ValueError) as error:
            raise ContractError(f"{accession}: {error}") from None
        if metric.value is None or (isinstance(metric.value, float) and not math.isfinite(metric.value)):
            self.left_out[accession] = f"the generator gave {metric.value}"
            return
        self.remarks += _checked(metric, known)
        # A plugin's definition holds the metric's group and bad direction, which verdicts need later.
        if any(each.accession == accession and each._meaning() for each in self.generator.own_terms):
            metric.definition = term.definition if (term := known.get(accession)) else None
        self.metrics.append(metric)


def _items(given: Any) -> Iterator[Any]:
    if isinstance(given, Mapping):
        yield from given.items()
    elif isinstance(given, Iterable) and not isinstance(given, str | Parameter):
        for item in given:
            yield from item.items() if isinstance(item, Mapping) else [item]
    else:
        yield given


def _checked(metric: Metric, known: qcml_cv.Vocabularies) -> list[str]:
    """Raises for what strict validation would refuse, and gives the lesser remarks."""
    checker = ValueChecker(known)
    expected = checker.expected(metric.accession)
    faults = list(checker.value(expected, metric.value))
    if isinstance(metric.value, dict) and not faults:
        units = [unit.accession for unit in metric.unit] if isinstance(metric.unit, list) else []
        faults += checker.table_units(expected, list(metric.value), units)
    elif isinstance(metric.unit, Parameter):
        faults += checker.unit(expected, metric.unit.accession)
    for fault in faults:
        if fault.code not in ("VALUE_IMPLAUSIBLE", "CV_UNIT_AMBIGUOUS"):
            raise ContractError(fault.message + (f"; {fault.hint}" if fault.hint else ""))
    return [fault.message for fault in faults]


def own_vocabularies(generators: Sequence[Generator]) -> dict[str, tuple[str, str]]:
    """The version and OBO text of each prefix that these generators define terms in."""
    terms: dict[str, dict[str, Term]] = {}
    versions: dict[str, str] = {}
    for each in generators:
        for term in each.own_terms:
            prefix = term.accession.partition(":")[0]
            versions.setdefault(prefix, each.version)
            if terms.setdefault(prefix, {}).setdefault(term.accession, term) != term:
                raise UsageError(
                    f"{each.name} and another generator define {term.accession} differently; run them apart"
                )
    return {
        prefix: (versions[prefix], as_obo(prefix, versions[prefix], list(held.values())))
        for prefix, held in terms.items()
    }


def vocabulary_entries(generators: Sequence[Generator]) -> list[Vocabulary]:
    return [
        Vocabulary(name=prefix, version=version, uri=embed(text))
        for prefix, (version, text) in own_vocabularies(generators).items()
    ]


def vocabularies_for(generators: Sequence[Generator]) -> qcml_cv.Vocabularies:
    return _loaded(tuple(text for _, text in own_vocabularies(generators).values()))


@lru_cache(maxsize=8)
def _loaded(texts: tuple[str, ...]) -> qcml_cv.Vocabularies:
    with as_files(texts) as paths:
        return qcml_cv.load(paths)
