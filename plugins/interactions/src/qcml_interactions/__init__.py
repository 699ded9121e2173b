"""Scores for protein interactions from affinity purifications, after Spotlite (Goldfarb, 2019)."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from qcml_interactions._settings import Settings
from qcml_interactions._terms import EMITTED
from qcml_sdk import FileType, Workers, generator

__all__ = ["interactions"]


@generator(emits=EMITTED, version="0.1.0", scope="set")
def interactions(
    sources: Annotated[list[str], FileType("SAINT input file", ".dat")],
    workers: Workers,
    method: Annotated[
        Literal["saint", "comppass", "hgscore"] | None,
        "The score that gets p-values. Default: saint with controls, or else comppass.",
    ] = None,
    control: Annotated[Sequence[str], "A bait whose runs are controls. Repeatable."] = (),
    fdr: Annotated[float, Field(gt=0, lt=1), "The FDR at which pairs are accepted."] = 0.05,
    null_size: Annotated[int, Field(ge=0), "Simulated scores per observed pair; 0 for no p-values."] = 200,
    max_permutations: Annotated[int, Field(ge=1), "The most data sets that are simulated."] = 5000,
    known: Annotated[Path | None, "A table of pairs that are known to interact."] = None,
    features: Annotated[Path | None, "A table of pairs with indirect evidence. Needs --known."] = None,
    seed: Annotated[int, Field(ge=0), "Fixes all random draws."] = 0,
) -> Iterator[Any]:
    """Score bait-prey pairs from spectral counts by CompPASS, HGSCore and SAINT, with permutation p-values.

    Args:
        sources: One table, or SAINT's files of interactions, baits and preys in any order.
        workers: They share the permutations.
        method: The score that gets p-values.
        control: Baits whose runs are controls, beside those that the files mark.
        fdr: The FDR at which pairs are accepted.
        null_size: Simulated scores per observed pair.
        max_permutations: The most data sets that are simulated.
        known: A table whose first two columns name proteins that interact.
        features: A table with two columns of proteins, and a column for each kind of evidence.
        seed: Fixes all random draws.

    Yields:
        The metrics, the table `interactions` and, with `features`, the table `coefficients`.

    Raises:
        qcml.ReadError: A file is faulty, or the files contradict each other.
        qcml.UsageError: The options do not fit the data.
    """
    from qcml_interactions._analysis import analyse

    settings = Settings(
        method=method,
        controls=control,
        fdr=fdr,
        null_size=null_size,
        max_permutations=max_permutations,
        known=known,
        features=features,
        seed=seed,
    )
    yield from analyse([Path(each) for each in sources], settings, workers)
