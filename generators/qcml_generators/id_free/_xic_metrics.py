"""The widths and heights of the chromatographic peaks from which precursors were taken."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from qcml_generators.id_free import _terms as terms
from qcml_generators.id_free._ms1_store import Catalogue, Ms1Store
from qcml_generators.id_free._peaks import nearest_peaks
from qcml_generators.id_free._precursors import NOT_CHOSEN
from qcml_generators.id_free._scans import RunScans
from qcml_generators.id_free._statistics import Floats, Indices, log_ratios, quartiles
from qcml_generators.id_free._xic import Precursors, Stretch, batches, stretches
from qcml_sdk import Unavailable

_MOST_THREADS = 4
"""Each holds up to about 60 MB."""


def xic_metrics(
    run: RunScans, store: Ms1Store, below: float, above: float, wide_only: bool, threads: int
) -> dict[str, Any]:
    ms2 = run.ms2
    usable = np.isfinite(ms2.time) & np.isfinite(ms2.precursor_mz)
    if not len(ms2):
        return _missing("there are no MS2 spectra")
    if reason := NOT_CHOSEN.get(run.acquisition or ""):
        return _missing(reason)
    if not run.is_stored:
        return _missing("the run starts as DIA")
    if not usable.any():
        return _missing("no MS2 spectrum has both a retention time and a precursor m/z")
    catalogue = store.catalogue()
    if not len(catalogue.time):
        return _missing("no MS1 spectrum has both a retention time and peaks")

    mz = ms2.precursor_mz[usable]
    precursors = Precursors(ms2.time[usable], mz - below, mz + above)
    tasks = stretches(catalogue, precursors, ms2.kind[usable], _surveys(run))
    # numpy lets other threads run while it computes.
    with ThreadPoolExecutor(min(threads, _MOST_THREADS)) as pool:
        found = list(chain.from_iterable(pool.map(partial(_peaks_of, store, catalogue), tasks)))
    if not found:
        return _missing("there are too few MS1 spectra to trace a peak")
    counts, widths, heights = zip(*found, strict=True)
    return _summary(sum(counts), np.concatenate(widths), np.concatenate(heights), wide_only)


def _peaks_of(store: Ms1Store, catalogue: Catalogue, stretch: Stretch) -> list[tuple[int, Floats, Floats]]:
    """For each batch, the number of XICs, and the widths in seconds and the heights of their peaks."""
    found = []
    for batch in batches(store, catalogue, stretch):
        peaks = nearest_peaks(batch.traces, batch.lengths, batch.targets)
        found.append((len(batch.traces), peaks.fwhm * batch.step, peaks.height))
    return found


def _surveys(run: RunScans) -> dict[int, list[int]]:
    """By kind of scan, the MS1 kinds of its polarity and voltage, in the main function: not lock spray, say."""
    counts = Counter(run.ms1.kind.astype(int).tolist())
    surveys = {}
    for number in np.unique(run.ms2.kind).astype(int).tolist():
        alike = [each for each in counts if run.kinds[each][:2] == run.kinds[number][:2]]
        functions = Counter[str | None]()
        for each in alike:
            functions[run.kinds[each].function] += counts[each]
        main = max(functions, key=functions.__getitem__, default=None)
        surveys[number] = [each for each in alike if run.kinds[each].function == main]
    return surveys


def _missing(reason: str) -> dict[str, Any]:
    accessions = terms.XIC_WIDE_FRACTION, terms.XIC_WIDTHS, terms.XIC_HEIGHT_RATIOS
    return dict.fromkeys(accessions, Unavailable(reason))


def _summary(count: int, widths: Floats, heights: Floats, wide_only: bool) -> dict[str, Any]:
    if not len(widths):
        return _missing("no precursor's XIC has a peak")
    wide = _wide_peaks(widths)
    if wide_only:
        widths, heights = widths[wide], heights[wide]
    return {
        terms.XIC_WIDE_FRACTION: len(wide) / count,
        terms.XIC_WIDTHS: quartiles(widths),
        terms.XIC_HEIGHT_RATIOS: log_ratios(heights, "XIC peaks"),
    }


def _wide_peaks(widths: Floats) -> Indices:
    """The widest peaks, up to the one that takes their sum past half of all."""
    order = np.argsort(-widths, kind="stable")
    running = np.cumsum(widths[order])
    return order[: np.searchsorted(running, running[-1] / 2, "right") + 1]
