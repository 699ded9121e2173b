"""The spectra of a timsTOF: peaks from opentimspy, all else from the run's database.

As in msconvert's combined output, an MS1 frame is one spectrum, and an MS2 frame has one for each isolation.
"""

import sqlite3
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

from qcml._core.errors import Malformed, ReadError
from qcml._io.inputs import protect
from qcml._io.source import Source
from qcml._io.text import Text
from qcml.spectra._bruker_calibration import calibrations
from qcml.spectra._model import Array, Precursor, RunMetadata, Software, Spectrum
from qcml.spectra._reader import Item
from qcml.spectra._stored import StoredSpectrum
from qcml.spectra._vendor import TO_MZML, Refused, VendorReader, library

_FRAMES = """SELECT Id, Time, Polarity, MsMsType, NumScans, NumPeaks, SummedIntensities, TimsId, MzCalibration, T1, T2
    FROM Frames ORDER BY Id"""
# By MsMsType: first scan, end, target, width, precursor m/z, charge and intensity.
_ISOLATIONS = {
    2: """SELECT 0, NULL, TriggerMass, IsolationWidth, NULL, PrecursorCharge, NULL
        FROM FrameMsMsInfo WHERE Frame = ?""",
    8: """SELECT ScanNumBegin, ScanNumEnd, IsolationMz, IsolationWidth, coalesce(MonoisotopicMz, LargestPeakMz),
        Charge, Intensity FROM PasefFrameMsMsInfo LEFT JOIN Precursors ON Id = Precursor WHERE Frame = ? ORDER BY 1""",
    9: """SELECT ScanNumBegin, ScanNumEnd, IsolationMz, IsolationWidth, NULL, NULL, NULL
        FROM DiaFrameMsMsInfo JOIN DiaFrameMsMsWindows USING (WindowGroup) WHERE Frame = ? ORDER BY 1""",
    10: """SELECT ScanNumBegin, ScanNumEnd, IsolationMz, IsolationWidth, MonoisotopicMz, Charge, NULL
        FROM PrmFrameMsMsInfo LEFT JOIN PrmTargets ON Id = Target WHERE Frame = ? ORDER BY 1""",
}
_MAPPED_BYTES = 128 << 20
"""The library maps the file into memory, which is given back by opening it anew."""


class _Frame(NamedTuple):
    id: int
    time: float
    polarity: str
    kind: int
    scans: int
    peaks: int
    summed: int
    offset: int
    calibration: int
    first_temperature: float
    second_temperature: float


class _Part(NamedTuple):
    """The mobility scans of a frame that make one spectrum."""

    position: int
    frame: _Frame
    start: int
    end: int
    precursor: Precursor | None

    @property
    def native_id(self) -> str:
        return f"merged={self.position} frame={self.frame.id} scanStart={self.start + 1} scanEnd={self.end}"


class BrukerReader(VendorReader):
    def __init__(self, text: Text) -> None:
        super().__init__(text)
        self._source = source = text.source
        protect([source.folder or source.path])
        self._path = self.copy_of(source, "analysis.tdf") if source.compressed else source.path
        self._check_pages()
        with self._database() as database:
            facts = {
                str(key): str(value or "") for key, value in database.execute("SELECT * FROM GlobalMetadata")
            }
            self.version = ".".join(
                filter(None, map(facts.get, ("SchemaVersionMajor", "SchemaVersionMinor")))
            )
            self.metadata = _metadata(facts)
            try:
                self._open(database, facts)
            except Refused as reason:
                self.refuse(reason)

    def _check_pages(self) -> None:
        """SQLite notices a cut only where it reads."""
        with self._path.open("rb") as stream:
            header, size = stream.read(100), stream.seek(0, 2)
        page_size, pages = int.from_bytes(header[16:18]), int.from_bytes(header[28:32])
        needed = max(100, pages * (65536 if page_size == 1 else page_size))
        if size < needed and b"SQLite format 3".startswith(header[:15]):
            cause = f"the file is truncated or still being written: it has {size:,} of {needed:,} bytes"
            raise Malformed(str(self._source.path), cause)

    def _open(self, database: sqlite3.Connection, facts: dict[str, str]) -> None:
        wanted = self._source.path.name.lower().removesuffix(".gz") + "_bin"
        beside = sorted(self._source.path.parent.iterdir())
        peaks = next((each for each in beside if each.name.lower().removesuffix(".gz") == wanted), None)
        if peaks is None:
            raise Refused(f"there is no {wanted} beside {self._source.path.name}, and that holds the spectra")
        if (compression := facts.get("TimsCompressionType")) != "2":
            raise Refused(
                f"its frames have the compression type {compression}, and only 2 is read; {TO_MZML}"
            )
        kinds = {kind for (kind,) in database.execute("SELECT DISTINCT MsMsType FROM Frames")}
        if unknown := kinds - {0, *_ISOLATIONS}:
            raise Refused(f"it has frames of the MsMsType {unknown.pop()}, which is not known; {TO_MZML}")
        self._library = library("opentimspy")
        self._folder = self._as_the_library_needs(peaks)
        self._check_length(database)
        self._calibrations, accuracy = calibrations(database, facts.get("DigitizerNumSamples"))
        self.metadata = replace(self.metadata, mz_accuracy_ppm=accuracy)
        if not self._calibrations:
            self.assume(f"the m/z calibration is not understood, so m/z may be off by {accuracy:g} ppm")
        if any(each.name.lower() == "calibration.sqlite" for each in beside):
            self.assume("m/z is as acquired; the later calibration in calibration.sqlite is not applied")
        if facts.get("ClosedProperly") == "0":
            self.assume("the acquisition was not closed properly, so the run may be incomplete")
        self._window = float(facts["MzAcqRangeLower"]), float(facts["MzAcqRangeUpper"])
        (self._frame_count,) = database.execute("SELECT count(*) FROM Frames").fetchone()

    def _as_the_library_needs(self, peaks: Path) -> Path:
        """A folder with both files, unpacked and under their usual names."""
        files = {"analysis.tdf": Source(self._path), "analysis.tdf_bin": Source(peaks)}
        if all(
            not file.compressed and (usual := peaks.with_name(name)).exists() and usual.samefile(file.path)
            for name, file in files.items()
        ):
            return peaks.parent
        for name, file in files.items():
            if file.path != self.scratch / name:
                self.copy_of(file, name)
        return self.scratch

    def _check_length(self, database: sqlite3.Connection) -> None:
        (last,) = database.execute("SELECT max(TimsId) FROM Frames WHERE NumPeaks").fetchone()
        if last is None:
            return
        with (self._folder / "analysis.tdf_bin").open("rb") as stream:
            size = stream.seek(0, 2)
            stream.seek(min(max(last, 0), size))
            end = last + max(int.from_bytes(stream.read(4), "little"), 8)
        if end > size:
            cause = f"it ends at byte {size:,}, but its last frame reaches to byte {end:,}"
            raise Malformed(self.name, f"analysis.tdf_bin is truncated or still being written: {cause}")

    def counts(self) -> dict[str, int]:
        return {"frames": self._frame_count}

    def items(self) -> Generator[Item, None, None]:
        with closing(self._parts()) as parts:
            yield from self._spectra(parts)
        self._source.reached(self._source.path.stat().st_size)

    def native_ids(self) -> Iterator[str]:
        return (part.native_id for part in self._parts())

    def spectrum_at(self, position: int) -> Spectrum:
        with closing(self._parts()) as parts:
            (spectrum,) = self._spectra(islice(parts, position, position + 1))
        return spectrum

    def _parts(self) -> Generator[_Part, None, None]:
        position = 0
        with self._database() as database:
            for frame in map(_Frame._make, database.execute(_FRAMES)):
                if not frame.kind:
                    yield _Part(position, frame, 0, frame.scans, None)
                    position += 1
                    continue
                rows = database.execute(_ISOLATIONS[frame.kind], [frame.id]).fetchall()
                if not rows:
                    self.assume("MS2 frames for which the database names no isolation are passed over")
                for start, end, target, width, mz, charge, intensity in rows:
                    ion = Precursor(mz or target, charge or None, intensity, target, width / 2, width / 2)
                    yield _Part(position, frame, start, frame.scans if end is None else end, ion)
                    position += 1

    def _spectra(self, parts: Iterator[_Part]) -> Iterator[Spectrum]:
        handle, opened_at, frame = None, 0, None
        for part in parts:
            if part.frame is not frame:
                frame = part.frame
                try:
                    if handle is None or frame.offset - opened_at > _MAPPED_BYTES:
                        method = self._library.conversion_method.OpenSource
                        handle, opened_at = self._library.OpenTIMS(self._folder, cm=method), frame.offset
                    scans, mz, intensity = self._peaks(handle, frame)
                    time = float(frame.time)
                except Exception as error:
                    raise self.damaged(f"frame {frame.id}", error) from None
            peaks = slice(*scans.searchsorted(np.array((part.start, part.end), np.uint32)))
            yield StoredSpectrum(
                part.position,
                part.native_id,
                2 if frame.kind else 1,
                time,
                mz[peaks],
                intensity[peaks],
                polarity={"+": 1, "-": -1}.get(frame.polarity),
                centroided=True,
                scan_window=self._window,
                precursor=part.precursor,
                injection_time=None,
                params={},
            )

    def _peaks(self, handle: Any, frame: _Frame) -> tuple[Any, Array, Array]:
        """Mobility scan, m/z and intensity, in the order of the scans."""
        if not frame.peaks:
            return np.empty(0, np.uint32), np.empty(0), np.empty(0)
        calibration = self._calibrations.get(frame.calibration)
        found = handle.query(frame.id, ("scan", "intensity", "tof" if calibration else "mz"))
        intensity = found["intensity"].astype(np.float64)
        # The frames have no checksum, but the database has their sums. Each scaled intensity is rounded.
        if abs((total := intensity.sum()) - frame.summed) > frame.peaks / 2 + frame.summed / 100:
            raise ValueError(f"its intensities sum to {total:,.0f}, and the database says {frame.summed:,}")
        temperatures = frame.first_temperature, frame.second_temperature
        mz = calibration.mz(found["tof"], *temperatures) if calibration else found["mz"]
        return found["scan"], mz, intensity

    @contextmanager
    def _database(self) -> Iterator[sqlite3.Connection]:
        # Not `as_uri`, which gives a network path a host that SQLite refuses.
        address = f"file:{quote(str(self._path.absolute()), errors='surrogateescape')}?mode=ro"
        try:
            with closing(sqlite3.connect(address, uri=True, check_same_thread=False)) as database:
                database.text_factory = lambda raw: raw.decode(errors="replace")
                yield database
        except ReadError:
            raise
        except (sqlite3.Error, LookupError, TypeError, ValueError) as error:
            cause = f"the database is damaged, truncated or still being written: {error}"
            raise Malformed(self.name, cause) from None


def _metadata(facts: dict[str, str]) -> RunMetadata:
    try:
        start = datetime.fromisoformat(facts.get("AcquisitionDateTime", ""))
    except ValueError:
        start = None
    program = facts.get("AcquisitionSoftware")
    return RunMetadata(
        instrument_model=facts.get("InstrumentName", "").strip() or None,
        serial_number=facts.get("InstrumentSerialNumber", "").strip() or None,
        start_time=start,
        native_id_format="MS:1002818",
        software=(Software(program, facts.get("AcquisitionSoftwareVersion")),) if program else (),
    )
