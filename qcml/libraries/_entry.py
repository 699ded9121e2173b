"""A spectrum of a library."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True, eq=False, slots=True)
class Entry:
    """A spectrum of a library, and what it is a spectrum of. What the file does not state is None or empty."""

    name: str
    mz: NDArray[np.float64]
    """Ascending, when the entry was read from a file."""
    intensity: NDArray[np.float64]
    peptidoform: str | None = None
    """ProForma without a charge. None if the entry names no peptide, or names one in a way that cannot be read."""
    charge: int | None = None
    precursor_mz: float | None = None
    usi: str | None = None
    decoy: bool = False
    annotations: tuple[str, ...] | None = None
    """One text for each peak, in the file's own notation. It is empty for a peak that has none."""
    proteins: tuple[str, ...] = ()
    time: float | None = None
    """The retention time in seconds."""
    native_id: str | None = None
    """For MGF, the id by which `qcml.spectra` and USIs know the spectrum."""
    attributes: Mapping[str, str] = field(default_factory=dict)
    """For mzSpecLib, the spectrum's further attributes that stand in no group, by accession."""
