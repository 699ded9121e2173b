"""Turns MS2 spectra into the entries of an MGF file. This is the work that processes share."""

import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qcml_deconvolve._fit import fit
from qcml_deconvolve._peaks import Peaks
from qcml_deconvolve._precursors import Precursor, find_precursors
from qcml_deconvolve._scans import Scan
from qcml_deconvolve._settings import Settings


class Entry(NamedTuple):
    """A spectrum of the MGF file, as a row of the table."""

    spectrum: str
    title: str
    content: str
    precursor_mz: float
    charge: int | None
    isolated_isotopes: str | None
    precursor_intensity: float | None
    precursors_in_window: int | None
    peaks: int


@dataclass
class Batch:
    """What some MS2 spectra gave."""

    entries: list[Entry] = field(default_factory=list)
    packed_mgf: bytes = b""
    """Compressed, since a whole run's text waits in memory until it is written."""
    precursor_counts: Counter[int] = field(default_factory=Counter)
    assigned: list[float] = field(default_factory=list)
    exceptions: Counter[str] = field(default_factory=Counter)
    """How many spectra each sentence is true of."""


def deconvolve_batch(scans: Sequence[Scan], run: str, settings: Settings) -> Batch:
    batch, texts = Batch(), []
    for scan in scans:
        precursors = _precursors(scan, settings, batch)
        count = None if precursors is None else len(precursors)
        for part, (content, ion, peaks) in enumerate(_parts(scan, precursors or [], settings, batch), 1):
            entry = _entry(scan, f"{run}.{scan.number}.{scan.number}", part, content, ion, count, peaks)
            batch.entries.append(entry)
            texts.append(_mgf(scan, entry, peaks))
    batch.packed_mgf = zlib.compress("".join(texts).encode(), 1)
    return batch


def _precursors(scan: Scan, settings: Settings, batch: Batch) -> list[Precursor] | None:
    """None where they cannot be looked for."""
    if not scan.window or not scan.surveys or scan.is_negative:
        if scan.selected.mz or scan.selected.isolation_target:
            batch.exceptions[
                "have no isolation window or survey scan, or are negative, and are unchanged"
            ] += 1
        return None
    precursors = find_precursors(scan.surveys, *scan.window, settings.precursor_ppm)
    batch.precursor_counts[len(precursors)] += 1
    return precursors


def _parts(
    scan: Scan, precursors: list[Precursor], settings: Settings, batch: Batch
) -> Iterator[tuple[str, Precursor | None, Peaks]]:
    selected = scan.selected.mz or scan.selected.isolation_target
    if not selected or not len(scan.peaks.mz):
        batch.exceptions["have no precursor m/z or no peaks, and are not in the MGF file"] += 1
        return
    if len(precursors) < 2:
        yield "original", None, scan.peaks
        return
    # The rules may pass over the ion that the instrument aimed at, whose identification must not be lost.
    if not any(each.has_isotope_at(selected, 2 * settings.precursor_ppm) for each in precursors):
        yield "original", None, scan.peaks
    for precursor, peaks in zip(precursors, _divided(scan, precursors, settings, batch), strict=True):
        if peaks is None:
            yield "copy", precursor, scan.peaks
        else:
            yield settings.mode, precursor, peaks


def _divided(scan: Scan, precursors: list[Precursor], settings: Settings, batch: Batch) -> list[Peaks | None]:
    """The peaks of each precursor; None for one that gets a copy."""
    if settings.mode == "copy":
        return [None] * len(precursors)
    if scan.is_ion_trap:
        batch.exceptions["are chimeric but come from an ion trap, so they were copied and not fitted"] += 1
        return [None] * len(precursors)
    spectra, assigned, is_proved = fit(scan.peaks, precursors, settings)
    batch.assigned.append(assigned)
    if not is_proved:
        batch.exceptions["have a fit that stopped before it was proved to be at the minimum"] += 1
    if not all(len(each.mz) for each in spectra):
        batch.exceptions["have a precursor to which the fit gave no peak, and which got a copy"] += 1
    return [each if len(each.mz) else None for each in spectra]


def _entry(
    scan: Scan, stem: str, part: int, content: str, ion: Precursor | None, count: int | None, peaks: Peaks
) -> Entry:
    stated = scan.selected
    mz, charge, isotopes, intensity = stated.mz or stated.isolation_target or 0, stated.charge, None, None
    if ion:
        mz, charge, isotopes, intensity = ion.mz, ion.charge, ",".join(map(str, ion.isotopes)), ion.intensity
    title = f'{stem}.{abs(charge or 0)} part={part} NativeID:"{" ".join(scan.native_id.split())}"'
    return Entry(scan.native_id, title, content, mz, charge, isotopes, intensity, count, len(peaks.mz))


def _mgf(scan: Scan, entry: Entry, peaks: Peaks) -> str:
    lines = ["BEGIN IONS", f"TITLE={entry.title}", f"SCANS={scan.number}"]
    if scan.time is not None:
        lines.append(f"RTINSECONDS={scan.time:.3f}")
    lines.append(f"PEPMASS={entry.precursor_mz:.6f}")
    sign = "-" if scan.is_negative else "+"
    if charges := (entry.charge,) if entry.charge else scan.selected.possible_charges:
        lines.append("CHARGE=" + " and ".join(f"{abs(each)}{sign}" for each in charges))
    lines += map("{:.6f} {:.8g}".format, peaks.mz.tolist(), peaks.intensity.tolist())
    return "\n".join([*lines, "END IONS", ""])
