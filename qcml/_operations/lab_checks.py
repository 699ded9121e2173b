"""Applies a lab's rules and profile to a file that the toolkit has checked."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import qcml_cv
from qcml._core.errors import ReadError, UsageError
from qcml._core.plugins import describe
from qcml._core.quoting import quoted
from qcml._findings.codes import ADDED
from qcml._findings.collector import Fault, Findings, Place
from qcml._findings.finding import Report
from qcml._findings.profiles import Policy, load_profile
from qcml._findings.rules import Rule, RuleSource, Violation, installed_rules, load_rules
from qcml._io.source import Source
from qcml._io.text import Text

if TYPE_CHECKING:
    import os

    from qcml._model.document import Quality

_LABEL = re.compile(
    r'''"label"\s*:\s*("(?:[^"\\]|\\.)*")|<(?:\w+:)?(?:run|set)Quality\b[^>]*?\bID="([^"]*)"'''
)


@dataclass(frozen=True)
class LabChecks:
    policy: Policy
    rules: list[Rule]
    problems: list[str]
    """Installed rules that did not load."""

    @classmethod
    def of(
        cls,
        profile: "str | os.PathLike[str] | Policy",
        rules: RuleSource | Iterable[RuleSource],
        with_installed: bool = True,
    ) -> "LabChecks":
        found, problems = installed_rules() if with_installed else ({}, [])
        chosen = list(dict.fromkeys([*found, *load_rules(rules)]))
        by_code: dict[str, Rule] = {}
        for each in chosen:
            if by_code.setdefault(each.code.name, each) is not each:
                raise UsageError(f"two rules have the code {each.code.name}")
            # A rule that was sent from another process has not been declared in this one.
            ADDED[each.code.name] = each.code
        return cls(load_profile(profile), chosen, problems)

    def apply(self, report: Report, open_source: Callable[[], Source], ignored: Iterable[str]) -> None:
        name = (report.format or "").lower()
        rules = [
            each for each in self.rules if name and (not each.formats or name in map(str.lower, each.formats))
        ]
        requires = name in ("mzqc", "qcml") and (
            self.policy.required_metrics or self.policy.required_set_metrics
        )
        if rules or requires or self.problems:
            findings = Findings(ignore=ignored)
            findings.add_all(
                (Fault("RULE_NOT_CHECKED", each, doubtful=True) for each in self.problems), Place(None)
            )
            if rules or requires:
                _Pass(open_source(), findings, rules, self.policy).run(bool(requires))
            report.findings += findings.result()
            report.findings.sort(key=lambda each: (each.line or 0, each.column or 0))
        if self.policy.grades:
            report.findings = self.policy.graded(report.findings)


class _Pass:
    def __init__(self, source: Source, findings: Findings, rules: list[Rule], policy: Policy) -> None:
        self._source, self._findings, self._rules, self._policy = source, findings, rules, policy
        findings.locate = self._place_of

    def run(self, requires_metrics: bool) -> None:
        targets = {each.target for each in self._rules}
        try:
            if requires_metrics or targets & {"run", "run_set"}:
                self._check_entries()
            for target in sorted(targets & {"document", "mztab", "sdrf"}):
                self._check(target, self._read(target), Place(None))
            for rule in self._rules:
                if rule.target == "lines":
                    self._call(rule, Text(self._source).lines(), Place(None))
        except ReadError as error:
            message = f"the added rules were not applied, since the file cannot be read: {error.cause}"
            self._findings.add(Fault("RULE_NOT_CHECKED", message), Place(error.line))

    def _read(self, target: str) -> Any:
        if target == "mztab":
            from qcml.mztab._reader import read_source

            return read_source(self._source)
        if target == "sdrf":
            from qcml.sdrf._read import read_text

            return read_text(Text(self._source))
        from qcml._operations.documents import reader_for

        return reader_for(self._source).read()

    def _check_entries(self) -> None:
        from qcml._model.document import Run
        from qcml._operations.documents import reader_for

        for entry in reader_for(self._source):
            is_run = isinstance(entry, Run)
            for name in self._policy.required_metrics if is_run else self._policy.required_set_metrics:
                self._require(name, entry)
            self._check("run" if is_run else "run_set", entry, entry)

    def _require(self, name: str, entry: "Quality") -> None:
        metric = entry.get(name)
        if metric is not None and metric.value not in (None, "", [], {}) and metric.value == metric.value:
            return
        known = qcml_cv.load()
        term = known.get(name)
        hint = None
        if not term and not known.named(name) and (near := known.suggest(name, name)):
            hint = f"no vocabulary has this metric; does the profile mean {quoted(near.name)}?"
        shown = f"{term.accession} {quoted(term.name)}" if term else quoted(name)
        message = (
            f"{quoted(entry.label)} has no value of {shown}, which the profile {self._policy.name} requires"
        )
        self._findings.add(Fault("METRIC_REQUIRED", message, hint, name), entry)

    def _check(self, target: str, value: Any, at: Any) -> None:
        for rule in self._rules:
            if rule.target == target:
                self._call(rule, value, at)

    def _call(self, rule: Rule, value: Any, at: Any) -> None:
        try:
            for each in _violations(rule(value)):
                place = at if each.line is None else Place(int(each.line))
                self._findings.add(Fault(rule.code.name, str(each.message), each.hint, each.subject), place)
        except (Exception, SystemExit) as error:
            message = f"the rule {rule.code.name} stopped: {describe(error)}"
            is_mild = self._policy.grades.get(rule.code.name, rule.code.severity) != "error"
            self._findings.add(
                Fault("RULE_NOT_CHECKED", message, subject=rule.code.name, doubtful=is_mild), at
            )

    def _place_of(self, entry: "Quality") -> Place:
        return Place(self._lines_of_labels.get(entry.label), entry.label)

    @cached_property
    def _lines_of_labels(self) -> dict[str, int]:
        lines: dict[str, int] = {}
        for number, line in enumerate(Text(self._source).lines(), 1):
            for found in _LABEL.finditer(line):
                lines.setdefault(json.loads(found[1], strict=False) if found[1] else found[2], number)
        return lines


def _violations(given: object) -> Iterator[Violation]:
    is_single = isinstance(given, str) or not isinstance(given, Iterable)
    for each in [given] if is_single else given:  # type: ignore[attr-defined]
        if isinstance(each, str):
            yield Violation(each)
        elif isinstance(each, Violation):
            yield each
        elif each is not None:
            raise UsageError(f"it gave a {type(each).__name__}; give a message for each fault, or None")
