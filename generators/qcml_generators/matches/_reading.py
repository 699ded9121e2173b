"""Reads runs and libraries as prepared spectra, and counts what cannot be searched."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from numpy.typing import ArrayLike

import qcml
import qcml.libraries
from qcml.libraries import Entry
from qcml.spectra import AcquisitionSurvey, PackedPeaks, Spectrum, sample_spectra
from qcml_generators.matches._batch import Filters, Label, Prepared, prepare
from qcml_generators.matches._tolerance import fitting_tolerance, instrument_tolerance
from qcml_sdk.files import input_kind, run_name

RUN_KINDS = ("spectra", "vendor_file")
_HIGHEST_CHARGE = 1000


@dataclass
class Reader:
    """Reads one file."""

    path: Path
    filters: Filters
    collection: str
    left_out: Counter[str] = field(default_factory=Counter)
    remarks: list[str] = field(default_factory=list)
    survey: AcquisitionSurvey = field(default_factory=AcquisitionSurvey)
    _instrument: str | None = None

    @property
    def is_run(self) -> bool:
        """MGF is read as a library, since it may name peptides."""
        if input_kind(self.path) not in RUN_KINDS:
            return False
        with qcml.spectra.open(self.path) as file:
            return file.format != "MGF"

    def run(self) -> Iterator[Prepared]:
        """The MS2 spectra, labelled by their native ids."""
        with qcml.spectra.open(self.path) as file:
            self._instrument = file.metadata.instrument_model
            for spectrum in sample_spectra(file, self.remarks):
                self.survey.add(spectrum)
                if spectrum.ms_level == 2 and (prepared := self.of_spectrum(spectrum)):
                    yield prepared
            self.remarks += map(str, file.notes)

    def library(self, entries: Iterable[Entry]) -> Iterator[Prepared]:
        for entry in entries:
            usi = entry.usi or self.usi_of(entry.native_id)
            label = Label(entry.name, entry.peptidoform, usi, entry.decoy)
            precursor_mz = entry.precursor_mz or _calculated_mz(entry)
            if prepared := self._prepared(label, precursor_mz, entry.charge, entry.mz, entry.intensity):
                yield prepared

    def tolerance(self, peaks: PackedPeaks) -> float | None:
        """The fragment tolerance that suits the file, of which these are some spectra."""
        return instrument_tolerance(self._instrument) or fitting_tolerance(peaks)

    def usi_of(self, native_id: str | None) -> str | None:
        if not native_id:
            return None
        # Positions differ between a run's files, so those USIs keep the extension.
        is_position = native_id.startswith("index=")
        name = self.path.name.removesuffix(".gz") if is_position else run_name(self.path.name)
        try:
            return str(qcml.usi.for_spectrum(name, native_id, self.collection))
        except qcml.usi.UsiError:
            return None

    def account(self) -> list[str]:
        """What the user should know about this file."""
        counts = [f"left out {count:,} of the spectra: {why}" for why, count in self.left_out.items()]
        return [f"{self.path.name}: {each}" for each in (*self.remarks, *counts)]

    def of_spectrum(self, spectrum: Spectrum) -> Prepared | None:
        precursor = spectrum.precursor or qcml.spectra.Precursor()
        charge = precursor.charge or 0
        if spectrum.polarity == -1:
            charge = -abs(charge)
        precursor_mz = precursor.mz or precursor.isolation_target
        return self._prepared(
            Label(spectrum.native_id), precursor_mz, charge, *qcml.spectra.centroids(spectrum)
        )

    def _prepared(
        self,
        label: Label,
        precursor_mz: float | None,
        charge: int | None,
        mz: ArrayLike,
        intensity: ArrayLike,
    ) -> Prepared | None:
        if not precursor_mz or not 0 < precursor_mz < math.inf or abs(charge or 0) > _HIGHEST_CHARGE:
            self.left_out["no usable precursor"] += 1
            return None
        prepared = prepare(label, precursor_mz, charge or 0, mz, intensity, self.filters)
        if prepared is None:
            self.left_out[
                f"under {self.filters.fewest_peaks} peaks pass the filters for {self.filters.name}"
            ] += 1
        return prepared


def _calculated_mz(entry: Entry) -> float | None:
    if not entry.peptidoform or not entry.charge:
        return None
    try:
        return qcml.proforma.parse(f"{entry.peptidoform}/{entry.charge}").ions[0].mz()
    except qcml.proforma.ProFormaError:
        return None


def checked_collection(collection: str | None) -> str:
    """The collection for USIs, or the placeholder of data that is not published."""
    try:
        return qcml.usi.Usi(collection=collection or "USI000000", ms_run="run").collection
    except qcml.usi.UsiError as error:
        raise qcml.UsageError(f"--collection: {error}") from None
