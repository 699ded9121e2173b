"""The routes that find a spectrum, label its peaks, and list similar spectra."""

import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, HTTPException, Query, Request

from qcml import proforma
from qcml._io import fingerprint
from qcml.chemistry import PROTON, formula_mass, fragment_masses
from qcml.usi import DataFolder, ProxiSpectrum, ResolveError, parse
from qcml_generators.matches import describe_index, similar_spectra

router = APIRouter(prefix="/api", tags=["spectra"])
_LOSSES = {"": 0.0, **{f"-{formula}": formula_mass(formula) or 0.0 for formula in ("H2O", "NH3", "H3PO4")}}
_HIGHEST_CHARGE = 6


class Spectra:
    """A data folder for several threads, which is listed again when a file is new or has changed."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._path = Path(folder).absolute()
        self._folder, self._lock = DataFolder(self._path), threading.Lock()
        self._states: dict[object, object] = {}

    def without_path(self, text: str) -> str:
        """A visitor is told the files' names, but not where the folder lies."""
        return text.replace(f"{self._path}{os.sep}", "").replace(str(self._path), "the data folder")

    def get(self, usi: str) -> ProxiSpectrum:
        with self._lock:
            try:
                path = self._folder.find(usi)
                is_current = self._states.setdefault(path, fingerprint(path)) == fingerprint(path)
            except ResolveError:
                is_current = False
            if not is_current:
                self._folder.close()
                self._folder, self._states = DataFolder(self._path), {}
            return self._folder.get(usi)


@router.get("/spectrum")
def spectrum(
    request: Request, usi: str, tolerance: Annotated[float, Query(gt=0, le=2)] = 0.05
) -> dict[str, Any]:
    """A PROXI spectrum from the data folder, with an ion or null for each peak in `labels`."""
    found = _spectrum_of(request, usi)
    labels: list[str | None] = [None] * len(found.mzs)
    mzs, intensities = np.array(found.mzs), np.array(found.intensities)
    interpretation = parse(usi.strip()).interpretation
    peptides = proforma.parse(str(interpretation)).ions if interpretation else ()
    for peptide in peptides:
        for label, mz in _ions(peptide, peptide.charge or found.charge or 2):
            near = np.flatnonzero(np.abs(mzs - mz) <= tolerance)
            if len(near):
                peak = near[intensities[near].argmax()]
                labels[peak] = labels[peak] or label
    calculated = peptides[0].mz() if peptides else None
    return found.to_dict() | {
        "labels": labels,
        "precursor_mz": found.precursor_mz,
        "charge": found.charge,
        "calculated_mz": calculated,
        "has_index": request.app.state.index is not None,
        "notes": [request.app.state.spectra.without_path(str(note)) for note in found.notes],
    }


@router.get("/spectrum/similar")
def similar(
    request: Request,
    usi: str,
    open: bool = False,
    min_score: Annotated[float, Query(ge=0, le=1)] = 0.7,
    top: Annotated[int, Query(ge=1, le=1000)] = 100,
    tolerance: Annotated[float | None, Query(gt=0, le=2)] = None,
) -> dict[str, Any]:
    """The spectra in the index that are like one from the data folder, as `qcml index search` gives them."""
    if request.app.state.index is None:
        raise HTTPException(404, "the server was started without an index; run `qcml serve --index INDEX`")
    query = _spectrum_of(request, usi)
    return similar_spectra(
        query, request.app.state.index, open=open, min_score=min_score, top=top, fragment_tolerance=tolerance
    )


def checked_index(path: str | os.PathLike[str]) -> Path:
    """A wrong file should stop the server's start, not a visitor's search."""
    describe_index(path)
    return Path(path).absolute()


def _spectrum_of(request: Request, usi: str) -> ProxiSpectrum:
    spectra: Spectra | None = request.app.state.spectra
    if spectra is None:
        raise HTTPException(404, "the server was started without spectra; run `qcml serve --data FOLDER`")
    return spectra.get(usi.strip())


def _ions(peptide: proforma.PeptidoformIon, charge: int) -> Iterator[tuple[str, float]]:
    """In the notation of mzPAF, the plainest first."""
    residues, whole = peptide.residue_masses(), peptide.mass()
    if residues is None or whole is None or charge < 1:
        return
    has_phosphate = any(
        word in each.tag.lower()
        for each in peptide.chains[0].modifications
        for word in ("phospho", "unimod:21", "+79.9")
    )
    b, y = fragment_masses(residues)
    series = {"y": y[::-1], "b": b}
    for loss, mass in _LOSSES.items():
        if loss != "-H3PO4" or has_phosphate:
            yield f"p{loss}", (whole - mass) / charge + PROTON
            for z in range(1, min(max(charge, 2), _HIGHEST_CHARGE)):
                for kind, masses in series.items():
                    yield from (
                        (f"{kind}{n}{loss}" + f"^{z}" * (z > 1), (each - mass) / z + PROTON)
                        for n, each in enumerate(masses, 1)
                    )
