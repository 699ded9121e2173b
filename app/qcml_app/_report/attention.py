"""What a report opens with."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import qcml
import qcml_cv
from qcml_app._console import plural
from qcml_app._report import hpp
from qcml_generators.verdicts import Verdicts

# Rules of thumb that need no other run: a metric, its usual range, and what leaving that is called.
_USUAL = {
    "MS:4000098": (0, 0, "The MS1 signal fell tenfold between two scans"),
    "MS:4000099": (0, 0, "Some MS1 scans are empty"),
    "QCTK:0002005": (-5, 5, "The precursor mass error is over 5 ppm"),
    "QCTK:0002004": (0.05, 1, "Under 5% of the MS2 spectra are identified"),
    "QCTK:0002009": (0, 0.1, "Over 10% of the PSMs are contaminants"),
    "QCTK:0003003": (0, 0.7, "Over 70% of the isolation windows are impure"),
}
_RUN_COLUMN, _VERDICT_COLUMN = "MS:4000086", "QCTK:0010101"
# Tables of runs that a generator flagged: what each is called, and the column that says why.
_VERDICTS = {
    "QCTK:0007001": ("alert", "QCTK:0007102"),
    "QCTK:0008004": ("outlier", "QCTK:0008009"),
    "QCTK:0010001": ("failed run", "QCTK:0010102"),
}


class Case(NamedTuple):
    entry: int | None
    label: str
    text: str


class Item(NamedTuple):
    level: str
    title: str
    advice: str
    cases: list[Case]


def of_failures(found: Verdicts) -> Iterator[Item]:
    failed = found.runs.filter(verdict="fail").sort("acquired_at", "score", descending=True, nulls_last=True)
    if failed.height:
        cases = [Case(*row) for row in failed.select("run_id", "run", "reason").iter_rows()]
        yield Item("error", f"{failed.height:,} of {plural(found.runs.height, 'run')} failed", "", cases)


def of_outliers(runs: Sequence[dict[str, Any]]) -> Iterator[Item]:
    worst = sorted((n for n, run in enumerate(runs) if run["outlier"]), key=lambda n: -runs[n]["score"])
    if worst:
        title = (
            f"{len(worst):,} of {len(runs):,} runs {'is an outlier' if len(worst) == 1 else 'are outliers'}"
        )
        mixed = "So many suggest that the runs mix samples or methods; report on each kind apart." * (
            3 * len(worst) > len(runs)
        )
        yield Item("warning", title, mixed, [Case(n, runs[n]["label"], runs[n]["why"]) for n in worst])


def _of_stored_verdicts(entries: Sequence[qcml.Quality]) -> Iterator[Item]:
    """What `control-charts` and `outliers` found in runs that are not here to be judged afresh."""
    present = {entry.label for entry in entries if isinstance(entry, qcml.Run)}
    for n, entry in enumerate(entries):
        for accession, (kind, column) in _VERDICTS.items():
            table = (
                metric.value if (metric := entry.get(accession)) and isinstance(metric.value, dict) else {}
            )
            rows = zip(
                table.get(_RUN_COLUMN, ()),
                table.get(column, ()),
                table.get(_VERDICT_COLUMN, repeat("fail")),
                strict=False,
            )
            if cases := [
                Case(n, str(run), str(why))
                for run, why, verdict in rows
                if verdict == "fail" and str(run) not in present
            ]:
                yield Item("warning", f"{entry.label} lists {plural(len(cases), kind)}", "", cases)


def of_entries(entries: Sequence[qcml.Quality]) -> Iterator[Item]:
    yield from _of_stored_verdicts(entries)
    unusual: dict[str, list[tuple[float, Case]]] = {}
    flagged = []
    for n, entry in enumerate(entries):
        for metric in entry.metrics:
            low, high, _ = _USUAL.get(metric.accession, (None, None, ""))
            if (
                low is not None
                and type(metric.value) in (int, float)
                and (metric.value < low or metric.value > high)
            ):
                case = Case(
                    n,
                    entry.label,
                    f"{qcml_cv.meaning(metric.accession, metric.name).name}: {metric.value:.3g}",
                )
                unusual.setdefault(metric.accession, []).append(
                    (max(low - metric.value, metric.value - high), case)
                )
        if names := [metric.name for metric in entry.metrics if metric.flag and metric.thresholds]:
            flagged.append(Case(n, entry.label, ", ".join(names[:5])))
    for accession, cases in unusual.items():
        title = _USUAL[accession][2] + f" in {plural(len(cases), 'run')}" * (len(entries) > 1)
        yield Item(
            "warning",
            title,
            qcml_cv.advice(accession) or "",
            [case for _, case in sorted(cases, reverse=True)],
        )
    if flagged:
        yield Item("warning", "The file flags metrics against its own thresholds", "", flagged)


def of_hpp(result: qcml.RunSet) -> Iterator[Item]:
    if (missing := result.get(hpp.MISSING)) and missing.value:
        yield Item(
            "warning",
            f"Evidence for {plural(missing.value, 'missing protein')}",
            qcml_cv.advice(hpp.MISSING) or "",
            [],
        )
    rows = zip(*checklist.value.values(), strict=True) if (checklist := result.get(hpp.CHECKLIST)) else ()
    if unmet := [Case(None, "", f"{item}: {detail}") for item, status, detail in rows if status == "not met"]:
        yield Item("warning", f"{plural(len(unmet), 'item')} of the HPP guidelines not met", "", unmet)
    if (share := result.get("QCTK:0005010")) and share.value < 1:
        yield Item(
            "info",
            f"{1 - share.value:.0%} of the PSMs lack spectrum evidence",
            "They count on their scores alone, since their spectra were not given.",
            [],
        )
