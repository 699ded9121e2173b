"""Reads one run: the prepared peaks of its MS2 spectra, and what is known of their precursors."""

from array import array
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl

from qcml import spectra
from qcml.spectra import (
    AcquisitionSurvey,
    PackedPeaks,
    Precursor,
    ResolutionSurvey,
    RunMetadata,
    Spectrum,
    prepare_peaks,
)
from qcml_generators.clusters._edges import NEEDED_PEAKS
from qcml_generators.clusters._peaks import ions_of, is_rounded
from qcml_generators.purity import purity
from qcml_sdk import NotApplicable, Spectra, Table
from qcml_sdk.files import run_name

_MOST_PEAKS = 300
"""The thesis keeps all. This bounds the memory, and the chance of finding any five peaks among noise."""
_ENOUGH_TO_TELL_DIA = 10_000
_ALL_SAMPLED, _SAMPLING_STEP = 1000, 20
"""The resolution is told from the first spectra, and then from every twentieth."""
_SOME = 0.05
_COLUMNS = {
    "id": pl.String, "title": pl.String, "scan": pl.Int64, "index": pl.Int64, "time": pl.Float64, "mz": pl.Float64,
    "target": pl.Float64, "z": pl.Int64, "is_negative": pl.Boolean, "intensity": pl.Float64, "fragments": pl.Float64,
    "is_usable": pl.Boolean,
}  # fmt: skip


@dataclass
class Run:
    path: Path
    metadata: RunMetadata
    table: pl.DataFrame
    """A row per MS2 spectrum, with the columns that `match_spectra` needs. `fragments` is their summed intensity."""
    peaks: PackedPeaks
    obstacle: str | None
    """Why the run cannot be clustered."""
    has_coarse_fragments: bool | None
    has_coarse_precursors: bool | None
    """None where the file does not tell."""
    remarks: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return run_name(self.path.name)


def read_run(path: Path, min_mz: float, progress: Callable[[int], None] | None = None) -> Run:
    reader, remarks, divergences = _Reader(min_mz), list[str](), None
    with spectra.open(path, progress) as file:
        passing = reader.taking(spectra.sample_spectra(file, remarks))
        if file.format != "MGF":
            divergences = _divergences(Spectra(path, file.metadata, passing, []))
        deque(passing, maxlen=0)
        remarks += map(str, file.notes)
    table = reader.table()
    if divergences is None:
        table = table.with_columns(kl_divergence=pl.lit(None, pl.Float64))
    else:
        table = table.join(divergences, "index", "left", maintain_order="left")
    resolution = reader.has_coarse_fragments(), reader.has_coarse_precursors(table)
    return Run(path, file.metadata, table, reader.peaks(), reader.obstacle(table), *resolution, remarks)


def _divergences(run: Spectra) -> pl.DataFrame | None:
    """How far each isolation window is from one clean envelope. `purity` works it out in the same pass."""
    with suppress(NotApplicable):
        for item in purity(run):
            if isinstance(item, Table):
                found: pl.DataFrame = item.frame.select(pl.col("index").cast(pl.Int64), "kl_divergence")
                return found.unique("index", keep="none").fill_nan(None)
    return None


class _Reader:
    def __init__(self, min_mz: float) -> None:
        self._min_mz = min_mz
        self._rows: list[tuple[object, ...]] = []
        # Single precision moves an m/z by at most 0.06 ppm.
        self._mz, self._intensity, self._offsets = array("f"), array("f"), array("q", [0])
        self._acquisition = AcquisitionSurvey()
        self._analyzers: Counter[tuple[int, str]] = Counter()
        self._resolution = ResolutionSurvey()

    def taking(self, run: Iterable[Spectrum]) -> Iterator[Spectrum]:
        """Passes the spectra on, so that they are read only once."""
        for spectrum in run:
            self._acquisition.add(spectrum)
            self._analyzers[spectrum.ms_level, _analyzer(spectrum)] += 1
            if spectrum.ms_level == 2:
                self._add(spectrum)
            yield spectrum
            if len(self._rows) == _ENOUGH_TO_TELL_DIA and self._is_dia():
                return

    def _add(self, spectrum: Spectrum) -> None:
        ion = spectrum.precursor or Precursor()
        selected = ion.mz or ion.isolation_target
        if selected is not None and not 0 < selected < np.inf:
            selected = None
        mz, intensity = ions_of(spectrum)
        if len(self._rows) < _ALL_SAMPLED or len(self._rows) % _SAMPLING_STEP == 0:
            self._resolution.add(mz, intensity)
        # What is left of the precursor would be a peak in common for all spectra of one m/z.
        kept, scaled = prepare_peaks(
            mz, intensity, min_mz=self._min_mz, remove=[selected or 0], top=_MOST_PEAKS
        )
        self._mz.frombytes(kept.astype(np.float32).tobytes())
        self._intensity.frombytes(scaled.astype(np.float32).tobytes())
        self._offsets.append(len(self._mz))
        names = spectrum.native_id, spectrum.title, spectrum.scan, spectrum.index
        charge = None if ion.possible_charges else abs(ion.charge or 0) or None
        is_negative = spectrum.polarity == -1 or (ion.charge or 0) < 0
        precursor = selected, ion.isolation_target, charge, is_negative, ion.intensity or None
        is_usable = selected is not None and len(kept) >= NEEDED_PEAKS
        self._rows.append((*names, spectrum.time, *precursor, float(intensity.sum()), is_usable))

    def table(self) -> pl.DataFrame:
        return pl.DataFrame(self._rows, _COLUMNS, orient="row").fill_nan(None)

    def peaks(self) -> PackedPeaks:
        return PackedPeaks(np.asarray(self._mz), np.asarray(self._intensity), np.asarray(self._offsets))

    def obstacle(self, table: pl.DataFrame) -> str | None:
        if table.is_empty():
            return "there are no MS2 spectra"
        if self._is_dia():
            return "data-independent acquisition fragments windows, not single precursors"
        if not table["is_usable"].any():
            return f"no MS2 spectrum has a precursor m/z and {NEEDED_PEAKS} peaks above --min-fragment-mz"
        return None

    def _is_dia(self) -> bool:
        return self._acquisition.type == "DIA"

    def has_coarse_fragments(self) -> bool | None:
        if self._analyzers[2, "ITMS"] > _SOME * len(self._rows):
            return True
        if self._analyzers[2, "FTMS"] + self._analyzers[2, "ASTMS"] >= (1 - _SOME) * len(self._rows):
            return False
        return self._resolution.is_low

    def has_coarse_precursors(self, table: pl.DataFrame) -> bool | None:
        if self._analyzers[1, "FTMS"] or self._analyzers[1, "ITMS"]:
            return not self._analyzers[1, "FTMS"]
        if not self.has_coarse_fragments():
            return False
        return is_rounded(table["mz"].drop_nulls().to_numpy(), 0.01) or None


def _analyzer(spectrum: Spectrum) -> str:
    """The first word of Thermo's filter string."""
    description = (
        spectrum.param("MS:1000512") or spectrum.param("filter string") or spectrum.param("filterLine")
    )
    return description.strip().partition(" ")[0] if description else ""
