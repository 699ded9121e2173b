"""The search database, and which of its proteins are in the sample."""

import os
import re
from typing import NamedTuple

import numpy as np

from qcml._core import UsageError
from qcml.chemistry import DECOY_ACCESSION, Protein, read_fasta
from qcml_sdk.simulation._settings import MARK, Floats, Settings

_PER_MINUTE = 20
_PRESENT_SHARE = 0.7
_CONTAMINANT = "CONTAMINANT_"
# Roughly the percentages in vertebrate proteins.
_COMPOSITION = {
    "A": 7, "C": 2, "D": 5, "E": 7, "F": 4, "G": 7, "H": 2, "I": 4, "K": 6, "L": 10,
    "M": 2, "N": 4, "P": 6, "Q": 5, "R": 5, "S": 8, "T": 5, "V": 6, "W": 1, "Y": 3,
}  # fmt: skip
_POOL = np.frombuffer("".join(letter * count for letter, count in _COMPOSITION.items()).encode(), np.uint8)


class SimulatedProteins(NamedTuple):
    """Targets, then contaminants, then a reversed decoy of each."""

    proteins: list[Protein]
    abundance: Floats
    """0 for decoys and for the proteins that are absent."""
    contaminants: slice

    @property
    def first_decoy(self) -> int:
        return len(self.proteins) // 2


def make_database(settings: Settings) -> SimulatedProteins:
    usual = max(round(_PER_MINUTE * settings.minutes), 10)
    if isinstance(settings.proteins, str | os.PathLike):
        targets = _read_targets(settings.proteins)
        sampled = min(len(targets), usual)
    else:
        sampled = settings.proteins or usual
        targets = [_random_protein("SIM", number, settings.seed) for number in range(1, sampled + 1)]
    count = max(sampled // 20, 2)
    contaminants = [_random_protein(f"{_CONTAMINANT}SIM", n, settings.seed) for n in range(1, count + 1)]
    forward = targets + contaminants
    decoys = [Protein(f"DECOY_{each.accession}", "reversed", each.sequence[::-1]) for each in forward]

    rng = np.random.default_rng([settings.seed, 0])
    present = rng.permutation(len(targets))[: max(round(_PRESENT_SHARE * sampled), 1)]
    abundance = np.zeros(2 * len(forward))
    abundance[present] = rng.lognormal(0, 1.2, len(present))
    abundance[len(targets) : len(forward)] = 0.02
    return SimulatedProteins(forward + decoys, abundance, slice(len(targets), len(forward)))


def _random_protein(prefix: str, number: int, seed: int) -> Protein:
    # Seeded by its accession, so that runs of any size agree on a protein's sequence.
    accession = f"{prefix}{number:05}"
    rng = np.random.default_rng([seed, *accession.encode()])
    residues = rng.choice(_POOL, 60 + int(rng.gamma(3, 110)))
    return Protein(accession, "random sequence", "M" + residues.tobytes().decode())


def _read_targets(path: str | os.PathLike[str]) -> list[Protein]:
    targets: dict[str, Protein] = {}
    for accession, description, sequence in read_fasta(path):
        is_ours = accession.startswith(f"{_CONTAMINANT}SIM")
        if accession and sequence and not is_ours and not re.search(DECOY_ACCESSION, accession):
            description = description.removeprefix(f"[{MARK}]").strip()
            targets.setdefault(accession, Protein(accession, description, sequence))
    if not targets:
        raise UsageError(f"{os.fspath(path)} holds no named protein that is not a decoy")
    return list(targets.values())


def fasta_text(database: SimulatedProteins) -> str:
    lines = []
    for accession, description, sequence in database.proteins:
        lines.append(f">{accession} [{MARK}] {description}".rstrip())
        lines += [sequence[start : start + 60] for start in range(0, len(sequence), 60)]
    return "\n".join(lines) + "\n"
