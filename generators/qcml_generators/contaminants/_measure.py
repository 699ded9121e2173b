"""Sums each series' signal over the MS1 spectra."""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from qcml.spectra import Spectrum
from qcml_generators._windows import Floats, Windows, in_batches, survey_scans
from qcml_generators.contaminants import _terms
from qcml_generators.contaminants._series import SERIES
from qcml_sdk import NotApplicable, Table

_LEAST_NEIGHBOUR = 1 / 20


def measure(spectra: Iterable[Spectrum], ppm: float) -> Iterator[object]:
    ions = _Ions(ppm)
    times, shares = _shares(spectra, ions, Windows(ions.mzs, ppm))
    frame = pl.DataFrame(
        [
            (each.name, each.group, float(own.sum()), *_elution(times, own))
            for each, own in zip(SERIES, shares, strict=True)
        ],
        {"series": pl.String, "group": pl.String, **dict.fromkeys(_terms.COLUMNS, pl.Float64)},
        orient="row",
    )
    yield Table("contaminants", frame)
    yield _terms.TOTAL, float(frame["share"].sum())
    for group, term in _terms.OF_GROUP.items():
        yield term, float(frame.filter(group=group)["share"].sum())
    if (seen := frame.drop_nulls()).height:
        columns = {term: seen[name].to_list() for name, term in _terms.COLUMNS.items()}
        yield _terms.SERIES, {_terms.NAME: seen["series"].to_list(), **columns}


def _shares(spectra: Iterable[Spectrum], ions: "_Ions", windows: Windows) -> tuple[Floats, Floats]:
    """The spectra's times, and for each series a row with its share of the run's signal in each spectrum."""
    times: list[float] = []
    total, sums, batches = 0.0, np.zeros(len(ions.mzs)), []
    for batch in in_batches(each for each in survey_scans(spectra) if each.polarity != -1):
        spectrum, window, intensity, _ = windows.signal(batch)
        sums += np.bincount(window, intensity, len(sums))
        batches.append(
            (len(batch), spectrum.astype(np.int16), window.astype(np.int16), intensity.astype(np.float32))
        )
        times += [np.nan if each.time is None else each.time for each in batch]
        total += _total_current(batch)
    if not total > 0:
        raise NotApplicable("it needs MS1 spectra of positive ions")
    owners = ions.owners(sums)
    parts = [
        np.bincount(owners[window] * count + spectrum, intensity, (len(SERIES) + 1) * count).reshape(
            -1, count
        )
        for count, spectrum, window, intensity in batches
    ]
    return np.array(times), np.hstack(parts)[:-1] / total


def _total_current(spectra: list[Spectrum]) -> float:
    """An intensity that is NaN or infinite counts as 0."""
    intensity = np.concatenate([each.intensity for each in spectra])
    total = intensity.sum()
    return float(total if np.isfinite(total) else intensity[np.isfinite(intensity)].sum())


class _Ions:
    """All members of all series. Those whose windows would overlap share one."""

    def __init__(self, ppm: float) -> None:
        ladders = [(number, ladder) for number, each in enumerate(SERIES) for ladder in each.ladders()]
        centres: list[float] = []
        for mz in np.sort(np.concatenate([ladder for _, ladder in ladders])).tolist():
            if not centres or mz - centres[-1] > 2e-6 * ppm * mz:
                centres.append(mz)
        self.mzs = np.array(centres)
        self._ladders = [(number, self.mzs.searchsorted(ladder, "right") - 1) for number, ladder in ladders]

    def owners(self, sums: Floats) -> NDArray[np.intp]:
        """Each window's series, by the run's summed signal; one past the last for none.

        A strong peptide often fits one member by chance. A polymer also shows the member before or after it.
        """
        owners, best = np.full(len(self.mzs), len(SERIES)), np.zeros(len(self.mzs))
        for number, windows in self._ladders:
            padded = np.pad(sums[windows], 1)
            neighbour = np.maximum(padded[:-2], padded[2:])
            wins = (neighbour >= _LEAST_NEIGHBOUR * sums[windows]) & (neighbour > best[windows])
            owners[windows[wins]], best[windows[wins]] = number, neighbour[wins]
        return owners


def _elution(times: Floats, signal: Floats) -> list[float | None]:
    """The times by which a quarter, half and three quarters of the signal have come."""
    order = np.argsort(times)[: np.count_nonzero(~np.isnan(times))]
    so_far = signal[order].cumsum()
    if not len(so_far) or not so_far[-1]:
        return [None] * 3
    return [float(times[order][so_far.searchsorted(share * so_far[-1])]) for share in (0.25, 0.5, 0.75)]
