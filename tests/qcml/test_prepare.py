"""`qcml prepare`"""

import gzip
import hashlib
import json
import shutil

import pytest

import qcml
from qcml._operations.prepare.modifications import from_text
from qcml._operations.submission.px import read_px
from support import EXAMPLES, run_qcml, shared

FACTS = EXAMPLES / "submission_facts.toml"
PROJECT = {
    **{f"{who}_name": "Ada Example" for who in ("submitter", "lab_head")},
    **{f"{who}_email": "ada@example.org" for who in ("submitter", "lab_head")},
    **{f"{who}_affiliation": "Example Institute" for who in ("submitter", "lab_head")},
    **dict.fromkeys(
        ("project_title", "project_description", "sample_processing_protocol", "data_processing_protocol"),
        "A made-up text that is long enough\nfor each of the fields of PRIDE.",
    ),
    "keywords": ["albumin", "example"],
    "tissue": "[BTO, BTO:0000133, blood serum, ]",
    "experimental_factor": "none",
}


@pytest.fixture
def folder(tmp_path):
    made = tmp_path / "upload"
    made.mkdir()
    for name in ("proteins.fasta", "results.mzTab", "run1.mgf"):
        shutil.copy(EXAMPLES / "submission" / name, made)
    (made / "run1.raw").write_bytes(b"a stand-in for a vendor's file")
    return made


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def cells(folder):
    """By a plain split: the cells under each header, and under all its repeats."""
    headers, *rows = (
        line.split("\t") for line in (folder / "sdrf.tsv").read_text(encoding="utf-8").splitlines()
    )
    return {
        name: [row[n] for row in rows for n, each in enumerate(headers) if each == name] for name in headers
    }


def test_with_all_facts_the_folder_is_ready_and_a_second_run_is_idle(folder):
    before = contents(folder)
    done = qcml.prepare(folder, facts_file=FACTS, facts=PROJECT, jobs=1)
    after = contents(folder)
    assert after.keys() - before.keys() == {"sdrf.tsv", "submission.px", "checksum.txt"}
    assert before.items() <= after.items() and done.left == [] and done.submission.valid
    listed = dict(line.split("\t") for line in after["checksum.txt"].decode().splitlines()[1:])
    assert listed == {name: hashlib.sha1(after[name]).hexdigest() for name in (*before, "sdrf.tsv")}
    assert cells(folder)["comment[instrument]"] == ["NT=Q Exactive HF;AC=MS:1002523"]
    assert "NT=Carbamidomethyl;AC=UNIMOD:4;MT=Fixed;TA=C" in cells(folder)["comment[modification parameters]"]
    px = read_px(folder / "submission.px")
    assert (px.submission_type, px.metadata["species"]) == ("COMPLETE", ["[NEWT, 9913, Bos taurus, ]"])
    types = {each.id: each.type for each in px.files}
    assert [sorted(map(types.get, each.mapping)) for each in px.files if each.mapping] == [["PEAK", "RAW"]]
    again = qcml.prepare(folder, facts_file=FACTS, facts=PROJECT)
    assert again.written == [] and len(again.kept) == 3 and contents(folder) == after
    assert again.submission.valid and again.submission.verdicts == done.submission.verdicts


def test_nothing_is_made_up_and_the_gaps_are_listed(folder):
    done = run_qcml(
        "prepare", folder, "--set", "organism=Mus musculus", "--set", "keywords=x", "--format", "json"
    )
    left, table = " ".join(json.loads(done.out)["left"]), cells(folder)
    assert done.status == 1 and not (folder / "submission.px").exists() and "submitter_name" in left
    assert table["characteristics[organism]"] == ["Mus musculus"] and "no organism;" not in left
    for key, header in (
        ("label", "label"),
        ("instrument", "instrument"),
        ("fraction", "fraction identifier"),
    ):
        assert table[f"comment[{header}]"] == ["not available"] and f"has no {key}" in left


def test_refused_names_get_new_ones_and_stay(folder):
    (folder / "sub").mkdir()
    (folder / "run.d").mkdir()
    for name in ("Größe 5µg (1).raw", "a b.raw", "a_b.raw", "sub/a_b.raw", "#1.txt", "run.d/analysis.baf"):
        (folder / name).write_text(name, encoding="utf-8")
    before = contents(folder)
    done = qcml.prepare(folder)
    wanted = {
        "Größe 5µg (1).raw": "Grosse_5ug_1.raw",
        "a b.raw": "a_b_2.raw",
        "sub/a_b.raw": "sub_a_b.raw",
        "#1.txt": "1.txt",
    }
    assert done.new_names == {str(folder / old): new for old, new in wanted.items()}
    assert before.items() <= contents(folder).items() and any(
        "pack the folder run.d" in each for each in done.left
    )
    found = {each.code for report in qcml.check_submission(folder).reports for each in report.findings}
    assert not found & {"SUBMISSION_CHECKSUM", "SUBMISSION_LISTED_FILE_MISSING", "CHECKSUMS_LINE"}


def test_a_file_of_our_name_is_kept_whatever_it_holds(folder):
    for name in ("checksum.txt", "sdrf.tsv"):
        (folder / name).write_text("mine")
    before = contents(folder)
    done = qcml.prepare(folder, facts={"organism": "Bos taurus"})
    assert contents(folder) == before and any("organism went into no SDRF" in each for each in done.notes)


def test_each_label_gets_a_row(folder):
    facts = {"label": ["TMT126", "TMT127"], "source_name": ["a", "b"], "factor value[dose]": ["0 mM", "5 mM"]}
    qcml.prepare(folder, facts=facts)
    table = cells(folder)
    assert (table["comment[label]"], table["source name"]) == (facts["label"], facts["source_name"])
    assert list(table)[-1] == "factor value[dose]" and table["comment[data file]"] == ["run1.raw"] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("organsim = 'x'", "did you mean organism"),
        ("organism = Homo sapiens", "is not TOML"),
        ("instrument = 'Orbitrap 3000'", "no instrument"),
        ("precursor_tolerance = 20", "like 20 ppm"),
        ("label = ['a', 'b']\ndisease = ['x', 'y', 'z']", "one for each label"),
        ("[files.'rum1.raw']\nfraction = 1", "no raw file has such a name"),
        ("tissue = 'liver'", "write the term whole"),
    ],
)
def test_a_wrong_fact_is_named_and_nothing_is_written(folder, text, message):
    (folder.parent / "facts.toml").write_text(text)
    before = contents(folder)
    done = run_qcml("prepare", folder, "--facts", folder.parent / "facts.toml")
    assert done.status == 2 and message in done.err and contents(folder) == before


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("Phospho (STY)", [("UNIMOD:21", "STY", "")]),
        ("Acetyl (Protein N-term)", [("UNIMOD:1", "", "Protein N-term")]),
        ("57.02146 (C)", [("UNIMOD:4", "C", "")]),
        ("42.0106 [^ 1", [("UNIMOD:1", "", "Protein N-term")]),
        ("-17.026548 (^Q)", [("UNIMOD:28", "Q", "Any N-term")]),
        ("229.162932 Kn^ 1", [("UNIMOD:737", "K", ""), ("UNIMOD:737", "", "Any N-term")]),
        ("UniMod:1,42.010565,*n", [("UNIMOD:1", "", "Protein N-term")]),
        ("123.456 (K)", []),
        ("Homemade (K)", []),
    ],
)
def test_the_engines_spellings_of_a_modification(text, wanted):
    found = from_text(text, False, lambda note: None)
    assert [(each.accession, each.residues, each.position) for each in found] == wanted


def test_a_real_raw_file_and_maxquant_fill_the_technical_columns(tmp_path):
    shutil.copytree(shared("cases/search-results/maxquant_txt"), tmp_path / "txt")
    raw = gzip.decompress(shared("corpus/instrument/ltq_ft_small.raw.gz").read_bytes())
    (tmp_path / "BSA_min_21.raw").write_bytes(raw)
    run_qcml("prepare", tmp_path, "-j", "1")
    table = cells(tmp_path)
    assert table["comment[instrument]"] == ["NT=LTQ FT;AC=MS:1000448"]
    assert "Data-dependent" in table["comment[proteomics data acquisition method]"][0]
    assert table["comment[cleavage agent details]"] == ["NT=Trypsin/P;AC=MS:1001313"]
    assert table["comment[modification parameters]"] == [
        "NT=Carbamidomethyl;AC=UNIMOD:4;MT=Fixed;TA=C",
        "NT=Acetyl;AC=UNIMOD:1;MT=Variable;PP=Protein N-term",
        "NT=Oxidation;AC=UNIMOD:35;MT=Variable;TA=M",
    ]


def test_a_real_mzidentml_gives_its_settings_to_its_own_run_only(tmp_path):
    shutil.copy(shared("cases/submission/corpus/mzid/omssa_minimal.mzid.gz"), tmp_path)
    for name in ("55merge_tiny.raw", "other.raw"):
        (tmp_path / name).write_text("a stand-in")
    qcml.prepare(tmp_path)
    table = cells(tmp_path)
    assert table["comment[precursor mass tolerance]"] == ["1.5 Da", "not available"]
    assert table["comment[cleavage agent details]"] == ["NT=Trypsin;AC=MS:1001251", "not available"]
