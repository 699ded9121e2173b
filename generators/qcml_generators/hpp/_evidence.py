"""Finds each PSM's spectrum, measures the match, and names it by a USI."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

import qcml
from qcml import usi
from qcml.psms import referred_spectra
from qcml.spectra import Spectrum
from qcml_generators._annotation import annotate, annotated_cosine, explained_intensity, peptide_of
from qcml_generators._run_files import (
    NO_COLLECTION,
    citable_id,
    has_precursor,
    refuse_namesakes,
    runs_of,
    wrong_file,
)
from qcml_generators.hpp._library import Library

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
    rows: list[_Measured] = []
    refuse_namesakes(files)
    for path in files:
        own = unmeasured.filter(pl.col("run").is_in(runs_of(path, files, runs)))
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


def _measure_run(
    psms: pl.DataFrame, path: Path, library: Library, tolerance: float, remarks: list[str]
) -> list[_Measured]:
    wanted = psms.select("row", "peptidoform", "sequence_il", "charge", "exp_mz").rows()
    found: dict[int, _Measured] = {}
    with qcml.spectra.open(path) as file:
        for position, spectrum in referred_spectra(psms["spectrum"], file):
            row, peptidoform, sequence, charge, mz = wanted[position]
            if has_precursor(spectrum, mz):
                measures = _measure(spectrum, peptidoform, sequence, charge, library, tolerance)
                found[row] = (row, path.name, citable_id(spectrum), *measures)
    lost = psms.filter(~pl.col("row").is_in(list(found)))
    if lost.height > len(found):
        raise wrong_file(path, len(found), psms.height, lost["spectrum"][0])
    if lost.height:
        remarks.append(
            f"{path.name} lacks the spectra of {lost.height:,} PSMs, which therefore fail the quality filter"
        )
    return [
        *found.values(),
        *((row, path.name, name, 0.0, 0, None, None) for row, name in lost.select("row", "spectrum").rows()),
    ]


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
