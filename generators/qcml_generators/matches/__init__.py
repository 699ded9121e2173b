"""Exact and modification-tolerant search of spectra, after Pullman (2022) and ANN-SoLo (Bittremieux 2017)."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

import qcml
from qcml_generators.matches import _terms
from qcml_sdk import Remark, Workers, generator

__all__ = ["add_to_index", "describe_index", "matches", "similar_spectra"]
_PathLike = str | os.PathLike[str]
_BELOW, _ABOVE = 130.0, 200.0
_Daltons = Annotated[float, Field(ge=0, allow_inf_nan=False)]


@generator(emits=_terms.METRICS, version="1.0.0", scope="set")
def matches(
    sources: Sequence[str],
    workers: Workers,
    library: Annotated[
        Sequence[Path], "A library or a run (repeatable), or an index. Default: the inputs themselves."
    ] = (),
    open: Annotated[bool, "Allow a modification: another precursor mass, and shifted fragments."] = False,
    min_score: Annotated[float, Field(ge=0, le=1), "The cosine from which a match is accepted."] = 0.7,
    top: Annotated[int, Field(ge=1), "The most matches to list for a spectrum."] = 10,
    nearest: Annotated[bool, "List the best match of a spectrum even if it is under --min-score."] = True,
    fdr: Annotated[
        float | None, Field(gt=0, lt=1), "Accept matches by this FDR from decoy spectra, such as 0.01."
    ] = None,
    fragment_tolerance: Annotated[
        float | None, Field(gt=0, le=2), "In m/z. Default: 0.05 or 0.5, told from the peaks."
    ] = None,
    precursor_ppm: Annotated[float, Field(gt=0, le=1e6), "The precursors' tolerance."] = 20.0,
    open_below: Annotated[_Daltons, "How many dalton lighter than its match a spectrum may be."] = _BELOW,
    open_above: Annotated[_Daltons, "How many dalton heavier it may be."] = _ABOVE,
    approximate: Annotated[bool, "An open search in ANN-SoLo's way. It needs the extra ann."] = False,
    neighbours: Annotated[int, Field(ge=1), "The approximate candidates from each block of the index."] = 256,
    small_molecules: Annotated[bool, "Filter peaks as for small molecules, not peptides."] = False,
    usi: Annotated[str | None, "Search only this spectrum of the inputs."] = None,
    collection: Annotated[str | None, "The dataset's identifier for USIs, such as PXD000561."] = None,
) -> Iterator[Any]:
    """Find each MS2 spectrum in a library or an index of runs, with or without a modification."""
    from qcml_generators.matches import _approximate, _batch, _reading, _store
    from qcml_generators.matches._indexing import Indexer
    from qcml_generators.matches._job import Job, run_of
    from qcml_generators.matches._matching import Matcher
    from qcml_generators.matches._search import Settings
    from qcml_sdk.files import input_kind

    runs = [Path(each) for each in sources if input_kind(each) in _reading.RUN_KINDS]
    if not runs:
        raise qcml.UsageError("matches needs spectra among its inputs; a library is named by --library")
    for other in sources:
        if Path(other) not in runs:
            yield Remark(f"{Path(other).name}: not searched, since it is no file of spectra")
    if absent := [each for each in library if not each.exists()]:
        raise qcml.UsageError(f"--library {absent[0]}: no such file")
    if approximate:
        _approximate.faiss()
    wanted = qcml.usi.parse(usi) if usi else None
    searched = [run_of(wanted, runs)] if wanted else runs
    settings = Settings(
        tolerance=fragment_tolerance or 0,
        min_score=min_score,
        top=top,
        nearest=nearest or bool(fdr),
        ppm=precursor_ppm,
        open_range=(-open_below, open_above) if open or approximate else None,
        neighbours=neighbours if approximate else None,
    )
    filters = _batch.SMALL_MOLECULES if small_molecules else None
    indexer = Indexer(
        _reading.checked_collection(collection), filters, bool(fdr and library), workers.progress
    )
    # A cluster's workers see the user's folder, but not this computer's temporary one.
    with indexer.index_of(library or runs, Path.cwd() if workers.scheduler else None) as index:
        matcher = Matcher(index, settings, not library or _store.is_index(library[0]), workers)
        if filters not in (None, matcher.filters):
            raise qcml.UsageError(f"{index} is an index of {matcher.filters.name}")
        if library:
            yield from map(Remark, indexer.remarks)
        else:
            yield Remark("no --library is given, so each spectrum is compared with the others of the inputs")
        yield from Job(matcher, indexer.collection, fdr, wanted).outputs(searched)


def add_to_index(
    index: _PathLike,
    sources: Iterable[_PathLike],
    *,
    collection: str | None = None,
    decoys: bool = False,
    small_molecules: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> list[str]:
    """Add runs or libraries to an index of spectra, which is made if it is not there. All are added, or none.

    Args:
        index: The index file.
        sources: Runs, libraries, or folders of them. A file that the index already holds is passed over.
        collection: The dataset's identifier, for the USIs of the runs' spectra.
        decoys: Add a decoy for each entry that names its peptide, so that searches can estimate an FDR.
        small_molecules: Filter peaks as for small molecules. An index keeps the filters that it was made with.
        progress: Called with the number of spectra read so far, and 0.

    Returns:
        Remarks on the files and spectra that were left out.

    Raises:
        qcml.ReadError: A source cannot be read, or `index` is another kind of file.
        qcml.UsageError: A new index would be empty, or the index has other filters.
    """
    from qcml_generators.matches import _batch, _indexing, _reading

    filters = _batch.SMALL_MOLECULES if small_molecules else None
    indexer = _indexing.Indexer(_reading.checked_collection(collection), filters, decoys, progress)
    indexer.add(Path(index), map(Path, [sources] if isinstance(sources, str) else sources))
    return indexer.remarks


def describe_index(index: _PathLike) -> dict[str, Any]:
    """Tell what an index of spectra holds.

    Args:
        index: The index file.

    Returns:
        `version`, `filters`, the numbers of `spectra` and `decoys`, and `files`. Each file has its `name`, `sha256`,
        `spectra`, `decoys`, and the fragment `tolerance` that suits it, which is None if its peaks do not tell.

    Raises:
        qcml.ReadError: The file is no index, or has a newer format.
    """
    from qcml_generators.matches import _store

    with _store.opened(Path(index)) as opened:
        files = opened.files()
        return {
            "version": opened.version,
            "filters": opened.filters.name,
            "spectra": sum(each.spectra for each in files),
            "decoys": sum(each.decoys for each in files),
            "files": list(map(asdict, files)),
        }


def similar_spectra(
    spectrum: "qcml.usi.ProxiSpectrum",
    library: _PathLike,
    *,
    open: bool = False,
    min_score: float = 0.7,
    top: int = 10,
    fragment_tolerance: float | None = None,
    precursor_ppm: float = 20.0,
) -> dict[str, Any]:
    """Find the spectra that are like one spectrum. An index that holds the spectrum itself lists that too.

    Args:
        spectrum: An MS2 spectrum, as `qcml.usi.get` gives it.
        library: An index, or a library or run, which is then read whole.
        open: Allow a modification of -130 to +200 Da.
        min_score: The least cosine.
        top: The most matches to list.
        fragment_tolerance: In m/z. By default 0.05 or 0.5, told from the peaks.
        precursor_ppm: The precursors' tolerance, unless the search is open.

    Returns:
        `usi`, the `tolerance` used, the filtered and scaled `mzs` and `intensities`, and `matches`, the best first.
        Each match has its own peaks, and `rank`, `score`, `matched_peaks`, `mass_difference`, `unimod`, `peptidoform`,
        `usi`, `name`, `library_file`, `decoy`, `charge` and `precursor_mz`.

    Raises:
        qcml.UsageError: The spectrum has no precursor or too few peaks, or a number is out of its range.
        qcml.ReadError: The library cannot be read.
    """
    from qcml_generators.matches import _indexing, _matching, _reading, _search, _similar

    if not (0 <= min_score <= 1 and top >= 1 and precursor_ppm > 0 and 0 <= (fragment_tolerance or 0) <= 2):
        raise qcml.UsageError(
            "the least score lies from 0 to 1 and the fragment tolerance from 0 to 2; top and ppm are above 0"
        )
    open_range = (-_BELOW, _ABOVE) if open else None
    settings = _search.Settings(
        fragment_tolerance or 0, min_score, top, ppm=precursor_ppm, open_range=open_range
    )
    with _indexing.Indexer(_reading.checked_collection(None)).index_of([Path(library)]) as index:
        return _similar.similar(spectrum, _matching.Matcher(index, settings, skips_itself=False))
