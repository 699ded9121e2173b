"""Metrics that set the PSMs beside the run's spectra."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from qcml.psms import match_spectra, referred_spectra, spectrum_table
from qcml.spectra import Spectrum
from qcml_generators.id_based import _terms
from qcml_generators.id_based._fragments import Matcher, references
from qcml_generators.id_based._precursors import POINTS, known_times
from qcml_generators.id_based._results import Results, described, unavailable
from qcml_sdk import Remark, Spectra, Unavailable

_MZ_TOLERANCE = 2.0  # search tools move the precursor to another isotope
_MOST = 0.9
_SPECTRA_AT_ONCE = 200


class Scans(NamedTuple):
    ms2: pl.DataFrame
    ms1: pl.DataFrame
    times: pl.Series
    """Of all levels."""


class Link(NamedTuple):
    psms: pl.DataFrame
    """If they were found, with the spectra's times and their `position` among the MS2 spectra."""
    conflict: str | None = None
    """Why the PSMs cannot be of these spectra."""


def gather(spectra: Spectra, matcher: Matcher) -> Scans:
    """In the same pass, the matcher gets the spectra that it refers to."""
    currents, parts = [], []

    def noted() -> Iterator[Spectrum]:
        batch: list[Spectrum] = []
        for spectrum in spectra:
            if spectrum.ms_level == 1:
                currents.append((spectrum.time, float(spectrum.intensity.sum())))
            if len(batch) == _SPECTRA_AT_ONCE:
                parts.append(spectrum_table(batch))
                batch = []
            batch.append(spectrum)
            yield spectrum
        parts.append(spectrum_table(batch))

    for reference, spectrum in referred_spectra(matcher.references, noted()):
        matcher.add(reference, spectrum)
    table = pl.concat(parts, rechunk=True)
    return Scans(
        table.filter(level=2).with_columns(mz=pl.coalesce(pl.col("mz").replace(0, None), "target")),
        pl.DataFrame(currents, {"time": pl.Float64, "tic": pl.Float64}, orient="row")
        .fill_nan(None)
        .drop_nulls(),
        table["time"].fill_nan(None).drop_nulls(),
    )


def link(psms: pl.DataFrame, scans: Scans) -> Link:
    """Finds the PSMs' spectra, if the m/z values bear that out."""
    if scans.ms2.is_empty():
        return Link(psms, "the spectra hold no MS2 spectrum")
    if psms["run"].n_unique() > 1:
        return Link(psms, "the PSMs are of several runs, and none is known to be that of the spectra")
    if psms.height > scans.ms2.height:
        return Link(psms, "there are more identified spectra than MS2 spectra")
    # Only m/z values can show that a scan number is a position in the file.
    can_check = psms["exp_mz"].count() and scans.ms2["mz"].count()
    ways = [each for each in references(psms)[1:] if can_check or not _named_by_index(each)]
    is_other_run = False
    for way in (psms["spectrum"], *ways):
        rows = match_spectra(way, scans.ms2)
        mz, window, seconds = (scans.ms2[name].gather(rows) for name in ("mz", "window", "time"))
        is_near = ((psms["exp_mz"] - mz).abs() <= window + _MZ_TOLERANCE).fill_null(True)
        agreeing = int((is_near & rows.is_not_null()).sum())
        if agreeing >= _MOST * psms.height:
            return Link(psms.with_columns(position=rows, time=pl.coalesce(seconds, "time")))
        # An index may count the spectra of a peak list that was made from this file.
        is_other_run |= 2 * agreeing < rows.count() and not _named_by_index(way)
    if is_other_run:
        return Link(
            psms, "the PSMs' m/z values are not those of their spectra, so the files are of different runs"
        )
    return Link(psms)


def _named_by_index(references: pl.Series) -> bool:
    return bool(references.str.starts_with("index=").any())


def metrics(link: Link, scans: Scans) -> Results:
    if link.conflict:
        yield Remark(link.conflict)
        yield from unavailable(_terms.OF_SPECTRA, link.conflict)
        return
    yield _terms.RATE, link.psms.height / scans.ms2.height
    yield from _in_time(known_times(link.psms), scans)
    if "position" not in link.psms.columns:
        yield Remark(
            "the PSMs' spectra were not found; the identification rate trusts that the files belong together"
        )
        yield from unavailable(_terms.INTENSITIES, "the PSMs' spectra were not found")
        return
    stated = scans.ms2.with_row_index("position").filter(
        pl.col("intensity").is_between(0, np.inf, closed="none")
    )
    identified = np.isin(stated["position"].to_numpy(), link.psms["position"].drop_nulls().to_numpy())
    intensities = stated["intensity"].to_numpy()
    yield from _distribution(_terms.IDENTIFIED_INTENSITY, intensities[identified], "identified")
    yield from _distribution(_terms.UNIDENTIFIED_INTENSITY, intensities[~identified], "unidentified")
    if identified.sum() > 1:
        low, high = np.percentile(intensities[identified], [5, 95])
        yield described(_terms.INTENSITY_EXTENT, float(high / low), POINTS)
    else:
        yield _terms.INTENSITY_EXTENT, Unavailable("under two identified spectra state a precursor intensity")


def _distribution(terms: tuple[str, ...], values: np.ndarray, kind: str) -> Results:
    if len(values) < 2:
        yield from unavailable(terms, f"under two {kind} spectra state a precursor intensity")
    else:
        quartiles = np.percentile(values, [25, 50, 75]).tolist()
        yield from zip(terms, (quartiles, float(values.mean()), float(values.std(ddof=1))), strict=True)


def _in_time(times: np.ndarray, scans: Scans) -> Results:
    run = scans.times.to_numpy()
    # Search tools round times.
    if (
        len(times) < 2
        or not len(run)
        or not np.ptp(run)
        or times[0] < run.min() - 1
        or times[-1] > run.max() + 1
    ):
        reason = "the PSMs have too few retention times, or not within those of the spectra"
        yield from unavailable((_terms.TIME_FRACTIONS, *_terms.TIC_MEDIANS), reason)
        return
    quartiles = np.percentile(times, [25, 50, 75]).clip(run.min(), run.max())
    yield _terms.TIME_FRACTIONS, (np.diff([run.min(), *quartiles, run.max()]) / np.ptp(run)).tolist()
    half = (len(times) + 1) // 2
    first = int(np.argmin(times[half - 1 :] - times[: len(times) - half + 1]))
    ranges = (quartiles[0], quartiles[2]), (times[first], times[first + half - 1])
    for term, (start, end) in zip(_terms.TIC_MEDIANS, ranges, strict=True):
        currents = scans.ms1.filter(pl.col("time").is_between(start, end))["tic"].to_numpy()
        if len(currents):
            yield described(term, float(np.median(currents)), f"Of MS1 spectra. {POINTS}")
        else:
            yield term, Unavailable("no MS1 spectrum lies in that range of time")
