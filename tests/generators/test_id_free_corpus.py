"""The id-free generator on real runs, against the manifest, prideqc's output and the official schemas."""

import gzip
import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import mutation
import qcml
import qcml_sdk
from qcml import spectra
from qcml_generators.id_free._ms1_store import Ms1Store
from qcml_generators.id_free._scans import collect
from qcml_generators.id_free._statistics import quartiles
from qcml_generators.id_free._xic_metrics import xic_metrics
from support import corpus_file, facts, manifest, peer, shared

RUNS = [row for row in manifest("spectra") if "/" not in row.values[0]["file"]]
AS_IN_PRIDEQC = {
    "MS:4000053": "chromatography duration",
    "MS:4000183": "TIC quantile RT fraction",
    "MS:4000184": "MS1 quantile RT fraction",
    "MS:4000185": "MS2 quantile RT fraction",
    "MS:4000186": "TIC_MS1_ChangeQuartileLogRatios",
    "MS:4000187": "TIC_MS1_QuartileLogRatios",
    "MS:4000097": "TIC_MS1_SignalJump10x_Count",
    "MS:4000098": "TIC_MS1_SignalFall10x_Count",
    "MS:4000069": "MzRange_MS2",
    "MS:4000029": "TIC_MS1_Area",
    "MS:4000030": "TIC_MS2_Area",
    "MS:4000156": "TIC_MS1_Area_RTQuantiles",
    "MS:4000169": "ChargeRatio_3over2",
    "MS:4000173": "ChargeMean",
    "MS:4000175": "ChargeMedian",
    "QCTK:0001007": "ObservedMzRange_MS1",
    "QCTK:0001013": "TIC_MS1_Median",
}
OF_NEIGHBOURS = ("MS:4000186", "MS:4000097", "MS:4000098", "MS:4000029", "MS:4000030", "MS:4000156")


@cache
def generated(name):
    return qcml_sdk.generate("id-free", [shared(f"corpus/spectra/{name}")])


def values_of(name):
    return {metric.accession: metric.value for metric in generated(name).document.runs[0].metrics}


@pytest.mark.parametrize("row", RUNS)
def test_every_run_gives_valid_output_with_the_manifests_counts(row, tmp_path):
    result, expected = generated(corpus_file(row).name), facts(row)
    if "expect" in expected:
        assert len(result.failures) == 1
        return
    assert not result.failures
    values = values_of(row["file"])
    assert (values["MS:4000059"], values["MS:4000060"]) == (int(expected["ms1"]), int(expected["ms2"]))
    if expected["rt_duration_s"] == "none":
        assert "MS:4000053" not in values
        assert values["MS:4000071"] > 0
        assert values["QCTK:0001002"][0] < values["QCTK:0001002"][1]
    else:
        assert values["MS:4000053"] == pytest.approx(float(expected["rt_duration_s"]), abs=0.006)
    if row["file"].startswith(("diaPASEF", "SwathFile", "diameter_test", "has_missing_charge")):
        assert values["QCTK:0001004"] == "DIA"
        assert not values.keys() & {"MS:4000063", "MS:4000064"}
    elif values["MS:4000060"]:
        assert sum(values["MS:4000063"]["UO:0000191"] + values["MS:4000064"]["UO:0000191"]) == pytest.approx(
            1
        )
    mzqc, xml = tmp_path / "run.mzQC", tmp_path / "run.qcML"
    for path in (mzqc, xml):
        qcml.write(result.document, path)
        report = qcml.validate(path, profile="strict")
        assert report.valid, report.findings
    assert mutation.official_json_verdict(mzqc.read_bytes())
    assert mutation.official_xml_verdict(xml.read_bytes(), "0.0.8")


@pytest.mark.parametrize("run", ["BSA1", "BSA2", "S30657"])
def test_agreement_with_prideqc(run):
    output = json.loads(gzip.decompress(shared(f"corpus/spectra/peers/{run}.prideqc.mzQC.gz").read_bytes()))
    theirs = {each["name"]: each.get("value") for each in output["mzQC"]["runQualities"][0]["qualityMetrics"]}
    values = values_of(f"{run}.mzML.gz")
    # S30657 switches polarity, and prideqc compares adjacent spectra of any kind.
    # It has no precursor of charge 3, and then prideqc gives no ratio.
    apart = (*OF_NEIGHBOURS, "MS:4000169") if run == "S30657" else ()
    for term in AS_IN_PRIDEQC.keys() - apart:
        assert values[term] == pytest.approx(theirs[AS_IN_PRIDEQC[term]], rel=1e-12, abs=5e-7), term
    assert not apart or (values["MS:4000097"], values["MS:4000098"]) == (0, 0)
    assert values["MS:4000063"]["UO:0000191"] == pytest.approx(
        theirs["MS2_PrecursorCharge_Fractions"]["fraction"][:6]
    )
    with spectra.open(shared(f"corpus/spectra/{run}.mzML.gz")) as file:
        scans = collect(file, None)
    for term, level, name in (("MS:4000061", scans.ms1, "MS1"), ("MS:4000062", scans.ms2, "MS2")):
        assert quartiles(level.peaks) == theirs[f"{name} density quantiles"]
        assert values[term] == pytest.approx(theirs[f"{name} density quantiles"], abs=0.5)


def test_each_width_is_near_that_of_pyopenms_elution_peak():
    """Peak by peak, since pyopenms has no elution peak for a quarter of the precursors."""
    oms, path = peer("pyopenms"), shared("corpus/spectra/BSA1.mzML.gz")
    run = oms.MSExperiment()
    oms.MzMLFile().load(str(path), run)
    run.sortSpectra(True)
    peaks = oms.ElutionPeakDetection().detectPeaks(oms.MassTraceDetection().run(run, 0))
    mz, apex, width = np.array(
        [(each.getCentroidMZ(), each.getCentroidRT(), each.getFWHM()) for each in peaks]
    ).T
    ions = [(each.getPrecursors()[0].getMZ(), each.getRT()) for each in run if each.getMSLevel() == 2]
    assert values_of(path.name)["QCTK:0001010"] == len({round(ion, 2) for ion, _ in ions})
    ratios = []
    with spectra.open(path) as file, Ms1Store() as store:
        scans = collect(file, store)
        for ion, time in ions[::4]:
            for row in np.flatnonzero((abs(mz / ion - 1) < 10e-6) & (abs(apex - time) < width / 2)):
                one = replace(
                    scans.ms2, time=np.array([time]), precursor_mz=np.array([ion]), kind=scans.ms2.kind[:1]
                )
                found = xic_metrics(replace(scans, ms2=one), store, 0.5, 1.0, False, 1)
                ratios.append(found["MS:4000051"][1] / width[row])
    assert len(ratios) > 50
    assert np.median(ratios) == pytest.approx(1, abs=0.1)
    # An XIC is 1.5 m/z wide, so a neighbouring ion can widen its peak.
    assert np.quantile(ratios, 0.25) > 0.8 and np.quantile(ratios, 0.75) < 1.5


def test_frequencies_follow_quameters_rule():
    values = values_of("BSA1.mzML.gz")
    assert [values["MS:4000065"], values["MS:4000066"]] == pytest.approx([0.661622, 1.830541], abs=5e-7)


@pytest.mark.parametrize("run", ["S30657", "Blank_MS3"])
def test_mzxml_agrees_with_mzml(run):
    from_mzml, from_mzxml = values_of(f"{run}.mzML.gz"), values_of(f"{run}.mzXML.gz")
    for term in ("MS:4000061", "MS:4000062", "MS:4000184", "MS:4000187", "MS:4000051"):
        assert from_mzxml.get(term) == pytest.approx(from_mzml.get(term), rel=0.01), term
