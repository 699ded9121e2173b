"""The candidates of a library: all accepted PSMs, and the peaks of each precursor's best ones.

Nothing in it is filtered by a rule that depends on the other searches, except for the limits on replicates.
Those keep the best of whatever is added, so the content does not depend on order or batching.
"""

import io
import json
import shutil
import tempfile
import weakref
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np
import polars as pl

import qcml
from qcml_generators._scoring import SCORED_BY_Q_VALUE
from qcml_generators.library._ions import Floats
from qcml_generators.library._rules import Admission

STORE_NAME = "candidates.zip"
FORMAT_VERSION = 1
_HEADER, _PSMS, _PEAKS = "qcml-library.json", "psms.parquet", "peaks.bin"
_PEAK_BYTES = 16

SEARCHED = {
    "search": pl.String, "psm": pl.Int64, "source": pl.String, "dataset": pl.String, "collection": pl.String,
    "run": pl.String, "spectrum": pl.String, "peptidoform": pl.String, "sequence": pl.String, "charge": pl.Int64,
    "decoy": pl.Boolean, "accessions": pl.String, "exp_mz": pl.Float64, "score_name": pl.String,
    "own_score": pl.Float64, "q_score": pl.Float64, "ambiguous": pl.Boolean,
}  # fmt: skip
"""`search` is a digest of a search's content, and with `psm` names a row. `ambiguous` is null where it is not known."""
MEASURED = {
    "quality": pl.String, "file": pl.String, "native_id": pl.String, "scan": pl.Int64, "time": pl.Float64,
    "dissociation": pl.String, "precursor_mz": pl.Float64, "ppm": pl.Float64, "explained": pl.Float64,
    "ions": pl.Int64, "peaks": pl.Int64, "offset": pl.Int64,
}  # fmt: skip
"""Null until the PSM's spectra file is given. `offset` is the place of the peaks, if they are kept."""
COLUMNS = SEARCHED | MEASURED
PSM = ("search", "psm")
PRECURSOR = ("peptidoform", "charge", "decoy")


def pack(mz: Floats, intensity: Floats) -> bytes:
    return np.concatenate([mz, intensity]).astype("<f8").tobytes()


def unpack(data: bytes) -> tuple[Floats, Floats]:
    mz, intensity = np.frombuffer(data, "<f8").reshape(2, -1)
    return mz, intensity


def is_store(path: Path) -> bool:
    """By the name of the archive's first member, which a file that was cut off still has."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        start = stream.read(100)
    return start.startswith(b"PK") and _HEADER.encode() in start


class Store:
    """The peaks lie in a temporary file, since those of many runs do not fit in memory."""

    def __init__(self, admission: Admission) -> None:
        self.admission = admission
        self.psms = pl.DataFrame(schema=COLUMNS)
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._spool.close)

    def add(self, frames: list[pl.DataFrame]) -> None:
        """Of a PSM that comes twice, the copy that knows more stays."""
        psms = pl.concat([self.psms, *frames], how="diagonal")
        ranked = psms.sort(
            *PSM,
            pl.col("quality").is_null(),
            pl.col("offset").is_null(),
            "collection",
            "source",
            nulls_last=True,
        )
        self.psms = ranked.filter(pl.struct(PSM).is_first_distinct())

    def keep_peaks(self, data: bytes) -> int:
        offset = self._spool.seek(0, io.SEEK_END)
        self._spool.write(data)
        return offset

    def packed_peaks(self, offset: int, count: int) -> bytes:
        self._spool.seek(offset)
        return self._spool.read(count * _PEAK_BYTES)

    def limit_replicates(self) -> None:
        """Forget the peaks of all but each precursor's best spectra."""
        # Scores of different kinds cannot be compared, and a choice by q-value would change with later searches.
        group = (*PRECURSOR, "score_name")
        spectrum = pl.struct(*group, "dataset", "file", "native_id")
        place = pl.int_range(pl.len())
        best = (
            self.psms.with_row_index("row")
            .drop_nulls("offset")
            .sort(-pl.col("own_score"), *PSM)
            .filter(spectrum.is_first_distinct())
            .filter(place.over(*group, "dataset") < self.admission.replicates_per_dataset)
            .filter(place.over(group) < self.admission.replicates)
        )
        is_best = place.is_in(best["row"].cast(pl.Int64).implode())
        self.psms = self.psms.with_columns(pl.when(is_best).then("offset"))

    def scored(self, remarks: list[str]) -> pl.DataFrame:
        """The PSMs, best first, with a `score` that means the same in all searches."""
        names = sorted(self.psms["score_name"].unique())
        if len(names) > 1:
            remarks.append(SCORED_BY_Q_VALUE.format(", ".join(names)))
        psms = self.psms.with_columns(score=pl.col("q_score" if len(names) > 1 else "own_score"))
        return psms.sort(-pl.col("score"), *PSM)

    def write(self, stream: IO[bytes]) -> None:
        size = pl.when(pl.col("offset").is_not_null()).then(pl.col("peaks") * _PEAK_BYTES)
        table = io.BytesIO()
        self.psms.with_columns(offset=size.cum_sum() - size).rechunk().write_parquet(table)
        header = {"format_version": FORMAT_VERSION, "settings": self.admission._asdict()}
        # A member that is made from a ZipInfo has a fixed date, so equal content gives equal files.
        with zipfile.ZipFile(stream, "w") as archive:
            archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, indent=2))
            archive.writestr(zipfile.ZipInfo(_PSMS), table.getvalue())
            with archive.open(zipfile.ZipInfo(_PEAKS), "w", force_zip64=True) as member:
                for offset, count in self.psms.drop_nulls("offset").select("offset", "peaks").iter_rows():
                    member.write(self.packed_peaks(offset, count))

    def read(self, path: Path) -> pl.DataFrame:
        """The PSMs of an earlier result, for `add`."""
        try:
            with zipfile.ZipFile(path) as archive:
                self._check(path, json.loads(archive.read(_HEADER)))
                psms = pl.read_parquet(archive.read(_PSMS), columns=list(COLUMNS)).cast(pl.Schema(COLUMNS))
                start = self._spool.seek(0, io.SEEK_END)
                with archive.open(_PEAKS) as member:
                    shutil.copyfileobj(member, self._spool)
        except (
            zipfile.BadZipFile,
            zlib.error,
            KeyError,
            json.JSONDecodeError,
            pl.exceptions.PolarsError,
        ) as error:
            raise qcml.ReadError(str(path), f"these candidates of a library are damaged: {error}") from None
        return psms.with_columns(pl.col("offset") + start)

    def _check(self, path: Path, header: dict[str, Any]) -> None:
        if (version := header["format_version"]) != FORMAT_VERSION:
            cause = f"its format version is {version}, and this release reads {FORMAT_VERSION}; update qcml-toolkit"
            raise qcml.ReadError(str(path), cause)
        stored = header["settings"]
        differing = [name for name, value in self.admission._asdict().items() if stored[name] != value]
        if differing:
            flags = " ".join(f"--{name.replace('_', '-')} {stored[name]}" for name in differing)
            raise qcml.UsageError(
                f"{path} was built with {flags}; give the same, or start again from the searches"
            )
