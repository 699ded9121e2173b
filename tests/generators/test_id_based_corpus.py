import pytest

import qcml
import qcml_sdk
from mutation import official_json_verdict, official_xml_verdict
from qcml_generators.id_based import id_based
from qcml_sdk.files import read_lines
from support import corpus_file, facts, manifest, shared

SPECTRA = manifest("spectra")
SEARCHES = [row for row in SPECTRA if ".comet." in row.id]
WITH_PSMS = [row for row in manifest("mztab") if facts({"facts": "", **row.values[0]}).get("PSM", "0") != "0"]


def values(*paths, **options):
    result = qcml_sdk.generate(id_based, paths, options=options)
    assert result.failures == []
    return {metric.accession: metric.value for metric in result.document.runs[0].metrics}, result.document


def manifest_facts(name):
    return next(facts(row.values[0]) for row in SPECTRA if row.id == name)


def assert_valid(document, folder):
    json, xml = folder / "out.mzQC", folder / "out.qcML"
    for path in (json, xml):
        qcml.write(document, path)
        assert [
            str(each) for each in qcml.validate(path, profile="strict").findings if each.severity == "error"
        ] == []
    assert official_json_verdict(json.read_bytes())
    assert official_xml_verdict(xml.read_bytes(), "0.0.8")


@pytest.mark.parametrize("row", SEARCHES)
def test_counts_and_errors_match_the_manifest(row, tmp_path):
    name = row["file"].removeprefix("ids/").partition(".")[0]
    peer = manifest_facts(f"peers/{name}.qccalculator.qcML.gz")
    found, document = values(corpus_file(row))
    assert found["MS:1003251"] == int(peer["psms"])
    assert found["QCTK:0002003"] == int(manifest_facts(f"ids/{name}.comet.fdr01.mzTab.gz")["sequences"])
    assert found["MS:4000206"][1] == pytest.approx(float(peer["median_ppm"]), abs=5e-5)
    assert abs(found["MS:4000178"]) < 10  # the search's tolerance, which the peer's mean exceeds
    assert_valid(document, tmp_path)
    if ".all." in row["file"]:
        assert values(corpus_file(row), score="Comet:expectation value")[0]["MS:1003251"] == int(peer["psms"])


def test_with_spectra_and_fasta_gives_every_metric(tmp_path):
    names = ("ids/BSA1.comet.all.mzTab.gz", "BSA1.mzML.gz", "ids/bsa_target_decoy.fasta.gz")
    found, document = values(
        *(shared(f"corpus/spectra/{name}") for name in names), contaminant_pattern="_HUMAN|_PIG"
    )
    assert found["QCTK:0002004"] == 32 / 1120
    assert found["QCTK:0002012"]["MS:1000885"][0] == "P02769|ALBU_BOVIN"
    # This file's precursors state no intensity, and mzTab has no recalibration, peak widths or iRT.
    of_intensities = {f"MS:{number}" for number in (4000157, *range(4000161, 4000167))}
    of_tables = {f"QCTK:000{number}" for number in (2016, 2017, 2019, 2020, 2023, 2026)}
    of_dia = {"MS:4000149", "MS:4000150", "MS:4000208"}
    assert set(id_based.emits) - found.keys() == of_intensities | of_tables | of_dia
    assert_valid(document, tmp_path)


def test_spectra_of_another_run_are_noticed():
    found, _ = values(
        shared("corpus/spectra/ids/BSA1.comet.fdr01.mzid.gz"), shared("corpus/spectra/BSA2.mzML.gz")
    )
    assert found["MS:1003251"] == 32
    assert "QCTK:0002004" not in found


@pytest.mark.parametrize("row", WITH_PSMS)
def test_every_mztab_gives_valid_output(row, tmp_path):
    found, document = values(corpus_file(row))
    lines = list(read_lines(corpus_file(row)))
    header = next(line for line in lines if line.startswith("PSH")).split("\t")
    psms = [dict(zip(header, line.split("\t"), strict=False)) for line in lines if line.startswith("PSM")]
    references = {each["spectra_ref"].strip() for each in psms if not each["accession"].startswith("REV_")}
    count = sum(run["MS:1003251"].value for run in document.runs)
    assert count <= int(facts(row)["PSM"])
    # With nothing to filter by, every spectrum that the file names counts.
    has_flags = any("decoy" in name.lower() or "pass_threshold" in name for name in header)
    is_plain = not has_flags and not any("|" in each or "null" in each for each in references)
    if is_plain and found["QCTK:0002002"].endswith("neither q-values nor decoys"):
        assert count == len(references)
    # A threshold of 1 lets every target pass.
    whole = qcml_sdk.Identifications(corpus_file(row), qcml.mztab.read(corpus_file(row)))
    assert whole.accepted(1).rows.height >= max(count, 1)
    assert_valid(document, tmp_path)
