"""What runs are judged by."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

import qcml
import qcml_cv
from qcml.db import Limit
from qcml_generators.control_charts import Monitoring
from qcml_generators.verdicts import _limits

RUN_LENGTH = "MS:4000053"
OF_INSTRUMENT = ("QCTK:0006001", "QCTK:0006002", "QCTK:0006004")
"""Hundreds of readings that say little of a run's quality. The control charts follow them."""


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
