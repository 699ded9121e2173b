"""The settings that lie beside a producer's table."""

import json

import pytest

import qcml_sdk
from qcml_converters import read_results

TABLES = {
    "DIA-NN": "Run|Precursor.Id|Modified.Sequence|Precursor.Charge\nr|AEKAR2|AEKAR|2\nr|AEAEK2|AEAEK|2\n",
    "FragPipe": "Spectrum|Peptide|Assigned Modifications|Charge\nr.5.5.2|AAK||2\n",
    "Sage": "scannr|peptide|charge|sage_discriminant_score\n5|AAK|2|1\n",
    "MaxQuant": "Raw file|Scan number|Modified sequence\nr|5|_AAK_\n",
}


def results(folder, producer, name, text):
    (folder / "report.tsv").write_text(TABLES[producer].replace("|", "\t"))
    (folder / name).write_text(text)
    return read_results(folder / "report.tsv")


def test_dia_nn(tmp_path):
    log = (
        "DIA-NN 1.9.2 (Data-Independent Acquisition by Neural Networks)\r\n"
        "diann --cfg options.txt\r\n"
        "In silico digest will involve cuts at K*,R*\r\nBut excluding cuts at *P\r\n"
        "Cysteine carbamidomethylation enabled as a fixed modification\r\n"
        "Modification UniMod:35 with mass delta 15.9949 at M will be considered as variable\r\n"
        "Mass accuracy will be fixed to 2e-05 (MS2) and 1.5e-05 (MS1)\r\n"
    )
    found = results(tmp_path, "DIA-NN", "report.log.txt", log)
    assert (found.version, found.companions) == ("1.9.2", [tmp_path / "report.log.txt"])
    assert found.settings == {
        "enzyme": "Trypsin",
        "precursor_tolerance": "15 ppm",
        "fragment_tolerance": "20 ppm",
        "fixed_modifications": ["Carbamidomethyl (C)"],
        "variable_modifications": ["UniMod:35 (M)"],
    }


@pytest.mark.parametrize(
    ("cut", "missed"), [("K*,R*", [1, 1, 0, 0]), ("E*", [0, 1, 1, 0]), ("*A", [0, 2, 0, 0]), ("KE", None)]
)
def test_another_enzyme_is_not_taken_for_trypsin(tmp_path, cut, missed):
    results(tmp_path, "DIA-NN", "report.log.txt", f"diann --cut {cut} --threads 2\n")
    (run,) = qcml_sdk.generate("id-based", tmp_path / "report.tsv").document.runs
    found = {metric.accession: metric.value for metric in run.metrics}
    assert found.get("MS:4000180", {}).get("NCIT:C150827") == missed


def test_fragpipe(tmp_path):
    workflow = "# FragPipe (22.0) runtime properties\nmsfragger.search_enzyme_cut_1=K\n"
    found = results(tmp_path, "FragPipe", "fragpipe.workflow", workflow)
    assert (found.version, found.settings) == ("22.0", {"enzyme": "Lys-C/P"})
    params = (
        "search_enzyme_cut_1 = KR  # first\nsearch_enzyme_nocut_1 = P\nsearch_enzyme_cut_2 = D\n"
        "search_enzyme_sense_2 = N\nprecursor_mass_upper = 20\nprecursor_mass_units = 1\n"
        "fragment_mass_tolerance = 0.6\nfragment_mass_units = 0\nadd_C_cysteine = 57.02146\nadd_G_glycine = 0.0\n"
        "variable_mod_01 = 15.9949 M 3\n# variable_mod_02 = 79.96633 STY 3\n"
    )
    assert results(tmp_path, "FragPipe", "fragger.params", params).settings == {
        "enzyme": "Trypsin;(?=[D])",
        "fixed_modifications": ["57.02146 (C)"],
        "variable_modifications": ["15.9949 M 3"],
        "precursor_tolerance": "20 ppm",
        "fragment_tolerance": "0.6 Da",
    }


def test_sage(tmp_path):
    database = {"enzyme": {"cleave_at": "KR", "restrict": "P"}, "variable_mods": {"M": [15.9949]}}
    tolerances = {"precursor_tol": {"da": [-3.5, 1]}, "fragment_tol": {"ppm": [-10, 10]}}
    text = json.dumps({"version": "0.14.6", "database": database, **tolerances})
    assert results(tmp_path, "Sage", "results.json", text).settings == {
        "enzyme": "Trypsin",
        "fixed_modifications": [],
        "variable_modifications": ["15.9949 (M)"],
        "precursor_tolerance": "3.5 Da",
        "fragment_tolerance": "10 ppm",
    }
    broken = results(tmp_path, "Sage", "results.json", text[:-9])
    assert broken.settings == {}
    assert "cannot be read" in str(broken.notes[0])


def test_maxquant_without_an_enzyme(tmp_path):
    summary = "Raw file\tEnzyme\tEnzyme mode\nr\t\tUnspecific\n"
    found = results(tmp_path, "MaxQuant", "summary.txt", summary)
    assert (found.settings, found.companions) == ({"enzyme": "no enzyme"}, [tmp_path / "summary.txt"])
