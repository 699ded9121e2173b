"""Pairs the runs of search results with spectra files, and PSMs with their spectra."""

import re
from collections.abc import Sequence
from pathlib import Path

import qcml
from qcml import usi
from qcml.spectra import Spectrum
from qcml_sdk.files import run_name

NO_COLLECTION = "USI000000"
_MZ_TOLERANCE = 2.0  # search tools move the precursor to another isotope


def check_collection(collection: str | None) -> None:
    if collection:
        try:
            usi.Usi(collection=collection, ms_run="run")
        except usi.UsiError as error:
            raise qcml.UsageError(f"--collection: {error}") from None


def refuse_namesakes(files: Sequence[Path]) -> None:
    stems = [run_name(path.name).casefold() for path in files]
    for path, stem in zip(files, stems, strict=True):
        if stems.count(stem) > 1:
            raise qcml.UsageError(f"several spectra files are named {run_name(path.name)}; give one of them")


def wrong_file(path: Path, found: int, wanted: int, absent: str) -> qcml.ReadError:
    return qcml.ReadError(
        str(path),
        f"it holds the spectra of only {found:,} of {wanted:,} PSMs, going by id and precursor "
        f'("{absent}" is not there); give the file that was searched',
    )


def is_named_after(name: str, spectra: Path) -> bool:
    """Like `run1.comet.mzid` after `run1.mzML`."""
    return bool(re.match(rf"(?i){re.escape(run_name(spectra.name))}([._-]|$)", name))


def runs_of(path: Path, files: Sequence[Path], runs: list[str]) -> list[str]:
    """The runs of this name; or else those that name no file, if their results are named after this one."""
    if len(files) == len({run_name(run).casefold() for run in runs}) == 1:
        return runs
    longest_first = sorted(files, key=lambda each: -len(run_name(each.name)))
    return [run for run in runs if run_name(run).casefold() == run_name(path.name).casefold()] or [
        run
        for run in runs
        if run_name(run) == run
        and next((each for each in longest_first if is_named_after(run, each)), None) == path
    ]


def citable_id(spectrum: Spectrum) -> str:
    """An id like `spectrum=7` has no USI form, but every spectrum has a position."""
    try:
        usi.for_spectrum("run", spectrum.native_id)
    except usi.UsiError:
        return f"index={spectrum.index}"
    return spectrum.native_id


def has_precursor(spectrum: Spectrum, mz: float | None) -> bool:
    ion = spectrum.precursor
    if mz is None or ion is None or (selected := ion.mz or ion.isolation_target) is None:
        return True
    return abs(mz - selected) <= max(ion.isolation_lower or 0, ion.isolation_upper or 0) + _MZ_TOLERANCE
