"""The user's choices."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Settings:
    method: str | None
    controls: Sequence[str]
    fdr: float
    null_size: int
    max_permutations: int
    known: Path | None
    features: Path | None
    seed: int
