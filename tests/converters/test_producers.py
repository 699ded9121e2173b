import gzip

import polars as pl
import pytest

import qcml
import qcml_sdk
from qcml import mztab
from qcml.proforma import read_peptide
from qcml.psms import psm_table
from qcml_converters import Options, convert, load, main_results, read_results
from qcml_converters._identifications.producers import cells, widths
from qcml_converters._identifications.proteins import parsimony

# AAK weighs 288.17976, and is at m/z 145.09716 with two charges.
MSMS = """Raw file|Scan number|Sequence|Modified sequence|Proteins|Charge|m/z|Mass|Mass error [ppm]|Retention time|Mass deviations [ppm]|Score|Reverse|Protein group IDs|Evidence ID
a|5|AAK|_AAK_|P1;CON__P2|2|145.09716|288.17976|1.5|2|1;2;6|90||0|0
a|6|AAK|_AAK_|P1;CON__P2|2|145.09716|288.17976|NaN|2.1|1|80||0|0
b|7|AKA|_AKA_||2|145.09716|288.17976|-2|3|-4|20|+|1|1
"""  # noqa: E501
EVIDENCE = """Sequence|Modified sequence|Proteins|Leading proteins|Type|Raw file|Charge|m/z|Uncalibrated mass error [ppm]|MS/MS scan number|Intensity|Reverse|id
AAK|_AAK_|P1;CON__P2|P1|MULTI-MSMS|a|2|145.09716|10|5|500||0
AKA|_AKA_||REV__P9|MULTI-MSMS|b|2|145.09716|8|7|70|+|1
AAK|_AAK_|P1;CON__P2|P1|MULTI-MATCH|b|2|145.09716|9||300||2
"""  # noqa: E501
DIANN = """Run|Precursor.Id|Modified.Sequence|Stripped.Sequence|Precursor.Charge|RT|RT.Start|RT.Stop|Q.Value|Protein.Group
r1|AC(UniMod:4)K2|AC(UniMod:4)K|ACK|2|1.5|1.25|1.75|0.001|P1;P2
r2|AAK3|AAK|AAK|3|2.5|2.25|2.5|0.002|Cont_P3
"""


def table(folder, name, text):
    (folder / name).write_text(text.replace("|", "\t"), encoding="utf-8")
    return folder / name


def rows(path, *names):
    return read_results(path).rows.select(names).collect().rows()


def converted(path, **options):
    notes = convert(path, path.with_name("out.mzTab"), options=Options(**options)).notes
    assert not qcml.validate(path.with_name("out.mzTab")).errors
    return mztab.read(path.with_name("out.mzTab")), "\n".join(map(str, notes))


def test_maxquant_states_no_observed_mz(tmp_path):
    path = table(tmp_path, "msms.txt", MSMS)
    assert not {"exp_mz", "error_ppm"} & set(read_results(path).rows.collect_schema())
    assert rows(
        path, "calibrated_error_ppm", "fragment_error_ppm", "time_s", "is_contaminant", "proteins"
    ) == [
        (1.5, -2, 120, True, "P1;CON__P2"),
        (None, -1, 126, True, "P1;CON__P2"),
        (-2, 4, 180, False, "REV__group_1"),
    ]
    observed = converted(path)[0]["PSM"].frame["exp_mass_to_charge"][0]
    assert observed == pytest.approx(145.09716 * 1.0000015, abs=1e-6)


def test_txt_folder(tmp_path):
    path = table(tmp_path, "msms.txt", MSMS)
    table(tmp_path, "evidence.txt", EVIDENCE)
    table(tmp_path, "summary.txt", "Raw file|Enzyme|MS/MS\na|Trypsin/P|40\nb|Trypsin/P|50\nTotal||90\n")
    table(tmp_path, "msmsScans.txt", "Raw file|Scan number|Identified|Modified sequence\na|5|+|_AAK_\n")
    assert main_results([tmp_path]) == [path]
    assert read_results(path).settings == {"enzyme": "Trypsin/P", "ms2_counts": {"a": 40, "b": 50}}
    assert rows(path, "run", "scan", "error_ppm", "intensity", "is_transferred", "proteins") == [
        ("a", 5, 10, 500, False, "P1;CON__P2"),
        ("a", 6, 10, None, False, "P1;CON__P2"),
        ("b", 7, 8, 70, False, "REV__P9"),
        ("b", None, 9, 300, True, "P1;CON__P2"),
    ]
    document, notes = converted(path)
    assert "the source's own groups" in notes
    assert document["PSM"].text["PSM_ID"].n_unique() == 3
    assert document["PRT"].text.select("accession", "opt_global_is_decoy").rows() == [
        ("P1", "0"),
        ("REV__P9", "1"),
    ]


def test_decoy_proteins_from_the_groups(tmp_path):
    table(tmp_path, "proteinGroups.txt", "Protein IDs|Majority protein IDs|id\nP1|P1|0\nREV__P7|REV__P7|1\n")
    assert rows(table(tmp_path, "msms.txt", MSMS), "proteins")[2] == ("REV__P7",)


def test_isobaric_label_is_restored(tmp_path):
    # Two tags of 229.16293 on two charges.
    header = "Raw file|Modified sequence|Sequence|Charge|m/z|Mass|MS/MS m/z|MS/MS scan number|Reporter intensity 1\n"
    path = table(tmp_path, "evidence.txt", header + "a|_AAK_|AAK|2|145.09716|288.17976|374.26|5|70\n")
    assert rows(path, "calc_mz", "reporter_1") == [(pytest.approx(374.26009, abs=1e-5), 70)]
    assert converted(path)[0]["PSM"].text["modifications"][0] == "0-UNIMOD:737,3-UNIMOD:737"


@pytest.mark.parametrize("form", ["tsv", "scanned", "parquet", "gzip", "R", "commas"])
def test_every_form_gives_the_same_rows(tmp_path, monkeypatch, form):
    path = table(tmp_path, "report.tsv", DIANN)
    frame = pl.read_csv(path, separator="\t")
    monkeypatch.setattr(cells, "SCANNED_FROM", 1 << 20 if form == "tsv" else 0)
    if form == "parquet":
        frame.write_parquet(path)
    elif form == "gzip":
        path.write_bytes(gzip.compress(path.read_bytes()))
    elif form == "R":
        frame.write_csv(path, quote_style="non_numeric")
    elif form == "commas":
        frame.write_csv(path, separator="\t", decimal_comma=True)
    results = read_results(path)
    assert (results.producer, results.level, results.run_names()) == ("DIA-NN", "precursor", ["r1", "r2"])
    assert rows(path, "sequence", "charge", "time_s", "peak_length_s", "is_contaminant") == [
        ("ACK", 2, 90, 30, False),
        ("AAK", 3, 150, 15, True),
    ]
    assert qcml.info(path).counts["precursors"] == 2


@pytest.mark.parametrize("scanned_from", [0, 1 << 20])
def test_a_wrong_cell_is_placed(tmp_path, monkeypatch, scanned_from):
    monkeypatch.setattr(cells, "SCANNED_FROM", scanned_from)
    with pytest.raises(qcml.ReadError, match=r':3: "late" in the column "RT"'):
        rows(table(tmp_path, "report.tsv", DIANN.replace("|2.5|2.25", "|late|2.25")), "time_s")


@pytest.mark.parametrize(
    "text",
    [
        DIANN,
        "Protein.Group|Protein.Names|Genes|a.raw\nP1|X|Y|5\nP2|X|Y|6\n",
        "peptide|area\nPEPTIDEK|5\nELVISLIVESK|6\n",
        "Protein|area\nP02769|5\nQ9H0L4|6\n",
    ],
)
def test_analytes_are_not_runs(tmp_path, text):
    with pytest.raises(qcml.UsageError, match="its rows are not runs"):
        load(table(tmp_path, "table.tsv", text))


def test_lines_that_are_no_matches(tmp_path):
    assert len(rows(table(tmp_path, "report.tsv", DIANN + "r2" + "|" * 9 + "\n"), "run")) == 2
    with pytest.raises(qcml.ReadError, match="no rows"):
        read_results(table(tmp_path, "report.tsv", DIANN.splitlines()[0]))


def test_runs_may_count_peptides(tmp_path):
    assert len(load(table(tmp_path, "runs.tsv", "run|Peptide|Protein\na|500|40\nb|600|50\n")).runs) == 2


def test_unknown_table_gives_no_guessed_numbers(tmp_path):
    path = table(tmp_path, "psms.tsv", "scan|peptide|charge|m/z|RT\n1|AAK|2|145.1|7\n")
    assert read_results(path) is None
    document, notes = converted(path)
    assert document["PSM"].text.select("exp_mass_to_charge", "retention_time").row(0) == ("null", "null")
    assert "rt_minutes=RT" in notes
    document, _ = converted(path, columns={"mz": "m/z", "rt_minutes": "RT"})
    assert document["PSM"].text.select("exp_mass_to_charge", "retention_time").row(0) == ("145.1", "420.0")


def test_one_unreadable_peptide_spoils_no_other(tmp_path):
    header = "Raw file|Scan number|Sequence|Modified sequence|Charge|Mass\n"
    text = header + "a|1|ACK|_ACK_|2|377.1733\na|2|AMK|_AM*K_|2|400\na|3|ACK|_ACK(zz)_|2|500\n"
    found = converted(table(tmp_path, "msms.txt", text))[0]["PSM"].text["modifications"].to_list()
    assert found == ["2-UNIMOD:4", "null", "2-UNIMOD:4,3-MOD:00000"]


@pytest.mark.parametrize(
    ("name", "peptide", "run"),
    [
        ("my_run_12_3_1", "K.AAK.L", "my_run"),
        ("my_run.12.12.3_1", "K.AAK3.L", "my_run"),
        ("my_run_SII_7_1_12_3_1", "K.AAK.L", "my_run"),
        ("decoy_0_12_3_-1", "K.AAK.L", "file_0"),
    ],
)
def test_percolator_dialects(tmp_path, name, peptide, run):
    path = table(
        tmp_path, "a.pin", f"SpecId|Label|ScanNr|Xcorr|Peptide|Proteins\n{name}|-1|12|2|{peptide}|P1|P2\n"
    )
    found = rows(path, "run", "scan", "charge", "peptide", "is_decoy", "proteins")
    assert found == [(run, 12, 3, "AAK", True, "P1;P2")]
    assert converted(path)[0].metadata.runs[1].file_name == run


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("_QC[+C2+H3+N+O]K_", "QC[UNIMOD:4]K"),
        ("AK[Common Biological:Dimethylation on K]", "AK[UNIMOD:36]"),
        ("pyro-QM<ox>K-COOH", "[UNIMOD:28]-QM[UNIMOD:35]K"),
    ],
)
def test_spellings(written, meant):
    assert read_peptide(written) == meant


def test_parsimony():
    peptides = {"big": "abcd", "left": "abe", "right": "cdf", "twin": "cdf", "part": "a"}
    assert sorted(parsimony({name: frozenset(each) for name, each in peptides.items()})) == [
        ("left",),
        ("right", "twin"),
    ]


def test_proteins_of_rejected_psms_are_marked(tmp_path):
    text = "scan|peptide|proteins|q-value\n1|AAK|P1;P2|0\n2|GGK|P1|0\n3|LLK|P3|0.5\n"
    document, notes = converted(table(tmp_path, "psms.tsv", text))
    assert "by parsimony" in notes
    names = ("accession", "ambiguity_members", "best_search_engine_score[1]", "opt_global_pass_threshold")
    assert document["PRT"].text.select(names).rows() == [("P1", "P2", "2", "1"), ("P3", "null", "0", "0")]


@pytest.mark.parametrize("first", [0, 1, 2])
def test_precursors_bear_an_index_out(tmp_path, first):
    peaks = tmp_path / "run.mgf"
    peaks.write_text("".join(f"BEGIN IONS\nPEPMASS={mz}\n100 1\nEND IONS\n" for mz in (400, 500, 600, 700)))
    text = f"peptide|spectrum|z|observed m/z\nAAK|index={first}|2|400\nGGK|index={first + 1}|2|500\n"
    document, notes = converted(table(tmp_path, "psms.tsv", text), peak_files=[str(peaks)])
    assert ("do not bear out" in notes) == (first == 2)
    if first < 2:
        assert document["PSM"].text["spectra_ref"].to_list() == ["ms_run[1]:index=0", "ms_run[1]:index=1"]


@pytest.mark.parametrize("separator", ["\t", ","])
@pytest.mark.parametrize("scanned_from", [0, 1 << 30])
def test_uneven_rows_far_down(tmp_path, monkeypatch, scanned_from, separator):
    monkeypatch.setattr(cells, "SCANNED_FROM", scanned_from)
    monkeypatch.setattr(widths, "_BLOCK", 4000)
    header, row, _ = DIANN.replace("P1;P2", '"P1,P2"').replace("|", separator).splitlines()

    def written(odd):
        (tmp_path / "report.txt").write_text("\n".join([header, *[row] * 1500, "", odd, *[row] * 99, ""]))
        return tmp_path / "report.txt"

    assert read_results(written(row)).notes == []
    (note,) = read_results(written(row[:40])).notes
    assert "fewer cells than the header, first on line 1503" in note.message
    with pytest.raises(qcml.ReadError, match=":1503: the row has more cells"):
        read_results(written(row + separator + row))


def test_a_scanned_table_converts_like_a_small_one(tmp_path, monkeypatch):
    path = table(tmp_path, "msms.txt", MSMS.replace("\nb|", "\n\nb |"))
    small = converted(path)[0]["PSM"]
    monkeypatch.setattr(cells, "SCANNED_FROM", 0)
    monkeypatch.setattr(cells, "read_table", None)
    assert converted(path)[0]["PSM"] == small


def test_calculated_mz_shows_the_fixed_modification(tmp_path):
    # ACK with carbamidomethyl weighs 377.1733.
    path = table(
        tmp_path, "msms.txt", "Raw file|Scan number|Modified sequence|Charge|m/z\na|1|_ACK_|2|189.5939\n"
    )
    assert converted(path)[0]["PSM"].text["modifications"].to_list() == ["2-UNIMOD:4"]


def counts(path, term, **options):
    result = qcml_sdk.generate("id-based", path, options=options)
    assert result.failures == []
    return {run.label: run[term].value for run in result.document.runs}


@pytest.mark.parametrize(("score", "expected"), [("CScore", [2, 1]), ("Evidence", [1, 0])])
def test_dia_runs_by_another_score(tmp_path, score, expected):
    text = """File.Name|Precursor.Id|Modified.Sequence|Precursor.Charge|CScore|Evidence|Decoy
D:\\x\\a.raw|1|AAK|2|9|9|0
D:\\x\\a.raw|2|GGK|2|8|1|0
D:\\x\\a.raw|3|KLL|2|2|5|1
D:\\x\\b.raw|1|AAK|2|7|2|0
D:\\x\\b.raw|3|KLL|2|1|3|1
"""
    direction = {"higher_is_better": True} if score == "Evidence" else {}
    found = counts(table(tmp_path, "report.tsv", text), "QCTK:0002015", score=score, **direction)
    assert found == dict(zip("ab", expected, strict=True))


def test_dia_stays_dia_in_mztab(tmp_path):
    converted(table(tmp_path, "report.tsv", DIANN))
    assert counts(tmp_path / "out.mzTab", "QCTK:0002015") == {"r1": 1, "r2": 1}
    run = qcml_sdk.generate("id-based", tmp_path / "out.mzTab").document.runs[0]
    assert "MS:1003251" not in {metric.accession for metric in run.metrics}


def test_runs_keep_their_psms_when_a_match_between_runs_comes_first(tmp_path):
    text = """Raw file|Modified sequence|Type|Charge|MS/MS scan number|Score
b|_AAK_|MULTI-MATCH|2||
a|_AAK_|MULTI-MSMS|2|1|50
a|_GGK_|MULTI-MSMS|2|2|60
b|_GGK_|MULTI-MSMS|2|1|70
c|_GGK_|MULTI-MATCH|2||
"""
    found = counts(table(tmp_path, "evidence.txt", text), "MS:1003251", higher_is_better=True)
    assert found == {"b": 1, "a": 2, "c": 0}


def test_tables_of_peptides_are_not_psms(tmp_path):
    peaks = table(tmp_path, "a.csv", "Peptide|-10lgP|Scan|#Feature\nAAK|50|F1:7|2\n")
    with pytest.raises(qcml.ReadError, match="give the PSM export"):
        load(peaks, "mztab")
    text = "SpecId|ScanNr|Peptide|QValue|mokapot score|mokapot q-value\n1|5|AAK|0.5|2|0.001\n"
    psms = table(tmp_path, "mokapot.psms.txt", text)
    table(tmp_path, "mokapot.peptides.txt", text)
    assert main_results([tmp_path]) == [psms]
    assert psm_table(load(psms, "mztab"))["q_value"].to_list() == [0.001]


def test_comet_in_crux(tmp_path):
    header = "scan|charge|xcorr score|sequence|modified sequence|modifications|flanking aa|e-value\n"
    text = header + "1|2|3|AMK|K.AM[15.9949]K.A|2_V_15.994900|KA|0.01\n2|2|3|AAK|K.AAK.-|-|K-|0.5\n"
    path = table(tmp_path, "comet.txt", text)
    assert rows(path, "peptide", "score") == [("AM[+15.994900]K", -0.01), ("AAK", -0.5)]
    assert "Comet" in str(converted(path)[0].metadata["software[1]"])


def test_imputed_precursors_are_no_identifications(tmp_path):
    text = "R.FileName|EG.PrecursorId|EG.IsImputed\nr|_AAK_.2|FALSE\nr|_GGK_.3|TRUE\n"
    assert rows(table(tmp_path, "report.tsv", text), "sequence", "charge") == [("AAK", 2)]
