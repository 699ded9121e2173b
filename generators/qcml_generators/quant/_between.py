"""Metrics that compare the samples. Those of a single sample are added to its values."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from qcml_generators.id_based._results import described, quartiles, unavailable
from qcml_generators.quant import _terms
from qcml_generators.quant._matrix import FEWEST_SHARED, Matrix, principal_components
from qcml_generators.quant._sample import Sample
from qcml_sdk import Remark, Table, Unavailable

OF_PRESENCE = (_terms.MISSING, _terms.COMPLETE, _terms.OVERLAP)
_OF_VARIATION = (_terms.CV, _terms.CV_TABLE)
_OF_PCA = (_terms.PCA, _terms.EXPLAINED)
OF_INTENSITIES = (*_OF_VARIATION, _terms.CORRELATION, _terms.CORRELATIONS, *_OF_PCA)
_MOST_IN_A_MATRIX = 200


def presence(samples: list[Sample], matrix: Matrix) -> Iterator[Any]:
    features = len(matrix.counts)
    for sample in samples:
        sample.values[_terms.MISSING] = 1 - len(sample.keys) / features
    counts = np.bincount(matrix.counts, minlength=len(samples) + 1)[1:]
    table = {
        _terms.SAMPLES: list(range(1, len(samples) + 1)),
        _terms.COUNT: counts.tolist(),
        _terms.FRACTION: (counts / features).tolist(),
    }
    missing = 1 - float(matrix.counts.sum()) / matrix.logs.size
    yield from zip(OF_PRESENCE, (missing, float(counts[-1] / features), table), strict=True)


def intensities(samples: list[Sample], matrix: Matrix, normalise: bool) -> Iterator[Any]:
    yield from _correlation(samples, matrix.correlations())
    centred, offsets = matrix.complete(), np.zeros(len(samples))
    too_few = f"under {FEWEST_SHARED} features are in all samples"
    if centred is None:
        yield from unavailable((*_OF_PCA, _terms.RATIO, *_OF_VARIATION * normalise), too_few)
        if not normalise:
            yield from _variation(samples, matrix, offsets)
        return
    ratios = np.median(centred, axis=1)
    for sample, ratio in zip(samples, ratios, strict=True):
        sample.values[_terms.RATIO] = float(ratio)
    if normalise:
        offsets = ratios
        centred = centred - (ratios - ratios.mean())[:, None]
    yield from _variation(samples, matrix, offsets)
    yield from _pca(samples, centred, are_areas=not normalise and all(each.are_areas for each in samples))


def _correlation(samples: list[Sample], found: np.ndarray) -> Iterator[Any]:
    others = np.where(np.eye(len(found), dtype=bool), np.nan, found)
    if np.isnan(others).all():
        reason = f"no two samples share {FEWEST_SHARED} features whose intensities vary"
        yield from unavailable((_terms.CORRELATION, _terms.CORRELATIONS), reason)
        return
    for sample, row in zip(samples, others, strict=True):
        if not np.isnan(row).all():
            sample.values[_terms.CORRELATION] = float(np.nanmedian(row))
    yield _terms.CORRELATION, float(np.nanmedian(others))
    labels = pl.Series([each.label for each in samples])
    first, second = np.triu_indices(len(samples), 1)
    pairs = {
        "sample": labels.gather(first),
        "other": labels.gather(second),
        "correlation": found[first, second],
    }
    yield Table("correlations", pl.DataFrame(pairs).fill_nan(None))
    if np.isnan(found).any():
        yield (
            _terms.CORRELATIONS,
            Unavailable("some samples share too few features; --tables writes the other pairs"),
        )
    elif len(samples) > _MOST_IN_A_MATRIX:
        yield (
            _terms.CORRELATIONS,
            Unavailable(f"there are over {_MOST_IN_A_MATRIX} samples; --tables writes all pairs"),
        )
    else:
        yield _terms.CORRELATIONS, found.round(6).tolist()


def _variation(samples: list[Sample], matrix: Matrix, offsets: np.ndarray) -> Iterator[Any]:
    if any(each.is_multiplexed for each in samples):
        yield from unavailable(_OF_VARIATION, "each run is a mixture of labelled samples, and no replicate")
        return
    has_groups = any(each.group for each in samples)
    groups: dict[str, list[int]] = {}
    for n, sample in enumerate(samples):
        if sample.group or not has_groups:
            groups.setdefault(sample.group or "all samples", []).append(n)
    found = {
        name: matrix.variations(members, offsets) for name, members in groups.items() if len(members) > 1
    }
    found = {name: values for name, values in found.items() if len(values)}
    if not found:
        yield from unavailable(_OF_VARIATION, "no group has two or more samples that share features")
        return
    columns = map(list, zip(*map(quartiles, found.values()), strict=True))
    table = {
        _terms.ROW_NAME: list(found),
        _terms.SAMPLES: [len(groups[name]) for name in found],
        _terms.COUNT: [len(values) for values in found.values()],
    }
    yield _terms.CV_TABLE, table | dict(zip(_terms.CV_QUARTILES, columns, strict=True))
    if has_groups:
        yield _terms.CV, float(np.median(np.concatenate(list(found.values()))))
    else:
        yield _terms.CV, Unavailable("nothing says which samples are replicates; give --sdrf")
        yield Remark("the table of CVs takes all samples as one group, so it includes their true differences")


def _pca(samples: list[Sample], centred: np.ndarray, are_areas: bool) -> Iterator[Any]:
    if len(samples) < 3 or (found := principal_components(centred)) is None:
        yield from unavailable(_OF_PCA, "a PCA needs three samples that differ")
        return
    scores, shares = found
    table = {
        _terms.SAMPLE: [each.label for each in samples],
        **dict(zip(_terms.COMPONENTS, scores.T.tolist(), strict=False)),
    }
    note = f"Of the centred log2 intensities of the {centred.shape[1]} features that all samples have."
    yield described(_terms.PCA_OF_AREAS if are_areas else _terms.PCA, table, note)
    yield _terms.EXPLAINED, shares.tolist()
