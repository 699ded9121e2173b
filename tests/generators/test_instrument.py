"""The instrument generator on simulated Thermo and Bruker files, mzML and sensor logs."""

import base64
import gzip
import io
import random
import sqlite3
import struct
import sys
import tracemalloc
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

import qcml
import qcml_cv
import qcml_sdk
from qcml_generators.instrument import _sensor_log, _thermo
from qcml_sdk.testing import check_generator
from support import run_qcml

START = datetime(2026, 7, 1, 10)
MS, ANALOG, UV = 0, 1, 4
POWER = "PUMP 1 - Power (Watts)"


def text(value):
    return struct.pack("<I", len(value)) + value.encode("utf-16-le")


def schema(*fields):
    packed = (struct.pack("<II", kind, length) + text(label) for kind, length, label in fields)
    return struct.pack("<I", len(fields)) + b"".join(packed)


def device(address, version, model, powers, channels=()):
    """A run header and the parts that follow it. The run lasts an hour."""
    names = (*channels, "name", model, "SN1", "1.0", "", "", "", "")
    power = (10, 0, "Power (Watts):")
    labels = struct.pack("<3I", 1, 0, len(channels)) + b"".join(map(text, names))
    labels += schema(
        (0, 0, "=== PUMP 1: ==="),
        power,
        (3, 0, "OK:"),
        (0, 0, "PUMP 2"),
        power,
        power,
        (0, 0, ""),
        (13, 4, "State"),
    )
    log = b"".join(
        struct.pack("<ffBff8s", n + 1, each, 1, 7, 8, "On".encode("utf-16-le"))
        for n, each in enumerate(powers)
    )
    tune = bytes(8) + schema((11, 0, "Ion Injection Time (ms):"))
    tune += schema((11, 0, "Lens [1] (V):"), (12, 4, "Gain"), (12, 4, "Lot"))
    tune += struct.pack("<d4s4s", -6.25, b"300", b"007") + struct.pack("<d4s4s", 2.5, b"300", b"007")
    header = bytearray(7576 if version >= 64 else 7408)
    status = address + len(header) + len(labels)
    errors, index = status + len(log), status + len(log) + len(tune)
    struct.pack_into("<I60xd", header, 16, len(powers), 60)
    struct.pack_into("<III", header, 7376, 5, 5, 2)
    if version >= 64:
        struct.pack_into("<4Q16xQ8xQ", header, 7408, index, 0, status, errors, index + 100, address)
    else:
        struct.pack_into("<4I", header, 28, index, 0, status, errors)
        struct.pack_into("<I", header, 7372, index + 100)
        struct.pack_into("<I", header, 7396, address)
    return bytes(header) + labels + log + tune + bytes(100 + 5 * 8)


def write_raw(path, version=66, kinds=(MS,), first_at=5000, utc=None, channels=()):
    """Every device has a whole log, so that reading the wrong one would go unnoticed by the checks."""
    head = bytearray((b"\x01\xa1" + "Finnigan".encode("utf-16-le")).ljust(1420, b"\0"))
    struct.pack_into(
        "<IQ", head, 36, version, (START - datetime(1601, 1, 1)) // timedelta(microseconds=1) * 10
    )
    head += text("x") * 16 + bytes(4) + text("y") * (15 if version >= 60 else 0) + bytes(24) + text("tray")
    info, body = bytearray(1856), b""
    if utc:
        struct.pack_into("<8H", info, 4, utc.year, utc.month, 0, utc.day, utc.hour, utc.minute, 0, 0)
    struct.pack_into("<I", info, 28, len(kinds))
    for n, kind in enumerate(kinds):
        address = first_at + len(body)
        layout, at = ("<iiQ", 816 + 16 * n) if version >= 64 else ("<iiI", 36 + 12 * n)
        struct.pack_into(layout, info, at, kind, 0, address)
        body += device(
            address, version, *(("Orbitrap", [40, 10, 20, 30]) if kind == MS else ("LC", [1])), channels
        )
    with path.open("wb") as stream:
        stream.write(head + info)
        stream.seek(first_at)
        stream.write(body)
    return path


def write_tdf(path, with_properties=True):
    with closing(sqlite3.connect(path)) as database:
        database.executescript("""
            CREATE TABLE GlobalMetadata (Key, Value);
            INSERT INTO GlobalMetadata VALUES
                ('InstrumentName', ' timsTOF Pro'), ('AcquisitionDateTime', '2026-07-01T10:00:00+02:00');
            CREATE TABLE Frames (Id, Time);
            INSERT INTO Frames VALUES (1, 1), (2, 1800), (3, 3600);""")
        if with_properties:
            database.executescript("""
                CREATE TABLE PropertyDefinitions (Id, PermanentName, DisplayDimension, Type);
                INSERT INTO PropertyDefinitions VALUES (1, 'Vacuum', 'mBar', 1), (2, 'Times', '', 10);
                CREATE TABLE FrameProperties (Frame, Property, Value);
                INSERT INTO FrameProperties VALUES (3, 1, 2.0), (1, 1, 5.0), (2, 1, 2.0);
                CREATE TABLE GroupProperties (PropertyGroup, Property, Value);
                INSERT INTO GroupProperties VALUES (1, 2, x'0100000002000000');""")
    return path


@pytest.fixture
def raw(tmp_path):
    return write_raw(tmp_path / "run.raw")


def generate(*paths, **options):
    result = qcml_sdk.generate("instrument", paths, options=options)
    assert result.failures == []
    return result


def rows_of(*paths, **options):
    frame = generate(*paths, **options).tables["instrument"]
    return {row["parameter"]: row for row in frame.iter_rows(named=True)}


def failure(path, **options):
    (found,) = qcml_sdk.generate("instrument", [path], options=options).failures
    return str(found)


def patched(path, at, layout, *values):
    data = bytearray(path.read_bytes())
    struct.pack_into(layout, data, at, *values)
    path.write_bytes(data)
    return path


def test_readings_are_summarised_with_quartiles_at_rank_p_times_n_plus_one(raw):
    row = rows_of(raw)[POWER]
    assert [row[key] for key in ("unit", "first", "n", "n_distinct")] == ["Watts", 40, 4, 4]
    assert [row[key] for key in ("min", "q1", "median", "q3", "max", "mean")] == [10, 12.5, 25, 37.5, 40, 25]
    assert row["sd"] == pytest.approx((500 / 3) ** 0.5)


def test_repeated_labels_flags_and_texts_keep_their_values(raw):
    values = {name: row["first_text"] or row["first"] for name, row in rows_of(raw, exclude=["*2)"]).items()}
    assert values.items() >= {
        ("PUMP 1 - OK", "Yes"),
        ("PUMP 2 - Power (Watts)", 7),
        ("PUMP 2 - Power (Watts) #2", 8),
        ("State", "On"),
        ("Gain", 300),
        ("Lot", "007"),
    }


def test_a_later_segment_is_stored_only_where_it_differs(raw):
    tune = check_generator("instrument", [raw]).runs[0]["tune method"].value
    assert tune["QCTK:0000004"] == ["Lens [1] (V)", "Gain", "Lot", "Lens [1] (V) (segment 2)"]
    assert tune["QCTK:0006108"] == [-6.25, 300, None, 2.5]
    assert rows_of(raw)["Gain (segment 2)"]["median"] == 300


@pytest.mark.parametrize("version", [57, 60, 62, 63, 64, 66])
@pytest.mark.parametrize("kinds", [(MS, UV), (UV, MS), (UV, ANALOG, UV, UV, MS, ANALOG, 5)])
def test_the_mass_spectrometer_is_found_among_other_devices(version, kinds, tmp_path):
    result = generate(write_raw(tmp_path / "run.raw", version, kinds, channels=("A", "B")))
    run = result.document.runs[0]
    assert (run.instrument, run.acquired) == ("Orbitrap", START)
    assert [each.value for each in run.parameters if each.accession == "MS:1000529"] == ["SN1"]
    assert result.tables["instrument"].filter(parameter=POWER, kind="status log")["median"].item() == 25


@pytest.mark.skipif(sys.platform == "win32", reason="the file would not be sparse")
def test_a_file_of_over_4_gb_is_read_in_little_memory(tmp_path):
    path = write_raw(tmp_path / "large.raw", kinds=(UV, MS), first_at=5 << 30)
    tracemalloc.start()
    with path.open("rb") as stream:
        run = _thermo.read(stream, path.name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    path.unlink()
    assert run.tables["QCTK:0006001"][0].median == 25
    assert peak < 10 << 20


@pytest.mark.parametrize(
    ("at", "layout", "value", "cause"),
    [
        (36, "<I", 67, "format version is 67"),
        (1420, "<I", 1 << 30, "a text of 1,073,741,824 characters"),
        (1646 + 28, "<I", 65, "counts 65 devices"),
        (1646 + 816, "<i", UV, "is a mass spectrometer"),
        (1646 + 824, "<Q", 0, "still being written"),
        (1646 + 824, "<Q", 4996, "no run header at byte 4,996"),
        (1646 + 824, "<Q", 1 << 63, "truncated"),
        (5000 + 16, "<I", 5, "100 bytes for 5 records"),
        (5000 + 7424, "<Q", 0, "impossible addresses"),
        (5000 + 7584, "<I", 1, "damaged"),
        (0, "<I", 0, "no format that this toolkit reads"),
    ],
)
def test_a_file_that_breaks_the_layout_is_refused(raw, at, layout, value, cause):
    message = failure(patched(raw, at, layout, value))
    assert f"{raw}: " in message.replace(f"{raw}:1: ", f"{raw}: ")
    assert cause in message


def test_a_tune_method_that_does_not_fit_is_left_out_with_its_reason(raw):
    result = generate(patched(raw, 5000 + 7384, "<I", 3))
    assert [metric.name for metric in result.document.runs[0].metrics] == ["status log"]
    assert "no tune method was found" in result.remarks[0]


def test_a_file_cut_anywhere_is_called_truncated(raw):
    data = raw.read_bytes()
    for size in [*range(1, len(data), 97), len(data) - 1]:
        with pytest.raises(qcml.ReadError, match="truncated"):
            _thermo.read(io.BytesIO(data[:size]), "cut")


def test_a_file_cut_in_another_devices_part_is_called_truncated(tmp_path):
    path = write_raw(tmp_path / "run.raw", kinds=(MS, UV))
    path.write_bytes(path.read_bytes()[:-200])
    assert "truncated" in failure(path)


@pytest.mark.parametrize("name", ["x.raw", "x.raw.gz", "x.tdf"])
def test_an_empty_file_is_named(name, tmp_path):
    (tmp_path / name).touch()
    outcome = run_qcml("generate", "instrument", tmp_path / name)
    assert outcome.status == 1
    assert f"{name}:1: the file is empty" in outcome.err


def test_a_gzipped_file_gives_the_same_unless_it_is_cut(raw, tmp_path):
    (path := tmp_path / "run.RAW.gz").write_bytes(packed := gzip.compress(raw.read_bytes()))
    assert rows_of(path) == rows_of(raw)
    path.write_bytes(packed[:-5])
    assert "gzip file is truncated" in failure(path)


def test_mutated_files_are_read_or_refused(tmp_path):
    rng, outcomes = random.Random(1), set()
    for version in (57, 66):
        data = write_raw(tmp_path / "run.raw", version, (UV, MS)).read_bytes()
        places = [n for n in range(len(data) - 4) if any(data[n : n + 4])]
        for _ in range(400):
            mutated = bytearray(data)
            for place in rng.sample(places, 3):
                mutated[place] = rng.choice([0, 1, 13, 127, 255, rng.randrange(256)])
            try:
                _thermo.read(io.BytesIO(mutated), "mutated")
                outcomes.add("read")
            except qcml.ReadError:
                outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_a_bruker_folder_and_its_database_give_the_same(tmp_path):
    (folder := tmp_path / "50% #1 é.d").mkdir()
    rows = rows_of(path := write_tdf(folder / "analysis.tdf"))
    assert [rows["Vacuum (mBar)"][key] for key in ("unit", "first", "n", "median", "mean")] == [
        "mBar",
        5,
        3,
        2,
        3,
    ]
    assert rows["Times"]["first_text"] == "[1, 2]"
    assert rows_of(folder) == {name: row | {"run": "50% #1 é"} for name, row in rows.items()}
    assert list(folder.iterdir()) == [path]


def test_a_database_without_properties_says_so(tmp_path):
    result = generate(write_tdf(tmp_path / "analysis.tdf", with_properties=False))
    assert "no tables of properties" in result.remarks[0]


def test_another_vendors_folder_is_refused(tmp_path):
    (tmp_path / "agilent.d" / "AcqData").mkdir(parents=True)
    assert "has no analysis.tdf" in failure(tmp_path / "agilent.d")


def test_patterns_exclude_parameters_and_tables(raw):
    assert list(rows_of(raw, exclude=["pump*", "tune method"])) == ["State"]
    assert [name for name in rows_of(raw, exclude=["Lens [1] (V)"]) if "Lens" in name] == []


def test_a_timezone_places_the_wall_clock_time(raw):
    for zone in ("Europe/Brussels", "+02:00", "UTC+2"):
        assert generate(raw, timezone=zone).document.runs[0].acquired == datetime(2026, 7, 1, 8, tzinfo=UTC)
    assert "is no time zone" in failure(raw, timezone="Brussels")


def write_mzml(path):
    def param(accession, value="", unit=""):
        name = qcml_cv.load().get(accession).name
        return f'<cvParam accession="{accession}" name="{name}" value="{value}" {unit}/>'

    def array(kind, unit, *values):
        binary = base64.b64encode(struct.pack(f"<{len(values)}d", *values)).decode()
        terms = param("MS:1000523") + param("MS:1000576") + param(kind, unit=unit)
        return f"<binaryDataArray>{terms}<binary>{binary}</binary></binaryDataArray>"

    minute = 'unitAccession="UO:0000031" unitName="minute"'
    spectra = "".join(
        f'<spectrum index="{n}" id="scan={n + 1}" defaultArrayLength="0">{param("MS:1000511", level)}<scanList><scan>'
        f"{param('MS:1000016', 30 * n, minute)}{param('MS:1000927', time)}</scan></scanList></spectrum>"
        for n, (level, time) in enumerate([(1, 5), (2, 20), (2, 40)])
    )
    traces = "".join(
        f'<chromatogram index="{n}" id="{name}" defaultArrayLength="3">{param(kind)}<binaryDataArrayList>'
        f"{array('MS:1000595', minute, 0, 1, 2)}{array(values, unit, 1, 2, 6)}</binaryDataArrayList></chromatogram>"
        for n, (name, kind, values, unit) in enumerate(
            [
                ("TIC", "MS:1000235", "MS:1000515", ""),
                ("Pump", "MS:1003019", "MS:1000821", 'unitAccession="UO:0000110" unitName="pascal"'),
                ("Flow", "MS:1003020", "MS:1000820", ""),
                ("Oven", "MS:1002715", "MS:1000822", ""),
            ]
        )
    )
    path.write_text(
        '<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0"><run id="r" startTimeStamp="2026-07-01T08:00:00Z">'
        f'<spectrumList count="3">{spectra}</spectrumList><chromatogramList count="4">{traces}</chromatogramList>'
        "</run></mzML>"
    )
    return path


def test_mzml_gives_injection_times_per_level_and_lc_traces(tmp_path):
    assert {name: row["mean"] for name, row in rows_of(write_mzml(tmp_path / "run.mzML")).items()} == {
        "MS1 injection time (ms)": 5,
        "MS2 injection time (ms)": 30,
        "Pump (pascal)": 3,
        "Flow": 3,
        "Oven": 3,
    }


def test_a_raw_file_and_its_mzml_are_one_run_with_each_fact_once(raw, tmp_path):
    (run,) = generate(raw, write_mzml(tmp_path / "run.mzML")).document.runs
    facts = [each.accession for each in (*run.parameters, *run.input_files[0].properties)]
    assert (facts.count("MS:1000747"), run.instrument, len(run.metrics)) == (1, "Orbitrap", 4)


def log(tmp_path, content, name="room.csv", encoding="utf-8"):
    (tmp_path / name).write_text(content, encoding=encoding)
    return tmp_path / name


def readings(layout, shift=0):
    """20, 21 and 25 fall within the run."""
    pairs = ((-1, 99), (0, 20), (60, 25), (30, 21), (61, 99))
    return "".join(layout.format(START + timedelta(minutes=at + shift), value) + "\n" for at, value in pairs)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("time,T (°C)\n" + readings("{},{}"), {}),
        (
            "Logger 7\n\nNo.;Datum;Uhrzeit;T (°C)\n" + readings("1;{0:%d.%m.%Y;%H:%M};{1},0"),
            {"date_order": "dmy"},
        ),
        ("T (°C)\tWhen\tNote\n" + readings("{1}\t{0:%m/%d/%Y %I:%M %p}\tfine"), {"date_order": "mdy"}),
        ("time,T (°C)\n" + readings("{}Z,{}", -120), {"timezone": "Europe/Brussels"}),
        ("time,T\n" + readings("{},{} °C"), {}),
        ("Time (UTC),T (°C)\n" + readings("{},{}", -120), {"timezone": "Europe/Brussels"}),
        (
            "time,T (°C)\n" + readings("{},{}", -60),
            {"timezone": "+02:00", "sensor_timezone": "Europe/London"},
        ),
        (
            "timestamp,T (°C)\n1782899940,99\n1782900000,20\n1782901800,21\n1782903600,25\n",
            {"timezone": "UTC"},
        ),
        ("time;T (°C)\n" + readings("{};{},000") + "2026-07-01 10:10;NA\n", {"decimal": ","}),
    ],
)
def test_sensor_readings_are_matched_to_the_runs_span(raw, tmp_path, content, options):
    rows = rows_of(
        raw, sensors=[log(tmp_path, content, encoding="cp1252")], exclude=["* log", "tune*"], **options
    )
    assert [(name, row["unit"], row["first"], row["n"], row["mean"]) for name, row in rows.items()] == [
        ("T (°C)", "°C", 20, 3, 22)
    ]


def test_mzml_and_bruker_runs_are_matched_too(tmp_path):
    sensors = [log(tmp_path, "time,T\n" + readings("{},{}"))]
    assert (
        rows_of(write_mzml(tmp_path / "a.mzML"), sensors=sensors, timezone="Europe/Brussels")["T"]["mean"]
        == 22
    )
    result = generate(write_tdf(tmp_path / "b.tdf"), sensors=sensors)
    assert result.tables["instrument"].filter(parameter="T")["mean"].item() == 22
    assert "taken to be UTC+02:00" in result.remarks[0]


def test_the_nearest_reading_counts_only_within_the_gap(raw, tmp_path):
    sensors = [log(tmp_path, "time,T\n2026-07-01 09:35,18\n2026-07-01 11:20,19\n")]
    assert [rows_of(raw, sensors=sensors)["T"][key] for key in ("n", "median")] == [1, 19]
    assert (
        "no sensor has a reading within 19 minutes"
        in generate(raw, sensors=sensors, sensor_gap=19).remarks[0]
    )


def test_a_log_with_a_zone_needs_that_of_the_run(raw, tmp_path):
    sensors = [log(tmp_path, "time,T\n" + readings("{}Z,{}", -120))]
    assert "--timezone" in failure(raw, sensors=sensors)
    assert rows_of(write_raw(raw, utc=datetime(2026, 7, 1, 8)), sensors=sensors)["T"]["mean"] == 22


@pytest.mark.parametrize(("header", "one", "other"), [("where", "lab", "hall"), ("sensor_id", 1, 2)])
def test_a_log_with_a_row_per_sensor_keeps_them_apart(raw, tmp_path, header, one, other):
    content = f"time,{header},T\n" + readings(f"{{}},{one},{{}}") + readings(f"{{}},{other},5")
    rows = rows_of(raw, sensors=[log(tmp_path, content)])
    assert (rows[f"{one} - T"]["mean"], rows[f"{other} - T"]["mean"]) == (22, 5)


def test_overlapping_logs_count_a_reading_once_and_remark_on_conflicts(raw, tmp_path):
    first, copy = (log(tmp_path, "time,T\n" + readings("{},{}"), name) for name in ("a.csv", "b.csv"))
    result = generate(raw, sensors=[first, copy])
    assert (result.tables["instrument"].filter(parameter="T")["n"].item(), result.remarks) == (3, [])
    other = log(tmp_path, "time,T\n" + readings("{},5"), "c.csv")
    assert "different readings" in generate(raw, sensors=[first, other]).remarks[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,T\n01/07/2026 10:00,20\n", "--date-order"),
        ("a,b\n1,2\n", "no column holds dates"),
        ("time,T\n2026-07-01 10:00,warm\n", "no column beside the time holds numbers"),
        ("time,T\n2026-07-01 10:00,20 C\n2026-07-01 10:05,68 F\n", 'room.csv:3: "68 F"'),
    ],
)
def test_a_log_that_cannot_be_read_for_certain_is_refused(raw, tmp_path, content, cause):
    assert cause in failure(raw, sensors=[log(tmp_path, content)])


def test_a_log_is_parsed_once_until_it_changes(raw, tmp_path, monkeypatch):
    calls, read_table = [], _sensor_log.read_table
    monkeypatch.setattr(_sensor_log, "read_table", lambda *a, **k: calls.append(a) or read_table(*a, **k))
    path = log(tmp_path, "time,T\n2026-07-01 10:00,20\n")
    generate(raw, write_raw(tmp_path / "other.raw"), sensors=[path])
    assert len(calls) == 1
    assert rows_of(raw, sensors=[log(tmp_path, "time,T\n2026-07-01 10:00,20.5\n")])["T"]["first"] == 20.5
