"""Deconvolves a whole run, and gathers its metrics, table and file."""

import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from statistics import median
from typing import IO

import polars as pl

from qcml.spectra import sample_spectra
from qcml_deconvolve import _terms
from qcml_deconvolve._batch import Batch, deconvolve_batch
from qcml_deconvolve._scans import Scan, scans_of
from qcml_deconvolve._settings import Settings
from qcml_deconvolve._suitability import count_suitable
from qcml_sdk import File, NotApplicable, Remark, Spectra, Table, Unavailable, Workers
from qcml_sdk.files import run_name

_PER_BATCH, _IN_MEMORY = 200, 10_000
"""In MS2 spectra."""
_FEW_BATCHES = 5
_SCHEMA = {
    "spectrum": pl.String,
    "title": pl.String,
    "content": pl.String,
    "precursor_mz": pl.Float64,
    "charge": pl.Int64,
    "isolated_isotopes": pl.String,
    "precursor_intensity": pl.Float64,
    "precursors_in_window": pl.Int64,
    "peaks": pl.Int64,
}


def deconvolve_run(spectra: Spectra, settings: Settings, workers: Workers) -> Iterator[object]:
    if (accuracy := spectra.metadata.mz_accuracy_ppm) and accuracy > settings.precursor_ppm:
        raise NotApplicable(
            f"the m/z values may be off by {accuracy:g} ppm, which is more than --precursor-ppm; "
            "convert the run to mzML with the vendor's library"
        )
    remarks: list[str] = []
    total = count_suitable(sample_spectra(spectra, remarks), settings)
    scans = scans_of(sample_spectra(spectra), settings.isolation_width)
    run = " ".join(run_name(spectra.path.name).split())
    batches = list(_batches(scans, total, run, settings, workers))
    yield from _metrics(batches, settings)
    entries = [entry for batch in batches for entry in batch.entries]
    yield Table("deconvolved", pl.DataFrame(entries, _SCHEMA, orient="row"), main=True)
    yield File("deconvolved.mgf", partial(_unpack, [batch.packed_mgf for batch in batches]))
    yield from map(Remark, remarks)
    for sentence, count in sum((batch.exceptions for batch in batches), Counter()).items():
        yield Remark(f"{count:,} of {total:,} MS2 spectra {sentence}")


def _batches(
    scans: Iterator[Scan], total: int, run: str, settings: Settings, workers: Workers
) -> Iterator[Batch]:
    """Only a part of the run is in memory at a time, so progress is counted here and not by each `map`."""
    work, silent = partial(deconvolve_batch, run=run, settings=settings), replace(workers, on_progress=None)
    done = 0
    while held := list(islice(scans, _IN_MEMORY)):
        tasks = [held[start : start + _PER_BATCH] for start in range(0, len(held), _PER_BATCH)]
        for number, batch in enumerate(silent.map(work, tasks, is_small=len(tasks) <= _FEW_BATCHES)):
            done += len(tasks[number])
            workers.progress(done, total)
            yield batch


def _metrics(batches: list[Batch], settings: Settings) -> Iterator[object]:
    counts: Counter[int] = sum((batch.precursor_counts for batch in batches), Counter())
    yield _terms.EXAMINED, counts.total()
    yield _terms.WRITTEN, sum(len(batch.entries) for batch in batches)
    if counts.total() > counts[0]:
        numbers = list(range(max(counts) + 1))
        windows = [counts[number] for number in numbers]
        yield _terms.CHIMERIC_SHARE, sum(windows[2:]) / counts.total()
        yield _terms.HISTOGRAM, {_terms.PRECURSORS.accession: numbers, _terms.WINDOWS.accession: windows}
    else:
        none_found = Unavailable(
            "no window holds a precursor of charge 2 or more with an isolated heavy isotope"
        )
        yield from ((term, none_found) for term in (_terms.CHIMERIC_SHARE, _terms.HISTOGRAM))
    if assigned := [share for batch in batches for share in batch.assigned]:
        yield _terms.ASSIGNED_SHARE, median(assigned)
    else:
        reason = "the mode is copy" if settings.mode == "copy" else "no spectrum was fitted"
        yield _terms.ASSIGNED_SHARE, Unavailable(reason)


def _unpack(blocks: list[bytes], stream: IO[bytes]) -> None:
    for block in blocks:
        stream.write(zlib.decompress(block))
