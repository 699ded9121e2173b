"""Thermo and timsTOF files against the vendors' own readers, and a simulated timsTOF run against its recipe."""

import csv
import gzip
import io
import random
import re
import sqlite3
import struct
import sys
from contextlib import closing

import numpy as np
import pytest

import qcml
from qcml import spectra, usi
from qcml.spectra._thermo import faims_voltage, precursor
from qcml.spectra._thermo_events import ScanEvents
from support import SHARED, peer, shared

ANGIOTENSIN = [f"lumos_angiotensin_{kind}" for kind in ("cid", "hcd", "etd", "etcid15")]
TYPES = {
    **dict.fromkeys(
        [
            "fusion_ethcd",
            "ltq_ft_small",
            "velos_pro_small2",
            "orbitrap_velos_sliced",
            "lumos_scan_description",
        ],
        "DDA",
    ),
    **dict.fromkeys(["qexactive_hfx_sample", *ANGIOTENSIN], "targeted"),
    **dict.fromkeys(["exploris240_nitrate", "qexactive_switching"], "MS1 only"),
}


def raw(name):
    case = SHARED / f"cases/spectra/{name}.raw.gz"
    return case if case.exists() else shared(f"corpus/instrument/{name}.raw.gz")


def expected(name, **wanted):
    path = shared(f"cases/spectra/{name}")
    with (gzip.open if name.endswith(".gz") else open)(path, "rt") as stream:
        return [row for row in csv.DictReader(stream, delimiter="\t") if wanted.items() <= row.items()]


@pytest.mark.parametrize("name", TYPES)
def test_each_scan_is_as_thermos_reader_gives_it(name):
    found = list(spectra.open(raw(name)))
    for spectrum, row in zip(found, expected("thermo_scans.expected.tsv.gz", file=name), strict=True):
        ion = spectrum.precursor or spectra.Precursor()
        row["monoisotopic_mz"] = row["monoisotopic_mz"] or row["isolation_target"]
        if name == "ltq_ft_small":  # The library gives neither for format 57.
            row["injection_ms"] = row["isolation_width"] = ""
        values = {
            "scan": spectrum.scan,
            "ms_level": spectrum.ms_level,
            "time_s": spectrum.time,
            "centroids": int(spectrum.centroided),
            "peaks": spectrum.peak_count,
            "intensity_sum": spectrum.intensity.sum(),
            "injection_ms": spectrum.injection_time,
            "isolation_target": ion.isolation_target,
            "isolation_width": ion.isolation_lower and ion.isolation_lower + ion.isolation_upper,
            "monoisotopic_mz": ion.mz,
            "charge": ion.charge,
        }
        stated = {key: value for key, value in values.items() if value is not None}
        assert stated == pytest.approx(
            {key: float(row[key]) for key in values if row[key]}, rel=1e-6, abs=1e-3
        )
        assert spectrum.polarity == {"pos": 1, "neg": -1}[row["polarity"]]
        if re.search(r"\.\d{4}]", row["filter"]):  # Older instruments give two decimals.
            # The marks for scan rate and supplemental activation are not read.
            assert spectrum.param("MS:1000512") == re.sub(" (r|sa) ", " ", row["filter"])
    assert spectra.acquisition_type(found) == TYPES[name]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("tsq_vantage_blank", "TSQ Vantage Standard are not read"),
        ("tsq_with_lc_pump", "TSQ Quantum Access Max are not read"),
    ],
)
def test_what_the_library_misreads_is_refused_before_any_spectrum(name, cause):
    file = spectra.open(raw(name))
    for use in (lambda: next(iter(file)), lambda: file.by_scan(1), lambda: qcml.info(raw(name))):
        with pytest.raises(qcml.ReadError, match=cause):
            use()


def test_a_fusion_run_is_as_its_converted_twin():
    twin = spectra.open(shared("cases/spectra/fusion_ethcd.converted.mzML"))
    for ours, theirs in zip(spectra.open(raw("fusion_ethcd")), twin, strict=True):
        assert (ours.native_id, ours.ms_level, ours.polarity) == (theirs.native_id, theirs.ms_level, 1)
        if theirs.precursor:
            assert ours.precursor.mz == pytest.approx(theirs.precursor.mz)


@pytest.mark.parametrize(
    ("offset", "value", "cause"),
    [(11, 8, "scan 1 is no electrospray scan"), (136, 1, "scan events cannot be read")],
)
def test_a_scan_event_that_is_not_understood_refuses_the_file(offset, value, cause, tmp_path):
    data = bytearray(gzip.decompress(raw("fusion_ethcd").read_bytes()))
    header = spectra.ThermoLayout(io.BytesIO(data), "").spectrometers[0].address
    data[struct.unpack_from("<Q", data, header + 7448)[0] + 4 + offset] = value
    (tmp_path / "changed.raw").write_bytes(data)
    assert cause in spectra.open(tmp_path / "changed.raw").metadata.refusal


def scan_event(level, steps):
    """Of a data-dependent ion trap scan in format 66. A step is an m/z and its flags."""
    preamble = bytes([0, 0, 0, 0, 1, 0, level, 0, 0, 0, 1, 5]).ljust(136, b"\0")
    reactions = b"".join(struct.pack("<dddI28x", mz, 1, 35, flags) for mz, flags in steps)
    data = (
        preamble
        + struct.pack("<I", len(steps))
        + reactions
        + struct.pack("<IddIIdII", 1, 100, 900, 0, 1, -45, 0, 0)
    )
    assert ScanEvents(66).end(data + b"more", 0) == len(data)
    return ScanEvents(66).read(data)


def test_the_precursor_is_that_of_the_last_step():
    stated = {
        "MS2 Isolation Width:": 2.0,
        "Monoisotopic M/Z:": 499.5,
        "Charge State:": 2,
        "Master Scan Number:": 7,
    }
    ms3 = scan_event(3, [(500, 9), (500, 4096 + 11), (650, 1)])
    assert ms3.filter_string(-45) == (
        "ITMS + c NSI cv=-45.00 d Full ms3 500.0000@etd35.00 500.0000@hcd35.00 650.0000@cid35.00 [100.0000-900.0000]"
    )
    parent = "controllerType=0 controllerNumber=1 scan=7"
    assert precursor(8, ms3, stated) == spectra.Precursor(650, isolation_target=650, parent_id=parent)
    multiplexed = scan_event(2, [(500, 11), (700, 11)])
    assert precursor(8, multiplexed, stated) == spectra.Precursor(499.5, 2, None, 500, 1, 1, parent)


@pytest.mark.parametrize(
    ("is_on", "stated", "voltage"),
    [
        (True, -45.0, -45),
        (False, -45.0, None),
        (True, 0.0, 0),
        ("Off", -45.0, None),
        (None, 0.0, None),
        (None, -45.0, -45),
    ],
)
def test_a_faims_voltage_counts_only_while_it_is_on(is_on, stated, voltage):
    assert faims_voltage({"FAIMS Voltage On:": is_on, "FAIMS CV:": stated}) == voltage


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "opentfraw", None)
    with pytest.raises(qcml.ReadError, match="needs the package opentfraw"):
        qcml.info(raw("exploris240_nitrate"))


@pytest.mark.parametrize("name", ["exploris240_nitrate", "orbitrap_velos_sliced"])
def test_a_cut_raw_file_is_an_error(name, tmp_path):
    data, path = gzip.decompress(raw(name).read_bytes()), tmp_path / "cut.raw"
    for size in [*range(20, len(data), len(data) // 40), len(data) - 2000]:
        path.write_bytes(data[:size])
        with pytest.raises(qcml.ReadError, match=r"truncated|cut off"):
            list(spectra.open(path))


def test_a_damaged_raw_file_raises_nothing_but_read_errors(tmp_path):
    data, path = gzip.decompress(raw("exploris240_nitrate").read_bytes()), tmp_path / "bad.raw"
    counts = [at for at in range(0, len(data) - 4, 2) if data[at] and data[at + 2 : at + 4] == b"\0\0"]
    chance, refused = random.Random(1), 0
    for _ in range(60):
        damaged = bytearray(data)
        for at in chance.sample(counts, 12):
            damaged[at : at + 4] = chance.randbytes(4)
        path.write_bytes(damaged)
        try:
            list(spectra.open(path))
        except qcml.ReadError:
            refused += 1
    assert refused  # Most of the file is profile data, which is not read.


def test_a_timstof_run_is_as_msconvert_gives_it():
    file = spectra.open(shared("cases/spectra/timstof_diapasef.d"))
    assert (file.metadata.instrument_model, file.metadata.mz_accuracy_ppm) == ("timsTOF Pro", 1)
    for ours, theirs in zip(file, spectra.open(shared("corpus/spectra/diaPASEF.mzML.gz")), strict=True):
        assert (ours.native_id, ours.precursor, ours.polarity) == (theirs.native_id, theirs.precursor, 1)
        assert ours.time == pytest.approx(theirs.time)
        np.testing.assert_allclose(np.sort(ours.mz), np.sort(theirs.mz), rtol=1e-9)
        assert ours.intensity.sum() == theirs.intensity.sum()


@pytest.mark.parametrize("name", ["timstof_diapasef.d", "timstof_flex_spot.d"])
def test_each_frame_is_as_brukers_library_gives_it(name, tmp_path):
    for each in shared(f"cases/spectra/{name}").iterdir():
        data = each.read_bytes()
        (tmp_path / each.name.removesuffix(".gz")).write_bytes(
            gzip.decompress(data) if each.suffix == ".gz" else data
        )
    # As MS1 frames they come whole, with the scans between the windows.
    change(tmp_path, "UPDATE Frames SET MsMsType = 0")
    for frame, row in zip(
        spectra.open(tmp_path), expected("bruker_frames.expected.tsv", folder=name), strict=True
    ):
        found = frame.time, frame.peak_count, frame.intensity.sum(), frame.mz.min(), frame.mz.max()
        keys = "time_s", "peaks", "intensity_sum", "min_mz", "max_mz"
        assert found == pytest.approx([float(row[key]) for key in keys], rel=1e-8)


def change(folder, script):
    with closing(sqlite3.connect(folder / "analysis.tdf")) as database:
        database.executescript(script)


@pytest.fixture
def run(tmp_path):
    """Four frames, each with a peak in scans 0, 2 and 3. A flight time of 1000 t gives the m/z t squared."""
    folder = tmp_path / "run.d"
    folder.mkdir()
    words = np.array([4, 2, 0, 2, 10001, 5, 20001, 7, 30001, 9], "<u4")
    packed = peer("backports.zstd").compress(words.view("u1").reshape(-1, 4).T.tobytes())
    block = struct.pack("<II", 8 + len(packed), 4) + packed
    (folder / "analysis.tdf_bin").write_bytes(block * 4)
    frames = ",".join(
        f"({n + 1}, {n}, '+', {kind}, 4, 3, 21, {n * len(block)}, 1, 25, 25, 100)"
        for n, kind in enumerate((0, 8, 10, 2))
    )
    times, masses = (np.array(each, "<f8").tobytes().hex() for each in ([1e4, 2e4, 3e4], [100, 400, 900]))
    change(
        folder,
        f"""
        CREATE TABLE GlobalMetadata (Key TEXT, Value TEXT);
        INSERT INTO GlobalMetadata VALUES ('TimsCompressionType', '2'), ('DigitizerNumSamples', '40000'),
            ('MzAcqRangeLower', '50'), ('MzAcqRangeUpper', '1600'), ('InstrumentName', 'timsTOF HT'),
            ('OneOverK0AcqRangeLower', '0.6'), ('OneOverK0AcqRangeUpper', '1.6'), ('AcquisitionSoftware', 'timsTOF');
        CREATE TABLE Frames (Id INTEGER, Time REAL, Polarity, MsMsType, NumScans, NumPeaks, SummedIntensities, TimsId,
            MzCalibration, T1, T2, AccumulationTime REAL);
        INSERT INTO Frames VALUES {frames};
        CREATE TABLE MzCalibration (Id, ModelType, DigitizerTimebase, DigitizerDelay, T1, T2, dC1, dC2, C0, C1, C2, C3, C4);
        INSERT INTO MzCalibration VALUES (1, 1, 1.0, 0.0, 25, 25, 0, 0, 0, 1e6, 0, 0, 0);
        CREATE TABLE CalibrationInfo (KeyPolarity, KeyName, Value);
        INSERT INTO CalibrationInfo VALUES
            ('+', 'MeasuredTimesOfFlight', x'{times}'), ('+', 'MassesCorrectedCalibration', x'{masses}');
        CREATE TABLE PasefFrameMsMsInfo (Frame, ScanNumBegin, ScanNumEnd, IsolationMz, IsolationWidth, Precursor);
        INSERT INTO PasefFrameMsMsInfo VALUES (2, 0, 2, 500.5, 2, 1), (2, 2, 4, 600.5, 3, 2);
        CREATE TABLE Precursors (Id, LargestPeakMz, MonoisotopicMz, Charge, Intensity);
        INSERT INTO Precursors VALUES (1, 500.6, 500.1, 2, 1000), (2, 600.4, NULL, NULL, 50);
        CREATE TABLE PrmFrameMsMsInfo (Frame, ScanNumBegin, ScanNumEnd, IsolationMz, IsolationWidth, Target);
        INSERT INTO PrmFrameMsMsInfo VALUES (3, 3, 4, 700.5, 2, 1);
        CREATE TABLE PrmTargets (Id, MonoisotopicMz, Charge);
        INSERT INTO PrmTargets VALUES (1, 700.2, 3);
        CREATE TABLE FrameMsMsInfo (Frame, TriggerMass, IsolationWidth, PrecursorCharge);
        INSERT INTO FrameMsMsInfo VALUES (4, 800.5, 2, NULL);""",
    )
    return folder


def test_each_kind_of_frame_is_split_by_its_isolations(run):
    found = [
        (
            each.precursor and (each.precursor.mz, each.precursor.charge),
            each.mz.tolist(),
            each.intensity.tolist(),
        )
        for each in spectra.open(run)
    ]
    assert found == [
        (None, [100, 400, 900], [5, 7, 9]),
        ((500.1, 2), [100], [5]),
        ((600.4, None), [400, 900], [7, 9]),
        ((700.2, 3), [900], [9]),
        ((800.5, None), [100, 400, 900], [5, 7, 9]),
    ]
    assert qcml.info(run).counts["frames"] == 4


@pytest.mark.parametrize("column", ["ModelType = 3", "C1 = 1.00001e6", "C3 = 0.1"])
def test_a_calibration_that_does_not_give_its_calibrants_is_not_used(run, column):
    change(run, f"UPDATE MzCalibration SET {column}")
    file = spectra.open(run)
    assert file.metadata.mz_accuracy_ppm == 100
    assert "may be off by 100 ppm" in file.notes[0].message
    assert next(iter(file)).peak_count == 3


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("UPDATE Frames SET SummedIntensities = 50 WHERE Id = 3", "frame 3 .* sum to 21"),
        ("UPDATE Frames SET TimsId = 9999 WHERE Id = 4", "tdf_bin is truncated"),
        ("UPDATE Frames SET TimsId = 3 WHERE Id = 2", "frame 2 cannot be read"),
        ("UPDATE Frames SET NumPeaks = 500 WHERE Id = 2", "frame 2 cannot be read"),
        ("UPDATE Frames SET MsMsType = 7 WHERE Id = 2", "MsMsType 7"),
        ("UPDATE GlobalMetadata SET Value = '1' WHERE Key = 'TimsCompressionType'", "compression type 1"),
        ("DROP TABLE Precursors", "database is damaged"),
    ],
)
def test_a_damaged_or_unknown_timstof_run_is_named(run, script, cause):
    change(run, script)
    with pytest.raises(qcml.ReadError, match=cause):
        list(spectra.open(run))


def test_usis_lead_into_vendors_files_unless_a_converted_one_is_there(run, tmp_path):
    assert usi.get("mzspec:USI000000:run:index:2", data=tmp_path).mzs == (400, 900)
    (tmp_path / "qe.raw.gz").write_bytes(raw("qexactive_switching").read_bytes())
    assert len(usi.get("mzspec:USI000000:qe:scan:3", data=tmp_path).mzs) == 463
    (tmp_path / "qe.mgf").write_text("BEGIN IONS\nSCANS=3\nPEPMASS=500\n175 80\nEND IONS\n")
    assert usi.get("mzspec:USI000000:qe:scan:3", data=tmp_path).mzs == (175,)


@pytest.mark.parametrize(
    ("model", "is_wrong"), [("NT=timsTOF HT;AC=MS:1003404", False), ("NT=Q Exactive;AC=MS:1001911", True)]
)
def test_the_submission_check_takes_a_timstof_folder_as_one_run(run, model, is_wrong):
    rows = "source name\tassay name\tcomment[instrument]\tcomment[data file]", f"s1\trun 1\t{model}\trun.d"
    (run.parent / "sdrf.tsv").write_text("\n".join(rows))
    reports = qcml.check_submission(run.parent).reports
    codes = {finding.code for report in reports for finding in report.findings}
    assert len(reports) == 2
    assert "SUBMISSION_PACKING" in codes and "SUBMISSION_LISTED_FILE_MISSING" not in codes
    assert ("SUBMISSION_INSTRUMENT" in codes) == is_wrong


def test_runs_that_are_not_read_are_named_with_advice(tmp_path):
    (tmp_path / "c.raw").mkdir()
    (tmp_path / "c.raw/_FUNC001.DAT").touch()
    (tmp_path / "image.mzML").write_text('<mzML><cvParam accession="IMS:1000030" name="continuous"/></mzML>')
    for name, cause in (("c.raw", "Waters RAW.*msconvert"), ("image.mzML", "imzML.*imaging tool")):
        for use in (qcml.info, spectra.open):
            with pytest.raises(qcml.ReadError, match=cause):
                use(tmp_path / name)
