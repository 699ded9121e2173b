"""From the inputs to the database and its metrics."""

import tempfile
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from qcml import UsageError
from qcml_metapeptides import _terms as terms
from qcml_metapeptides._database import Candidates, Database, write_fasta
from qcml_metapeptides._fastq import Positions, read_fastq, starts_like_fastq
from qcml_metapeptides._frames import six_frames
from qcml_metapeptides._genes import GeneCalls
from qcml_metapeptides._settings import NO_SCORE, READS, Settings
from qcml_metapeptides._tables import read_candidates
from qcml_metapeptides._translation import Fate, candidates
from qcml_sdk import File, Remark, RunValues, Table, Term, Unavailable, Workers
from qcml_sdk.files import input_kind


@dataclass
class _Tally:
    reads: int = 0
    fates: Positions = field(default_factory=lambda: np.zeros(len(Fate), np.int64))

    def metrics(self) -> dict[Term, Any]:
        names = [fate.name.lower().replace("_", " ") for fate in Fate]
        return {
            terms.READ_COUNT: self.reads,
            terms.FRAME_COUNT: int(self.fates.sum()),
            terms.FATES: {terms.FATE.accession: names, terms.FRAMES.accession: self.fates.tolist()},
        }


def build(paths: list[Path], genes: Sequence[Path], settings: Settings, workers: Workers) -> Iterator[Any]:
    others = [path for path in paths if input_kind(path) in ("spectra", "vendor_file", "identifications")]
    paths = [path for path in paths if path not in others]
    fastq = [path for path in paths if READS.stem(path) or starts_like_fastq(path)]
    _check_usage(paths, fastq, genes, settings)
    for path in others:
        yield Remark(f"not used, since it holds neither reads nor metapeptides: {path}")
    if workers.scheduler:
        yield Remark("the cluster was not used; the reads are translated on this machine")
    calls = GeneCalls(genes) if genes else None
    tallies = {}
    with tempfile.TemporaryFile(prefix="qcml-") as scratch:
        found = Candidates(scratch)
        for done, path in enumerate(paths, 1):
            if path in fastq:
                tallies[path] = _translate(path, calls, found, settings, workers)
            else:
                found.add(read_candidates(path, settings))
            workers.progress(done, len(paths))
        if calls:
            calls.finish()
        database = found.database(settings)
    if calls and calls.unlisted:
        yield Remark(
            f"{calls.unlisted:,} reads are not in the output of MetaGeneAnnotator, and were not used"
        )
    yield from _about_reads(tallies)
    yield from _about_database(database)


def _check_usage(paths: list[Path], fastq: list[Path], genes: Sequence[Path], settings: Settings) -> None:
    if not paths:
        raise UsageError("metapeptides needs a FASTQ file or a metapeptide table among its inputs")
    if genes and not fastq:
        raise UsageError("--genes needs the FASTQ files on which the genes were called")
    if fastq and not genes and settings.min_gene_score > NO_SCORE:
        raise UsageError("--min-gene-score needs --genes, since reads alone have no score")


def _translate(
    path: Path, calls: GeneCalls | None, found: Candidates, settings: Settings, workers: Workers
) -> _Tally:
    """Threads share one pass over the file, which processes could not do for gzip. numpy lets them run at once."""
    tally = _Tally()
    pending: deque[Future[tuple[pl.DataFrame, Positions]]] = deque()

    def collect() -> None:
        rows, fates = pending.popleft().result()
        found.add(rows)
        tally.fates += fates

    with ThreadPoolExecutor(workers.count) as pool:
        for reads in read_fastq(path, settings.quality_offset):
            frames = calls.frames(reads) if calls else six_frames(reads)
            pending.append(pool.submit(candidates, reads, frames, settings))
            tally.reads += len(reads)
            if len(pending) >= 2 * workers.count - 1:
                collect()
        while pending:
            collect()
    return tally


def _about_reads(tallies: dict[Path, _Tally]) -> Iterator[Any]:
    total = _Tally()
    for path, tally in tallies.items():
        total.reads += tally.reads
        total.fates += tally.fates
        if len(tallies) > 1:
            yield RunValues(path, tally.metrics())
    if tallies:
        yield total.metrics()
    else:
        yield dict.fromkeys(total.metrics(), Unavailable("there is no FASTQ file among the inputs"))


def _about_database(database: Database) -> Iterator[Any]:
    table = database.table
    if database.repeats:
        yield Remark(
            f"{database.repeats:,} times a sequence came again from a read of the same name, and counts once"
        )
    yield terms.DISTINCT, database.distinct
    yield terms.KEPT, table.height
    if table.is_empty():
        yield terms.LENGTHS, Unavailable("no metapeptide passes the filters")
    else:
        lengths, counts = table["length"].value_counts().sort("length")
        yield (
            terms.LENGTHS,
            {terms.LENGTH.accession: lengths.to_list(), terms.SEQUENCES.accession: counts.to_list()},
        )
    yield Table("metapeptides", table, main=True)
    yield File("metapeptides.fasta", partial(write_fasta, table["sequence"]))
