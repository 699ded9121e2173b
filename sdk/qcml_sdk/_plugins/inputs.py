"""The inputs that a generator is handed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qcml._formats import run_name
from qcml.chemistry import Protein, read_fasta

if TYPE_CHECKING:
    import polars as pl

    from qcml.mztab import MzTab
    from qcml.spectra import Chromatogram, RunMetadata, Spectrum
    from qcml_converters import SearchResults
    from qcml_sdk._plugins.acceptance import Accepted, Candidates
    from qcml_sdk._plugins.outputs import Term

__all__ = ["Fasta", "Identifications", "Protein", "RunValues", "Spectra"]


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
    """One run's search results, whatever format they came in."""

    path: Path
    """The file of search results."""
    document: "MzTab"
    """The whole file as mzTab. For a producer's table it is made at first use, which takes far longer than `rows`."""
    run: int | None = None
    """The index of the `ms_run` that is meant, where the file holds several."""

    @property
    def results(self) -> "SearchResults | None":
        """The producer, its settings and what a row is, where the file is a known producer's table."""
        return None

    @property
    def rows(self) -> "pl.DataFrame | None":
        """This run's part of `results.rows`, from memory, with a few more columns.

        `peptidoform` is ProForma, `tagged_sites` its modified residues and termini with tabs between, and
        `accessions` a list. `peptide_key` and `sequence_key` are hashes, and `proteins_number` and
        `protein_group_number` are numbers for those columns. They are faster to count and join by.
        """
        return None

    @property
    def run_name(self) -> str | None:
        """What the file calls this run."""
        found = self.document.metadata.runs.get(self.run or 1)
        return found.file_name if found else None

    @property
    def label(self) -> str:
        """The run's label in the output, unless it has spectra of another name."""
        return label_of(self.path, self.run, self.run_name, is_producers=False)

    def accepted(
        self, fdr: float = 0.01, score: str | None = None, higher_is_better: bool | None = None
    ) -> "Accepted":
        """Select this run's targets by q-value: the file's own, or else from decoys, or else as the file has them.

        Args:
            fdr: The highest q-value to accept.
            score: A score to recompute q-values from, as for `choose_score`.
            higher_is_better: That score's direction, where the vocabulary does not state it.

        Returns:
            The accepted rows, and how they were chosen.

        Raises:
            qcml.UsageError: The score is not in the file, or its direction is not known.
        """
        from qcml_sdk._plugins.acceptance import accept, candidates_of_rows

        results = self.results
        if results and score is None and higher_is_better is None and (rows := self.rows) is not None:
            candidates = candidates_of_rows(rows, results.score_name)
        else:
            candidates = self._candidates(score, higher_is_better)
        return accept(candidates, results.level if results else "psm", fdr, recompute=score is not None)

    def _candidates(self, score: str | None, higher_is_better: bool | None) -> "Candidates":
        from qcml_sdk._plugins.acceptance import candidates_of_document

        return candidates_of_document(self.document, self.run, score, higher_is_better)


def label_of(path: Path, run: int | None, name: str | None, is_producers: bool) -> str:
    """A producer's file has the same name in every search, so it never names a run that has a name of its own."""
    if name and (run is not None or is_producers):
        return run_name(name)
    return run_name(path.name) + (f" run {run}" if run is not None else "")


@dataclass(frozen=True)
class RunValues:
    """What a generator of a set gives for one of its runs. The values join the run's other metrics.

    Args:
        run: The run's search results, or the path of its spectra or other file among `sources`.
        values: Values by term, as a generator of runs would return them.
    """

    run: Identifications | Path
    values: "Mapping[str, Any] | Mapping[Term, Any]"


class Fasta:
    """The proteins of one or more FASTA files.

    Args:
        paths: The files. They are read at first use.
    """

    def __init__(self, paths: Sequence[str | Path]) -> None:
        self.paths = [Path(path) for path in paths]

    @cached_property
    def _proteins(self) -> list[Protein]:
        return [protein for path in self.paths for protein in read_fasta(path)]

    def __iter__(self) -> Iterator[Protein]:
        return iter(self._proteins)

    def __len__(self) -> int:
        return len(self._proteins)
