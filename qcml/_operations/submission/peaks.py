"""What the checks need to know of each spectrum in a peak file."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from qcml import spectra
from qcml._core.errors import Malformed
from qcml._findings.collector import Fault, Place
from qcml._io.source import Source
from qcml._rules.validation_job import ValidationJob
from qcml.psms._matching import spectrum_table


@dataclass
class PeakList:
    spectra: pl.DataFrame
    """A row per spectrum. `number` is its scan number, or else the last number in its id."""
    version: str | None = None
    damage: Malformed | None = None
    """Why the file could not be read to its end."""

    def schema_not_checked(self, format: str | None) -> Fault:
        message = f"its {self.spectra.height:,} spectra can be read; the {format} schema was not checked"
        return Fault("SCHEMA_NOT_CHECKED", message)


def read_peak_list(source: Source, decodes: bool = True) -> PeakList:
    """Decoding every array shows that the file is whole, where no validator has done so."""
    found = PeakList(pl.DataFrame())

    def decoded() -> "Iterator[spectra.Spectrum]":
        try:
            with spectra.SpectraFile(source) as file:
                found.version = file.version
                for spectrum in file:
                    if decodes:
                        _ = spectrum.mz, spectrum.intensity
                    yield spectrum
        except Malformed as error:
            found.damage = error

    last_number = pl.col("id").str.extract(r"([0-9]{1,18})\D*$").cast(pl.Int64)
    found.spectra = spectrum_table(decoded()).with_columns(number=pl.coalesce("scan", last_number))
    return found


def validate(job: ValidationJob) -> None:
    """The check of a peak file that has no other."""
    peaks = read_peak_list(job.text.source)
    job.report.version = peaks.version
    if damage := peaks.damage:
        job.findings.add(
            Fault(damage.code, damage.cause, damage.hint), Place(damage.line, None, damage.column)
        )
    elif job.report.format != "MGF":  # which has no schema
        job.findings.add(peaks.schema_not_checked(job.report.format), Place(None))
