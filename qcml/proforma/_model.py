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
    """The localisation score that follows the label."""
    count: int = 1
    """The n of `[Phospho]^n?`."""
    labile: bool = False
    """Whether it is written in braces, as a modification that is lost in fragmentation."""
    span: tuple[int, int] | None = None
    """The first and last residue of a range."""


@dataclass(frozen=True, slots=True)
class Chain:
    """One sequence with its modifications."""

    sequence: str
    """The residues, in upper case."""
    modifications: tuple[Modification, ...] = ()
    """Those that are written, and then the global fixed ones at each of their sites."""
    name: str | None = None
    """The name that the text gives to the chain."""


@dataclass(frozen=True, slots=True)
class PeptidoformIon:
    """One molecule: a chain, or several joined by `//`."""

    chains: tuple[Chain, ...]
    """The chains, in the order of the text."""
    charge: int | None = None
    """The total over carriers and charged formulas; None where no charge follows the sequence."""
    name: str | None = None
    """The name that the text gives to the ion."""
    _carriers: tuple[Formula, ...] = field(default=(), repr=False)
    _isotopes: tuple[tuple[str, int], ...] = field(default=(), repr=False)

    def mass(self, vocabularies: "Vocabularies | None" = None) -> float | None:
        """Compute the neutral monoisotopic mass, without charge carriers.

        Args:
            vocabularies: Where modifications are looked up. By default, the installed ontologies.

        Returns:
            The mass in dalton, or None if a residue or modification has no known mass.
        """
        from qcml.proforma._mass import Scale

        return Scale(self._isotopes, vocabularies).molecule(self.chains)

    def mz(self, vocabularies: "Vocabularies | None" = None) -> float | None:
        """Compute the monoisotopic m/z.

        Args:
            vocabularies: Where modifications are looked up. By default, the installed ontologies.

        Returns:
            The m/z, which is positive for anions too. None if the mass is unknown, or the charge is absent or 0.
        """
        from qcml.proforma._mass import mass_to_charge

        return mass_to_charge(self.mass(vocabularies), self._carriers, self.charge) if self.charge else None

    def residue_masses(self, vocabularies: "Vocabularies | None" = None) -> tuple[float, ...] | None:
        """Compute the mass of each residue with its modifications.

        Terminal modifications count towards the end residues. Those without a position are left out.

        Args:
            vocabularies: Where modifications are looked up. By default, the installed ontologies.

        Returns:
            The masses, or None unless this is one linear chain whose masses are all known.
        """
        from qcml.proforma._mass import Scale

        return Scale(self._isotopes, vocabularies).residues(self.chains[0]) if len(self.chains) == 1 else None


@dataclass(frozen=True, slots=True)
class ProForma:
    """A parsed string, from `parse`. `str()` gives the text back."""

    _text: str
    ions: tuple[PeptidoformIon, ...]
    """The parts that are joined by `+`."""
    name: str | None = None
    """The name that the text gives to the whole."""
    _global_tags: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"<ProForma {self._text!r}>"

    def unknown_modifications(
        self, vocabularies: "Vocabularies | None" = None
    ) -> tuple[UnknownModification, ...]:
        """List the modifications that Unimod, PSI-MOD and XLMOD lack.

        Args:
            vocabularies: Where modifications are looked up. By default, the installed ontologies.

        Returns:
            Each unknown name or accession, once.
        """
        tags = (each.tag for ion in self.ions for chain in ion.chains for each in chain.modifications)
        from qcml.proforma._lookup import unknown_in

        return unknown_in((*self._global_tags, *tags), vocabularies)
