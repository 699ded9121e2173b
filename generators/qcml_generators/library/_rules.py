"""The settings, by the step at which they act."""

from typing import NamedTuple

from qcml_generators._proteome import Proteome


class Admission(NamedTuple):
    """What decides whether a PSM is stored. All parts of one library share it. The names are the options'."""

    psm_fdr: float
    fragment_tolerance: float
    min_explained: float
    max_ppm: float
    replicates: int
    replicates_per_dataset: int


class Reading(NamedTuple):
    """What applies only to the searches that are added now."""

    score: str | None
    higher_is_better: bool | None
    collection: str | None
    small_search_space: bool
    proteome: Proteome | None


class Thresholds(NamedTuple):
    """What acts only on export, and so may change from one call to the next."""

    local_fdr: float
    window: int
    protein_fdr: float
