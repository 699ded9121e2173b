"""What a ProForma string says. Masses and vocabularies are imported only when they are asked for."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from qcml.proforma._chemistry import Formula
from qcml.proforma._error import UnknownModification

if TYPE_CHECKING:
    from qcml_cv import Vocabularies


@dataclass(frozen=True, slots=True)
class Modification:
    """One tag on a chain."""

    position: int | None
    """0 is the N-terminus, 1 the first residue, length + 1 the C-terminus. None: unknown, labile or a range."""
    tag: str
    """The text between the brackets, without the label. Empty for a bare label such as `[#g1]`."""
    label: str | None = None
    """The group, cross-link or branch, without `#`."""
    score: float | None = None
    count: int = 1
    """The n of `[Phospho]^n?`."""
    labile: bool = False
    span: tuple[int, int] | None = None
    """The first and last residue of a range."""


@dataclass(frozen=True, slots=True)
class Chain:
    """One sequence, in upper case. Its modifications include the global fixed ones, at each of their sites."""

    sequence: str
    modifications: tuple[Modification, ...] = ()
    name: str | None = None


@dataclass(frozen=True, slots=True)
class PeptidoformIon:
    """One molecule: a chain, or several joined by `//`."""

    chains: tuple[Chain, ...]
    charge: int | None = None
    """The total over carriers and charged formulas; None where no charge follows the sequence."""
    name: str | None = None
    _carriers: tuple[Formula, ...] = field(default=(), repr=False)
    _isotopes: tuple[tuple[str, int], ...] = field(default=(), repr=False)

    def mass(self, vocabularies: "Vocabularies | None" = None) -> float | None:
        """The neutral monoisotopic mass, without charge carriers; None when it cannot be told."""
        from qcml.proforma._mass import Scale

        return Scale(self._isotopes, vocabularies).molecule(self.chains)

    def mz(self, vocabularies: "Vocabularies | None" = None) -> float | None:
        """The monoisotopic m/z, positive for anions too; None without a mass or a non-zero charge."""
        from qcml.proforma._mass import mass_to_charge

        return mass_to_charge(self.mass(vocabularies), self._carriers, self.charge) if self.charge else None

    def residue_masses(self, vocabularies: "Vocabularies | None" = None) -> tuple[float, ...] | None:
        """Each residue's mass with its modifications; terminal ones count towards the end residues.

        Modifications without a position are left out. None unless this is one linear chain of known masses.
        """
        from qcml.proforma._mass import Scale

        return Scale(self._isotopes, vocabularies).residues(self.chains[0]) if len(self.chains) == 1 else None


@dataclass(frozen=True, slots=True)
class ProForma:
    """A parsed string; `str()` gives it back. `ions` are its parts joined by `+`."""

    _text: str
    ions: tuple[PeptidoformIon, ...]
    name: str | None = None
    _global_tags: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"<ProForma {self._text!r}>"

    def unknown_modifications(
        self, vocabularies: "Vocabularies | None" = None
    ) -> tuple[UnknownModification, ...]:
        """Each name or accession that Unimod, PSI-MOD and XLMOD lack, once."""
        tags = (each.tag for ion in self.ions for chain in ion.chains for each in chain.modifications)
        from qcml.proforma._lookup import unknown_in

        return unknown_in((*self._global_tags, *tags), vocabularies)
