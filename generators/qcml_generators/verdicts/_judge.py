"""Joins limits, the good level, marks and the control charts into one verdict."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

import qcml
import qcml_cv
from qcml.db import Limit
from qcml_generators.control_charts import Monitoring
from qcml_generators.control_charts._monitor import OF_RUN, SERIES, as_matrix, change_in_words
from qcml_generators.verdicts import _limits
from qcml_generators.verdicts._learning import Learner, Marked, Opinion
from qcml_generators.verdicts._level import FEWEST, Baselines, Standing, counts_identifications
from qcml_generators.verdicts._words import ORDER, Reason

RUN_LENGTH = "MS:4000053"
OF_INSTRUMENT = ("QCTK:0006001", "QCTK:0006002", "QCTK:0006004")
"""Hundreds of readings that say little of a run's quality. The control charts follow them."""
_BLANKS = ("blank", "wash", "solvent")
_POOR, _DOUBTFUL = 0.5, 0.4
_OF_VERDICT: dict[str, Any] = {
    "run_id": pl.Int64, "verdict": pl.String, "score": pl.Float64, "reason": pl.String, "advice": pl.String,
    "metric": pl.String, "like_poor": pl.Float64,
}  # fmt: skip
_OF_HEADLINE: dict[str, Any] = {
    "run_id": pl.Int64, "metric": pl.String, "name": pl.String, "unit": pl.String, "value": pl.Float64,
    "low": pl.Float64, "high": pl.Float64, "verdict": pl.String,
}  # fmt: skip


@dataclass(frozen=True)
class Verdicts:
    """Polars frames that are joined by `run_id`."""

    runs: pl.DataFrame
    """A row per run: `run`, `instrument`, `group`, `acquired_at`, `verdict`, `score` (higher is worse), `reason`,
    `advice`, the `metric` most at fault, the lab's `mark`, and `like_poor`, which is learnt from the other marks."""
    headlines: pl.DataFrame
    """A row per run and headline number: `metric`, `name`, `unit`, `value`, the usual `low` and `high`, `verdict`."""
    charts: Monitoring
    remarks: tuple[str, ...]
    silent: tuple[dict[str, Any], ...] = ()
    """The `instrument`, `last` time and `reason` of each instrument whose runs have stopped coming."""

    def worth_marking(self, count: int = 5) -> pl.DataFrame:
        """The unmarked runs whose marks would teach most: the most doubtful, or at first the worst and the best."""
        place = pl.col("score").rank("ordinal").over("instrument") - 1
        from_an_end = pl.min_horizontal(place, pl.col("score").count().over("instrument") - 1 - place)
        certainty = pl.coalesce((pl.col("like_poor") - _POOR).abs(), (from_an_end + 1) / 10)
        unmarked = self.runs.filter(pl.col("mark").is_null(), pl.col("score").is_not_null())
        return unmarked.sort(certainty, "run_id", descending=[False, True]).head(count)


@dataclass
class Evidence:
    runs: pl.DataFrame
    """Those of `in_series`, with `role`, `method`, `mark`, whether that `is_final`, and whether a run `is_current`."""
    numbers: pl.DataFrame
    known: _limits.Known
    limits: Sequence[tuple[Limit, list[str]]]
    thresholds: Mapping[int, list[qcml.Metric]]
    charts: Monitoring
    has_guide: bool
    remarks: list[str] = field(default_factory=list)


def meanings(metrics: pl.DataFrame, definitions: Mapping[str, str]) -> _limits.Known:
    return {
        name: (accession, qcml_cv.meaning(accession, name, definitions.get(accession, "")))
        for accession, name in metrics.select("accession", "metric").unique(maintain_order=True).iter_rows()
    }


def resolved(
    given: Sequence[Limit],
    stored: Sequence[Limit],
    known: _limits.Known,
    runs: pl.DataFrame,
    remarks: list[str],
    strict: bool = True,
) -> list[tuple[Limit, list[str]]]:
    """Each limit with the numbers that it names."""
    found, scopes = [], runs.select("instrument", "role").unique().rows()
    for limit in (*given, *stored):
        if not (names := _limits.metrics_of(limit, known)):
            remarks.append(_limits.unmatched(limit, known, strict and limit in given))
        elif limit in given and not any(_limits.holds_for(limit, *scope) for scope in scopes):
            remarks.append(
                f'the limit on "{limit.metric}" was not checked: no run has its instrument and role'
            )
        found.append((limit, names))
    return found


def followed(known: _limits.Known, limits: Sequence[tuple[Limit, list[str]]]) -> set[str]:
    """The numbers that baselines and limits need."""
    own = {
        name for name, (accession, meaning) in known.items() if meaning.headline or accession == RUN_LENGTH
    }
    return own.union(*(names for _, names in limits))


def judge(evidence: Evidence) -> Verdicts:
    by_run: dict[int, dict[str, float]] = defaultdict(dict)
    numbers = evidence.numbers.filter(pl.col("metric").is_in(list(followed(evidence.known, evidence.limits))))
    for run_id, name, value in numbers.select("run_id", "metric", "value").iter_rows():
        by_run[run_id][name] = value
    opinions, drifts, rows, headlines = dict(_opinions(evidence)), _drifts(evidence), [], []
    in_play = evidence.runs.filter("is_baseline").with_columns(is_dated=pl.col("acquired_at").is_not_null())
    for part in in_play.partition_by(
        *SERIES, "method", "is_dated", *(() if evidence.has_guide else ("period",))
    ):
        for run, standings, reasons in _Series(evidence, by_run).judge(part):
            n = run["run_id"]
            reasons += _limits.of_thresholds(evidence.thresholds.get(n, ()))
            rows.append(_verdict(run, standings, reasons, opinions.get(n), drifts.get(n, [])))
            for each in standings:
                meaning = evidence.known[each.metric][1]
                own = [each.reason.verdict, *(it.verdict for it in reasons if it.metric == each.metric)]
                state = min(own, key=ORDER.index)
                headlines.append(
                    (n, each.metric, meaning.name, meaning.unit, each.value, each.low, each.high, state)
                )
    judged = pl.DataFrame(rows, _OF_VERDICT, orient="row")
    return Verdicts(
        evidence.runs.select(*OF_RUN, "mark").join(judged, "run_id", maintain_order="left"),
        pl.DataFrame(headlines, _OF_HEADLINE, orient="row"),
        evidence.charts,
        tuple(dict.fromkeys(evidence.remarks)),
    )


class _Series:
    """The runs of one instrument, role and stated method."""

    def __init__(self, evidence: Evidence, by_run: Mapping[int, dict[str, float]]) -> None:
        self._evidence, self._by_run = evidence, by_run
        headline = {name: meaning for name, (_, meaning) in evidence.known.items() if meaning.headline}
        self._headline = dict(
            sorted(
                headline.items(),
                key=lambda pair: (not counts_identifications(pair[1]), pair[1].name != "peptides", pair[0]),
            )
        )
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


def _opinions(evidence: Evidence) -> Iterator[tuple[int, Opinion]]:
    numbers = evidence.numbers.filter(~pl.col("accession").is_in(OF_INSTRUMENT))
    for part in evidence.runs.filter(pl.col("is_current") | pl.col("mark").is_not_null()).partition_by(
        "group"
    ):
        if part["mark"].drop_nulls().n_unique() < 2:
            continue
        part = part.sort("acquired_at", "run_id", nulls_last=True)
        _, values = as_matrix(part, numbers)
        is_marked = part["mark"].is_not_null()
        learner = Learner(Marked(part.filter(is_marked), values[is_marked.to_numpy()]), values)
        for run, own in zip(part.iter_rows(named=True), values, strict=True):
            if run["is_current"] and (opinion := learner.opinion(run, own)):
                yield run["run_id"], opinion


def _drifts(evidence: Evidence) -> dict[int, list[Reason]]:
    """The control charts' alerts, but for changes in a direction that is known to be good."""
    found = defaultdict(list)
    for change in evidence.charts.changes.filter("alert").iter_rows(named=True):
        meaning = evidence.known[change["metric"]][1]
        value, centre = change["value"], change["centre"]
        if {"low": value < centre, "high": value > centre, "far": abs(value) > abs(centre)}.get(
            meaning.bad, True
        ):
            found[change["run_id"]].append(
                Reason("warn", change_in_words(change, meaning), change["metric"], meaning.advice)
            )
    return found


def _verdict(
    run: dict[str, Any],
    standings: list[Standing],
    reasons: list[Reason],
    opinion: Opinion | None,
    drifts: list[Reason],
) -> tuple[Any, ...]:
    """A reason that is `idle` tells why a basis was silent, and a `note` is added to any verdict."""
    is_over_limit = any(
        each.verdict == "fail" and each not in [it.reason for it in standings] for each in reasons
    )
    if opinion and opinion.is_firm:
        verdict = "fail" if opinion.poor >= _POOR else "warn" if opinion.poor >= _DOUBTFUL else "pass"
        how = "it resembles" if verdict == "fail" else "it is somewhat like"
        text = (
            "it resembles runs marked good"
            if verdict == "pass"
            else f"{how} runs marked poor, such as {opinion.like}"
        )
        reasons.append(Reason(verdict, text))
    # Under a new method much changes, and that is no drift.
    if not standings or any(each.shortfall is not None for each in standings):
        named = {each.metric for each in reasons}
        reasons += [each for each in drifts if each.metric not in named][:2]
    verdict = min(
        (each.verdict for each in reasons if each.verdict in ORDER), key=ORDER.index, default="unknown"
    )
    kinds = {
        "fail": ("fail", "warn"),
        "warn": ("warn", "unknown"),
        "unknown": ("unknown", "idle"),
        "pass": ("pass",),
    }[verdict]
    told = [each for kind in kinds for each in reasons if each.verdict == kind][:3]
    score = _score(standings, opinion, verdict, is_over_limit)
    if run["mark"] and run["is_final"]:
        comment = f": {run['comment']}" if run["comment"] else ""
        verdict, score = ("fail", 1.0) if run["mark"] == "poor" else ("pass", 0.0)
        told = [
            Reason(verdict, f"the lab marked it {run['mark']}{comment}"),
            *(each for each in told if each.verdict == verdict == "fail"),
        ]
    texts = dict.fromkeys(
        each.text for each in (*told, *(each for each in reasons if each.verdict == "note"))
    )
    advice, metric = (
        next(filter(None, (getattr(each, key) for each in told)), None) for key in ("advice", "metric")
    )
    return (
        run["run_id"],
        verdict,
        score,
        "; ".join(texts),
        advice,
        metric,
        opinion and min(max(opinion.poor, 0), 1),
    )


def _score(
    standings: list[Standing], opinion: Opinion | None, verdict: str, is_over_limit: bool
) -> float | None:
    if is_over_limit:
        return 1.0
    shortfalls = [each.shortfall for each in standings if each.shortfall is not None]
    if not shortfalls and not opinion:
        return {"pass": 0.0, "warn": 0.3}.get(verdict)
    worst = max([0.0, *shortfalls])
    by_level = worst / (1 + worst)
    # The estimate overshoots 0 and 1 a little, and that still orders the runs.
    return min(max(0.1 + 0.6 * opinion.poor + 0.2 * by_level, 0.0), 1.0) if opinion else by_level
