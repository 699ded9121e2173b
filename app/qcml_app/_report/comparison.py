"""Many runs side by side: their numbers, outlier scores and projections."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from scipy.stats import rankdata

import qcml
import qcml_cv
from qcml._core import as_utc
from qcml_app._report.details import Terms
from qcml_app._report.shapes import compact
from qcml_generators.outliers import score_runs
from qcml_sdk import NotApplicable, metric_numbers

_MOST_CELLS = 300_000
_MOST_EXPLAINED, _MOST_FOR_TSNE, _TRENDS = 40, 5000, 4
_TELLING = ("MS:1003250", "MS:1003251", "MS:4000060", "QCTK:0002005", "MS:4000051", "MS:4000059")


def compare(
    runs: Sequence[qcml.Run], terms: Terms, changed: Sequence[str], remarks: list[str]
) -> dict[str, Any] | None:
    """`changed` are the metrics whose trends are shown first."""
    numbers = metric_numbers(runs).filter(pl.col("accession") != "QCTK:0006002")
    if len(runs) < 2 or numbers.is_empty():
        return None
    listed = numbers.group_by("metric", maintain_order=True).agg(
        pl.col("accession").first(), varies=pl.col("value").n_unique() > 1
    )
    listed = listed.sort(
        pl.col("metric").is_in(list(changed)), "varies", descending=True, maintain_order=True
    )
    if listed.height > (most := max(_MOST_CELLS // len(runs), 20)):
        remarks.append(f"The table, heat map and trends show {most:,} of {listed.height:,} metrics.")
        listed = listed.head(most)
    cells = numbers.join(listed.select("metric").with_row_index("column"), "metric")
    values = np.full((len(runs), listed.height), np.nan)
    values[cells["run"].to_numpy(), cells["column"].to_numpy()] = cells["value"].to_numpy()
    names, instruments = listed["metric"].to_list(), [run.instrument for run in runs]
    order = {name: n for n, name in enumerate(dict.fromkeys(instruments))}
    groups = np.array([order[name] for name in instruments])
    centre, spread = np.stack([_usual(values[groups == group]) for group in order.values()], axis=1)
    described = [
        {
            "label": run.label,
            "instrument": name,
            "group": order[name],
            "time": (time := run.acquired) and as_utc(time).isoformat(timespec="seconds"),
        }
        for run, name in zip(runs, instruments, strict=True)
    ]
    definitions = {each.accession: each.definition for run in runs for each in run.metrics if each.definition}
    plain = [qcml_cv.meaning(term, name, definitions.get(term, "")) for name, term, _ in listed.iter_rows()]
    z = np.nan_to_num((values - centre[groups]) / spread[groups])
    verdicts = _outliers(runs, groups, z, names, [each.name for each in plain])
    meanings = {
        metric.accession: terms.listed[terms.number(metric)] for run in runs for metric in run.metrics
    }
    metrics = [
        {
            "name": name,
            "plain": plain[n].name,
            "group": plain[n].group,
            "headline": plain[n].headline,
            "unit": meanings[accession]["unit"] or plain[n].unit,
            "about": f"{meanings[accession]['about']} {plain[n].advice}".strip(),
            "values": compact(values[:, n].tolist()),
            "centre": compact(centre[:, n].tolist()),
            "spread": compact(spread[:, n].tolist()) if varies else None,
        }
        for n, (name, accession, varies) in enumerate(listed.iter_rows())
    ]
    accessions = listed["accession"].to_list()
    leading = [
        *(names.index(each) for each in changed[:2] if each in names),
        *(accessions.index(each) for each in _TELLING if each in accessions),
        *(n for n, each in enumerate(plain) if each.headline),
    ]
    return {
        "runs": [run | verdict for run, verdict in zip(described, verdicts, strict=True)],
        "metrics": metrics,
        "projections": _projections(values[:, listed["varies"].to_numpy()], remarks),
        "leading": list(dict.fromkeys([*leading, *range(len(names))]))[:_TRENDS],
    }


def _usual(values: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # an instrument may lack a metric
        low, median, high = np.nanquantile(values, [0.25, 0.5, 0.75], axis=0)
        spread = np.where(high > low, (high - low) / 1.349, np.nanstd(values, axis=0))
    return np.nan_to_num([median, np.where(spread > 0, spread, 1)])


def _outliers(
    runs: Sequence[qcml.Run], groups: Any, z: Any, names: list[str], plain: list[str]
) -> list[dict[str, Any]]:
    """Scored within each instrument. Subspaces take time, so all but the worst are explained by their furthest metrics."""
    verdicts: list[dict[str, Any]] = [{"score": None, "outlier": False, "why": None} for _ in runs]
    for group in np.unique(groups):
        rows = np.flatnonzero(groups == group).tolist()
        own = [runs[row] for row in rows]
        try:
            scored = score_runs(own, explain=False)
        except NotApplicable:
            continue
        worst = scored.frame["score"].top_k(max(_MOST_EXPLAINED * len(own) // len(runs), 3) + 1).to_list()
        explained = (
            score_runs(own, threshold=max(scored.threshold, min(worst)))
            if scored.frame["outlier"].any()
            else scored
        )
        texts = explained.frame["explanation"]
        for row, score, is_outlier, text in zip(
            rows, scored.frame["score"], scored.frame["outlier"], texts, strict=True
        ):
            furthest = (
                f"{plain[n]} is {'high' if z[row, n] > 0 else 'low'}" for n in np.argsort(-np.abs(z[row]))[:3]
            )
            verdicts[row] = {
                "score": compact(score),
                "outlier": is_outlier,
                "why": (_in_plain_words(text, names, plain) if text else "; ".join(furthest))
                if is_outlier
                else None,
            }
    return verdicts


def _in_plain_words(text: str, names: list[str], plain: list[str]) -> str:
    by_name = dict(zip(names, plain, strict=True))
    parts = (part.rpartition(" is ") for part in text.split("; "))
    return "; ".join(by_name.get(name, name) + verb + rest for name, verb, rest in parts)


def _projections(values: Any, remarks: list[str]) -> list[dict[str, Any]]:
    """Of ranks, so that no metric's unit or tail dominates."""
    count = len(values)
    if count < 3 or values.shape[1] < 2:
        return []
    ranks = rankdata(values, axis=0, nan_policy="omit")
    ranks = np.nan_to_num((ranks - np.nanmean(ranks, axis=0)) / np.isfinite(ranks).sum(axis=0))
    left, singular, _ = np.linalg.svd(ranks, full_matrices=False)
    scores, shares = left * singular, singular**2 / (singular**2).sum()
    found = [
        (
            "PCA",
            "The two directions in which the ranked metrics vary most.",
            [f"PC{n + 1} ({shares[n]:.0%})" for n in range(2)],
            scores,
        )
    ]
    if count > _MOST_FOR_TSNE:
        remarks.append(f"t-SNE is drawn for up to {_MOST_FOR_TSNE:,} runs.")
    elif count >= 10:
        from sklearn.manifold import TSNE

        places = TSNE(perplexity=min(30, (count - 1) / 3), max_iter=500, random_state=0).fit_transform(
            scores[:, :30]
        )
        found.append(
            (
                "t-SNE",
                "Runs that are alike lie together. Distances between clusters mean little.",
                ["", ""],
                places,
            )
        )
    return [
        {
            "name": name,
            "about": about,
            "axes": axes,
            "x": compact(places[:, 0].tolist()),
            "y": compact(places[:, 1].tolist()),
        }
        for name, about, axes, places in found
    ]
