"""Masses, isotopes, fragment ions, enzymes, FASTA files, and the marks of decoys and contaminants."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml.chemistry._enzymes import ENZYMES, enzyme_name
    from qcml.chemistry._fasta import Protein, read_fasta
    from qcml.chemistry._fragments import fragment_masses
    from qcml.chemistry._isotopes import averagine, formula_isotopes, of_fragment
    from qcml.chemistry._marks import CONTAMINANT_ACCESSION, DECOY_ACCESSION, DECOY_COLUMN
    from qcml.chemistry._masses import (
        AMMONIA,
        CARBON_MONOXIDE,
        HYDROGEN,
        NEUTRON_STEP,
        OXYGEN,
        PHOSPHORIC_ACID,
        PROTON,
        RESIDUES,
        WATER,
        atom_mass,
        formula_mass,
        modification_mass,
        peptide_masses,
    )

__all__ = [
    "AMMONIA",
    "CARBON_MONOXIDE",
    "CONTAMINANT_ACCESSION",
    "DECOY_ACCESSION",
    "DECOY_COLUMN",
    "ENZYMES",
    "HYDROGEN",
    "NEUTRON_STEP",
    "OXYGEN",
    "PHOSPHORIC_ACID",
    "PROTON",
    "RESIDUES",
    "WATER",
    "Protein",
    "atom_mass",
    "averagine",
    "enzyme_name",
    "formula_isotopes",
    "formula_mass",
    "fragment_masses",
    "modification_mass",
    "of_fragment",
    "peptide_masses",
    "read_fasta",
]  # fmt: skip

if not TYPE_CHECKING:
    __getattr__, __dir__ = exports(globals())
