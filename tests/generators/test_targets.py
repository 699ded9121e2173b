"""The generators targets and contaminants, and tables of QC peptides. The small runs are simulated here."""

import base64
import random
from collections import namedtuple

import numpy as np
import polars as pl
import pytest
from pyteomics import mass

import qcml
import qcml_converters
import qcml_cv
import qcml_sdk
from qcml_generators._windows import Windows
from qcml_generators.contaminants import _series
from support import run_qcml, shared

TIMES = np.arange(0, 240, 1.5)


def write_run(path, peaks_at, polarity="+"):
    """mzXML, since it is short."""
    scans = []
    for number, time in enumerate(TIMES, 1):
        peaks = sorted(each for each in [(300.0, 1e4), *peaks_at(time)] if each[1] > 500)
        data = base64.b64encode(np.array(peaks, ">f8").tobytes()).decode()
        scans.append(
            f'<scan num="{number}" msLevel="1" polarity="{polarity}" peaksCount="{len(peaks)}" retentionTime="PT{time}S">'
            f'<peaks precision="64" byteOrder="network" contentType="m/z-int">{data}</peaks></scan>'
        )
    path.write_text(f"<mzXML><msRun>{''.join(scans)}</msRun></mzXML>")
    return path


def envelope(peptide, time, apex, width, ppm=0.0, shift=0, seed=0):
    mz = mass.fast_mass(peptide, charge=2) * (1 + ppm * 1e-6)
    rate = mass.fast_mass(peptide) / 1800  # a Poisson distribution is close to a peptide's isotopes
    noise = random.Random(f"{time}{seed}").gauss(1, 0.03)
    height = 1e6 * 0.5 ** ((2 * (time - apex) / width) ** 2) * noise
    return [
        (mz + (n + shift) * 1.003355 / 2, height * share) for n, share in enumerate((1, rate, rate**2 / 2))
    ]


def generate(name, run, folder, *options):
    outcome = run_qcml(
        "generate", name, run, *options, "-o", folder / "out.mzQC", "--tables", folder / "tables"
    )
    assert outcome.status == 0, outcome.err
    assert qcml.validate(folder / "out.mzQC").valid
    metrics = {each.accession: each.value for each in qcml.read(folder / "out.mzQC").runs[0].metrics}
    return metrics, pl.read_csv(folder / "tables" / f"{name}.tsv", separator="\t")


def test_planted_peaks_and_the_irt_line_are_recovered(tmp_path):
    planted = {
        "LGGNEQVTR": (-24.92, 6, 3),
        "GAGSSEPVTGLDAK": (0, 9, -4),
        "YILAGVENSK": (19.79, 14, 2),
        "GTFIIDPGGVIR": (70.52, 20, 5),
    }

    def peaks_at(time):
        for peptide, (irt, width, ppm) in planted.items():
            yield from envelope(peptide, time, 1.5 * irt + 70, width, ppm)
        yield from envelope("TPVISGGPYEYR", time, 100, 10, shift=-1)  # another ion's second isotope
        yield envelope("VEATFGVDESNAK", 100, 100, 10)[0][0], 1e5 * (time == 90)  # a spike
        yield from (
            (mz, each / 100) for mz, each in envelope("TPVITGAPYEYR", time, 100, 10, ppm=-8)
        )  # a stray
        yield from envelope("LFLQFGAQGSPFLK", time, 245, 20)

    metrics, table = generate(
        "targets", write_run(tmp_path / "a.mzXML", peaks_at), tmp_path, "--targets", "irt"
    )
    rows = {row["peptide"]: row for row in table.iter_rows(named=True)}
    for peptide, (irt, width, ppm) in planted.items():
        row, rate = rows[peptide], mass.fast_mass(peptide) / 1800
        assert row["apex_s"] == pytest.approx(1.5 * irt + 70, abs=1.5)
        assert (row["fwhm_s"], row["error_ppm"]) == pytest.approx((width, ppm), rel=0.1)
        assert row["area"] == pytest.approx(1e6 * width * 1.0645 * (1 + rate + rate**2 / 2), rel=0.05)
        assert row["tailing"] == pytest.approx(1, abs=0.15)
    assert [rows[each]["status"] for each in ("TPVISGGPYEYR", "VEATFGVDESNAK", "LFLQFGAQGSPFLK")] == [
        "missing",
        "missing",
        "cut off",
    ]
    assert (metrics["QCTK:0011002"], len(metrics["QCTK:0011004"])) == (5, 6)
    assert metrics["QCTK:0011008"] == pytest.approx([1 / 1.5, -70 / 1.5], rel=0.03)


def test_a_table_may_give_mz_values_and_names_a_bad_cell(tmp_path):
    run = write_run(tmp_path / "a.mzXML", lambda time: [(195.0877, 1e6 * 0.5 ** (((time - 60) / 5) ** 2))])
    (listed := tmp_path / "t.csv").write_text("Name;m/z;Charge\ncaffeine;195,0877;1\ncitrate;191,0197;-1\n")
    _, table = generate("targets", run, tmp_path, "--targets", listed)
    assert table.select("peptide", "status").rows() == [("caffeine", "found"), ("citrate", "not scanned")]
    listed.write_text("peptide,charge\nPEPTIDEK,2\nPEP[what]K,2\n")
    assert (
        "t.csv:3" in run_qcml("generate", "targets", run, "--targets", listed, "-o", tmp_path / "b.mzQC").err
    )


@pytest.mark.parametrize("name", ["BSA1", "BSA2"])
def test_apexes_lie_near_comets_psms_and_absent_peptides_are_missing(tmp_path, name):
    psms = qcml.psms.psm_table(qcml.mztab.read(shared(f"corpus/spectra/ids/{name}.comet.all.mzTab.gz")))
    psms = psms.filter(pl.col("q_value") <= 0.01, ~pl.col("is_decoy"), pl.col("modifications").is_null())
    times = psms.group_by(peptide="sequence", charge="charge").agg("time")
    rng = random.Random(2)
    absent = ["".join(rng.choices("ADEFGHLNPQSTVWY", k=rng.randint(6, 14))) + "K" for _ in range(300)]
    listed = pl.concat([times.drop("time"), pl.DataFrame({"peptide": absent, "charge": [2] * len(absent)})])
    listed.write_csv(tmp_path / "t.csv")
    _, table = generate(
        "targets", shared(f"corpus/spectra/{name}.mzML.gz"), tmp_path, "--targets", tmp_path / "t.csv"
    )
    gaps = table.join(times, ["peptide", "charge"]).select(
        (pl.col("time") - pl.col("apex_s")).list.eval(pl.element().abs()).list.min()
    )
    assert gaps.height >= 8
    assert (gaps.to_series().fill_null(99) <= 30).mean() >= 0.9
    assert table.filter(pl.col("peptide").is_in(absent))["apex_s"].count() <= 0.05 * len(absent)


def test_a_planted_polymer_is_measured(tmp_path):
    def peg(time):
        mzs = [mass.calculate_mass(formula=f"C{2 * n}H{4 * n + 2}O{n + 1}", charge=1) for n in range(8, 14)]
        return [(mz, 2e5 * 0.5 ** (((time - 150) / 10) ** 2)) for mz in mzs]

    def peaks_at(time):
        return [*peg(time), *envelope("LVNELTEFAK", time, 60, 60)]

    share = sum(each for time in TIMES for _, each in peg(time)) / sum(
        1e4 + sum(each for _, each in peaks_at(time)) for time in TIMES
    )
    metrics, table = generate("contaminants", write_run(tmp_path / "a.mzXML", peaks_at), tmp_path)
    assert metrics["QCTK:0012003"] == pytest.approx(share, rel=0.02)
    assert metrics["QCTK:0012004"] == metrics["QCTK:0012005"] == 0
    assert table.filter(series="PEG")["median_s"].item() == pytest.approx(150, abs=1.5)


def test_the_series_hold_the_ions_known_as_lock_masses():
    assert pytest.approx(mass.nist_mass["Si"][0][0], abs=1e-6) == _series.SILICON
    assert pytest.approx(mass.nist_mass["Na"][0][0] - 0.00054858, abs=1e-6) == _series.SODIUM_ION
    for mz in (371.10124, 445.12003):
        assert np.abs(_series.SERIES[-1].ladders()[0] - mz).min() < 1e-4


def test_a_long_table_gives_a_run_each(tmp_path):
    header = "Replicate Name,Peptide,Precursor Charge,Best Retention Time,Total Area,Max Fwhm\n"
    rows = "a,PEPK,2,10.5,100,0.2\na,PEPK,3,10.5,300,0.3\na,TIDER,2,#N/A,#N/A,#N/A\nb,TIDER,2,20,50,0.1\n"
    (path := tmp_path / "skyline.csv").write_text(header + rows)
    first, second = qcml_converters.load(path).runs
    assert {each.accession: each.value for each in first.metrics if each.accession != "QCTK:0011001"} == {
        "QCTK:0011002": 2,
        "QCTK:0011004": ["TIDER"],
        "QCTK:0011005": 200,
        "QCTK:0011006": 15,
    }
    assert (second.label, second.metrics[1].value["QCTK:0011011"]) == ("b", [1200])
    path.write_text(header + rows + "b,TIDER,2,21,50,0.1\n")
    with pytest.raises(qcml.ReadError, match=r"skyline\.csv:6.*twice"):
        qcml_converters.load(path)


def test_msstatsqcs_example_is_imported():
    runs = qcml_converters.load(shared("cases/lab/qc_peptides.tsv")).runs
    assert (len(runs), {run.metrics[0].value for run in runs}) == (45, {15})
    assert runs[0].acquired.isoformat() == "2011-09-19T13:14:00"


@pytest.mark.parametrize(
    "name", ["id-free", "targets", "contaminants", "purity", "search-params", "instrument"]
)
def test_no_metric_from_spectra_alone_is_classed_as_id_based(name):
    terms = map(qcml_cv.load().get, qcml_sdk.discover(only=[name])[name].emits)
    assert [term.accession for term in terms if "MS:4000008" in term.categories] == []


def test_overlapping_windows_in_a_batch_of_unsorted_spectra():
    Peaks = namedtuple("Peaks", "mz intensity")
    batch = [Peaks([], []), Peaks([500.008, 300.0, 499.996], [1.0, 9.0, 3.0]), Peaks([500.004], [2.0])]
    signal = Windows(np.array([500.005, 500.0]), 10).signal(batch)
    assert list(zip(*signal[:3], strict=True)) == [(1, 1, 3), (1, 0, 1), (2, 1, 2), (2, 0, 2)]
    assert signal.mz == pytest.approx([499.996, 500.008, 500.004, 500.004], abs=1e-9)
