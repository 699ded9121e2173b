"""Write simulated MS2 spectra as MGF: perturbed replicates of random tryptic peptides, with their truth.

Each TITLE reads `spectrum=N precursor=K shift=DA`. Spectra with the same K come from the same peptide and charge, in
every file. A shift is the mass of a modification that one residue carries in this spectrum. SEQ has the peptidoform.
"""

import argparse
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qcml.chemistry import PROTON, RESIDUES, WATER, fragment_masses

# About as often as they occur in proteins.
LETTERS = np.array(list("AAAACDDDEEEEFFGGGGHIILLLLLMNNPPPQQSSSSTTTVVVWY"))
SHIFTS = (15.994915, 79.966331, 42.010565, 14.015650, -17.026549)
REPLICATES, NOISE_PEAKS = 5, 25
PRECURSOR_PPM, FRAGMENT_ERROR = 3.0, 0.003


@dataclass(frozen=True)
class Template:
    """A precursor, with the intensities that its b, y and doubly charged y ions have on average."""

    number: int
    sequence: str
    charge: int
    residues: NDArray[np.float64]
    heights: NDArray[np.float64]


def template(number: int) -> Template:
    rng = np.random.default_rng([0, number])
    letters = LETTERS[rng.integers(len(LETTERS), size=rng.integers(7, 22))]
    sequence = "".join(letters) + "KR"[rng.integers(2)]
    charge = 2 + int(rng.random() < len(sequence) / 40)
    means = np.array([[2000.0], [6000.0], [400.0 * (charge - 1) ** 2]])
    heights = means * rng.lognormal(0, 1, (3, len(sequence) - 1))
    residues = np.array([RESIDUES[letter] for letter in sequence])
    return Template(number, sequence, charge, residues, heights.ravel())


def replicate(of: Template, number: int, shift: float, rng: np.random.Generator) -> str:
    """One MGF block. A tenth of the ions are lost, the others vary by a third, and noise is added."""
    residues, peptidoform = of.residues.copy(), of.sequence
    if shift:
        site = rng.integers(len(residues))
        residues[site] += shift
        peptidoform = f"{of.sequence[: site + 1]}[{shift:+.6f}]{of.sequence[site + 1 :]}"
    mass = (residues.sum() + WATER) * (1 + rng.normal(0, PRECURSOR_PPM * 1e-6))
    b, y = fragment_masses(residues)
    ions = np.concatenate([b, y, y / 2]) + PROTON + rng.normal(0, FRAGMENT_ERROR, len(of.heights))
    heights = of.heights * rng.lognormal(0, 0.3, len(ions))
    seen = (rng.random(len(ions)) > 0.1) & (ions > 100)
    mz = np.concatenate([ions[seen], rng.uniform(100, mass, NOISE_PEAKS)])
    intensity = np.concatenate([heights[seen], rng.lognormal(5.5, 0.6, NOISE_PEAKS)])
    peaks = np.column_stack([mz, intensity])[mz.argsort()]
    return (
        f"BEGIN IONS\nTITLE=spectrum={number} precursor={of.number} shift={shift:g}\n"
        f"PEPMASS={mass / of.charge + PROTON:.5f}\nCHARGE={of.charge}+\nRTINSECONDS={number / 20:.2f}\n"
        f"SCANS={number + 1}\nSEQ={peptidoform}\n"
        + "%.4f %.1f\n" * len(peaks) % tuple(peaks.ravel().tolist())
        + "END IONS\n"
    )


def write_mgf(
    path: Path, count: int = 200_000, precursors: int | None = None, modified: float = 0.0, seed: int = 1
) -> None:
    """Write `count` spectra in random order.

    They are drawn from the first `precursors` templates, by default a fifth of `count`. If there are as many
    templates as spectra, each comes once, as in a library. `modified` is the share of spectra with a shift.
    """
    rng = np.random.default_rng([1, seed])
    precursors = precursors or max(count // REPLICATES, 1)
    numbers = rng.permutation(count) if precursors == count else rng.integers(precursors, size=count)
    templates: dict[int, Template] = {}
    with path.open("w", encoding="ascii", newline="\n") as stream:
        for position, number in enumerate(numbers.tolist()):
            chosen = templates.get(number) or template(number)
            if precursors < count:
                templates[number] = chosen
            shift = SHIFTS[rng.integers(len(SHIFTS))] if rng.random() < modified else 0.0
            stream.write(replicate(chosen, position, shift, rng))


def read_truth(path: Path) -> Iterator[tuple[int, float]]:
    """Each spectrum's precursor number and shift, in the file's order."""
    with path.open(encoding="ascii") as stream:
        for line in stream:
            if line[0] == "T" and (found := re.search(r"precursor=(\d+) shift=(\S+)", line)):
                yield int(found[1]), float(found[2])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    parser.add_argument("--count", type=int, default=200_000)
    parser.add_argument("--precursors", type=int)
    parser.add_argument("--modified", type=float, default=0.0)
    parser.add_argument("--seed", type=int, default=1)
    write_mgf(**vars(parser.parse_args()))
