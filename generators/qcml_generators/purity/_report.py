"""A run's metrics and remarks, from the table of its MS2 spectra."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from qcml import UsageError, usi
from qcml_generators.purity import _terms
from qcml_generators.purity._scans import IsolationScans
from qcml_sdk import Remark, Table, Unavailable

_PURE_FROM = 0.8
_WORST = 10
_MANY_UNSEEN = 0.1
_QUARTILES = (0.25, 0.5, 0.75)


def check_collection(collection: str) -> None:
    try:
        usi.Usi(collection=collection, ms_run="run")
    except usi.UsiError as error:
        raise UsageError(f'collection cannot be "{collection}": {error.cause}') from None


def report(
    frame: pl.DataFrame, run: IsolationScans, file_name: str, collection: str, ppm: float
) -> Iterator[object]:
    assessed = frame.filter(pl.col("skipped").is_null())
    if reason := _obstacle(frame, assessed, run, ppm):
        yield from ((term, Unavailable(reason)) for term in _terms.EMITS)
        return
    purity = assessed["purity"].to_numpy()
    yield _terms.ASSESSED, len(assessed)
    yield _terms.PURITY_QUARTILES, np.quantile(purity, _QUARTILES).tolist()
    yield _terms.IMPURE_SHARE, float(np.mean(purity < _PURE_FROM))
    yield _terms.DIVERGENCE_QUARTILES, np.quantile(assessed["kl_divergence"].to_numpy(), _QUARTILES).tolist()
    yield _terms.CORRECTED_SHARE, (assessed["isotope_shift"] != 0).mean()
    yield _terms.LEAST_PURE, _least_pure(assessed, file_name, collection)
    yield Table("purity", frame, main=True)
    if len(assessed) < len(frame):
        yield Remark(f"some MS2 spectra have no purity: {_skipped(frame)}")
    if (unseen := (~assessed["precursor_seen"]).sum()) > _MANY_UNSEEN * len(assessed):
        yield Remark(
            f"{unseen} of {len(assessed)} precursors have no survey peak within {ppm:g} ppm and count as impure; "
            "if the mass error is that large, raise --isotope-ppm"
        )
    if assumed := (~assessed["window_stated"]).sum():
        yield Remark(f"{assumed} MS2 spectra state no isolation window, so --isolation-width was used")
    if run.has_mobility:
        yield Remark("ion mobility is not taken into account, so the purities are too low")


def _obstacle(frame: pl.DataFrame, assessed: pl.DataFrame, run: IsolationScans, ppm: float) -> str | None:
    if frame.is_empty():
        return "no MS2 spectra"
    if not run.survey_ids:
        return "no MS1 spectra"
    if assessed.is_empty():
        return f"no MS2 spectrum can be assessed: {_skipped(frame)}"
    seen = assessed["precursor_seen"].sum()
    if seen < len(assessed) / 2:
        return (
            f"only {seen} of {len(assessed)} precursors have a survey peak within {ppm:g} ppm; "
            "low-resolution scans and rounded m/z values need a higher --isotope-ppm"
        )
    return None


def _skipped(frame: pl.DataFrame) -> str:
    counts = frame["skipped"].drop_nulls().value_counts().sort("skipped")
    return ", ".join(f"{reason} ({count} of {len(frame)})" for reason, count in counts.iter_rows())


def _least_pure(assessed: pl.DataFrame, file_name: str, collection: str) -> object:
    worst = assessed.sort("purity", -pl.col("window_intensity"), "index").head(_WORST)
    try:
        usis = [str(_usi(file_name, collection, *row)) for row in worst["native_id", "index"].iter_rows()]
    except usi.UsiError as error:
        return Unavailable(f"the file's name cannot stand in a USI: {error.cause}")
    return {_terms.USI_COLUMN: usis, _terms.PURITY_COLUMN: worst["purity"].to_list()}


def _usi(file_name: str, collection: str, native_id: str, index: int) -> usi.Usi:
    """A position holds for one file only, so its USI keeps the extension."""
    name = re.sub(r"(?i)\.gz$", "", file_name)
    try:
        found = usi.for_spectrum(re.sub(r"(?i)\.(mzML|mzXML|mgf)$", "", name), native_id, collection)
        if found.index_type != "index":
            return found
    except usi.UsiError:
        pass
    return usi.Usi(collection=collection, ms_run=name, index_type="index", index=index)
