"""Spectra of synthetic peptides."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

import qcml
from qcml import libraries, proforma, usi
from qcml_generators._annotation import Peaks, annotate, peptide_of


class Synthetic(NamedTuple):
    peaks: Peaks
    usi: str | None


class Library(NamedTuple):
    by_precursor: dict[tuple[str, int], list[Synthetic]]
    """By sequence, with I as L, and charge."""
    sequences: set[str]
    unusable: int


def read_library(paths: Iterable[Path], wanted: Collection[str], tolerance: float) -> Library:
    """Keeps only the sequences in `wanted`, since a library may hold millions."""
    library, unusable = Library({}, set(), 0), 0
    for path in sorted(paths):
        usable = 0
        for entry in libraries.read(path):
            if entry.peptidoform is None or entry.decoy:
                unusable += 1
                continue
            usable += 1
            sequence = proforma.parse(entry.peptidoform).ions[0].chains[0].sequence.replace("I", "L")
            charge = entry.charge or 0
            if sequence in wanted and (peptide := peptide_of(entry.peptidoform, charge)):
                library.sequences.add(sequence)
                peaks = annotate(entry.mz, entry.intensity, peptide, tolerance)
                synthetic = Synthetic(peaks, _usi(entry, path))
                library.by_precursor.setdefault((sequence, charge), []).append(synthetic)
            elif sequence in wanted:
                unusable += 1
        if not usable:
            raise qcml.ReadError(
                str(path), "no spectrum names its peptide; MGF needs SEQ, and mzSpecLib a ProForma notation"
            )
    return library._replace(unusable=unusable)


def _usi(entry: libraries.Entry, path: Path) -> str | None:
    """A spectrum of an MGF file can be cited by its position."""
    if entry.usi or not entry.native_id:
        return entry.usi
    interpretation = f"{entry.peptidoform}/{entry.charge}"
    try:
        return str(
            usi.for_spectrum(path.name.removesuffix(".gz"), entry.native_id, interpretation=interpretation)
        )
    except usi.UsiError:
        return None
