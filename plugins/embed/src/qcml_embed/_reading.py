"""Reads the MS2 spectra of all runs, prepares their peaks and gives them their peptides."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import polars as pl

from qcml import ReadError, UsageError, spectra
from qcml.chemistry import PROTON
from qcml.psms import spectrum_table
from qcml_embed._features import Floats, Ions, prepared
from qcml_embed._labels import (
    Labels,
    as_peptidoform,
    belongs_to,
    peptidoforms_by_row,
    read_labels,
    sequence_of,
)
from qcml_embed._settings import Settings
from qcml_sdk import NotApplicable
from qcml_sdk.files import input_kind, run_name


class Collection(NamedTuple):
    table: pl.DataFrame
    """`run`, `spectrum`, `precursor_mz`, `charge`, `mass`, and where known `peptidoform` and `sequence`."""
    ions: Ions


@dataclass
class _Run:
    path: Path
    peaks: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)
    """By a spectrum's position in the file."""
    peptidoforms: dict[int, str] = field(default_factory=dict)
    skipped: Counter[str] = field(default_factory=Counter)

    def noting(self, all_spectra: Iterable[spectra.Spectrum]) -> Iterator[spectra.Spectrum]:
        for row, spectrum in enumerate(all_spectra):
            if spectrum.ms_level == 2 and (reason := self._take(row, spectrum)):
                self.skipped[reason] += 1
            yield spectrum

    def _take(self, row: int, spectrum: spectra.Spectrum) -> str | None:
        """Gives the reason why it cannot be embedded."""
        ion = spectrum.precursor
        if ion is None or not (ion.mz or 0) > 0 or (ion.charge or 0) < 1 or ion.possible_charges:
            return "have no precursor m/z with one positive charge"
        peaks = prepared(*spectra.centroids(spectrum), ion.mz or 0, ion.charge or 1)
        if peaks is None:
            return "lack 10 peaks that span 250 m/z"
        self.peaks[row] = peaks
        if text := spectrum.param("SEQ"):
            if not (peptidoform := as_peptidoform(text)):
                raise ReadError(
                    str(self.path), f"SEQ={text[:80]} of the spectrum {spectrum.native_id} is no peptide"
                )
            self.peptidoforms[row] = peptidoform
        return None


def read_collection(paths: list[Path], settings: Settings, remarks: list[str]) -> Collection:
    kinds = {path: input_kind(path) for path in paths}
    files = [path for path in paths if kinds[path] in ("spectra", "vendor_file")]
    results = [path for path in paths if kinds[path] == "identifications"]
    for path in paths:
        if kinds[path] is None:
            raise ReadError(
                str(path), "it holds neither spectra nor search results; see --labels and --model"
            )
        if path not in files and path not in results:
            remarks.append(f"not used, since it holds neither spectra nor search results: {path}")
    if not files:
        raise UsageError("embed needs a spectra file among its inputs")
    owned = _by_file(files, read_labels(results, settings.labels, settings.fdr, remarks), remarks)
    tables, peaks = [], list[tuple[Floats, Floats]]()
    for path in files:
        run, table = _read_run(path, owned[path], remarks)
        tables.append(table)
        peaks += run.peaks.values()
    if not peaks:
        raise NotApplicable("; ".join(["no MS2 spectrum can be embedded", *remarks]))
    table = pl.concat(tables).with_columns(
        mass=(pl.col("precursor_mz") - PROTON) * pl.col("charge"),
        sequence=pl.col("peptidoform").map_elements(sequence_of, pl.String),
    )
    ions = Ions(table["precursor_mz"].to_numpy(), table["charge"].to_numpy(), spectra.PackedPeaks.of(peaks))
    return Collection(table, ions)


def _by_file(files: list[Path], all_labels: list[Labels], remarks: list[str]) -> dict[Path, list[Labels]]:
    names = Counter(run_name(path.name) for path in files)
    if max(names.values()) > 1:
        raise UsageError(
            f'two spectra files are named "{names.most_common(1)[0][0]}"; rename one, or leave it out'
        )
    owned: dict[Path, list[Labels]] = {path: [] for path in files}
    for labels in all_labels:
        owners = [path for path in files if belongs_to(labels, path)]
        # The precursors will show whether a lone pair of files belongs together.
        if not owners and len(files) == len(all_labels) == 1 and labels.rows["exp"].count():
            owners = files
        if owners:
            owned[owners[0]].append(labels)
        else:
            remarks.append(f'{labels.source}: the run "{labels.run}" has no spectra file, and was not used')
    return owned


def _read_run(path: Path, all_labels: list[Labels], remarks: list[str]) -> tuple[_Run, pl.DataFrame]:
    run = _Run(path)
    with spectra.open(path) as file:
        table = spectrum_table(run.noting(spectra.sample_spectra(file, remarks)))
    remarks += [
        f"{path}: {count:,} MS2 spectra {reason}, and were left out" for reason, count in run.skipped.items()
    ]
    if not run.peaks and not run.skipped:
        remarks.append(f"{path}: there are no MS2 spectra")
    for labels in all_labels:
        run.peptidoforms |= peptidoforms_by_row(labels, path, table, remarks)
    rows = pl.Series(list(run.peaks), dtype=pl.Int64)
    kept = table[rows].select(spectrum="id", precursor_mz="mz", charge="z")
    kept.insert_column(0, pl.Series("run", [run_name(path.name)] * len(rows), pl.String))
    return run, kept.with_columns(
        peptidoform=pl.Series([run.peptidoforms.get(row) for row in rows], dtype=pl.String)
    )
