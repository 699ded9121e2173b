"""Quality metrics of quantification: within each run, and between the runs or assays of a study."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from qcml.chemistry import CONTAMINANT_ACCESSION
from qcml_generators.quant import _terms
from qcml_sdk import generator

__all__ = ["quant"]


@generator(name="quant", version="1.0.0", scope="set", emits=_terms.ALL)
def quant(
    sources: list[str],
    fdr: Annotated[float, "Accept PSMs or precursors up to this q-value."] = 0.01,
    sdrf: Annotated[Path | None, "An SDRF file, whose factor values group the runs."] = None,
    normalise: Annotated[bool, "Take each sample's median ratio off before the CVs and the PCA."] = False,
    contaminant_pattern: Annotated[str, "A regular expression that finds contaminants' accessions."] = (
        CONTAMINANT_ACCESSION
    ),
) -> Iterator[Any]:
    """Intensities, missing values, CVs, correlation, PCA, contaminants, matches between runs and isobaric labels."""
    from qcml_generators.quant._study import metrics

    yield from metrics(sources, fdr, sdrf, normalise, contaminant_pattern)
