"""The mass errors of fragment ions: as the producer states them, or measured in the spectra."""

from typing import NamedTuple

import numpy as np
import polars as pl

from qcml import proforma
from qcml.chemistry import PROTON, fragment_masses
from qcml.spectra import Spectrum
from qcml_generators.id_based import _terms
from qcml_generators.id_based._results import NOT_STATED, Results, described, finite, unavailable
from qcml_sdk import Unavailable, peptidoforms

_MOST_PSMS = 2000
_STRONGEST_PEAKS = 100
_WINDOW = 0.5
_PRECURSOR_TOLERANCE = 3.5
# Eleven average mass units: ions moved by this meet peaks by chance as often as the true ones do.
_CONTROL_SHIFT = 11.0055
_SHARP_PPM, _SHARP_SHARE, _SHARP_WINDOW_PPM = 20, 0.4, 30
_FEWEST_IONS = 10


class Measured(NamedTuple):
    ppm: np.ndarray
    daltons: np.ndarray
    note: str


class _Ions(NamedTuple):
    expected: np.ndarray
    observed: np.ndarray
    by_chance: int


class Matcher:
    """Sets the singly charged b and y ions of an even sample of the PSMs against the spectra as they pass."""

    def __init__(self, psms: pl.DataFrame) -> None:
        self._rows = np.arange(0, psms.height, -(-psms.height // _MOST_PSMS) or 1)
        sample = psms[self._rows]
        # Which of a PSM's references is the right one shows only after the pass, so all are followed.
        self.references = pl.concat(references(sample))
        self._peptides = (
            peptidoforms(sample) if "modifications" in sample.columns else sample["peptidoform"]
        ).to_list()
        self._charges = sample["charge"].to_list()
        self._found: dict[tuple[int, int], _Ions] = {}
        self._has_profiles = False

    def add(self, reference: int, spectrum: Spectrum) -> None:
        n = reference % len(self._rows)
        key = int(self._rows[n]), spectrum.index
        self._has_profiles |= spectrum.centroided is False
        if key in self._found or spectrum.ms_level != 2 or spectrum.centroided is False:
            return
        if (ions := _ions(self._peptides[n], self._charges[n], spectrum)) is not None:
            strongest = np.argsort(-spectrum.intensity, kind="stable")[:_STRONGEST_PEAKS]
            peaks = spectrum.mz[strongest[spectrum.intensity[strongest] > 0]].astype(np.float64)
            is_near = np.abs(ions[:, None] - peaks) <= _WINDOW
            is_met = is_near.any(axis=1)
            by_chance = (np.abs(ions[:, None] + _CONTROL_SHIFT - peaks) <= _WINDOW).any(axis=1).sum()
            if len(peaks):
                self._found[key] = _Ions(ions[is_met], peaks[is_near[is_met].argmax(axis=1)], int(by_chance))

    def errors(self, psms: pl.DataFrame, ms2: pl.DataFrame) -> Measured | Unavailable:
        """`psms` have their `position` among the MS2 spectra, if they were found."""
        if "position" not in psms.columns:
            return Unavailable("the PSMs' spectra were not found")
        indices = ms2["index"].gather(psms["position"]).to_list()
        found = [ions for (row, index), ions in self._found.items() if indices[row] == index]
        if not found and self._has_profiles:
            return Unavailable("the MS2 spectra are not centroided")
        count = sum(len(each.expected) for each in found)
        if count < max(_FEWEST_IONS, 2 * sum(each.by_chance for each in found)):
            return Unavailable("too few b and y ions were found in the spectra")
        expected = np.concatenate([each.expected for each in found])
        daltons = np.concatenate([each.observed for each in found]) - expected
        ppm = 1e6 * daltons / expected
        distance = np.abs(ppm - np.median(ppm))
        is_sharp = (distance <= _SHARP_PPM).mean() >= _SHARP_SHARE
        kept = distance <= (_SHARP_WINDOW_PPM if is_sharp else np.inf)
        window = f"{_SHARP_WINDOW_PPM} ppm of their median" if is_sharp else f"{_WINDOW} m/z"
        return Measured(
            ppm[kept],
            daltons[kept],
            f"Of {kept.sum()} b and y ions in {len(found)} spectra, within {window}.",
        )


def references(psms: pl.DataFrame) -> list[pl.Series]:
    """The ways in which the PSMs may name their spectra, the likeliest first."""
    found = [psms["spectrum"]]
    if "title" in psms.columns and psms["title"].count():
        found.append(psms["title"])
    scans = psms["scan"] if "scan" in psms.columns else psms["spectrum"].str.extract(r"^scan=([0-9]+)$")
    if scans.count():
        # In a peak list without scan numbers, tools count the spectra from 1 or from 0.
        numbers = scans.cast(pl.Int64, strict=False)
        found += [
            key + (numbers - less).cast(pl.String)
            for key, less in (("scan=", 0), ("index=", 1), ("index=", 0))
        ]
    return [each.alias("spectrum") for each in found]


def _ions(peptide: str | None, charge: int | None, spectrum: Spectrum) -> np.ndarray | None:
    """None where a mass is unknown, or where the peptide lacks a label or fixed modification that the precursor has."""
    try:
        ion = proforma.parse(peptide or "").ions[0]
    except proforma.ProFormaError:
        return None
    residues, mass = ion.residue_masses(), ion.mass()
    if residues is None or mass is None or not charge or charge < 0 or "?" in (peptide or ""):
        return None
    mz = spectrum.precursor.mz if spectrum.precursor else None
    if mz and abs((mz - PROTON) * charge - mass) > _PRECURSOR_TOLERANCE:
        return None
    return np.concatenate(fragment_masses(residues)) + PROTON


def metrics(psms: pl.DataFrame, measured: Measured | Unavailable | None) -> Results:
    """The spectra come first, since they give the same measure whatever the producer."""
    absolute = _stated(psms, "absolute_fragment_error_ppm")
    yield _terms.FRAGMENT_ABSOLUTE, float(np.median(absolute)) if len(absolute) else Unavailable(NOT_STATED)
    if isinstance(measured, Measured):
        yield described(_terms.FRAGMENT_SIGMA, float(measured.ppm.std(ddof=1)), measured.note)
    else:
        ppm, daltons = (_stated(psms, name) for name in ("fragment_error_ppm", "fragment_error_da"))
        lack = measured or Unavailable("no spectra were given")
        # The spread of the PSMs' medians is far less than that of their ions.
        yield _terms.FRAGMENT_SIGMA, lack
        if not len(ppm):
            yield from unavailable((*_terms.FRAGMENT_CENTRE, _terms.FRAGMENT_DALTONS), lack.reason)
            return
        measured = Measured(ppm, daltons, "Of each PSM's median, from the errors that the search states.")
    centres = float(np.median(measured.ppm)), float(measured.ppm.mean())
    for term, value in zip(_terms.FRAGMENT_CENTRE, centres, strict=True):
        yield described(term, value, measured.note)
    if len(measured.daltons):
        yield described(_terms.FRAGMENT_DALTONS, float(np.median(measured.daltons)), measured.note)
    else:
        yield _terms.FRAGMENT_DALTONS, Unavailable(NOT_STATED)


def _stated(psms: pl.DataFrame, name: str) -> np.ndarray:
    return finite(psms[name]) if name in psms.columns else np.empty(0)
