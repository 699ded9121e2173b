"""A learnt embedding of MS2 spectra, and communities in it, after the method GLEAMS (May, 2018)."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from qcml_embed._settings import Settings
from qcml_embed._terms import EMITTED
from qcml_sdk import Workers, generator

__all__ = ["embed"]


@generator(emits=EMITTED, version="0.1.0", scope="set")
def embed(
    sources: list[str],
    workers: Workers,
    model: Annotated[Path | None, "A saved embedder.npz. Without it, a model is trained."] = None,
    labels: Annotated[Path | None, "A table of run, scan or spectrum, and peptide."] = None,
    fdr: Annotated[float, Field(ge=0, le=1), "The FDR at which search results are accepted."] = 0.01,
    epochs: Annotated[int, Field(ge=1), "The passes over the training pairs."] = 60,
    references: Annotated[int, Field(ge=4, le=5000), "The reference spectra of a new model."] = 500,
    fragment_error: Annotated[
        float,
        Field(gt=0, le=1),
        "For a new model: the fragments' standard error in m/z; 0.2 for an ion trap.",
    ] = 0.01,
    simulated_pairs: Annotated[bool, "Train also on simulated spectra of each peptide and a decoy."] = True,
    radius: Annotated[
        float | None, Field(gt=0, allow_inf_nan=False), "A community's radius. Default: by the 1% rule."
    ] = None,
    neighbours: Annotated[int, Field(ge=1), "The most neighbours of a spectrum."] = 1000,
    seed: Annotated[int, Field(ge=0), "Fixes all random draws."] = 0,
) -> Iterator[Any]:
    """Embed MS2 spectra with a network trained on identified ones, and find communities of one peptide.

    Args:
        sources: Spectra files, and their search results.
        workers: Shows the progress of the training.
        model: A saved model. Without it, one is trained on the identified spectra.
        labels: Identifications as a plain table.
        fdr: The FDR at which search results are accepted.
        epochs: The passes over the training pairs.
        references: The number of reference spectra of a new model.
        fragment_error: The width of the blur in a new model's comparison with its reference spectra.
        simulated_pairs: Whether training also uses simulated spectra.
        radius: A community's radius. By default it leaves 1% of the identified communities mixed.
        neighbours: The most neighbours of a spectrum.
        seed: Fixes all random draws.

    Yields:
        The metrics, the tables `communities` and `embeddings`, and after training the file `embedder.npz`.

    Raises:
        qcml.ReadError: A file is faulty, or identifications do not fit the spectra.
        qcml.UsageError: There is no model, and too little to train one on.
    """
    from qcml_embed._analysis import analyse

    settings = Settings(
        model=model,
        labels=labels,
        fdr=fdr,
        epochs=epochs,
        references=references,
        fragment_error=fragment_error,
        simulated_pairs=simulated_pairs,
        radius=radius,
        neighbours=neighbours,
        seed=seed,
    )
    yield from analyse([Path(each) for each in sources], settings, workers)
