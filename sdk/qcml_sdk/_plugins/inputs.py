"""The inputs that a generator is handed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from qcml.chemistry import Protein, read_fasta

if TYPE_CHECKING:
    from qcml.mztab import MzTab
    from qcml.spectra import Chromatogram, RunMetadata, Spectrum

__all__ = ["Fasta", "Identifications", "Protein", "Spectra"]


class Spectra:
    """A run's mass spectra, in file order.

    The first loop over them is shared with the other generators, so their arrays must not be changed. A further
    loop reads the file again.
    """

    def __init__(
        self,
        path: Path,
        metadata: "RunMetadata",
        shared: "Iterable[Spectrum]",
        chromatograms: "list[Chromatogram]",
    ) -> None:
        self.path = path
        self.metadata = metadata
        self._shared: Iterator[Spectrum] = iter(shared)
        self._is_started = False
        self._chromatograms = chromatograms

    def __iter__(self) -> "Iterator[Spectrum]":
        if self._is_started:
            return self._again()
        self._is_started = True
        return self._shared

    @property
    def chromatograms(self) -> "list[Chromatogram]":
        """They come last in a file, so asking for them ends the first loop."""
        self._is_started = True
        for _ in self._shared:
            pass
        return self._chromatograms

    def _again(self) -> "Iterator[Spectrum]":
        from qcml import spectra

        with spectra.open(self.path) as file:
            yield from file


@dataclass(frozen=True)
class Identifications:
    """Search results as mzTab, whatever format they came in."""

    path: Path
    document: "MzTab"
    run: int | None = None
    """The index of the `ms_run` that is meant, where the file holds several."""


class Fasta:
    """The proteins of one or more FASTA files."""

    def __init__(self, paths: Sequence[str | Path]) -> None:
        self.paths = [Path(path) for path in paths]

    @cached_property
    def _proteins(self) -> list[Protein]:
        return [protein for path in self.paths for protein in read_fasta(path)]

    def __iter__(self) -> Iterator[Protein]:
        return iter(self._proteins)

    def __len__(self) -> int:
        return len(self._proteins)
