"""Real files against the manifest, against the lxml path, and against pyteomics."""

import gzip
from importlib import resources

import numpy as np
import pytest

import qcml
from qcml import spectra
from qcml._core.errors import Malformed
from support import corpus_file, facts, manifest, peer, shared

FILES = [row for row in manifest("spectra") if "/" not in row.values[0]["file"]]


@pytest.mark.parametrize("row", FILES)
def test_manifest_facts(row):
    path = corpus_file(row)
    expected = facts(row)
    if "expect" in expected:
        with pytest.raises(Malformed, match=r"ends before|a draft from before") as raised:
            qcml.info(path)
        assert path.name in str(raised.value) and raised.value.line
        return
    counts = qcml.info(path).counts
    for key in ("ms1", "ms2", "ms3", "empty", "peaks"):
        assert counts[key] == int(expected[key]), key
    duration = expected["rt_duration_s"]
    assert counts["rt_duration_s"] == (
        None if duration == "none" else pytest.approx(float(duration), abs=0.0051)
    )
    with spectra.open(path) as file:
        arrays = [(spectrum.mz, spectrum.intensity) for spectrum in file]
    assert sum(len(mz) for mz, _ in arrays) == int(expected["peaks"])
    assert sum(values.sum() for _, values in arrays) == pytest.approx(
        float(expected["intensity_sum"]), rel=1e-4
    )


def everything_about(item):
    if isinstance(item, spectra.Chromatogram):
        return item.id, item.kind_accession, item.unit, item.time.tobytes(), item.values.tobytes()
    names = (
        "index native_id scan title ms_level time polarity centroided injection_time scan_window precursor"
    )
    fields = [getattr(item, name) for name in names.split()]
    params = {key: item.param(key) for key in getattr(getattr(item, "_layout", None), "params", ())}
    return *fields, params, item.peak_count, item.mz.tobytes(), item.intensity.tobytes()


def readable(*extensions):
    rows = ((row, row.values[0]) for row in FILES)
    return [
        param
        for param, row in rows
        if "facts" not in row or (row["file"].endswith(extensions) and "expect" not in facts(row))
    ]


@pytest.mark.parametrize("row", readable(".mzML.gz"))
def test_the_scanner_reads_real_files_alone_and_agrees_with_lxml(row, monkeypatch):
    monkeypatch.setattr("qcml.spectra._mzml_scan.SIGHTINGS", 1)
    with spectra.open(corpus_file(row)) as file:
        reference = [everything_about(item) for item in file._reader.parsed_items()]
        monkeypatch.setattr(file._reader, "parsed_items", lambda: pytest.fail("the scanner gave up"))
        assert [everything_about(item) for item in file.everything()] == reference


@pytest.mark.parametrize("name", ["kojak_arp.mzML", "uv_test_mini.mzML", "S30657.mzXML", "small.mgf"])
@pytest.mark.parametrize("packed", [True, False])
def test_every_spectrum_can_be_looked_up(name, packed, tmp_path):
    path = shared(f"corpus/spectra/{name}.gz")
    if not packed:
        (tmp_path / name).write_bytes(gzip.decompress(path.read_bytes()))
    with spectra.open(path if packed else tmp_path / name) as file:
        listed = list(file)
        assert listed
        for spectrum in reversed(listed):
            expected = everything_about(spectrum)
            assert everything_about(file.by_id(spectrum.native_id)) == expected
            assert everything_about(file.by_index(spectrum.index)) == expected
            if spectrum.scan is not None:
                assert everything_about(file.by_scan(spectrum.scan)) == expected


@pytest.mark.parametrize("run", ["Blank_MS3", "S30657"])
def test_mzml_and_mzxml_of_one_run_agree(run):
    def facts_of(extension):
        with spectra.open(shared(f"corpus/spectra/{run}.{extension}.gz")) as file:
            return [
                (s.scan, s.ms_level, s.polarity, s.time, s.precursor.mz if s.precursor else 0, s.mz.sum())
                for s in file
            ]

    for one, other in zip(facts_of("mzML"), facts_of("mzXML"), strict=True):
        assert one == pytest.approx(other, rel=1e-5)


def test_mzml_agrees_with_pyteomics():
    with gzip.open(str(resources.files("psims.controlled_vocabulary.vendor") / "psi-ms.obo.gz")) as stream:
        vocabulary = peer("psims.controlled_vocabulary").ControlledVocabulary.from_obo(
            stream, import_resolver=lambda address: None
        )
    path = shared("corpus/spectra/GNPSExport_mzml2.mzML.gz")
    with gzip.open(path) as stream, spectra.open(path) as file:
        theirs = peer("pyteomics.mzml").MzML(stream, cv=vocabulary, use_index=False)
        for ours, other in zip(file, theirs, strict=True):
            scan = other["scanList"]["scan"][0]
            assert (ours.native_id, ours.ms_level) == (other["id"], other["ms level"])
            assert ours.time == pytest.approx(60 * scan["scan start time"])
            assert ours.injection_time == scan["ion injection time"]
            assert ours.scan_window == tuple(scan["scanWindowList"]["scanWindow"][0].values())
            assert np.array_equal(ours.mz, other["m/z array"])
            assert np.array_equal(ours.intensity, other["intensity array"])
            for listed in other.get("precursorList", {}).get("precursor", ()):
                ion, precursor = listed["selectedIonList"]["selectedIon"][0], ours.precursor
                assert (precursor.mz, precursor.charge) == (ion["selected ion m/z"], ion.get("charge state"))
                assert precursor.isolation_lower == listed["isolationWindow"]["isolation window lower offset"]


def test_mgf_agrees_with_pyteomics():
    path = shared("corpus/spectra/small.mgf.gz")
    with gzip.open(path, "rt") as stream, spectra.open(path) as file:
        for ours, other in zip(file, peer("pyteomics.mgf").MGF(stream), strict=True):
            assert ours.title == other["params"]["title"]
            assert (ours.precursor.mz, ours.precursor.intensity) == other["params"]["pepmass"]
            assert np.array_equal(ours.mz, other["m/z array"])
            assert np.array_equal(ours.intensity, other["intensity array"])


def test_metadata_and_ion_mobility_of_a_timstof_run():
    with spectra.open(shared("corpus/spectra/timsTOF_DDA.mzML.gz")) as file:
        about = file.metadata
        assert (about.instrument_accession, about.serial_number) == ("MS:1003123", "1854399.36")
        assert (about.native_id_format, about.source_files[0]) == ("MS:1002818", "Analysis.tdf")
        spectrum = next(each for each in file if each.peak_count)
        assert len(spectrum.array("MS:1003006")) == spectrum.peak_count
