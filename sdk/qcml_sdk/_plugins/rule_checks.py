"""Tries rules or a profile on files, for `qcml plugins check`."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

import qcml
import qcml_cv
from qcml._findings import load_profile
from qcml_sdk._plugins.samples import samples_for_rules

PathLike = str | os.PathLike[str]


def rule_problems(
    rules: Sequence[qcml.Rule], profile: PathLike, inputs: Sequence[PathLike] | None
) -> tuple[list[str], list[str]]:
    """What is wrong, and what was seen. Without `inputs`, simulated files are used."""
    with tempfile.TemporaryDirectory(prefix="qcml-") as folder:
        files = inputs or samples_for_rules(rules, Path(folder))
        first, second = (
            [qcml.validate(each, rules=rules, profile=profile, installed_rules=False) for each in files]
            for _ in range(2)
        )
    findings = [finding for report in first for finding in report.findings]
    problems = [each.message for each in findings if each.code == "RULE_NOT_CHECKED"]
    if first != second:
        problems.append("the findings differ on a second run; keep no state in a rule")
    formats = {(report.format or "").lower() for report in first}
    seen = []
    for rule in rules:
        if rule.formats and not formats & {each.lower() for each in rule.formats}:
            problems.append(
                f"{rule.code.name} was not tried; name a file in {' or '.join(rule.formats)} as input"
            )
        else:
            seen.append(
                f"{rule.code.name}: {sum(each.count for each in findings if each.code == rule.code.name):,} found"
            )
    policy, known = load_profile(profile), qcml_cv.load()
    for name in (*policy.required_metrics, *policy.required_set_metrics):
        if not known.get(name) and not known.named(name):
            near = known.suggest(name, name)
            advice = f'; did you mean "{near.name}"?' if near else ", so only files that define it can pass"
            (problems if near else seen).append(f'no vocabulary has the required metric "{name}"{advice}')
    return list(dict.fromkeys(problems)), seen
