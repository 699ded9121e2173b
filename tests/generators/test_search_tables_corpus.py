"""id-based and quant on real results. The expected values are those of the cases' table, or of pandas."""

import io

import numpy as np
import pandas as pd
import pytest

import qcml
import qcml_sdk
from support import corpus_file, manifest, shared

SPECTRA, PRECURSORS, SEQUENCES, GROUPS = "MS:1003251", "QCTK:0002015", "QCTK:0002003", "MS:1002404"
COUNT = "NCIT:C150827"
WITH_ABUNDANCES = (
    "m_mzmine_MTBLS263", "m_xcms_no_sml", "m21_study", "maxquant_1.4", "openms_proteomicslfq", "spec_iTRAQ", "mzmine_2.16",
)  # fmt: skip


def case(name):
    return shared(f"cases/search-results/{name}")


def computed(path, names="id-based,quant"):
    result = qcml_sdk.generate(names, path)
    assert result.failures == []
    written = io.BytesIO()
    qcml.write(result.document, written, format="mzQC")
    assert qcml.validate(io.BytesIO(written.getvalue()), profile="strict").findings == []
    return {
        entry.label: {metric.accession: metric.value for metric in entry.metrics}
        for entry in result.document.entries
    }


def runs_of(name):
    return [values for label, values in sorted(computed(case(name)).items()) if label != "quant"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("two_runs", {SPECTRA: [6, 3], "QCTK:0002004": [1, 0.5], "MS:4000178": [1.5, 1.5]}),
        ("maxquant_evidence.txt.gz", {SPECTRA: [77, 80, 91, 78, 73, 85]}),
        ("maxquant_txt", {SPECTRA: [13, 3], "QCTK:0002004": [13 / 82, 3 / 77]}),
        (
            "diann_report.tsv.gz",
            {PRECURSORS: [1000], SEQUENCES: [873], GROUPS: [771], "MS:4000153": [3082.39]},
        ),
        ("diann2_report.parquet", {PRECURSORS: [10364], SEQUENCES: [10078], GROUPS: [3244]}),
        ("spectronaut.csv.gz", {PRECURSORS: [18] * 6}),
        ("mascot.pepXML", {SPECTRA: [3]}),
        ("tide_search.txt.gz", {SPECTRA: [56]}),
        ("metamorpheus.psmtsv.gz", {SPECTRA: [309, 237]}),
        (
            "fragpipe_psm.tsv.gz",
            {SPECTRA: [4127], SEQUENCES: [663], "MS:4000174": [2.828], "QCTK:0002009": [0.1762]},
        ),
        ("percolator.pout.gz", {SPECTRA: [6720]}),
    ],
)
def test_cases(name, expected):
    runs = runs_of(name)
    for term, numbers in expected.items():
        assert [run[term] for run in runs] == pytest.approx(numbers, abs=0.005)


def test_maxquants_own_mass_errors_and_enzyme():
    (found,) = runs_of("maxquant_msms.txt.gz")
    assert (found[SPECTRA], found[SEQUENCES], found["MS:4000180"][COUNT]) == (996, 821, [726, 91, 4, 0])
    assert [found["MS:4000179"], *found["MS:4000206"]] == pytest.approx([0.72, -0.25, 0.03, 0.32], abs=0.005)


def test_dia_nns_times_and_widths():
    (found,) = runs_of("diann2_report.parquet")
    assert found["QCTK:0002019"][1] / 60 == pytest.approx(0.040, abs=0.0005)
    # The table has the middles of 20 equal intervals.
    first, second, *_, last = np.array(found["QCTK:0002021"]["QCTK:0002105"]) / 60
    half = (second - first) / 2
    assert (first - half, last + half) == pytest.approx((0.22, 14.12), abs=0.005)


def test_the_sigmas_of_maxquants_evidence_agree_with_pandas():
    found = computed(case("maxquant_evidence.txt.gz"), "id-based")
    rows = pd.read_csv(case("maxquant_evidence.txt.gz"), sep="\t")
    errors = ["Uncalibrated mass error [ppm]", "Mass error [ppm]"]
    assert [*rows[errors].std(), rows[errors[0]].median()] == pytest.approx([1.89, 1.69, 0.39], abs=0.005)
    spectra = rows[(rows["Type"] != "MULTI-MATCH") & (rows["Reverse"] != "+")]
    for run, own in spectra.groupby("Raw file"):
        assert [found[run]["MS:4000179"], found[run]["QCTK:0002017"]] == pytest.approx(
            list(own[errors].std())
        )


def test_maxquants_evidence_agrees_with_pandas():
    found = computed(case("maxquant_evidence.txt.gz"), "quant")
    rows = pd.read_csv(case("maxquant_evidence.txt.gz"), sep="\t")
    key = ["Modified sequence", "Charge"]
    wide = rows.dropna(subset="Intensity").pivot_table("Intensity", key, "Raw file", "sum")
    for run, own in rows.groupby("Raw file"):
        direct = own[own["Type"] != "MULTI-MATCH"].groupby(key).ngroups
        share = own.loc[own["Potential contaminant"] == "+", "Intensity"].sum() / own["Intensity"].sum()
        correlation = np.log2(wide).corr()[run].drop(run).median()
        expected = [wide[run].isna().mean(), own.groupby(key).ngroups / direct - 1, share, correlation]
        terms = ("QCTK:0009003", "QCTK:0009018", "MS:4000177", "QCTK:0009009")
        assert [found[run][term] for term in terms] == pytest.approx(expected, abs=1e-5)
    assert "MS:4000092" in found["quant"]


@pytest.mark.parametrize("row", [each for each in manifest("mztab") if each.id.startswith(WITH_ABUNDANCES)])
def test_mztabs_abundances_give_valid_output(row):
    assert computed(corpus_file(row), "quant")["quant"]["QCTK:0009002"] > 0


def test_mztab_m_agrees_with_pandas():
    path = shared("corpus/mztab/m_mzmine_MTBLS263.mztab")
    lines = [
        line for line in path.read_text(encoding="utf-8").splitlines() if line.startswith(("SMH", "SML"))
    ]
    wide = pd.read_csv(io.StringIO("\n".join(lines)), sep="\t").filter(like="abundance_assay")
    wide = wide.where(wide > 0).dropna(how="all")
    found = computed(path, "quant")["quant"]
    assert found["QCTK:0009003"] == pytest.approx(wide.isna().to_numpy().mean())
    pairs = np.log2(wide).corr(min_periods=10).to_numpy()[np.triu_indices(wide.shape[1], 1)]
    assert found["QCTK:0009009"] == pytest.approx(np.nanmedian(pairs), abs=1e-5)


def test_hpp_gets_decoy_proteins_from_maxquant(tmp_path):
    rows = pd.read_csv(case("maxquant_msms.txt.gz"), sep="\t")
    proteins = rows[rows["Reverse"] != "+"].head(60).groupby("Proteins")["Sequence"].sum()
    entries = (f">sp|P{n:05}|X{n}_HUMAN GN=G{n} PE=1\n{text}\n" for n, text in enumerate(proteins))
    (tmp_path / "db.fasta").write_text("".join(entries))
    result = qcml_sdk.generate("hpp", [case("maxquant_msms.txt.gz"), tmp_path / "db.fasta"])
    assert result.failures == []
    assert (
        result.tables["proteins"]["decoy"].sum()
        == rows[rows["Reverse"] == "+"]["Protein group IDs"].nunique()
    )


def test_a_vendors_file_gives_the_spectra_of_a_run_that_has_no_others(tmp_path):
    raw = shared("corpus/instrument/lumos_angiotensin_cid.raw.gz")
    (alone,) = qcml_sdk.generate("id-free,instrument", raw).document.runs
    assert [file.name for file in alone.input_files] == [raw.name]
    assert alone["MS:4000060"].value > 1
    (converted := tmp_path / "lumos_angiotensin_cid.mgf").write_text(
        "BEGIN IONS\nPEPMASS=400\n100 1\nEND IONS\n"
    )
    (both,) = qcml_sdk.generate("id-free", [raw, converted]).document.runs
    assert both["MS:4000060"].value == 1


def test_the_files_read_beside_a_table_are_recorded_as_inputs():
    run = qcml_sdk.generate("id-based", shared("cases/search-results/maxquant_txt")).document.runs[0]
    assert {"msms.txt", "summary.txt"} <= {file.name for file in run.input_files}
