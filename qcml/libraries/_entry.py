"""A spectrum of a library."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True, eq=False, slots=True)
class Entry:
    """A spectrum of a library, and what it is a spectrum of. What the file does not state is None or empty."""

    name: str
    """What the file calls it."""
    mz: NDArray[np.float64]
    """Ascending, when the entry was read from a file."""
    intensity: NDArray[np.float64]
    """One for each m/z."""
    peptidoform: str | None = None
    """ProForma without a charge. None if the entry names no peptide, or names one in a way that cannot be read."""
    charge: int | None = None
    """The precursor's."""
    precursor_mz: float | None = None
    """As the file states it."""
    usi: str | None = None
    """That of the spectrum that it was made from."""
    decoy: bool = False
    """Whether the file marks it as a decoy."""
    annotations: tuple[str, ...] | None = None
    """One text for each peak, in the file's own notation. It is empty for a peak that has none."""
    proteins: tuple[str, ...] = ()
    """Their accessions."""
    time: float | None = None
    """The retention time in seconds."""
    native_id: str | None = None
    """For MGF, the id by which `qcml.spectra` and USIs know the spectrum."""
    attributes: Mapping[str, str] = field(default_factory=dict)
    """For mzSpecLib, the spectrum's further attributes that stand in no group, by accession."""
