"""Finds each PSM's spectrum, measures the match, and names it by a USI."""

import re
from collections.abc import Sequence
from pathlib import Path

import polars as pl

import qcml
from qcml import usi
from qcml.psms import referred_spectra
from qcml.spectra import Spectrum
from qcml_generators._annotation import annotate, annotated_cosine, explained_intensity, peptide_of
from qcml_generators.hpp._library import Library
from qcml_sdk.files import run_name

NO_COLLECTION = "USI000000"
_MZ_TOLERANCE = 2.0  # search tools move the precursor to another isotope
_MEASURES = {
    "row": pl.UInt32, "run": pl.String, "spectrum": pl.String, "explained_intensity": pl.Float64,
    "matched_ions": pl.Int64, "cosine": pl.Float64, "synthetic_usi": pl.String,
}  # fmt: skip
_Measured = tuple[int, str, str, float, int, float | None, str | None]


def with_evidence(
    psms: pl.DataFrame,
    files: Sequence[Path],
    library: Library,
    tolerance: float,
    collection: str,
    remarks: list[str],
) -> pl.DataFrame:
    """Fills in the measures of the PSMs whose run is among `files`, and every USI."""
    psms = psms.with_row_index("row")
    unmeasured = psms.filter(pl.col("explained_intensity").is_null() & pl.col("spectrum").is_not_null())
    runs = unmeasured["run"].drop_nulls().unique().to_list()
    stems = [run_name(path.name).casefold() for path in files]
    rows: list[_Measured] = []
    for path, stem in zip(files, stems, strict=True):
        if stems.count(stem) > 1:
            raise qcml.UsageError(f"several spectra files are named {run_name(path.name)}; give one of them")
        own = unmeasured.filter(pl.col("run").is_in(_runs_of(path, files, runs)))
        if own.is_empty():
            remarks.append(f"{path.name} is not used: no PSM that lacks its spectrum names this run")
        else:
            rows += _measure_run(own, path, library, tolerance, remarks)
    measured = pl.DataFrame(rows, _MEASURES, orient="row")
    named = psms.update(measured.select("row", "run", "spectrum"), on="row") if rows else psms
    psms = psms.update(measured.drop("run", "spectrum"), on="row") if rows else psms
    interpretations = named["peptidoform"] + "/" + named["charge"].fill_null(0).cast(pl.String)
    fresh = usi.for_spectra(named["run"], named["spectrum"], collection, interpretations)
    stale = pl.col("usi").str.replace(f"^mzspec:{NO_COLLECTION}:", f"mzspec:{collection}:")
    return psms.with_columns(
        usi=pl.coalesce(stale, fresh),
        has_synthetic=pl.col("has_synthetic").fill_null(False)
        | pl.col("sequence_il").is_in(list(library.sequences)),
    ).drop("row", "exp_mz")


def is_named_after(name: str, spectra: Path) -> bool:
    """Like `run1.comet.mzid` after `run1.mzML`."""
    return bool(re.match(rf"(?i){re.escape(run_name(spectra.name))}([._-]|$)", name))


def _runs_of(path: Path, files: Sequence[Path], runs: list[str]) -> list[str]:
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


def _measure_run(
    psms: pl.DataFrame, path: Path, library: Library, tolerance: float, remarks: list[str]
) -> list[_Measured]:
    wanted = psms.select("row", "peptidoform", "sequence_il", "charge", "exp_mz").rows()
    found: dict[int, _Measured] = {}
    with qcml.spectra.open(path) as file:
        for position, spectrum in referred_spectra(psms["spectrum"], file):
            row, peptidoform, sequence, charge, mz = wanted[position]
            if _has_precursor(spectrum, mz):
                measures = _measure(spectrum, peptidoform, sequence, charge, library, tolerance)
                found[row] = (row, path.name, _citable_id(spectrum), *measures)
    lost = psms.filter(~pl.col("row").is_in(list(found)))
    if lost.height > len(found):
        raise qcml.ReadError(
            str(path),
            f"it holds the spectra of only {len(found):,} of {psms.height:,} PSMs, going by id and precursor "
            f'("{lost["spectrum"][0]}" is not there); give the file that was searched',
        )
    if lost.height:
        remarks.append(
            f"{path.name} lacks the spectra of {lost.height:,} PSMs, which therefore fail the quality filter"
        )
    return [
        *found.values(),
        *((row, path.name, name, 0.0, 0, None, None) for row, name in lost.select("row", "spectrum").rows()),
    ]


def _citable_id(spectrum: Spectrum) -> str:
    """An id like `spectrum=7` has no USI form, but every spectrum has a position."""
    try:
        usi.for_spectrum("run", spectrum.native_id)
    except usi.UsiError:
        return f"index={spectrum.index}"
    return spectrum.native_id


def _has_precursor(spectrum: Spectrum, mz: float | None) -> bool:
    ion = spectrum.precursor
    if mz is None or ion is None or (selected := ion.mz or ion.isolation_target) is None:
        return True
    return abs(mz - selected) <= max(ion.isolation_lower or 0, ion.isolation_upper or 0) + _MZ_TOLERANCE


def _measure(
    spectrum: Spectrum,
    peptidoform: str,
    sequence: str,
    charge: int | None,
    library: Library,
    tolerance: float,
) -> tuple[float, int, float | None, str | None]:
    charge = charge or (spectrum.precursor and spectrum.precursor.charge) or 2
    if (peptide := peptide_of(peptidoform, charge)) is None:
        return 0.0, 0, None, None
    peaks = annotate(spectrum.mz, spectrum.intensity, peptide, tolerance)
    cosines = [
        (annotated_cosine(peaks, peptide, each.peaks, tolerance), each.usi)
        for each in library.by_precursor.get((sequence, charge), ())
    ]
    cosine, synthetic = max(cosines, key=lambda each: each[0]) if cosines else (None, None)
    return explained_intensity(peaks, charge, tolerance), peaks.breaks, cosine, synthetic
