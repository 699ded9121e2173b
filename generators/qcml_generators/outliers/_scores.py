"""Scores a set of runs by either method."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

import qcml

if TYPE_CHECKING:
    import polars as pl

    from qcml_generators.outliers._values import Floats, Values

Method = Literal["rank", "loop"]
_TOO_MANY = "over a third of the runs are outliers; if the set mixes instruments or methods, score each apart"


@dataclass(frozen=True, eq=False)
class RunScores:
    """What `score_runs` found."""

    frame: "pl.DataFrame"
    """A row per run, in their order: `run`, `score`, `outlier` and `explanation` (null unless it is an outlier)."""
    threshold: float
    """An outlier scores above this."""
    metrics: list[str]
    """The names of the metrics that were kept."""
    matrix: "Floats"
    """The preprocessed values, a row per run and a column per kept metric. All are finite."""
    subspaces: dict[int, list[str]]
    """The metrics in each explanation, by the outlier's row."""
    remarks: list[str]
    """What had to be assumed."""


def score_runs(
    runs: qcml.Document | Iterable[qcml.Quality],
    *,
    method: Method = "rank",
    neighbours: int = 50,
    threshold: float | None = None,
    seed: int = 0,
    explain: bool = True,
) -> RunScores:
    """Score each run by how far it lies from similar runs, and name the metrics that set the outliers apart.

    Args:
        runs: A document or its runs.
        method: `rank`, or `loop` for the analysis of Bittremieux et al. (2016).
        neighbours: The number of similar runs to compare with. It is lowered where there are few runs.
        threshold: An outlier scores above it. By default, it is chosen from the scores.
        seed: The seed of the explanations. The scores do not depend on it.
        explain: Whether to explain the outliers.

    Returns:
        The scores and explanations.

    Raises:
        qcml_sdk.NotApplicable: For fewer than 5 runs, or if no metric varies.
        qcml.UsageError: If the method is unknown, or a number is out of range.
    """
    from qcml_generators.outliers._values import Values

    values = Values.of(runs.runs if isinstance(runs, qcml.Document) else list(runs))
    return score_values(values, method, neighbours, threshold, seed, explain)


def score_values(
    values: "Values", method: Method, neighbours: int, threshold: float | None, seed: int, explain: bool
) -> RunScores:
    import polars as pl

    from qcml_generators.outliers._explanations import explanations
    from qcml_generators.outliers._loop import score_by_loop
    from qcml_generators.outliers._rank import score_by_rank

    _check(method, neighbours, threshold, seed)
    scored = (score_by_loop if method == "loop" else score_by_rank)(values, neighbours)
    threshold = scored.threshold if threshold is None else threshold
    is_outlier = scored.scores > threshold
    texts: list[str | None] = [None] * len(values.runs)
    subspaces = {}
    for run, names, text in explanations(scored, is_outlier.nonzero()[0].tolist(), seed) if explain else ():
        subspaces[run], texts[run] = names, text
    frame = pl.DataFrame(
        {"run": values.runs, "score": scored.scores, "outlier": is_outlier, "explanation": texts},
        {"run": pl.String, "score": pl.Float64, "outlier": pl.Boolean, "explanation": pl.String},
    )
    remarks = [*scored.remarks, _TOO_MANY] if is_outlier.mean() > 1 / 3 else scored.remarks
    return RunScores(frame, threshold, scored.kept.metrics, scored.matrix, subspaces, remarks)


def _check(method: str, neighbours: int, threshold: float | None, seed: int) -> None:
    if method not in get_args(Method):
        raise qcml.UsageError(f'the method is {" or ".join(get_args(Method))}, not "{method}"')
    if neighbours < 1:
        raise qcml.UsageError(f"neighbours is {neighbours}; it must be 1 or more")
    if threshold is not None and not math.isfinite(threshold):
        raise qcml.UsageError(f"threshold is {threshold}; it must be a finite number")
    if not 0 <= seed < 2**32:
        raise qcml.UsageError(f"seed is {seed}; it must be from 0 to {2**32 - 1}")
