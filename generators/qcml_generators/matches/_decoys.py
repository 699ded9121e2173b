"""Decoy spectra: the peptide is shuffled, and each fragment's peak moves to where the shuffled peptide has it."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

import qcml
import qcml.libraries
from qcml.chemistry import AMMONIA, CARBON_MONOXIDE, NEUTRON_STEP, PROTON, WATER, fragment_masses
from qcml.libraries import Entry
from qcml.spectra import PackedPeaks, prepare_peaks
from qcml_generators.matches._batch import Floats
from qcml_generators.matches._tolerance import COARSE, fitting_tolerance

FEWEST_DECOYS = 0.5
"""Per target. A library with fewer holds only the decoys that survived its own making."""
_VARIANTS = (0.0, NEUTRON_STEP, -WATER, -AMMONIA, -CARBON_MONOXIDE, 2 * NEUTRON_STEP)
_SHUFFLES, _SAMPLE, _HIGHEST_CHARGE = 5, 200, 4


def with_decoys(path: Path) -> Iterator[Entry]:
    """A library's entries with its own decoys if it has enough, and else with a new one for each peptide."""
    marks = [entry.decoy for entry in qcml.libraries.read(path)]
    if sum(marks) >= FEWEST_DECOYS * (len(marks) - sum(marks)):
        yield from qcml.libraries.read(path)
        return
    sample = islice(qcml.libraries.read(path), _SAMPLE)
    tolerance = fitting_tolerance(PackedPeaks.of(prepare_peaks(each.mz, each.intensity) for each in sample))
    targets = (entry for entry in qcml.libraries.read(path) if not entry.decoy)
    for number, entry in enumerate(targets):
        pair = [entry, decoy_of(entry, tolerance or COARSE)]
        # A match of only the unmoved peaks is a tie, which the earlier entry wins. So each side goes first in turn.
        yield from filter(None, reversed(pair) if number % 2 else pair)


def decoy_of(entry: Entry, tolerance: float) -> Entry | None:
    """None for an entry whose peptide is not known, or cannot be shuffled. The same entry gives the same decoy."""
    if not entry.peptidoform or not entry.charge or entry.charge < 0:
        return None
    try:
        ion = qcml.proforma.parse(f"{entry.peptidoform}/{entry.charge}").ions[0]
    except qcml.proforma.ProFormaError:
        return None
    residues = np.array(ion.residue_masses() or ())
    if len(set(residues[:-1])) < 2:
        return None
    shuffled = _shuffled(residues, zlib.crc32(entry.peptidoform.encode()))
    ions, moved = _ions(residues, entry.charge), _ions(shuffled, entry.charge)
    fits = np.abs(entry.mz[:, None] - ions) <= tolerance
    steps = (moved - ions)[fits.argmax(axis=1)] * fits.any(axis=1)
    return replace(
        entry,
        name=f"DECOY_{entry.name}",
        mz=entry.mz + steps,
        precursor_mz=entry.precursor_mz or ion.mz(),
        decoy=True,
        peptidoform=None,
        usi=None,
        native_id=None,
        annotations=None,
    )


def _shuffled(residues: Floats, seed: int) -> Floats:
    """The last residue stays, as the enzyme left it. Of a few orders, the one that shares the fewest fragments."""
    rng = np.random.default_rng(seed)
    orders = rng.permuted(np.tile(residues[:-1], (_SHUFFLES, 1)), axis=1)
    shared = np.abs(orders.cumsum(axis=1) - residues[:-1].cumsum()) < COARSE
    return np.append(orders[shared.sum(axis=1).argmin()], residues[-1])


def _ions(residues: Floats, charge: int) -> Floats:
    """The plainest first, since a peak goes with the first ion that fits it."""
    masses = np.concatenate(fragment_masses(residues))
    charges = np.arange(1, min(charge, _HIGHEST_CHARGE) + 1)
    return np.asarray((np.array(_VARIANTS)[:, None, None] + masses) / charges[:, None] + PROTON).ravel()
