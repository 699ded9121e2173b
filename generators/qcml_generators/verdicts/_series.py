"""Takes the runs of one series past the limits and the good level, in time order."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from qcml_cv import Meaning
from qcml_generators.verdicts import _limits
from qcml_generators.verdicts._evidence import RUN_LENGTH, Evidence
from qcml_generators.verdicts._level import FEWEST, Baselines, Standing, counts_identifications
from qcml_generators.verdicts._words import Reason

_BLANKS = ("blank", "wash", "solvent")


_LEADING = ("peptides", "identified spectra", "MS2 spectra", "median peak width", "precursor mass error")


def _place(meaning: Meaning) -> int:
    """In the order of showing. Further counts of identifications come last, since they say the same again."""
    return (
        _LEADING.index(meaning.name)
        if meaning.name in _LEADING
        else len(_LEADING) + counts_identifications(meaning)
    )


class Series:
    """The runs of one instrument, role and stated method."""

    def __init__(self, evidence: Evidence, by_run: Mapping[int, dict[str, float]]) -> None:
        self._evidence, self._by_run = evidence, by_run
        headline = {name: meaning for name, (_, meaning) in evidence.known.items() if meaning.headline}
        self._headline = dict(sorted(headline.items(), key=lambda pair: (_place(pair[1]), pair[0])))
        self._lengths = [name for name, (accession, _) in evidence.known.items() if accession == RUN_LENGTH]
        self._limited: set[str] = set()

    def judge(self, part: pl.DataFrame) -> Iterator[tuple[dict[str, Any], list[Standing], list[Reason]]]:
        runs, has_guide = part.to_dicts(), self._evidence.has_guide
        is_fixed = has_guide or not part["is_dated"][0]
        baselines = Baselines(self._headline)
        if is_fixed:
            # The first round finds the failed runs, so that the second can do without them.
            for _ in range(2):
                earlier, baselines = baselines, Baselines(self._headline, is_bounded=False)
                for run in (each for each in runs if each["is_guide"] or not has_guide):
                    self._offer(run, self._against_limits(run), earlier, baselines)
        for run in runs:
            reasons = self._against_limits(run)
            if run["is_current"]:
                yield run, *self._against_level(run, baselines, reasons)
            if not is_fixed:
                self._offer(run, reasons, baselines, baselines)

    def _values(self, run: dict[str, Any], baselines: Baselines) -> tuple[int, dict[str, float]]:
        own = self._by_run.get(run["run_id"], {})
        method = baselines.method_of(next((own[name] for name in self._lengths if name in own), None))
        return method, {name: own[name] for name in self._headline if name in own}

    def _offer(self, run: dict[str, Any], reasons: list[Reason], judge: Baselines, to: Baselines) -> None:
        is_good = run["mark"] == "good"
        if run["mark"] == "poor" or (not is_good and any(each.verdict == "fail" for each in reasons)):
            return
        if is_good or not judge.fails(*self._values(run, judge)):
            to.add(*self._values(run, to), (is_good and run["is_final"]) or run["is_guide"])

    def _against_limits(self, run: dict[str, Any]) -> list[Reason]:
        own, reasons = self._by_run.get(run["run_id"], {}), []
        for limit, names in self._evidence.limits:
            if not _limits.holds_for(limit, run["instrument"], run["role"]):
                continue
            if present := [name for name in names if name in own]:
                self._limited.add(limit.metric)
                reasons += [
                    _limits.against(limit, name, self._evidence.known[name][1], own[name]) for name in present
                ]
            else:
                is_expected = limit.metric in self._limited or limit.instrument
                reasons.append(
                    Reason(
                        "unknown" if is_expected else "note",
                        f'it lacks "{limit.metric}", so that limit was not checked',
                    )
                )
        return reasons

    def _against_level(
        self, run: dict[str, Any], baselines: Baselines, reasons: list[Reason]
    ) -> tuple[list[Standing], list[Reason]]:
        if (run["role"] or "").lower().removesuffix("s") in _BLANKS:
            return [], [*reasons, Reason("idle", "a blank is judged only by limits and marks")]
        method, values = self._values(run, baselines)
        standings = baselines.judge(method, values)
        found = [each.reason for each in standings if each.reason.verdict in ("fail", "warn")]
        judged = sum(each.shortfall is not None for each in standings)
        if lacking := baselines.lacking(method, values):
            name = self._headline[lacking].name
            found.append(
                Reason("unknown", f"it has no count of {name}, as other runs have; has it been searched?")
            )
        elif judged:
            found.append(
                Reason(
                    "pass",
                    f"{judged} headline number{' is' if judged == 1 else 's are'} near the level of good runs",
                )
            )
        elif values:
            source = (
                "runs in the guide set"
                if self._evidence.has_guide
                else "earlier good runs"
                if run["acquired_at"]
                else "good runs"
            )
            found.append(
                Reason(
                    "idle",
                    f"too little to judge by: it takes a limit, or {FEWEST} {source} of the same length and method",
                )
            )
        else:
            found.append(
                Reason("idle", "it has no headline metric to judge by; set a limit, or mark some runs")
            )
        return standings, [*reasons, *found]
