"""Statistics of a table with a row per sample and a column per feature."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from qcml_generators._identified import distinct
from qcml_generators.quant._sample import Sample

FEWEST_SHARED = 10
"""Of features, for a correlation, a ratio or a PCA."""
_CELLS_AT_ONCE = 1_000_000
_COMPONENTS = 3


class Matrix:
    """Log2 intensities, with NaN for a missing value. Work goes by blocks of features, to need little more memory."""

    def __init__(self, samples: Sequence[Sample]) -> None:
        keys = _all_keys(samples)
        self.logs = np.full((len(samples), len(keys)), np.nan, np.float32)
        self.counts = np.zeros(len(keys), np.int64)
        """For each feature, the samples that have it."""
        means = []
        for row, sample in zip(self.logs, samples, strict=True):
            own = sample.keys.to_numpy()
            order = np.argsort(own)  # looking up sorted keys is far faster
            places = np.searchsorted(keys, own[order])
            row[places] = 0 if sample.logs is None else sample.logs[order]
            self.counts[places] += 1
            means.append(row[places].mean(dtype=np.float64) if len(places) else 0.0)
        self._means = np.array(means)[:, None]

    def correlations(self) -> np.ndarray:
        """Pearson's, of each two samples over the features that both have; NaN where those are too few or constant."""
        shared, sums, squares, products = np.zeros((4, len(self.logs), len(self.logs)))
        for block in _blocks(self.logs):
            is_there = ~np.isnan(block)
            values, present = np.where(is_there, block - self._means, 0), is_there.astype(np.float64)
            shared += present @ present.T
            sums += values @ present.T
            squares += (values * values) @ present.T
            products += values @ values.T
        with np.errstate(divide="ignore", invalid="ignore"):
            spread = squares - sums * sums / shared
            spread[spread < 1e-9] = np.nan
            found = (products - sums * sums.T / shared) / np.sqrt(spread * spread.T)
        return np.where(shared >= FEWEST_SHARED, found.clip(-1, 1), np.nan)

    def complete(self) -> np.ndarray | None:
        """The features that all samples have, each less its mean; None if they are too few."""
        values = self.logs[:, self.counts == len(self.logs)].astype(np.float64)
        return values - values.mean(axis=0) if values.shape[1] >= FEWEST_SHARED else None

    def variations(self, members: list[int], offsets: np.ndarray) -> np.ndarray:
        """The CV of each feature that at least three of these samples have, or both of two."""
        found = [np.empty(0)]
        for block in _blocks(self.logs):
            logs = block[members] - offsets[members, None]
            is_there = ~np.isnan(logs)
            counts = is_there.sum(axis=0)
            is_used = counts >= min(3, len(members))
            values = np.exp2(logs, out=np.zeros_like(logs), where=is_there)
            with np.errstate(divide="ignore", invalid="ignore"):
                means = values.sum(axis=0) / counts
                variances = (((values - means) * is_there) ** 2).sum(axis=0) / (counts - 1)
                found.append((np.sqrt(variances) / means)[is_used])
        return np.concatenate(found)


def principal_components(centred: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The samples' scores in the first components, and each component's share of the variance. None without any."""
    variances, vectors = np.linalg.eigh(centred @ centred.T)
    variances, vectors = variances[::-1], vectors[:, ::-1]
    total = variances.sum()
    count = min(_COMPONENTS, int((variances > max(1e-9 * total, 1e-9)).sum()))
    if not count:
        return None
    scores = vectors[:, :count] * np.sqrt(variances[:count])
    # A component's sign is arbitrary. This choice makes it the same on every machine.
    farthest = scores[np.abs(scores).round(6).argmax(axis=0), np.arange(count)]
    return scores * np.sign(farthest), (variances[:count] / total).clip(0, 1)


def _all_keys(samples: Sequence[Sample]) -> np.ndarray:
    """In ascending order. They are merged a few samples at a time, so that no copy of all is needed."""
    known, waiting = pl.Series("key", [], pl.UInt64), []
    for sample in samples:
        waiting.append(sample.keys)
        if sample is samples[-1] or sum(map(len, waiting)) > max(_CELLS_AT_ONCE, len(known)):
            known, waiting = pl.Series("key", distinct(pl.concat([known, *waiting]))), []
    return known.to_numpy()


def _blocks(logs: np.ndarray) -> Iterator[np.ndarray]:
    width = max(1, _CELLS_AT_ONCE // len(logs))
    return (logs[:, start : start + width] for start in range(0, logs.shape[1], width))
