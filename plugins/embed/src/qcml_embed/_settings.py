"""The user's choices."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Settings:
    model: Path | None
    labels: Path | None
    fdr: float
    epochs: int
    references: int
    fragment_error: float
    simulated_pairs: bool
    radius: float | None
    neighbours: int
    seed: int
