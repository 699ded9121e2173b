"""Whether a submission meets the repositories' checks, in plain words."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from qcml._core.errors import ReadError
from qcml._findings.codes import explain
from qcml._findings.finding import Finding, Report
from qcml._io.source import Source
from qcml._io.text import head_text
from qcml._operations.submission.inventory import Inventory, Item
from qcml._operations.submission.roles import rules
from qcml._operations.submission.runs import Outcome

REPOSITORIES = ("PRIDE", "MassIVE", "MetaboLights")
_FILES_SHOWN, _REASONS_SHOWN = 5, 4
_DAMAGE = ("SUBMISSION_FILE_BROKEN", "MZML_ARRAY_DAMAGED", "MZML_ARRAY_LENGTH")
# Causes before their consequences.
_REPAIR_ORDER = (
    "SUBMISSION_FILE_BROKEN", "syntax", "SUBMISSION_PEAK_FILE_MISSING", "SUBMISSION_NAME_AMBIGUOUS",
    "SUBMISSION_REFERENCES_SHIFTED", "schema", "SUBMISSION_CHECKSUM", "submission", "consistency", "vocabulary",
)  # fmt: skip


@dataclass(frozen=True)
class Verdict:
    """How a submission fares in one repository's checks."""

    repository: str
    """PRIDE, MassIVE or MetaboLights."""
    passes: bool | None
    """None where its checks do not apply, or could not be made."""
    reasons: list[str] = field(default_factory=list)
    """Why it would refuse the submission, or why no verdict can be given."""
    not_checked: list[str] = field(default_factory=list)
    """What the repository asks for too, and the verdict does not cover."""

    def __str__(self) -> str:
        outcome = {True: "meets its checks", False: "does not meet its checks", None: "not judged"}[
            self.passes
        ]
        return f"{self.repository}: {outcome}" + (f" ({'; '.join(self.reasons)})" if self.reasons else "")


def judge(
    repository: str, kind: str, outcomes: list[Outcome], inventory: Inventory, ignored: list[str]
) -> Verdict:
    """`kind` is what the folder was taken for."""
    if (kind == "MetaboLights") != (repository == "MetaboLights"):
        if kind == "MetaboLights":
            return Verdict(repository, None, ["this is a MetaboLights study"])
        return Verdict(repository, False, ["there is no i_Investigation.txt"])
    results = inventory.in_role("result")
    if kind != "MetaboLights" and results and all(item.report.format == "mzTab-M" for item in results):
        return Verdict(repository, None, ["only results in mzIdentML and mzTab 1.0 are judged"])
    not_checked = list(rules(repository)["not_checked"])
    refusals = [f"{report.path} cannot be read" for report in inventory.unreadable]
    refusals += _refused_files(rules(repository).get("refuses", []), inventory)
    doubts = _first(
        [f"the check of {item.path.name} failed" for item in inventory.items if _has(item, "CHECK_FAILED")]
    )
    if repository == "MetaboLights":
        doubts.append("the files that its tables name are in order, and the rest is not judged")
    elif repository == "PRIDE":
        refusals += _pride_refusals(kind, outcomes, inventory)
        doubts += _pride_doubts(kind, outcomes, inventory)
        if kind == "complete":
            not_checked += rules("PRIDE")["complete"]["not_checked"]
        if inventory.in_role("sdrf"):
            not_checked.append(
                "the SDRF under the templates chosen at upload, and its terms of other ontologies"
            )
    elif kind == "complete":
        refusals += _massive_refusals(outcomes, inventory)
        doubts += _unread_results(outcomes, inventory, rules("MassIVE")["complete"]["most_invalid"])
        not_checked += rules("MassIVE")["complete"]["not_checked"]
        if refusals and _has_data(inventory):
            refusals.append("it would take the files as a partial data set")
    elif not _has_data(inventory):
        refusals.append("there is no raw or peak file that is whole")
    if ignored:
        not_checked.append(f"the ignored findings {', '.join(ignored)}")
    return Verdict(
        repository, False if refusals else None if doubts else True, refusals or doubts, not_checked
    )


def first_steps(reports: list[Report], most: int = 3) -> list[str]:
    """The first error of each of the kinds that are best repaired first."""

    def rank(located: tuple[str, Finding]) -> int:
        finding = located[1]
        return _REPAIR_ORDER.index(finding.code if finding.code in _REPAIR_ORDER else finding.layer)

    errors = sorted(((report.path, finding) for report in reports for finding in report.errors), key=rank)
    counts: Counter[str] = Counter()
    for _, finding in errors:
        counts[finding.code] += finding.count
    steps = []
    for path, finding in errors:
        if count := counts.pop(finding.code, 0):
            place = (
                path
                + (f":{finding.line}" if finding.line else "")
                + (f" and {count - 1:,} more" if count > 1 else "")
            )
            steps.append(f"{place}: {finding.message}. Fix: {finding.hint}")
    return steps[:most]


def _refused_files(refuses: list[dict[str, Any]], inventory: Inventory) -> list[str]:
    refused = []
    for item in inventory.items:
        reasons: dict[str, None] = {}
        for finding in item.report.findings:
            if rule := next((rule for rule in refuses if _fits(rule, item, finding)), None):
                wording = rule.get("reason", "{title}")
                reasons[
                    wording.format(message=finding.message, kind=item.kind, title=explain(finding.code).title)
                ] = None
        if reasons:
            shown = ", ".join(list(reasons)[:_REASONS_SHOWN]) + ", ..." * (len(reasons) > _REASONS_SHOWN)
            refused.append(f"{item.path.name}: {shown}")
    return _first(refused)


def _fits(rule: dict[str, Any], item: Item, finding: Finding) -> bool:
    facts = {"codes": finding.code, "roles": item.role, "kinds": item.kind}
    facts["errors_in"] = (
        finding.layer if finding.severity == "error" and finding.code != "CHECK_FAILED" else None
    )
    return all(fact in rule[key] for key, fact in facts.items() if key in rule) and bool(
        re.search(rule.get("says", ""), finding.message)
    )


def _pride_refusals(kind: str, outcomes: list[Outcome], inventory: Inventory) -> Iterator[str]:
    raw = inventory.in_role("raw") or list(filter(_is_indexed_mzml, inventory.in_role("peak")))
    if not raw:
        yield "there is no RAW file"
    results = inventory.in_role("result")
    if kind != "complete":
        if results:
            yield f"a partial submission has no RESULT file, and {results[0].path.name} is one"
        if not inventory.in_role("search") and not _may_be_search(inventory):
            yield "there is no result file, and no search engine's output"
        return
    if not results:
        yield "there is no result file"
    if len(kinds := sorted({item.kind for item in results if item.kind})) > 1:
        yield f"results in {' and '.join(kinds)} are mixed"
    named = {item for outcome in outcomes for item in outcome.peak_files}.union(raw)
    stray = [item.path.name for item in inventory.in_role("peak") if item not in named]
    if stray and results and len(outcomes) == len(results):
        yield f"no run names the peak file {stray[0]}" + (f" or {len(stray) - 1} more" if stray[1:] else "")


def _pride_doubts(kind: str, outcomes: list[Outcome], inventory: Inventory) -> Iterator[str]:
    if kind == "complete":
        yield from _unread_results(outcomes, inventory, 0)
    elif not inventory.in_role("search") and (others := _may_be_search(inventory)):
        yield (
            f"it needs a search engine's output, and {others[0].path.name} is not known as one; "
            "if it is, give it the type SEARCH in submission.px"
        )


def _unread_results(outcomes: list[Outcome], inventory: Inventory, allowed: float) -> list[str]:
    """`allowed` is the share of a file's PSMs that may be wrong."""
    compared = {outcome.item for outcome in outcomes}
    doubts = [
        f"{item.path.name} was not compared with its spectra"
        for item in inventory.in_role("result")
        if item not in compared
    ]
    doubts += [
        f"{each.unchecked_psms:,} of the PSMs in {each.item.path.name} were not looked up"
        for each in outcomes
        if each.unchecked_psms and each.unchecked_psms + each.invalid_psms > allowed * each.psms
    ]
    return _first(doubts)


def _massive_refusals(outcomes: list[Outcome], inventory: Inventory) -> list[str]:
    wanted, results = rules("MassIVE")["complete"], inventory.in_role("result")
    refusals = [] if results else ["there is no result file"]
    refusals += [f"{item.path.name} cannot be read" for item in results if not _is_whole(item)]
    refusals += [
        f"{item.path.name} is not {' or '.join(wanted['result_formats'])}"
        for item in results
        if item.kind not in (*wanted["result_formats"], None)
    ]
    for item in dict.fromkeys(item for outcome in outcomes for item in outcome.peak_files):
        if not _is_whole(item):
            refusals.append(f"{item.path.name} is not whole")
        elif item.role == "peak" and item.kind not in (*wanted["peak_formats"], None):
            refusals.append(f"{item.path.name} is not {' or '.join(wanted['peak_formats'])}")
    for each in (each for each in outcomes if each.item.report.format != "mzTab-M"):
        name = each.item.path.name
        if not each.psms:
            refusals.append(f"{name} has no PSM rows")
        elif each.invalid_psms > wanted["most_invalid"] * each.psms:
            share = f"{each.invalid_psms:,} of the {each.psms:,} PSMs"
            refusals.append(
                f"{share} in {name} find no MS2 spectrum, and it allows {wanted['most_invalid']:.0%}"
            )
        elif _has(each.item, "SUBMISSION_REFERENCES_SHIFTED"):
            refusals.append(f"the PSMs in {name} would be shown with the wrong spectra")
        elif _has(each.item, "SUBMISSION_PEAK_FILE_MISSING") and not any(
            i.role == "peak" for i in each.peak_files
        ):
            refusals.append(f"{name} names no peak file of the submission")
    return _first(refusals)


def _may_be_search(inventory: Inventory) -> list[Item]:
    endings = tuple(rules("roles")["may_be_search"])
    others = [] if inventory.in_role("px") else inventory.in_role("other")
    return [item for item in others if item.path.name.lower().endswith(endings)]


def _has_data(inventory: Inventory) -> bool:
    return any(map(_is_whole, inventory.in_role("raw", "peak")))


def _is_whole(item: Item) -> bool:
    causes = (each for each in item.report.errors if each.code != "CHECK_FAILED")
    return not any(each.layer == "syntax" or each.code in _DAMAGE for each in causes)


def _has(item: Item, code: str) -> bool:
    return any(finding.code == code for finding in item.report.findings)


def _is_indexed_mzml(item: Item) -> bool:
    with suppress(ReadError, OSError):
        return item.kind == "mzML" and "indexedmzML" in head_text(Source(item.path), 4096)
    return False


def _first(reasons: list[str]) -> list[str]:
    rest = len(reasons) - _FILES_SHOWN
    return reasons[:_FILES_SHOWN] + [f"and {rest:,} more"] * (rest > 0)
