"""From the user's files and options to the generator's output."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf
from pathlib import Path

from qcml import UsageError
from qcml_generators._run_files import check_collection, refuse_namesakes
from qcml_generators.clusters import _terms
from qcml_generators.clusters._edges import NEEDED_PEAKS, Tolerances
from qcml_generators.clusters._identified import identify
from qcml_generators.clusters._membership import membership
from qcml_generators.clusters._report import report
from qcml_generators.clusters._runs import Run, read_run
from qcml_sdk import NotApplicable, Remark, Workers
from qcml_sdk.files import input_kind

_SHARP, _COARSE = Tolerances(20.0, 0.02), Tolerances(1000.0, 0.5)
_WORTH_PROCESSES_BYTES = 30_000_000


@dataclass(frozen=True)
class Options:
    precursor_ppm: float | None
    fragment_tolerance: float | None
    min_fragment_mz: float
    fdr: float
    collection: str

    def __post_init__(self) -> None:
        if self.precursor_ppm is not None and not 0 < self.precursor_ppm <= 10_000:
            raise UsageError(
                f"--precursor-ppm is {self.precursor_ppm:g}; it must be above 0 and at most 10,000"
            )
        if self.fragment_tolerance is not None and not 1e-4 <= self.fragment_tolerance <= 2:
            raise UsageError(
                f"--fragment-tolerance is {self.fragment_tolerance:g}; give 0.0001 to 2 m/z, not ppm"
            )
        if not 0 <= self.min_fragment_mz < inf:
            raise UsageError(f"--min-fragment-mz is {self.min_fragment_mz:g}; it must be 0 or more")
        if not 0 <= self.fdr <= 1:
            raise UsageError(f"--fdr is {self.fdr:g}; it must be a fraction, such as 0.01 for 1%")
        check_collection(self.collection)


def cluster_files(sources: Sequence[str], options: Options, workers: Workers) -> Iterator[object]:
    remarks: list[str] = []
    files, results = _sorted(sources, remarks)
    runs = _read(files, options.min_fragment_mz, workers)
    usable = [run for run in runs if not run.obstacle]
    if not usable:
        raise NotApplicable("; ".join(f"{run.name}: {run.obstacle}" for run in runs))
    remarks += (f"{run.name}: {remark}" for run in usable for remark in _remarks_on(run))
    identify(runs, results, options.fdr, remarks)
    tolerances = Tolerances(
        options.precursor_ppm or _precursor_ppm(usable, remarks),
        options.fragment_tolerance or _fragment_tolerance(usable, remarks),
    )
    yield from report(membership(usable, tolerances, workers), runs, options.collection)
    yield _terms.PRECURSOR_TOLERANCE, float(tolerances.precursor_ppm)
    yield _terms.FRAGMENT_TOLERANCE, float(tolerances.fragment)
    yield from map(Remark, remarks)


def _sorted(sources: Sequence[str], remarks: list[str]) -> tuple[list[Path], list[Path]]:
    """The spectra files and the search results."""
    files, results = [], []
    for source in sorted(set(sources)):
        kind = input_kind(source)
        if kind in ("spectra", "vendor_file"):
            files.append(Path(source))
        elif kind == "identifications":
            results.append(Path(source))
        else:
            # A database's address may hold a password.
            name = "a database" if "://" in source else Path(source).name
            remarks.append(f"{name} holds neither spectra nor search results, and was not used")
    if not files:
        raise UsageError(
            "clusters needs a spectra file (mzML, mzXML, MGF, Thermo or timsTOF) among its inputs"
        )
    refuse_namesakes(files)
    return files, results


def _read(files: list[Path], min_mz: float, workers: Workers) -> list[Run]:
    size = sum(path.stat().st_size if path.is_file() else _WORTH_PROCESSES_BYTES for path in files)
    if len(files) > 1 or not files[0].is_file():
        return list(
            workers.map(partial(read_run, min_mz=min_mz), files, is_small=size < _WORTH_PROCESSES_BYTES)
        )
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        workers.progress(min(100 * done // size, 100), 100)

    return [read_run(files[0], min_mz, advance)]


def _remarks_on(run: Run) -> Iterator[str]:
    yield from run.remarks
    total = run.table.height
    if unusable := total - run.table["is_usable"].sum():
        yield (
            f"{unusable:,} of {total:,} MS2 spectra lack a precursor m/z or {NEEDED_PEAKS} peaks above "
            "--min-fragment-mz, and count in no metric"
        )
    if uncharged := run.table["z"].null_count():
        yield f"{uncharged:,} of {total:,} MS2 spectra state no single charge, and may join a cluster of any"
    if accuracy := run.metadata.mz_accuracy_ppm:
        yield f"its m/z values may be off by {accuracy:g} ppm, which can keep its spectra from those of other runs"


def _precursor_ppm(runs: Sequence[Run], remarks: list[str]) -> float:
    if coarse := [run for run in runs if run.has_coarse_precursors]:
        remarks.append(
            f"{_names(coarse)}: the precursors have low resolution, so all may differ by 1,000 ppm"
        )
        return _COARSE.precursor_ppm
    if unknown := [run for run in runs if run.has_coarse_precursors is None]:
        remarks.append(
            f"{_names(unknown)}: the precursors were taken to be accurate; "
            "if an ion trap measured them too, give --precursor-ppm 1000"
        )
    return _SHARP.precursor_ppm


def _fragment_tolerance(runs: Sequence[Run], remarks: list[str]) -> float:
    if coarse := [run for run in runs if run.has_coarse_fragments]:
        remarks.append(f"{_names(coarse)}: the fragments have low resolution, so all may differ by 0.5 m/z")
        return _COARSE.fragment
    if unknown := [run for run in runs if run.has_coarse_fragments is None]:
        remarks.append(
            f"{_names(unknown)}: too few peaks to tell the resolution, which was taken to be high; "
            "for an ion trap, give --fragment-tolerance 0.5"
        )
    return _SHARP.fragment


def _names(runs: Sequence[Run]) -> str:
    return runs[0].name if len(runs) == 1 else f"{runs[0].name} and {len(runs) - 1} more"
