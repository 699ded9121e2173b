"""From the inputs to the embeddings, the communities and their metrics."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from qcml_embed import _terms as terms
from qcml_embed._communities import by_one_percent_rule, hubs, neighbour_graph, purity
from qcml_embed._features import Floats, Numbers, fragment_bins
from qcml_embed._model import Model, read_model
from qcml_embed._pairs import near_pairs, roc_area
from qcml_embed._propagation import community_table
from qcml_embed._reading import Collection, read_collection
from qcml_embed._settings import Settings
from qcml_embed._training import train
from qcml_sdk import File, Remark, Table, Unavailable, Workers

_LEAST_SEQUENCES_FOR_RULE, _LEAST_PAIRS_OF_A_KIND, _MOST_JUDGED_PAIRS = 20, 5, 200_000


def analyse(paths: list[Path], settings: Settings, workers: Workers) -> Iterator[Any]:
    model = read_model(settings.model) if settings.model else None
    remarks: list[str] = []
    collection = read_collection(paths, settings, remarks)
    yield from map(Remark, remarks)
    if model is None:
        model, areas, losses, summary = train(collection, settings, workers)
        yield Remark(summary)
        yield terms.rows_of(terms.TRAINING, list(range(1, len(areas) + 1)), areas, losses)
    embedded = model.embed(collection.ions)
    points = embedded.astype(np.float64)
    yield terms.EMBEDDED, len(points)
    yield terms.IDENTIFIED, collection.table["sequence"].count()
    yield from _judged(collection, model, points)
    radius = yield from _communities(collection.table, points, model, settings)
    coordinates = pl.DataFrame(embedded, [f"e{n}" for n in range(1, embedded.shape[1] + 1)], orient="row")
    yield Table(
        "embeddings", collection.table.select("run", "spectrum").hstack(coordinates), main=radius is None
    )
    if not settings.model:
        yield File("embedder.npz", replace(model, radius=radius).write)


def _judged(collection: Collection, model: Model, points: Floats) -> Iterator[Any]:
    """The embedding beside two plain measures, on sequences that the model has not seen."""
    table = collection.table
    rows = np.flatnonzero(table["sequence"].is_not_null().to_numpy())
    pairs = near_pairs(table, rows[~model.has_seen(table["sequence"].gather(rows))])
    pairs = pairs.take(np.arange(0, len(pairs.left), 1 + len(pairs.left) // _MOST_JUDGED_PAIRS))
    same, other = int(pairs.is_same.sum()), int((~pairs.is_same).sum())
    yield {terms.SAME_PAIRS: same, terms.OTHER_PAIRS: other}
    if min(same, other) < _LEAST_PAIRS_OF_A_KIND:
        reason = f"the model could not be judged: of peptides new to it, {same:,} pairs are of one and {other:,} of two"
        yield terms.PAIR_AUC, Unavailable(f"{reason}, and each kind needs {_LEAST_PAIRS_OF_A_KIND}")
        return
    bins = fragment_bins(collection.ions.peaks)
    measures = {
        "embedded distance": pairs.distances(points),
        "cosine of binned square roots": -bins[pairs.left].multiply(bins[pairs.right]).sum(axis=1),
        "mass difference": pairs.distances(table["mass"].to_numpy()[:, None]),
    }
    areas = [roc_area(distances, pairs.is_same) for distances in measures.values()]
    yield terms.rows_of(terms.PAIR_AUC, list(measures), areas)
    yield Remark(
        f"on held-out peptides the pair AUC is {areas[0]:.3f}, and that of the plain cosine {areas[1]:.3f}"
    )


def _communities(
    spectra: pl.DataFrame, points: Floats, model: Model, settings: Settings
) -> Generator[Any, None, float | None]:
    """Yields the metrics and the table, and returns the radius."""
    sequences = spectra["sequence"].rank("dense").fill_null(0).to_numpy().astype(np.int64)
    found = yield from _radius_and_hubs(points, sequences, model, settings)
    if isinstance(found, Unavailable):
        yield dict.fromkeys(terms.OF_COMMUNITIES, found)
        return None
    radius, hub = found
    table = community_table(spectra, points, hub)
    identified, mixed = purity(hub, sequences)
    yield terms.RADIUS, radius
    yield terms.COMMUNITIES, table.filter(role="hub").height
    yield (
        terms.MIXED,
        mixed / identified if identified else Unavailable("no community has an identified spectrum"),
    )
    yield terms.PROPAGATED, table["propagated_peptidoform"].count()
    yield Table("communities", table, main=True)
    return radius


def _radius_and_hubs(
    points: Floats, sequences: Numbers, model: Model, settings: Settings
) -> Generator[Remark, None, tuple[float, Numbers] | Unavailable]:
    if settings.radius is None and sequences.max() >= _LEAST_SEQUENCES_FOR_RULE:
        found = by_one_percent_rule(points, sequences, settings.neighbours)
        return found or Unavailable("every radius mixes over 1% of the identified communities; give --radius")
    radius = settings.radius or model.radius
    if radius is None:
        return Unavailable(
            f"the 1% rule needs {_LEAST_SEQUENCES_FOR_RULE} identified sequences; give --radius"
        )
    if settings.radius is None:
        yield Remark(
            "too few sequences are identified for the 1% rule, so the radius saved with the model is used"
        )
    return radius, hubs(neighbour_graph(points, radius, settings.neighbours), radius)
