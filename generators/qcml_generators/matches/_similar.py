"""The matches of one spectrum, with the peaks to draw them by."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import qcml
from qcml.spectra import PackedPeaks
from qcml.usi import ProxiSpectrum
from qcml_generators.matches import _store
from qcml_generators.matches._batch import Batch, Label, prepare
from qcml_generators.matches._differences import likely_names
from qcml_generators.matches._matching import Matcher
from qcml_generators.matches._tolerance import fitting_tolerance

_KEYS = (
    "rank",
    "score",
    "mass_difference",
    "peptidoform",
    "usi",
    "name",
    "library_file",
    "decoy",
    "charge",
    "precursor_mz",
)
_LEVEL = "MS:1000511"


def similar(spectrum: ProxiSpectrum, matcher: Matcher) -> dict[str, Any]:
    levels = {each.value for each in spectrum.attributes if each.accession == _LEVEL}
    if not spectrum.precursor_mz or levels - {"2"}:
        raise qcml.UsageError(f"{spectrum.usi} is no MS2 spectrum with a precursor, so it cannot be searched")
    filters = matcher.filters
    query = prepare(
        Label(spectrum.usi),
        spectrum.precursor_mz,
        spectrum.charge or 0,
        spectrum.mzs,
        spectrum.intensities,
        filters,
    )
    if query is None:
        raise qcml.UsageError(
            f"under {filters.fewest_peaks} peaks of {spectrum.usi} pass the filters for {filters.name}"
        )
    queries = Batch.of([query])
    tolerance = matcher.tolerance_for(fitting_tolerance(queries.peaks))
    table = matcher.table(queries, [query.label], tolerance)
    peaks = _stored_peaks(matcher, table["id"].to_list(), table["precursor_mz"].to_list())
    matches = [
        {key: row[key] for key in _KEYS}
        | {
            "matched_peaks": row["matched"],
            "unimod": likely_names(row["mass_difference"] or 0),
            **peaks[row["id"]],
        }
        for row in table.iter_rows(named=True)
    ]
    return {"usi": spectrum.usi, "tolerance": tolerance, **_listed(queries.peaks, 0), "matches": matches}


def _stored_peaks(
    matcher: Matcher, ids: Sequence[int], precursors: Sequence[float]
) -> dict[int, dict[str, Any]]:
    found = {}
    with _store.opened(matcher.path) as index:
        for block in index.blocks():
            if any(block.lowest <= each <= block.highest for each in precursors):
                for row in np.flatnonzero(np.isin(block.ids, ids)).tolist():
                    found[int(block.ids[row])] = _listed(block.peaks, row)
    return found


def _listed(peaks: PackedPeaks, row: int) -> dict[str, Any]:
    mz, intensity = peaks[row]
    return {"mzs": mz.round(4).tolist(), "intensities": intensity.round(6).tolist()}
