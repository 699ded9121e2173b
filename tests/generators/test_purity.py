"""The purity generator on spectra made here, and on simulated runs."""

import base64
from math import log

import numpy as np
import pytest

import qcml_sdk
from qcml import usi
from qcml_generators.purity import _assess, _surveys
from qcml_generators.purity import _terms as terms
from qcml_sdk.simulation import Settings, simulate
from support import run_qcml

STEP = 1.0033548 / 2
# pyopenms's averagine envelope at 1000 Da, roughly, for a doubly charged ion.
ENVELOPE = [(501 + number * STEP, height) for number, height in enumerate([571, 306, 96, 22, 4])]


def computed(path, **options):
    result = qcml_sdk.generate("purity", [path], options=options)
    assert result.failures == []
    values = {metric.accession: metric.value for run in result.document.runs for metric in run.metrics}
    return values, result.tables.get("purity"), "\n".join(result.remarks)


def survey(peaks, time=1, polarity="+"):
    return f'msLevel="1" retentionTime="PT{time}S" polarity="{polarity}"', "", peaks


def selected(mz, time=2, stated='precursorCharge="2" windowWideness="1.6"'):
    attributes = f'msLevel="2" retentionTime="PT{time}S" polarity="+"'
    return attributes, f"<precursorMz {stated}>{mz}</precursorMz>", [(200, 1)]


def mzxml(folder, *scans):
    parts = []
    for number, (attributes, precursor, peaks) in enumerate(scans, 1):
        data = base64.b64encode(np.array(peaks, ">f8").tobytes()).decode()
        parts.append(
            f'<scan num="{number}" peaksCount="{len(peaks)}" {attributes}>{precursor}'
            f'<peaks precision="64" byteOrder="network">{data}</peaks></scan>'
        )
    path = folder / "made.mzXML"
    namespace = "http://sashimi.sourceforge.net/schema_revision/mzXML_3.2"
    path.write_text(f'<mzXML xmlns="{namespace}"><msRun>{"".join(parts)}</msRun></mzXML>')
    return path


def row_of(folder, *scans, **options):
    return computed(mzxml(folder, *scans), **options)[1].row(0, named=True)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("run"), Settings(minutes=2, isotope_errors=0.3))


def test_a_lone_envelope_is_pure_and_does_not_diverge(tmp_path):
    row = row_of(tmp_path, survey([(499.7, 5000), *ENVELOPE]), selected(501))
    assert (row["purity"], row["window_intensity"], row["isotope_shift"]) == (1, 571 + 306, 0)
    assert row["kl_divergence"] == pytest.approx(0, abs=1e-3)


def test_a_foreign_peak_in_a_worked_calculation(tmp_path):
    row = row_of(tmp_path, survey([*ENVELOPE, (501.2, 877)]), selected(501))
    assert row["purity"] == 0.5
    # Half of the signal has half of its expected share, and half lies where a thousandth is expected.
    assert row["kl_divergence"] == pytest.approx(0.5 * log(0.5) + 0.5 * log(0.5 / 0.001), abs=1e-3)


def test_wrong_isotope_heights_diverge_though_the_window_is_pure(tmp_path):
    row = row_of(tmp_path, survey([(501, 900), (501 + STEP, 100)]), selected(501))
    assert row["purity"] == 1
    assert row["kl_divergence"] == pytest.approx(0.9 * log(0.9 / 0.651) + 0.1 * log(0.1 / 0.349), abs=0.01)


@pytest.mark.parametrize("isotope", [-1, 0, 1, 2, 3])
@pytest.mark.parametrize("charge", ['precursorCharge="2"', ""])
def test_the_monoisotopic_peak_and_charge_are_found(tmp_path, isotope, charge):
    row = row_of(tmp_path, survey(ENVELOPE), selected(501 + isotope * STEP, stated=charge))
    assert (row["isotope_shift"], row["charge"], row["purity"]) == (-isotope, 2, 1)
    assert row["monoisotopic_mz"] == pytest.approx(501, abs=1e-4)


def test_profile_peaks_are_centroided(tmp_path):
    mz = np.arange(500, 504, 0.001)
    signal = sum(height * np.exp(-(((mz - at) / 0.01) ** 2)) for at, height in [*ENVELOPE, (501.2, 877)])
    row = row_of(tmp_path, survey(np.c_[mz, signal]), selected(501))
    assert row["purity"] == pytest.approx(0.5, abs=1e-3)


def test_the_survey_is_the_latest_before_in_time_with_that_polarity(tmp_path):
    mixed = [*ENVELOPE, (501.2, 877)]
    scans = selected(501, 4), survey(mixed, 1), survey(ENVELOPE, 2), survey(mixed, 3, "-"), survey(mixed, 5)
    row = row_of(tmp_path, *scans)
    assert (row["survey_id"], row["purity"]) == ("scan=3", 1)


def test_damaged_peaks_are_left_out(tmp_path):
    peaks = [*ENVELOPE, (501.1, np.nan), (np.inf, 5), (501.2, -3)]
    assert row_of(tmp_path, survey(peaks), selected(501))["purity"] == 1


def test_the_width_option_serves_only_where_none_is_stated(tmp_path):
    path = mzxml(tmp_path, survey([*ENVELOPE, (501.7, 877)]), selected(501), selected(501, stated=""))
    _, table, remarks = computed(path, isolation_width=1.2)
    assert table["purity"].to_list() == [0.5, 1]
    assert "1 MS2 spectra state no isolation window" in remarks


def test_what_cannot_be_assessed_is_counted_and_kept_in_the_table(tmp_path):
    scans = selected(501, 0), survey([*ENVELOPE, (600.3, 9)]), *map(selected, (501, 501, 600, 700))
    values, table, remarks = computed(mzxml(tmp_path, *scans))
    assert table["purity"].to_list() == [None, 1, 1, 0, None]
    assert (values[terms.ASSESSED], values[terms.IMPURE_SHARE]) == (3, 1 / 3)
    assert values[terms.PURITY_QUARTILES] == [0.5, 1, 1]
    assert "no survey scan (1 of 5), no survey signal in the window (1 of 5)" in remarks
    assert "1 of 3 precursors have no survey peak within 10 ppm" in remarks


def test_narrow_windows_side_by_side_are_data_independent(tmp_path):
    cycle = [selected(495 + 1.6 * number) for number in range(8)]
    values, _, remarks = computed(mzxml(tmp_path, survey(ENVELOPE), *cycle, *cycle))
    assert terms.ASSESSED not in values
    assert "data-independent acquisition fragments windows" in remarks


def test_planted_isotope_errors_are_corrected(run):
    values, table, _ = computed(run.mzml)
    truth = run.read_truth()
    planted = ((truth["monoisotopic_mz"] - table["precursor_mz"]) * truth["charge"]).round()
    is_right = (table["monoisotopic_mz"] / truth["monoisotopic_mz"] - 1).abs() < 10e-6
    assert is_right.filter(planted == -1).mean() > 0.85
    assert is_right.filter(planted == 0).mean() > 0.94
    assert values[terms.CORRECTED_SHARE] == pytest.approx((planted != 0).mean(), abs=0.03)


def test_purity_and_divergence_follow_the_planted_co_isolation(run):
    table, planted = computed(run.mzml)[1], run.read_truth()["purity"]
    assert (table["purity"] - planted).abs().median() < 0.03
    divergence = table["kl_divergence"]
    assert divergence.filter(planted > 0.99).median() < 0.1 < 1 < divergence.filter(planted < 0.6).median()


def test_the_least_pure_spectra_resolve(run):
    values, table, _ = computed(run.mzml, collection="PXD000561")
    usis, purities = values[terms.LEAST_PURE].values()
    assert purities == table["purity"].drop_nulls().sort().head(10).to_list()
    for text, purity in zip(usis, purities, strict=True):
        assert text.startswith("mzspec:PXD000561:simulated:scan:")
        assert usi.get(text, data=run.mzml.parent).precursor_mz in table.filter(purity=purity)["precursor_mz"]


def test_small_batches_and_surveys_on_disk_change_nothing(run, monkeypatch):
    whole = computed(run.mzml)[1]
    monkeypatch.setattr(_assess, "_PEAKS_PER_BATCH", 20_000)
    monkeypatch.setattr(_surveys, "_IN_MEMORY_BYTES", 100)
    parts = computed(run.mzml)[1]
    assert parts["isotope_shift"].equals(whole["isotope_shift"])
    assert parts["purity"].to_list() == pytest.approx(whole["purity"].to_list())


@pytest.mark.parametrize("flag", ["--isotope-ppm=0", "--isolation-width=nan", "--collection=mine"])
def test_an_impossible_option_is_named(run, flag):
    outcome = run_qcml("generate", "purity", run.mzml, flag)
    assert outcome.status != 0
    assert flag[2:].partition("=")[0].replace("-", "_") in outcome.err
