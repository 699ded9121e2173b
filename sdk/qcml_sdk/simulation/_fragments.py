"""The peaks of MS2 spectra."""

from typing import NamedTuple

import numpy as np

from qcml.chemistry import NEUTRON_STEP, PHOSPHORIC_ACID, PROTON, WATER, fragment_masses
from qcml_sdk.simulation._chemistry import Chemistry
from qcml_sdk.simulation._digest import LONGEST, is_any
from qcml_sdk.simulation._ions import ISOTOPES, Ions
from qcml_sdk.simulation._settings import Floats, Indices

MS2_RANGE = (100.0, 2000.0)
_NOISE_PEAKS = 35
_NOISE_LEVEL = 150.0
# How readily b and y ions form at the bond between two residues. Every spectrum of a peptide is thus alike.
_YIELDS = np.random.default_rng(0).lognormal(0, 0.6, (2, 128, 128)) * np.array([0.5, 1])[:, None, None]
_YIELDS[:, :, ord("P")] *= 3
_YIELDS[:, :, 0] = 0


class Isolated(NamedTuple):
    """A row per ion in each of one cycle's isolation windows."""

    window: Indices
    ion: Indices
    isotopes: Floats
    """The intensity of each isotope peak that the window lets through."""


def fragment_spectra(
    isolated: Isolated, ions: Ions, chemistry: Chemistry, windows: int, rng: np.random.Generator
) -> list[tuple[Floats, Floats]]:
    """Each window's exact m/z values and intensities, in no order."""
    mz, share = _fragments(isolated, ions, chemistry)
    intensity = share * isolated.isotopes.sum(axis=1, keepdims=True)
    seen = (intensity > _NOISE_LEVEL) & (mz > MS2_RANGE[0]) & (mz < MS2_RANGE[1])
    owner = isolated.window[np.nonzero(seen)[0]]
    mz, intensity = mz[seen], intensity[seen] * rng.lognormal(0, 0.15, len(owner))
    totals = np.bincount(owner, intensity, windows)
    spectra = []
    for window in range(windows):
        own, count = owner == window, rng.poisson(_NOISE_PEAKS) + 1
        noise = (_NOISE_LEVEL + 3e-4 * totals[window]) * rng.lognormal(0, 0.5, count)
        reporters = 0.04 * (totals[window] + _NOISE_LEVEL) * rng.lognormal(0, 0.2, len(chemistry.reporters))
        spectra.append(
            (
                np.concatenate([mz[own], rng.uniform(MS2_RANGE[0] + 1, 1400, count), chemistry.reporters]),
                np.concatenate([intensity[own], noise, reporters]),
            )
        )
    return spectra


def _fragments(isolated: Isolated, ions: Ions, chemistry: Chemistry) -> tuple[Floats, Floats]:
    """A row per isolated ion: its fragments' m/z, and their shares of its intensity."""
    letters, charge, mz = ions.letters[isolated.ion], ions.charge[isolated.ion], ions.mz[isolated.ion]
    residues = chemistry.masses[letters]
    residues[:, 0] += chemistry.n_terminus
    whole = residues.sum(axis=1, keepdims=True) + WATER
    mass = np.hstack(fragment_masses(residues))
    yields = np.hstack(list(_YIELDS[:, letters[:, :-1], letters[:, 1:]]))
    yields[:, 0] = 0  # b1 ions are not stable
    # To first order, the precursor's extra neutrons fall to a fragment in proportion to its mass.
    neutrons = isolated.isotopes @ np.arange(ISOTOPES) / isolated.isotopes.sum(axis=1)
    heavier = np.minimum(neutrons[:, None] * mass / whole, 0.9)
    is_y = np.arange(mass.shape[1]) >= LONGEST - 1
    series = [
        (mass + PROTON, yields * (1 - heavier)),
        (mass + PROTON + NEUTRON_STEP, yields * heavier),
        (mass + PROTON - WATER, 0.12 * yields * (mass > 200)),
        (mass / 2 + PROTON, 0.4 * yields * (is_y & (mass > 600) & (charge[:, None] > 2))),
        (
            (mz - PHOSPHORIC_ACID / charge)[:, None],
            0.3 * yields.sum(axis=1, keepdims=True) * is_any(letters, "st").any(axis=1, keepdims=True),
        ),
    ]
    positions, shares = (np.hstack(each) for each in zip(*series, strict=True))
    return positions, shares / shares.sum(axis=1, keepdims=True)
