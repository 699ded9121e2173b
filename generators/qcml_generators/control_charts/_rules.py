"""How the limits are set."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from fnmatch import fnmatchcase

import polars as pl

import qcml
from qcml_sdk.times import as_utc, parse_moment


@dataclass(frozen=True, kw_only=True)
class Rules:
    """How control charts choose their baseline, metrics and limits.

    Raises:
        qcml.UsageError: If `false_alarms` or `top` is out of range, or a guide set is combined with `restart`.
    """

    guide: str | None = None
    """The labels of the runs that set the limits; `*` stands for anything."""
    guide_since: str | None = None
    """The ISO date on which the guide set starts."""
    guide_until: str | None = None
    """The ISO date on which the guide set ends. Without a guide set, limits come from each run's history."""
    restart: bool = False
    """Whether the history starts anew at each maintenance event."""
    by: str = "role"
    """The annotation whose values are followed apart, such as QC samples and blanks."""
    metrics: Sequence[str] = ()
    """Accessions, or parts of names. By default, all but the tune method."""
    false_alarms: float = 0.05
    """The share of usual runs that may get an alert, over all metrics together."""
    top: int = 5
    """The number of changed metrics to list for each run."""

    def __post_init__(self) -> None:
        if not 0 < self.false_alarms <= 0.5 or self.top < 1:
            raise qcml.UsageError("--false-alarms is above 0 and at most 0.5, and --top is at least 1")
        if self._has_guide and self.restart:
            raise qcml.UsageError(
                "a guide set fixes the limits, so they cannot also restart at a maintenance"
            )

    @property
    def _has_guide(self) -> bool:
        return bool(self.guide or self.guide_since or self.guide_until)

    def _is_guide(self, runs: pl.DataFrame) -> pl.Expr:
        tests = [pl.lit(self._has_guide)]
        if self.guide:
            tests.append(
                pl.col("run").is_in(
                    [each for each in runs["run"] if fnmatchcase(each, self.guide.replace("[", "[[]"))]
                )
            )
        if self.guide_since:
            tests.append(pl.col("acquired_at") >= as_utc(parse_moment(self.guide_since)))
        if self.guide_until:
            whole_day = timedelta(days=1, microseconds=-1) * (len(self.guide_until.strip()) <= 10)
            tests.append(pl.col("acquired_at") <= as_utc(parse_moment(self.guide_until)) + whole_day)
        return pl.all_horizontal(tests).fill_null(False)
