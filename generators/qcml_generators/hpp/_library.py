"""Spectra of synthetic peptides, from MGF or the text form of mzSpecLib."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

import qcml
from qcml import proforma, usi
from qcml_generators._annotation import Floats, Peaks, annotate, peptide_of
from qcml_sdk.files import read_lines

_PEPTIDOFORM, _CHARGE, _USI = ("MS:1003270", "MS:1003169"), "MS:1000041", "MS:1003063"


class _Entry(NamedTuple):
    peptidoform: str
    charge: int
    usi: str | None
    mz: Floats
    intensity: Floats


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
        is_mzspeclib = next(filter(str.strip, read_lines(path)), "").strip().lower().startswith("<mzspeclib")
        usable = 0
        for entry in _mzspeclib(path) if is_mzspeclib else _mgf(path):
            try:
                sequence = proforma.parse(entry.peptidoform).ions[0].chains[0].sequence.replace("I", "L")
            except proforma.ProFormaError:
                unusable += 1
                continue
            usable += 1
            if sequence in wanted and (peptide := peptide_of(entry.peptidoform, entry.charge)):
                library.sequences.add(sequence)
                peaks = annotate(entry.mz, entry.intensity, peptide, tolerance)
                library.by_precursor.setdefault((sequence, entry.charge), []).append(
                    Synthetic(peaks, entry.usi)
                )
            elif sequence in wanted:
                unusable += 1
        if not usable:
            raise qcml.ReadError(
                str(path), "no spectrum names its peptide; MGF needs SEQ, and mzSpecLib a ProForma notation"
            )
    return library._replace(unusable=unusable)


def _mgf(path: Path) -> Iterator[_Entry]:
    with qcml.spectra.open(path) as file:
        for spectrum in file:
            written, _, stated = (spectrum.param("SEQ") or "").partition("/")
            # MassIVE-KB writes +42.011PEPM+15.995K.
            if "[" not in written:
                with suppress(ValueError):
                    written = proforma.read_peptide(written)
            charge = (spectrum.precursor and spectrum.precursor.charge) or (
                int(stated) if stated.isdecimal() else 0
            )
            try:
                name = spectrum.param("USI") or str(
                    usi.for_spectrum(
                        path.name.removesuffix(".gz"),
                        spectrum.native_id,
                        interpretation=f"{written}/{charge}",
                    )
                )
            except usi.UsiError:
                name = None
            yield _Entry(written, charge, name, spectrum.mz, spectrum.intensity)


def _mzspeclib(path: Path) -> Iterator[_Entry]:
    attributes: dict[str, str] = {}
    peaks: list[tuple[float, float]] = []
    section = ""
    for number, line in enumerate(map(str.strip, read_lines(path)), 1):
        if line.startswith("<"):
            section = line.lower()
            if section.startswith("<spectrum"):
                if peaks:
                    yield _entry(attributes, peaks)
                attributes, peaks = {}, []
        elif section.startswith("<peaks") and line and line[0] != "#":
            try:
                mz, intensity = map(float, line.split()[:2])
            except ValueError:
                raise qcml.ReadError(
                    str(path), f'"{line[:40]}" is not a peak\'s m/z and intensity', number
                ) from None
            peaks.append((mz, intensity))
        elif attribute := re.match(r"(?:\[\d+\])?([A-Z]+:\d+)\|[^=]*=(.*)", line):
            attributes.setdefault(attribute[1], attribute[2].strip().strip('"'))
    if peaks:
        yield _entry(attributes, peaks)


def _entry(attributes: dict[str, str], peaks: list[tuple[float, float]]) -> _Entry:
    written = next((attributes[key] for key in _PEPTIDOFORM if key in attributes), "")
    parts = re.fullmatch(r"(.*?)(?:/([0-9]{1,3}))?", written)
    assert parts
    charge = parts[2] or attributes.get(_CHARGE, "").strip("+")
    mz, intensity = np.array(peaks).T
    return _Entry(parts[1], int(charge) if charge.isdecimal() else 0, attributes.get(_USI), mz, intensity)
