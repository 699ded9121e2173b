"""The runs of search results, and references to their spectra."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

import qcml
import qcml_cv
from qcml import spectra
from qcml._core import as_uri, base_name
from qcml._formats import by_name, named, run_key, term_by_name
from qcml.psms import match_spectra, precursor_agrees, spectrum_table
from qcml_converters._conversion.context import Context

THERMO = "controllerType=0 controllerNumber=1 "
_ID_FORMATS = {
    "controllerType controllerNumber scan": "MS:1000768",
    "function process scan": "MS:1000769",
    "sample period cycle experiment": "MS:1000770",
    "index": "MS:1000774",
    "scan": "MS:1000776",
    "spectrum": "MS:1000777",
    "scanId": "MS:1001508",
    "query": "MS:1001528",
}
_AGREEING = 0.8
"""The share of precursors that must agree with a way to count spectra."""
_NO_ID_FORMAT, _MZML_ID, _ANY_FORMAT = "MS:1000824", "MS:1001530", "MS:1000560"


@dataclass
class SearchedRun:
    """A peak file, with formats as accessions."""

    location: str | None = None
    format: str | None = None
    id_format: str | None = None
    local: Path | None = None
    """The file itself, if the user gave it. A location inside a source is never opened."""

    @cached_property
    def spectra(self) -> pl.DataFrame | None:
        if self.local is None:
            return None
        with spectra.open(self.local) as file:
            self.format = named(file.format).term
            self.id_format = file.metadata.native_id_format
            return spectrum_table(file)


def assign_peak_files(runs: list[SearchedRun], context: Context) -> None:
    """By name where all names fit; else in order, to all runs or to those that name no file."""
    files = list(context.options.peak_files)
    by_key = {run_key(each): each for each in files}
    names = [run_key(run.location or "") for run in runs]
    unnamed = [run for run in runs if not run.location]
    if len(by_key) == len(files) and by_key.keys() <= set(names):
        pairs = [(run, by_key[name]) for run, name in zip(runs, names, strict=True) if name in by_key]
    elif len(files) in (len(runs), len(unnamed)):
        pairs = list(zip(runs if len(files) == len(runs) else unnamed, files, strict=True))
    else:
        listed = ", ".join(base_name(run.location or "unnamed") for run in runs[:10])
        raise qcml.UsageError(f"--peak-file names {len(files)} files, but the runs are {len(runs)}: {listed}")
    for run, file in pairs:
        if run.location and run_key(run.location) != run_key(file):
            context.note(
                "assumed", f"{base_name(file)} is the peak file of the run {base_name(run.location)}"
            )
        is_there, known_format = Path(file).is_file(), term_by_name(file)
        run.location = Path(file).absolute().as_uri() if is_there else file
        run.format = known_format or run.format
        suggested = by_name(file)
        if is_there and not (suggested and suggested.holds in ("spectra", "vendor") and not suggested.open):
            run.local = Path(file)
        if run.local is None:
            context.note(
                "assumed", f"the references fit {file}, which is not there to read or is no open format"
            )


def native_ids(psms: pl.DataFrame, run: SearchedRun, context: Context) -> pl.DataFrame:
    """Sets `spectrum` to the native id, from `spectrum`, `scan` or `title`, and fills in retention times."""
    given, scan = pl.col("spectrum"), pl.col("scan")
    prefix = THERMO if run.id_format == "MS:1000768" else ""
    is_native = given.str.contains(r"^\w+=") & given.ne_missing(pl.col("title"))
    unchecked = pl.coalesce(pl.when(is_native).then(given), prefix + "scan=" + scan.cast(pl.String), given)
    peaks = run.spectra
    if peaks is None:
        return psms.with_columns(spectrum=unchecked)
    name = base_name(run.location or "")
    # Tools count MGF spectra from 0 or from 1, so an index is the last resort.
    is_index = psms["spectrum"].str.starts_with("index=").fill_null(False)
    found = (
        match_spectra(psms["spectrum"].set(is_index, None), peaks)
        .fill_null(match_spectra(psms["title"], peaks, "title"))
        .fill_null(match_spectra(psms["scan"], peaks, "scan"))
    )
    if is_index.any():
        by_index = _by_index(psms, is_index, found, peaks, name, context)
        # Without a title, the id that the file itself gives the spectrum outranks a scan number.
        own_ids = match_spectra(psms["spectrum"], peaks, "id")
        is_own_id = is_index & psms["title"].is_null() & (own_ids == by_index).fill_null(False)
        found = by_index.zip_with(is_own_id, found.fill_null(by_index))
    if found.is_null().all():
        found = _by_precursor(psms, peaks, name, context)
    if found.has_nulls():
        context.note("missing", f"a PSM's spectrum is not in {name}", found.null_count())
    times = peaks["time"].gather(found).round(6).cast(pl.String)
    if added := int((psms["retention_time"].is_null() & times.is_not_null()).sum()):
        context.note("mended", f"a retention time was taken from {name}", added)
    return psms.with_columns(
        spectrum=pl.lit(peaks["id"].gather(found)).fill_null(unchecked),
        retention_time=pl.col("retention_time").fill_null(pl.lit(times)),
    )


def _agreeing(psms: pl.DataFrame, peaks: pl.DataFrame, found: pl.Series) -> pl.Series:
    """Whether each PSM has the precursor of the spectrum that was found for it; null where that is not known."""
    facts = psms.select(
        *(peaks[column].gather(found) for column in ("mz", "target", "z")),
        exp=pl.col("exp_mass_to_charge").cast(pl.Float64, strict=False),
        charge=pl.col("charge").cast(pl.Int64, strict=False),
    )
    return facts.select(precursor_agrees()).to_series()


def _by_index(
    psms: pl.DataFrame,
    is_index: pl.Series,
    found: pl.Series,
    peaks: pl.DataFrame,
    name: str,
    context: Context,
) -> pl.Series:
    """The spectra of `index=` references, counted from 0 or from 1 as the precursors bear out."""
    as_written = match_spectra(psms["spectrum"], peaks)
    has_mz = psms["exp_mass_to_charge"].is_not_null() & is_index
    if not has_mz.any() or not (peaks["mz"].count() or peaks["target"].count()):
        if count := int((is_index & found.is_null() & as_written.is_not_null()).sum()):
            context.note(
                "assumed", f"an index into {name} counts from 0; no precursor m/z bears that out", count
            )
        return as_written
    numbers = psms["spectrum"].str.extract(r"^index=([0-9]+)$").cast(pl.Int64, strict=False)
    from_one = match_spectra(numbers - 1, peaks, "index")
    first, second = (
        int(_agreeing(psms, peaks, each).filter(has_mz).sum()) / int(has_mz.sum())
        for each in (as_written, from_one)
    )
    if second > first and second >= _AGREEING:
        context.note("assumed", f"the indices into {name} count from 1, since the precursors agree")
        return from_one
    if first >= _AGREEING:
        return as_written
    context.note(
        "missing", f"the precursors do not bear out the indices into {name}; is it the searched file?"
    )
    return pl.repeat(None, psms.height, dtype=as_written.dtype, eager=True)


def _by_precursor(psms: pl.DataFrame, peaks: pl.DataFrame, name: str, context: Context) -> pl.Series:
    """In a file without scan numbers, tools number the spectra in their own ways. The precursors tell which."""
    readings = {
        "the numbers in its ids": peaks["id"].str.extract(r"^\w+=([0-9]+)$").cast(pl.Int64, strict=False),
        "positions from 1": peaks["index"] + 1,
        "positions from 0": peaks["index"],
    }
    for reading, keys in readings.items():
        found = match_spectra(psms["scan"], keys.to_frame("number"), "number")
        if _agreeing(psms, peaks, found).fill_null(False).sum() >= _AGREEING * psms.height > 0:
            context.note("assumed", f"the scan numbers for {name} are {reading}, since the precursors agree")
            return found
    return pl.repeat(None, psms.height, dtype=pl.UInt32, eager=True)


def id_keys(accession: str | None) -> list[str]:
    """The keys that ids of a format have; none for a format that takes any id."""
    found = qcml_cv.load().get(accession) if accession and accession != _MZML_ID else None
    return re.findall(r"(\w+)=xsd:", found.definition) if found else []


def describe(
    index: int, run: SearchedRun, example: str | None, context: Context
) -> Iterator[tuple[str, Any]]:
    """A run's metadata. `example` is one of its native ids."""
    name = f"ms_run[{index}]"
    if not run.location:
        context.note("missing", f"the source does not name the peak file of {name}; give it with --peak-file")
    file_format = run.format or term_by_name(run.location or "")
    keys, id_format = re.findall(r"(\w+)=", example or ""), run.id_format
    if id_format in (None, _NO_ID_FORMAT) or (keys and set(id_keys(id_format) or keys) != set(keys)):
        id_format = _ID_FORMATS.get(" ".join(keys)) or (_MZML_ID if keys and run.local else None)
    if not file_format:
        context.note("stand-in", f'"mass spectrometer file format" for {name}, whose format is not known')
    if not id_format:
        context.note("stand-in", f'"no nativeID format" for {name}, whose id format is not known')
    yield f"{name}-location", as_uri(run.location) if run.location else None
    yield f"{name}-format", file_format or _ANY_FORMAT
    yield f"{name}-id_format", id_format or _NO_ID_FORMAT
