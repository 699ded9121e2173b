"""Whether a submission meets the repositories' checks, in plain words."""

from collections import Counter
from dataclasses import dataclass, field

from qcml._findings.codes import explain
from qcml._findings.finding import Finding, Report
from qcml._operations.submission.inventory import OTHER_RESULTS, PEAK_FORMATS, Inventory
from qcml._operations.submission.results import Outcome

_MASSIVE_INVALID_SHARE = 0.1
# Causes before their consequences.
_REPAIR_ORDER = (
    "SUBMISSION_FILE_BROKEN", "syntax", "SUBMISSION_PEAK_FILE_MISSING", "SUBMISSION_NAME_AMBIGUOUS",
    "SUBMISSION_REFERENCES_SHIFTED", "schema", "SUBMISSION_CHECKSUM", "submission", "consistency", "vocabulary",
)  # fmt: skip
_PRIDE_REFUSES = (
    "SUBMISSION_PEAK_FILE_MISSING", "SUBMISSION_NAME_AMBIGUOUS", "SUBMISSION_REFERENCES_SHIFTED", "SUBMISSION_REFERENCE_MISSING",
    "SUBMISSION_SPECTRUM_MISSING", "SUBMISSION_NOT_MS2", "SUBMISSION_PRECURSOR_MZ", "SUBMISSION_FORMAT_MISMATCH",
    "SUBMISSION_PRIDE_REQUIREMENT", "MZTAB_LOCATION", "FILE_NOT_PLAIN_UTF8",
)  # fmt: skip


@dataclass(frozen=True)
class Verdict:
    """How a submission fares in one repository's checks of a complete submission."""

    repository: str
    passes: bool | None
    """None where its checks do not apply, or could not be made."""
    reasons: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        outcome = {True: "meets its checks", False: "does not meet its checks", None: "not judged"}[
            self.passes
        ]
        return f"{self.repository}: {outcome}" + (f" ({'; '.join(self.reasons)})" if self.reasons else "")


def verdicts(outcomes: list[Outcome], inventory: Inventory) -> list[Verdict]:
    results = [item for item in inventory.of_kind("mzTab") if item.report.format != "mzTab-M"]
    if not results:
        is_other = bool(inventory.of_kind("mzTab", *OTHER_RESULTS))
        reason = "only results in mzTab 1.0 are judged" if is_other else "there is no result file"
        return [Verdict(name, None if is_other else False, [reason]) for name in ("PRIDE", "MassIVE")]
    outcomes = [outcome for outcome in outcomes if outcome.item in results]
    named = {path for outcome in outcomes for path in outcome.peak_files}
    peak_files = inventory.of_kind(*PEAK_FORMATS)
    broken = [
        f"{item.path.name} is not whole"
        for item in peak_files
        if item.path in named and not item.report.valid
    ]
    unread = [
        f"{item.path.name} cannot be read"
        for item in results
        if all(each.item is not item for each in outcomes)
    ]
    unread += [f"{report.path} cannot be read" for report in inventory.unreadable]
    pride = [*broken, *unread, *(reason for outcome in outcomes for reason in _pride_reasons(outcome))]
    if stray := [item.path.name for item in peak_files if item.path not in named]:
        pride.append(
            f"no run names the peak file {stray[0]}" + (f" or {len(stray) - 1} more" if stray[1:] else "")
        )
    if inventory.of_kind(*OTHER_RESULTS):
        pride.append("mzTab results are mixed with another result format")
    massive = [*broken, *unread, *(reason for outcome in outcomes for reason in _massive_reasons(outcome))]
    return [Verdict("PRIDE", not pride, pride), Verdict("MassIVE", not massive, massive)]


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


def _pride_reasons(outcome: Outcome) -> list[str]:
    reasons = []
    for finding in outcome.item.report.findings:
        if finding.code == "SUBMISSION_PRIDE_REQUIREMENT":
            reasons.append(
                finding.message.replace("PRIDE requires", "it lacks").replace(
                    "PRIDE and MassIVE require", "it lacks"
                )
            )
        elif finding.code in _PRIDE_REFUSES and (
            finding.code != "FILE_NOT_PLAIN_UTF8" or finding.value is None
        ):
            reasons.append(explain(finding.code).title)
        elif finding.severity == "error" and finding.layer in ("syntax", "schema", "consistency"):
            reasons.append("it is not valid mzTab")
    distinct = list(dict.fromkeys(reasons))
    return (
        [f"{outcome.item.path.name}: {', '.join(distinct[:4])}{', ...' * (len(distinct) > 4)}"]
        if distinct
        else []
    )


def _massive_reasons(outcome: Outcome) -> list[str]:
    name = outcome.item.path.name
    if not outcome.psms:
        return [f"{name} has no PSM rows"]
    if outcome.invalid_psms > _MASSIVE_INVALID_SHARE * outcome.psms:
        return [
            f"{outcome.invalid_psms:,} of the {outcome.psms:,} PSMs in {name} find no MS2 spectrum, and it allows 10%"
        ]
    if any(finding.code == "SUBMISSION_REFERENCES_SHIFTED" for finding in outcome.item.report.findings):
        return [f"the PSMs in {name} would be shown with the wrong spectra"]
    return []
