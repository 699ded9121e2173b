"""quant beside plain pandas and scikit-learn, and worked calculations."""

import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA

import qcml
import qcml_sdk

COUNT, FRACTION, NAME = "NCIT:C150827", "UO:0000191", "QCTK:0000004"
RUNS = ["a1", "a2", "a3", "b1", "b2", "b3"]


def values(entry):
    return {metric.accession: metric.value for metric in entry.metrics}


def computed(*paths, names="quant", **options):
    result = qcml_sdk.generate(names, paths, options=options)
    assert result.failures == []
    study = values(result.document.sets[0]) if result.document.sets else {}
    return study, {run.label: values(run) for run in result.document.runs}, result


@pytest.fixture
def report(tmp_path):
    """A simulated DIA-NN report, and its intensities with a column per run."""
    rng = np.random.default_rng(2)
    peptides = ["".join(rng.choice(list("ADEFGHLSTV"), 9)) + "K" for _ in range(80)]
    logs = rng.normal(20, 2, (80, 1)) + rng.normal(0, 0.2, (80, 6)) + rng.normal(0, 0.5, 6)
    logs[:20, 3:] += 2
    wide = pd.DataFrame(2**logs, peptides, RUNS).mask(rng.random((80, 6)) < 0.1)
    rows = wide.melt(ignore_index=False, var_name="Run", value_name="Precursor.Quantity").dropna()
    proteins = {peptide: f"{'Cont_' * (n < 14)}P{n // 2}" for n, peptide in enumerate(peptides)}
    rows["Protein.Group"] = rows.index.map(proteins)
    for header in ("Precursor.Id", "Modified.Sequence", "Stripped.Sequence"):
        rows[header] = rows.index
    rows = rows.assign(**{"Precursor.Charge": 2, "Q.Value": 0.001})
    refused = rows.head(1).assign(**{"Precursor.Charge": 3, "Q.Value": 0.02})
    pd.concat([rows, refused]).to_csv(tmp_path / "report.tsv", sep="\t", index=False)
    lines = [f"{run}\t{run.upper()}.raw\t{run[0]}\n" for run in RUNS]
    header = "source name\tcomment[data file]\tfactor value[disease]\n"
    (tmp_path / "study.sdrf.tsv").write_text(header + "".join(lines))
    return tmp_path / "report.tsv", wide, pd.Series(proteins)


def cvs(wide):
    return (wide.std(axis=1) / wide.mean(axis=1))[wide.count(axis=1) >= 3]


def test_a_study_agrees_with_pandas(report):
    path, wide, proteins = report
    study, runs, result = computed(path.parent)
    logs = np.log2(wide)
    assert (study["QCTK:0009002"], list(runs)) == (80, RUNS)
    assert study["QCTK:0009003"] == pytest.approx(wide.isna().to_numpy().mean())
    assert study["QCTK:0009004"] == len(wide.dropna()) / 80
    assert study["QCTK:0009005"][COUNT] == np.bincount(wide.count(axis=1), minlength=7)[1:].tolist()
    assert np.array(study["QCTK:0009008"]) == pytest.approx(logs.corr().to_numpy(), abs=1e-5)

    by_group = [cvs(wide[RUNS[:3]]), cvs(wide[RUNS[3:]])]
    table = study["QCTK:0009006"]
    assert (table[NAME], table[COUNT]) == (["a", "b"], [len(each) for each in by_group])
    assert table["QCTK:0009103"] == pytest.approx([each.median() for each in by_group], rel=1e-4)
    assert study["QCTK:0009007"] == pytest.approx(pd.concat(by_group).median(), rel=1e-4)

    pca = PCA(3)
    scores = pca.fit_transform(logs.dropna().T)
    assert study["QCTK:0009011"] == pytest.approx(pca.explained_variance_ratio_, rel=1e-4)
    assert np.abs(study["QCTK:0009010"]["MS:4000082"]) == pytest.approx(np.abs(scores[:, 1]), abs=1e-3)

    by_protein = wide.groupby(proteins).sum(min_count=1)
    shares = (by_protein / wide.sum())[by_protein.index.str.startswith("Cont_")]
    for run, found in runs.items():
        assert found["MS:4000103"] == wide[run].count()
        assert found["QCTK:0009013"] == pytest.approx(logs[run].quantile([0.25, 0.5, 0.75]).tolist())
        assert found["QCTK:0009014"][1] == pytest.approx(np.log2(by_protein[run]).median())
        assert found["QCTK:0009009"] == pytest.approx(logs.corr()[run].drop(run).median(), abs=1e-5)
        assert found["MS:4000177"] == pytest.approx(shares[run].sum())
        assert found["QCTK:0009017"]["MS:1000885"] == shares[run].nlargest(5).index.tolist()
    assert result.tables["samples"]["group"].to_list() == list("aaabbb")


def test_normalisation_and_the_sdrf_option(report):
    path, wide, _ = report
    study, runs, _ = computed(path, sdrf=path.with_name("study.sdrf.tsv"), normalise=True)
    complete = np.log2(wide.dropna())
    ratios = complete.sub(complete.mean(axis=1), axis=0).median()
    assert [each["QCTK:0009016"] for each in runs.values()] == pytest.approx(ratios.tolist(), abs=1e-5)
    expected = cvs((wide / 2**ratios)[RUNS[:3]]).median()
    assert study["QCTK:0009006"]["QCTK:0009103"][0] == pytest.approx(expected, rel=1e-4)


def test_without_groups_no_sample_is_taken_for_a_replicate(report):
    study, _, _ = computed(report[0])
    assert "QCTK:0009007" not in study
    assert study["QCTK:0009006"][NAME] == ["all samples"]


@pytest.mark.parametrize("name", ["out.mzQC", "out.qcML"])
def test_it_joins_the_runs_of_id_based_and_validates(report, tmp_path, name):
    result = qcml_sdk.generate("id-based,quant", report[0], tmp_path / name, annotations={"lab": "x"})
    assert [run.label for run in result.document.runs] == RUNS
    assert all({"QCTK:0002015", "MS:4000103"} <= values(run).keys() for run in result.document.runs)
    assert qcml.validate(tmp_path / name, profile="strict").errors == []


def table(path, header, *rows):
    path.write_text("\n".join(line.replace(",", "\t") for line in (header, *rows)) + "\n")
    return path


def test_maxquants_features_are_summed_and_its_matches_are_a_gain(tmp_path):
    header = (
        "Raw file,Modified sequence,Charge,Type,MS/MS scan number,Intensity,Proteins,Potential contaminant"
    )
    rows = [
        "a,_AAAK_,2,MULTI-MSMS,1,100,P1,",
        "a,_AAAK_,2,MULTI-MATCH,,50,P1,",
        "a,_CCCK_,2,MSMS,2,,P1,",
        "a,_DDDK_,2,MULTI-MATCH,,50,P2;CON__P3,+",
        "b,_DDDK_,2,MULTI-MSMS,1,70,P2;CON__P3,+",
    ]
    study, runs, _ = computed(table(tmp_path / "evidence.txt", header, *rows))
    terms = ("MS:4000103", "QCTK:0009015", "QCTK:0009018", "MS:4000177")
    assert [[run[term] for term in terms] for run in runs.values()] == [[2, 200, 0.5, 0.25], [1, 70, 0, 1]]
    assert study["QCTK:0009017"] == {"MS:1000885": ["CON__P3"], FRACTION: [pytest.approx(120 / 270)]}


def test_reporter_channels_and_labelling(tmp_path):
    header = "Annotated Sequence,First Scan,Spectrum File,Charge,Modifications,Abundance 126,Abundance 127"
    rows = [
        "aAAk,1,a.raw,2,N-Term(TMT6plex); K4(TMT6plex),2,8",
        "cCCk,2,a.raw,2,N-Term(TMT6plex); K4(TMT6plex),8,",
        "DDDk,3,a.raw,2,K4(TMT6plex),32,",
        "eEEk,4,a.raw,2,N-Term(Acetyl); K4(TMT6plex),18,32",
    ]
    found = computed(table(tmp_path / "psms.txt", header, *rows))[1]["a"]
    channels = found["QCTK:0009019"]
    assert (channels[FRACTION], channels["QCTK:0009106"]) == ([0.6, 0.4], [0, 0.5])
    assert channels["QCTK:0009108"] == pytest.approx([np.log2(12), 4])
    # The label is on every lysine, as if fixed. The acetylated terminus is not free.
    assert found["QCTK:0009021"] == {NAME: ["N-term"], COUNT: [3], FRACTION: [pytest.approx(2 / 3)]}
    assert "QCTK:0009020" not in computed(table(tmp_path / "fixed.txt", header, *rows[:2]))[1]["a"]


def mztab_m(path, rows):
    lines = ["MTD\tmzTab-version\t2.0.0-M"]
    for n in (1, 2, 3):
        lines += [f"MTD\tms_run[{n}]-location\tfile:///r{n}.mzML", f"MTD\tassay[{n}]-ms_run_ref\tms_run[{n}]"]
    lines += ["MTD\tstudy_variable[1]\tpool", "MTD\tstudy_variable[1]-assay_refs\tassay[1] | assay[2]"]
    lines += ["SMH\tSML_ID\t" + "\t".join(f"abundance_assay[{n}]" for n in (1, 2, 3))]
    lines += [f"SML\t{n}\t" + row.replace(",", "\t") for n, row in enumerate(rows, 1)]
    path.write_text("\n".join(lines) + "\n")
    return path


def test_mztab_ms_assays_and_study_variables(tmp_path):
    study, runs, _ = computed(mztab_m(tmp_path / "m.mztab", ["1,3,null", "4,0,5", "null,null,null"]))
    assert {label: run["QCTK:0009003"] for label, run in runs.items()} == {"r1": 0, "r2": 0.5, "r3": 0.5}
    assert study["QCTK:0009006"][NAME] == ["pool"]
    assert study["QCTK:0009007"] == pytest.approx(2**0.5 / 2)


def test_logarithms_are_no_intensities(tmp_path):
    study, _, result = computed(mztab_m(tmp_path / "m.mztab", ["-1.5,0.3,2"]))
    assert study == {}
    assert "negative abundances" in result.remarks[0]


def test_intensities_of_different_kinds_are_not_compared(report, tmp_path):
    with pytest.raises(qcml.UsageError, match="cannot compare"):
        qcml_sdk.generate("quant", [report[0], mztab_m(tmp_path / "m.mztab", ["1,2,3"])])
