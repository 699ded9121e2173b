"""One column of a study's table of intensities."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from qcml_generators.id_based._results import quartiles
from qcml_generators.quant import _terms
from qcml_sdk import Identifications, Unavailable

_TOP_CONTAMINANTS = 5


@dataclass
class Sample:
    """A run, or an assay of mzTab."""

    label: str
    basis: str
    """What its features and intensities are. Only samples of one basis are compared."""
    keys: pl.Series
    """A hash for each feature that it has."""
    intensities: np.ndarray | None
    """Of those features; None where the file has identifications only."""
    run: Identifications | None = None
    """Where the sample is one whole run."""
    files: list[str] = field(default_factory=list)
    """The names by which an SDRF file may know it."""
    group: str | None = None
    are_areas: bool = False
    """Whether the intensities are known to be the areas of MS1 features."""
    are_ratios: bool = False
    is_multiplexed: bool = False
    contaminants: dict[str, float] | None = None
    """The intensity of each contaminant protein; None where the file marks none."""
    values: dict[str, Any] = field(default_factory=dict)
    """Its own metrics."""
    total: float = 0.0
    logs: np.ndarray | None = None
    """After `measure`, these take the place of the intensities, in half the memory."""

    def measure(self) -> None:
        """Adds the metrics that any sample with intensities has."""
        if self.intensities is None:
            return
        self.total, logs = float(self.intensities.sum()), np.log2(self.intensities)
        self.values[_terms.QUANTIFIED] = len(logs)
        if len(logs):
            self.values |= {} if self.are_ratios else {_terms.TOTAL: self.total}
            self.values[_terms.INTENSITIES] = quartiles(logs)
        self.logs, self.intensities = logs.astype(np.float32), None


def contaminant_values(amounts: dict[str, float], total: float) -> dict[str, Any]:
    top = sorted(amounts, key=lambda name: (-amounts[name], name))[:_TOP_CONTAMINANTS]
    table = {_terms.ACCESSION: top, _terms.FRACTION: [min(1.0, amounts[name] / total) for name in top]}
    share = min(1.0, sum(amounts.values()) / total)
    return dict(
        zip(
            _terms.CONTAMINANTS,
            (share, table if top else Unavailable("no contaminant has an intensity")),
            strict=True,
        )
    )


def contaminant_amounts(features: pl.DataFrame, marked: list[str]) -> dict[str, float]:
    """From the contaminants' `accessions` and `intensity`. Each goes by its first accession that is marked."""
    accessions = pl.col("accessions")
    first_marked = accessions.list.filter(pl.element().is_in(marked)).list.first()
    name = pl.coalesce(first_marked, accessions.list.first(), pl.lit("unnamed"))
    return dict(features.group_by(name).agg(pl.col("intensity").sum()).sort("accessions").rows())
