"""The purity generator on real runs, against pyopenms."""

import shutil

import numpy as np
import pytest

import qcml_sdk
from qcml import usi
from qcml_generators.purity import _terms as terms
from qcml_sdk.testing import check_generator
from support import corpus_file, facts, manifest, peer, shared

RUNS = [row for row in manifest("spectra") if "/" not in row.values[0]["file"]]


def computed(name):
    return qcml_sdk.generate("purity", [shared(f"corpus/spectra/{name}.gz")])


def values_of(document):
    return {metric.accession: metric.value for run in document.runs for metric in run.metrics}


def pyopenms_purities(name):
    oms = peer("pyopenms")
    run, purities = oms.MSExperiment(), {}
    oms.MzMLFile().load(str(shared(f"corpus/spectra/{name}.gz")), run)
    run.sortSpectra(True)
    for spectrum in run:
        if spectrum.getMSLevel() == 1:
            survey = spectrum
        else:
            scores = oms.PrecursorPurity.computePrecursorPurity(
                survey, spectrum.getPrecursors()[0], 10.0, True
            )
            purities[spectrum.getNativeID()] = scores.signal_proportion
    return purities


@pytest.mark.parametrize(("name", "median"), [("BSA1.mzML", 0.902), ("BSA2.mzML", 1.0)])
def test_purity_agrees_with_pyopenms(name, median):
    result, by_id = computed(name), pyopenms_purities(name)
    table = result.tables["purity"]
    ours, theirs = table["purity"].to_numpy(), np.array([by_id[each] for each in table["native_id"]])
    reported, assessed = values_of(result.document)[terms.PURITY_QUARTILES][1], ~np.isnan(ours)
    assert np.median(theirs) == pytest.approx(median, abs=1e-3)
    assert reported == pytest.approx(median, abs=0.03)
    # pyopenms gives an empty window a purity of 0.
    assert not theirs[~assessed].any()
    assert reported == pytest.approx(np.median(theirs[assessed]), abs=0.002)
    assert np.mean(np.abs(ours - theirs)[assessed] < 1e-3) > 0.9


@pytest.mark.parametrize("row", RUNS)
def test_output_is_strictly_valid_and_the_worst_spectrum_resolves(row, tmp_path):
    path = shutil.copy(corpus_file(row), tmp_path)
    result = qcml_sdk.generate("purity", [path])
    assert bool(result.failures) == ("expect" in facts(row))
    if (table := result.tables.get("purity")) is not None:
        worst = values_of(check_generator("purity", [path]))[terms.LEAST_PURE]
        found = usi.get(worst[terms.USI_COLUMN][0], data=tmp_path)
        assert found.precursor_mz in table.filter(purity=table["purity"].min())["precursor_mz"]
    else:
        assert result.failures or "left out 6 metrics" in result.remarks[-1]


def test_mzxml_gives_what_mzml_gives():
    mzml, mzxml = (computed(f"S30657.{ending}").tables["purity"]["purity"] for ending in ("mzML", "mzXML"))
    assert mzxml.to_list() == pytest.approx(mzml.to_list(), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("SRM.mzML", "no MS2 spectra"),
        ("small.mgf", "no MS1 spectra"),
        ("SwathFile.mzML", "data-independent acquisition fragments windows"),
        ("diameter_test.mzXML", "data-independent acquisition fragments windows"),
        ("ms_level_in_param_group.mzML", "no precursor m/z (51 of 51)"),
        ("small.mzML", "need a higher --isotope-ppm"),
    ],
)
def test_a_run_without_purities_says_why(name, reason):
    result = computed(name)
    assert not values_of(result.document).keys() & set(terms.EMITS)
    assert reason in "\n".join(result.remarks)
