"""Joins limits, the good level, marks and the control charts into one verdict."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from qcml_generators.control_charts import Monitoring
from qcml_generators.control_charts._monitor import OF_RUN, SERIES, as_matrix, change_in_words
from qcml_generators.verdicts import _limits
from qcml_generators.verdicts._evidence import OF_INSTRUMENT, Evidence, followed
from qcml_generators.verdicts._learning import Learner, Marked, Opinion
from qcml_generators.verdicts._level import Standing
from qcml_generators.verdicts._series import Series
from qcml_generators.verdicts._words import ORDER, Reason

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
    """The verdicts on runs. The frames are joined by `run_id`."""

    runs: pl.DataFrame
    """A row per run: `run`, `instrument`, `group`, `acquired_at`, `verdict`, `score` (higher is worse), `reason`,
    `advice`, the `metric` most at fault, the lab's `mark`, and `like_poor`, which is learnt from the other marks."""
    headlines: pl.DataFrame
    """A row per run and headline number: `metric`, `name`, `unit`, `value`, the usual `low` and `high`, `verdict`."""
    charts: Monitoring
    """The control charts of the same runs."""
    remarks: tuple[str, ...]
    """What had to be assumed, or could not be checked."""
    silent: tuple[dict[str, Any], ...] = ()
    """The `instrument`, `last` time and `reason` of each instrument whose runs have stopped coming."""

    def worth_marking(self, count: int = 5) -> pl.DataFrame:
        """Choose the unmarked runs whose marks would improve the verdicts most.

        Args:
            count: The largest number of runs to give.

        Returns:
            Rows of `runs`: the most doubtful ones, or, while there are few marks, the worst and the best.
        """
        place = pl.col("score").rank("ordinal").over("instrument") - 1
        from_an_end = pl.min_horizontal(place, pl.col("score").count().over("instrument") - 1 - place)
        certainty = pl.coalesce((pl.col("like_poor") - _POOR).abs(), (from_an_end + 1) / 10)
        unmarked = self.runs.filter(pl.col("mark").is_null(), pl.col("score").is_not_null())
        return unmarked.sort(certainty, "run_id", descending=[False, True]).head(count)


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
        for run, standings, reasons in Series(evidence, by_run).judge(part):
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
    by_subject: dict[str, Reason] = {}
    for each in (each for kind in kinds for each in reasons if each.verdict == kind):
        by_subject.setdefault(each.metric or each.text, each)
    told = list(by_subject.values())[:3]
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
