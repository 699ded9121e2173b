"""Like is compared with like, and a metric that means nothing for a kind of run is left out."""

import gzip
import itertools
import random

import numpy as np
import pytest

import qcml
import qcml_sdk
from qcml import spectra
from qcml.spectra._stored import StoredSpectrum
from qcml_generators.instrument import _pressure
from qcml_sdk._collecting.collector import Collector
from support import shared


def generated(name, path, **options):
    result = qcml_sdk.generate(name, [shared(path) if isinstance(path, str) else path], options=options)
    assert not result.failures
    values = {each.accession: each.value for run in result.document.runs for each in run.metrics}
    return values, "\n".join(result.remarks)


def run_of(cycles, width=None, charge=None):
    """Each cycle is an MS1 spectrum and the targets that follow it."""
    times, half = itertools.count(), width and width / 2
    for target in itertools.chain.from_iterable([None, *cycle] for cycle in cycles):
        ion = target and spectra.Precursor(target, charge, None, target, half, half)
        rest = dict.fromkeys(("polarity", "centroided", "scan_window", "injection_time"))
        yield StoredSpectrum(0, "", 2 if ion else 1, next(times), [], [], precursor=ion, params={}, **rest)


CHANCE = random.Random(1)
PICKED = [[round(CHANCE.uniform(400, 420), 2) for _ in range(10)] for _ in range(300)]


@pytest.mark.parametrize(
    ("cycles", "width", "charge", "expected"),
    [
        ([range(400, 900, 25)] * 5, 25, 2, "DIA"),
        ([range(400, 500, 2)] * 5, 2, 2, "DIA"),
        ([range(400, 900, 20)] * 5, None, None, "DIA"),
        ([[410, 430, 470, 560, 800]] * 5, 40, None, "DIA"),
        ([[487.3, 644.8, 683.9, 547.3, 669.8]] * 9, 1.4, 2, "targeted"),
        (PICKED, 2, 2, "DDA"),
        (PICKED, 15, 12, "DDA"),
        ([cycle * 6 for cycle in PICKED[:20]], 2, 2, "DDA"),
        ([[], []], None, None, "MS1 only"),
        ([[500]], 2, 2, None),
    ],
    ids=["wide", "narrow", "no widths", "variable", "PRM", "crowded", "top-down", "PASEF", "MS1", "too few"],
)
def test_the_acquisition_type_of_simulated_methods(cycles, width, charge, expected):
    assert spectra.acquisition_type(run_of(cycles, width, charge)) == expected


@pytest.mark.parametrize(
    ("name", "count", "remark"),
    [
        ("calibration_spectra.mzML", 40, "4 calibration spectra"),
        ("waters_lockspray.mzML", 44, "of 2 kinds"),
        ("mobility_scans.mzML.gz", 10, "80 ion mobility scans were summed into 10"),
        ("polarity_switching.mzML", 20, "of 2 kinds"),
    ],
)
def test_a_constant_signal_neither_jumps_nor_falls(name, count, remark):
    values, remarks = generated("id-free", f"cases/spectra/{name}")
    assert (values["MS:4000059"], values["MS:4000097"], values["MS:4000098"]) == (count, 0, 0)
    assert remark in remarks


def test_dia_windows_have_their_worked_values_and_no_charges():
    values, remarks = generated("id-free", "cases/spectra/dia_four_windows.mzML.gz")
    assert [values[f"MS:400019{n}"] for n in (2, 3, 4, 5, 6, 9)] == [3, 3, 4, [25, 25], [12, 12], [2, 5]]
    assert values["MS:4000198"] == pytest.approx([1001802.70, 2579641.95])
    assert values["QCTK:0001009"]["QCTK:0000004"] == ["400-425", "425-450", "450-475", "475-500"]
    assert values["QCTK:0001004"] == "DIA"
    assert not values.keys() & {"MS:4000063", "MS:4000064", "MS:4000051"}
    assert "the run is DIA" in remarks


def test_a_raw_file_that_switches_polarity():
    values, _ = generated("id-free", "cases/spectra/qexactive_switching.raw.gz")
    assert [values[key] for key in ("MS:4000059", "QCTK:0001005", "QCTK:0001006")] == [32, 16, 16]
    assert values["MS:4000053"] == pytest.approx(13.41438)
    assert sum(values["MS:4000211"]["MS:1000285"]) == pytest.approx(2158630974)


def assert_equal_values(ours, theirs, keys):
    for key in keys:
        pairs = [(ours[key], theirs[key])]
        if isinstance(ours[key], dict):
            pairs = [(ours[key][column], theirs[key][column]) for column in theirs[key]]
        for one, other in pairs:
            assert one == other or one == pytest.approx(other, rel=1e-6), key


def test_a_timstof_run_has_the_metrics_of_its_mzml():
    ours, _ = generated("id-free", "cases/spectra/timstof_diapasef.d")
    theirs, _ = generated("id-free", "corpus/spectra/diaPASEF.mzML.gz")
    assert ours["MS:4000194"] == 8
    # The converter adds chromatograms of its own.
    assert_equal_values(ours, theirs, theirs.keys() - {"MS:4000071"})


def test_a_raw_file_has_the_metrics_of_its_mzml_but_for_the_profile_ms1():
    ours, _ = generated("id-free", "corpus/instrument/orbitrap_velos_sliced.raw.gz")
    theirs, _ = generated("id-free", "cases/spectra/orbitrap_velos_sliced.converted.mzML.gz")
    of_ms1_peaks = {f"MS:4000{n:03}" for n in (29, 50, 51, 61, 155, 156, 182, 183, 186, 187, 190, 202, 211)}
    keys = (
        ours.keys()
        - of_ms1_peaks
        - {"QCTK:0001001", "QCTK:0001007", "QCTK:0001013", "QCTK:0001014", "MS:4000071"}
    )
    assert len(keys) > 30
    assert_equal_values(ours, theirs, keys)


@pytest.mark.parametrize(
    ("reporters", "scatter", "label"),
    [
        ((114.091, 115.054, 116.062, 117.070), 0.001, "none"),
        ((114.111, 115.108, 116.112, 117.115), 0.001, "iTRAQ 4-plex"),
        ((114.16, 115.16, 116.16, 117.16), 0.06, "iTRAQ 4-plex"),
    ],
    ids=["beside", "exact", "ion trap"],
)
def test_reporters_must_be_as_exact_as_the_data(reporters, scatter, label, tmp_path):
    rng, path = np.random.default_rng(1), tmp_path / "run.mgf"
    with path.open("w") as stream:
        for precursor in rng.uniform(450, 1200, 60):
            peaks = "".join(
                f"{mz:.5f} 50\n" for mz in (*rng.normal(reporters, scatter), *rng.uniform(200, 1500, 45))
            )
            stream.write(f"BEGIN IONS\nPEPMASS={precursor}\nCHARGE=2+\n{peaks}END IONS\n")
    assert label in generated("search-params", path)[0].values()


def test_small_molecules_get_no_label():
    values, remarks = generated("search-params", "cases/spectra/small_molecules.mgf", comet=True)
    assert "seems to hold no peptides" in remarks
    assert not any(word in str(values) for word in ("iTRAQ", "144.1"))


def test_a_pumps_trace_and_log_are_those_of_thermos_reader():
    values, _ = generated("instrument", "cases/spectra/tsq_with_lc_pump.raw.gz")
    minutes, bar = np.loadtxt(shared("cases/spectra/tsq_with_lc_pump.expected.tsv"), skiprows=1).T
    trace, log, pressure = (values[f"QCTK:000600{n}"] for n in (3, 5, 6))
    assert [trace[f"QCTK:00061{n:02}"][0] for n in (4, 6, 8, 10)] == [1171, 219.84, 466.82, 515.03]
    assert log["QCTK:0006108"][log["QCTK:0000004"].index("ColumnOven.Temperature")] == 30
    assert pressure["QCTK:0006121"] == pytest.approx([np.median(bar[minutes <= 1 / 6])])


def test_ripple_is_the_swing_without_the_gradient():
    seconds = np.arange(0, 600, 0.25)
    trace = _pressure.Pressure("pump", seconds, 200 + seconds / 2 + 3 * np.cos(4 * np.pi * seconds))
    _, *figures = _pressure.table([trace]).values()
    *levels, ripple = np.ravel(figures)
    assert levels == pytest.approx([202.5, 497.5, 502], rel=0.02)
    assert ripple == pytest.approx(6, rel=0.03)  # the swing itself tilts the fitted line a little


def test_a_second_record_at_time_zero_is_left_out_as_by_thermos_reader():
    log = generated("instrument", "cases/spectra/tsq_two_records_at_zero.raw.gz")[0]["QCTK:0006001"]
    row = log["QCTK:0000004"].index("API Temperature")
    assert (log["QCTK:0006104"][row], log["QCTK:0006108"][row]) == (33, pytest.approx(-57.18350))


def collected(tmp_path, generators=()):
    collector = Collector(tmp_path / "data", tmp_path / "qc.db", settle=0, generators=generators)
    statuses = [each.status for each in collector.collect()]
    return statuses, qcml.read(tmp_path / "qc.db").runs


def place(tmp_path, name, case):
    path, data = tmp_path / "data" / name, shared(f"cases/spectra/{case}").read_bytes()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.decompress(data) if case.endswith(".gz") else data)
    return path


HALVES = [("raw/a.raw", "fusion_ethcd.raw.gz"), ("mzml/b.mzML", "fusion_ethcd.converted.mzML")]


@pytest.mark.parametrize("first_leaves", [False, True])
@pytest.mark.parametrize("halves", [HALVES, HALVES[::-1]], ids=["raw first", "mzML first"])
def test_a_raw_file_and_its_mzml_are_one_run_in_any_folders(halves, first_leaves, tmp_path):
    first = place(tmp_path, *halves[0])
    assert collected(tmp_path)[0] == ["stored"]
    if first_leaves:
        first.unlink()
    place(tmp_path, *halves[1])
    statuses, (run,) = collected(tmp_path)
    assert statuses == ["stored"]
    assert {"MS:4000059", "QCTK:0006001"} <= {each.accession for each in run.metrics}
    assert collected(tmp_path)[0] == ["known"]


def test_a_timstof_folder_is_counted_once_and_its_model_beats_the_series(tmp_path):
    for name in ("analysis.tdf", "analysis.tdf_bin"):
        place(tmp_path, f"run.d/{name}", f"timstof_diapasef.d/{name}.gz")
    assert [collected(tmp_path)[0] for _ in range(2)] == [["stored"], ["known"]]
    converted = tmp_path / "data/run.mzML.gz"
    converted.write_bytes(shared("corpus/spectra/diaPASEF.mzML.gz").read_bytes())
    (run,) = qcml_sdk.generate("instrument", [tmp_path / "data"]).document.runs
    assert run.instrument == "timsTOF Pro"


def test_serial_numbers_tell_instruments_apart_and_keep_their_names(tmp_path):
    text = shared("cases/spectra/fusion_ethcd.converted.mzML").read_text()
    (tmp_path / "data").mkdir()
    for n, (model, serial_number) in enumerate(
        [("A", "S1"), ("A", "S2"), ("A Plus", "S1"), ("A", "S2"), ("B", "slot #1"), ("C", "slot #1")]
    ):
        changed = text.replace('name="Orbitrap Fusion"', f'name="{model}"').replace("FSN10189", serial_number)
        (tmp_path / f"data/{n}.mzML").write_text(f"{changed}<!-- {n} -->")
        _, runs = collected(tmp_path, ["id-free"])
    names = [run.instrument for run in sorted(runs, key=lambda run: run.label)]
    assert names == ["A", "A S2", "A", "A S2", "B", "C"]
