"""The sample's peptide ions: how much of each there is, and when it elutes."""

from typing import NamedTuple

import numpy as np

from qcml.chemistry import PROTON, WATER
from qcml_sdk.isotopes import averagine
from qcml_sdk.simulation._digest import Digest, Letters, is_any
from qcml_sdk.simulation._settings import Floats, Indices, Settings

ISOTOPES = 5
MS1_RANGE = (350.0, 1600.0)
DETECTION_LIMIT = 2e4
_FULL_RESPONSE = 1e7
_MOST_CHARGES = 5
_OXIDISED, _PHOSPHORYLATED, _HEAVY = 0.1, 0.8, 0.5
_TAILING = 0.2
"""The elution profile's tau, over its width."""
# Our own rough scale of how strongly a residue holds on to a reversed phase.
_RETENTION = {"WFLI": 9.0, "MVY": 5.0, "mAPCET": 1.5, "sty": 1.0, "KRHkr": -1.5}


class Ions(NamedTuple):
    """A row per peptidoform and charge, in order of elution."""

    peptide: Indices
    letters: Letters
    charge: Indices
    mz: Floats
    apex: Floats
    heights: Floats
    """Each isotope peak's intensity at the apex."""

    def sequence(self, ion: int) -> str:
        return bytes(self.letters[ion]).rstrip(b"\0").decode()


class _Forms(NamedTuple):
    row: Indices
    """Which of the sample's peptides this is a form of."""
    letters: Letters
    share: Floats


def peak_width(settings: Settings) -> float:
    return settings.peak_width * (1 + 1.5 * settings.faults.get("broad-peaks", 0))


def elution(seconds: Floats, width: float) -> Floats:
    """The exponential-Gaussian hybrid of Lan and Jorgenson (2001), with height 1 and this FWHM."""
    tau = _TAILING * width
    twice_variance = (width**2 - (np.log(2) * tau) ** 2) / (4 * np.log(2))
    profile: Floats = np.exp(-(seconds**2) / np.maximum(twice_variance + tau * seconds, 1e-9))
    return profile


def make_ions(digest: Digest, settings: Settings, rng: np.random.Generator) -> Ions:
    """`rng` gives what differs between injections; a peptide's own traits follow from the seed."""
    peptides, letters, amount = _digested(digest, settings)
    efficiency, protonation, site, delay = np.random.default_rng([settings.seed, 1]).random(
        (4, len(peptides))
    )
    amount *= efficiency * rng.lognormal(0, 0.05) * rng.lognormal(0, 0.1, len(peptides))
    amount *= _FULL_RESPONSE * settings.peak_width / peak_width(settings)
    shift = rng.normal(0, 0.002) + rng.normal(0, 0.001, len(peptides))

    row, letters, share = _modified(letters, site, settings.label)
    mass = digest.chemistry.masses[letters].sum(axis=1) + WATER + digest.chemistry.n_terminus
    apex = 60 * settings.minutes * (_gradient_share(letters, delay[row]) + shift[row])
    by_charge = (amount[row] * share)[:, None] * _charge_shares(letters, 0.7 + 0.3 * protonation[row])
    mz = mass[:, None] / np.arange(1, _MOST_CHARGES + 1) + PROTON
    form, column = np.nonzero((by_charge > DETECTION_LIMIT) & (mz > MS1_RANGE[0]) & (mz < MS1_RANGE[1] - 5))
    order = np.argsort(apex[form], kind="stable")
    form, column = form[order], column[order]
    heights = by_charge[form, column, None] * averagine(mass[form], ISOTOPES)
    return Ions(peptides[row[form]], letters[form], column + 1, mz[form, column], apex[form], heights)


def _digested(digest: Digest, settings: Settings) -> tuple[Indices, Letters, Floats]:
    """Each distinct sequence of the sample, with its amount summed over its proteins."""
    abundance = digest.database.abundance.copy()
    abundance[digest.database.contaminants] *= 1 + 400 * settings.faults.get("contamination", 0)
    miss = settings.missed_cleavages
    miss += (1 - miss) * 0.45 * settings.faults.get("poor-digestion", 0)
    present = np.flatnonzero(abundance[digest.protein])
    released = (1 - miss) ** digest.cleaved_ends[present] * miss ** digest.missed[present]
    amount = abundance[digest.protein[present]] * released
    letters, first, same = np.unique(digest.letters(present), axis=0, return_index=True, return_inverse=True)
    return present[first], letters, np.bincount(same.ravel(), amount).astype(float)


def _modified(letters: Letters, site: Floats, label: str | None) -> _Forms:
    forms = _Forms(np.arange(len(letters)), letters, np.ones(len(letters)))
    forms = _split(forms, "M", _OXIDISED, site)
    if label == "phospho":
        return _split(forms, "STY", _PHOSPHORYLATED, site)
    return _split(forms, "KR", _HEAVY) if label == "SILAC" else forms


def _split(forms: _Forms, residues: str, occupancy: float, site: Floats | None = None) -> _Forms:
    """Add a form that is modified on all these residues, or on the one that `site` (0 to 1) picks."""
    changed = is_any(forms.letters, residues)
    if site is not None:
        chosen = (site[forms.row] * changed.sum(axis=1)).astype(int) + 1
        changed &= changed.cumsum(axis=1) == chosen[:, None]
    has = changed.any(axis=1)
    small = forms.letters + changed.astype(np.uint8) * (ord("a") - ord("A"))
    return _Forms(
        np.concatenate([forms.row, forms.row[has]]),
        np.concatenate([forms.letters, small[has]]),
        np.concatenate([forms.share * (1 - occupancy * has), forms.share[has] * occupancy]),
    )


def _gradient_share(letters: Letters, delay: Floats) -> Floats:
    retention = sum(weight * is_any(letters, group).sum(axis=1) for group, weight in _RETENTION.items())
    share: Floats = 0.05 + 0.9 / (1 + np.exp(-(retention + 12 * (delay - 0.5) - 36) / 13))
    return share


def _charge_shares(letters: Letters, chance: Floats) -> Floats:
    """Binomial: the N terminus and each basic residue take a proton with this chance."""
    sites = 1 + is_any(letters, "KRHkr").sum(axis=1, keepdims=True)
    charges = np.arange(1, _MOST_CHARGES + 1)
    ways = np.cumprod(np.maximum(sites - charges + 1, 0) / charges, axis=1)
    shares: Floats = (
        ways * chance[:, None] ** charges * (1 - chance[:, None]) ** np.maximum(sites - charges, 0)
    )
    return shares
