"""Finds each PSM's spectrum, and applies the quality filters. One run is one task."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

import qcml
from qcml.chemistry import NEUTRON_STEP
from qcml.psms import referred_spectra
from qcml.spectra import Spectrum
from qcml_generators._run_files import citable_id, has_precursor, refuse_namesakes, runs_of, wrong_file
from qcml_generators.library._ions import ions_of, nearest_ions, without_precursor
from qcml_generators.library._rules import Admission
from qcml_generators.library._store import MEASURED, Store, pack
from qcml_sdk import Workers
from qcml_sdk.files import run_name

PASSED, NOT_GIVEN = "passed", "spectra not given"
UNEXPLAINED, ISOTOPE, OFF = (
    "little intensity explained",
    "precursor on another isotope",
    "other precursor error",
)
ABSENT, NO_MASS = "spectrum not found", "mass not known"
OUTCOMES = (PASSED, UNEXPLAINED, ISOTOPE, OFF, ABSENT, NO_MASS, NOT_GIVEN)
# The combined and the special methods come first, since files name their parts too.
_DISSOCIATIONS = (
    "MS:1002631", "MS:1003182", "MS:1000598", "MS:1000250", "MS:1003246", "MS:1002481", "MS:1000422", "MS:1002472",
    "MS:1000133",
)  # fmt: skip
_SMALL_BYTES = 50 << 20
_ISOTOPES = (-1, 1, 2, 3)


class _Run(NamedTuple):
    path: Path
    psms: pl.DataFrame
    admission: Admission


def add_spectra(store: Store, files: Sequence[Path], workers: Workers, remarks: list[str]) -> None:
    """Fills in the `MEASURED` columns of the PSMs whose run is among `files`."""
    refuse_namesakes(files)
    psms = store.psms.with_row_index("row")
    names = sorted(psms["run"].unique())
    unmeasured = psms.filter(pl.col("quality").is_null(), pl.col("spectrum").is_not_null())
    unmeasured = unmeasured.select("row", "run", "spectrum", "peptidoform", "charge", "exp_mz")
    runs = []
    for path in files:
        own = unmeasured.filter(pl.col("run").is_in(runs_of(path, files, names)))
        if own.is_empty():
            remarks.append(f"{path.name} is not used: no accepted PSM that lacks its spectrum names this run")
        else:
            runs.append(_Run(path, own, store.admission))
    if not runs:
        return
    is_small = (
        all(run.path.is_file() for run in runs)
        and sum(run.path.stat().st_size for run in runs) < _SMALL_BYTES
    )
    parts = []
    for run, (measured, peaks) in zip(runs, workers.map(_measure_run, runs, is_small=is_small), strict=True):
        parts.append(measured.with_columns(pl.col("offset") + store.keep_peaks(peaks)))
        if lost := measured.filter(quality=ABSENT).height:
            remarks.append(
                f"{run.path.name} lacks the spectra of {lost:,} PSMs, which are therefore left out"
            )
    store.psms = psms.update(pl.concat(parts), on="row").drop("row")


def _measure_run(run: _Run) -> tuple[pl.DataFrame, bytes]:
    wanted = run.psms.select("peptidoform", "charge", "exp_mz").rows()
    found: dict[int, dict[str, Any]] = {}
    peaks = bytearray()
    with qcml.spectra.open(run.path) as file:
        for position, spectrum in referred_spectra(run.psms["spectrum"], file):
            peptidoform, charge, mz = wanted[position]
            if has_precursor(spectrum, mz):
                measures, packed = _measure(spectrum, peptidoform, charge, mz, run.admission)
                found[position] = measures | {"offset": len(peaks) if packed else None}
                peaks += packed
    if 2 * len(found) < len(wanted):
        absent = next(position for position in range(len(wanted)) if position not in found)
        raise wrong_file(run.path, len(found), len(wanted), run.psms["spectrum"][absent])
    rows = [found.get(position, {"quality": ABSENT}) for position in range(len(wanted))]
    name = run.path.name.removesuffix(".gz")
    measured = pl.DataFrame(rows, MEASURED).with_columns(
        run.psms["row"], file=pl.lit(name), run=pl.lit(run_name(name)), spectrum="native_id"
    )
    return measured, bytes(peaks)


def _measure(
    spectrum: Spectrum, peptidoform: str, charge: int, stated_mz: float | None, admission: Admission
) -> tuple[dict[str, Any], bytes]:
    """The measures, and the peaks if the spectrum passes."""
    time = spectrum.time and round(spectrum.time, 6)
    facts: dict[str, Any] = {"native_id": citable_id(spectrum), "scan": spectrum.scan, "time": time}
    ions = ions_of(peptidoform, charge)
    # An isolation target is no measured mass.
    precursor_mz = (spectrum.precursor and spectrum.precursor.mz) or stated_mz
    if ions is None or not precursor_mz:
        return facts | {"quality": NO_MASS}, b""
    mz, intensity = without_precursor(spectrum.mz, spectrum.intensity, precursor_mz)
    nearest = nearest_ions(mz, ions, admission.fragment_tolerance)
    explained = float(intensity[nearest >= 0].sum() / intensity.sum()) if len(mz) else 0.0
    quality = _precursor_outcome(precursor_mz, ions.precursor_mz, charge, admission.max_ppm)
    if explained < admission.min_explained or not len(mz):
        quality = UNEXPLAINED
    measures = {
        "quality": quality,
        "dissociation": next((each for each in _DISSOCIATIONS if spectrum.param(each) is not None), None),
        "precursor_mz": precursor_mz,
        "ppm": (precursor_mz / ions.precursor_mz - 1) * 1e6,
        "explained": explained,
        "ions": len(np.unique(nearest[nearest >= 0])),
        "peaks": len(mz),
    }
    return facts | measures, pack(mz, intensity) if quality == PASSED else b""


def _precursor_outcome(measured: float, expected: float, charge: int, max_ppm: float) -> str:
    tolerance = expected * max_ppm * 1e-6
    if abs(measured - expected) <= tolerance:
        return PASSED
    if any(abs(measured - expected - isotope * NEUTRON_STEP / charge) <= tolerance for isotope in _ISOTOPES):
        return ISOTOPE
    return OFF
