"""Trains a model on the identified spectra, and keeps its best epoch."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from qcml import UsageError
from qcml.chemistry import peptide_masses
from qcml.spectra import PackedPeaks
from qcml_embed._features import Encoded, Ions, Numbers
from qcml_embed._ladders import ladders
from qcml_embed._model import Model, digests
from qcml_embed._network import Learner, embeddings, first_weights
from qcml_embed._pairs import Pairs, near_pairs, roc_area
from qcml_embed._reading import Collection
from qcml_embed._settings import Settings
from qcml_sdk import Workers

_LEAST_SEQUENCES, _PAIRS_PER_STEP, _ALPHA = 20, 32, 14
_PEPTIDE_MASS_STEP = 1.0005


class Trained(NamedTuple):
    model: Model
    areas: list[float]
    losses: list[float]
    summary: str


class _Material(NamedTuple):
    """Real spectra, followed by simulated ones."""

    encoded: Encoded
    real_count: int
    real: Pairs
    simulated: list[Pairs]

    def epoch(self, rng: np.random.Generator) -> Pairs:
        """A peptide with many spectra has very many pairs, so each kind gives at most one per real spectrum."""
        kinds = (np.flatnonzero(self.real.is_same == is_same) for is_same in (True, False))
        drawn = [self.real.take(rng.permutation(rows)[: self.real_count]) for rows in kinds]
        return Pairs.joined(drawn + self.simulated)


def train(collection: Collection, settings: Settings, workers: Workers) -> Trained:
    rng = np.random.default_rng(settings.seed)
    training_rows, validation_rows = _split(collection.table, rng)
    references = collection.ions.peaks.take(rng.permutation(training_rows)[: settings.references])
    training = _material(collection, training_rows, references, settings, rng)
    validation = _material(collection, validation_rows, references, settings, rng)
    checked = validation.epoch(rng)
    if not checked.has_both_kinds or not training.epoch(rng).has_both_kinds:
        advice = "give more runs" if settings.simulated_pairs else "give more runs, or allow simulated pairs"
        raise UsageError(f"too few identified spectra lie within 0.2 Da of each other to train on; {advice}")

    learner = Learner(first_weights(len(references), rng))
    best, areas, losses = learner.weights, list[float](), []
    for epoch in range(1, settings.epochs + 1):
        losses.append(_learn_epoch(learner, training, rng))
        weights = learner.weights
        area = roc_area(checked.distances(embeddings(weights, validation.encoded)), checked.is_same, _ALPHA)
        if area >= max(areas, default=0):
            best, best_epoch = weights, epoch
        areas.append(area)
        workers.progress(epoch, settings.epochs)
    seen = collection.table["sequence"].gather(np.concatenate([training_rows, validation_rows])).unique()
    model = Model(best, references, settings.fragment_error, np.sort(digests(seen)))
    summary = (
        f"trained on {len(training_rows):,} spectra with {len(training.real.left):,} real pairs "
        f"and {len(references):,} references; {len(validation_rows):,} other spectra chose epoch {best_epoch}"
    )
    return Trained(model, areas, losses, summary)


def _split(table: pl.DataFrame, rng: np.random.Generator) -> tuple[Numbers, Numbers]:
    """Three fifths for training and one for validation. The last is left for judging the model.

    Sequences of one nominal mass stay together, or hardly a pair of two peptides would lie within one part.
    """
    rows = np.flatnonzero(table["sequence"].is_not_null().to_numpy())
    sequences = table["sequence"].gather(rows)
    nominal = (peptide_masses(sequences).fill_nan(0) / _PEPTIDE_MASS_STEP).round().to_numpy()
    masses, group = np.unique(nominal, return_inverse=True)
    if sequences.n_unique() < _LEAST_SEQUENCES or len(masses) < 10:
        raise UsageError(
            f"training needs identified spectra of at least {_LEAST_SEQUENCES} sequences of various masses, and there "
            f"are {sequences.n_unique()}; give search results, --labels or a --model"
        )
    fifth = rng.permutation(len(masses))[group] % 5
    return rows[fifth < 3], rows[fifth == 3]


def _material(
    collection: Collection,
    rows: Numbers,
    references: PackedPeaks,
    settings: Settings,
    rng: np.random.Generator,
) -> _Material:
    table, real = collection.table[rows], collection.ions.take(rows)
    mz, charges, peaks = list(real.mz), list(real.charge), [real.peaks[row] for row in range(len(rows))]
    origins = []
    for row, (peptidoform, mass, charge) in enumerate(
        table.select("peptidoform", "mass", "charge").iter_rows()
    ):
        if settings.simulated_pairs and (made := ladders(peptidoform, mass, charge, rng)):
            origins.append(row)
            mz += [made.mz] * 2
            charges += [charge] * 2
            peaks += [made.target, made.decoy]
    origin = np.array(origins, np.int64)
    target = len(rows) + 2 * np.arange(len(origin))
    same = np.ones(len(origin), bool)
    # The third kind keeps the network from merely telling real spectra from simulated ones.
    simulated = [
        Pairs(origin, target, same),
        Pairs(origin, target + 1, ~same),
        Pairs(target, target + 1, ~same),
    ]
    ions = Ions(np.array(mz), np.array(charges), PackedPeaks.of(peaks))
    encoded = Encoded(ions, references, settings.fragment_error)
    return _Material(encoded, len(rows), near_pairs(table, np.arange(len(rows))), simulated)


def _learn_epoch(learner: Learner, material: _Material, rng: np.random.Generator) -> float:
    pairs = material.epoch(rng)
    steps = math.ceil(len(pairs.left) / _PAIRS_PER_STEP)
    losses = []
    # The last step is filled up with the first pairs, since steps of one size are compiled once.
    for rows in np.resize(rng.permutation(len(pairs.left)), (steps, _PAIRS_PER_STEP)):
        left, right, is_same = pairs.take(rows)
        losses.append(learner.learn(material.encoded.batch(np.concatenate([left, right])), is_same))
    return float(np.mean(losses))
