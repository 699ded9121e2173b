"""What is right gets no error, hints do no harm, and nothing is moved or made up."""

import io
import re
from pathlib import Path

import pytest

import qcml
import qcml_converters
import qcml_cv
from qcml.mztab._layout import layout_for
from qcml.mztab._rules.examples import example
from support import check, codes, peer, planted, shared

PEPTIDES, METABOLITES = "good/peptides.mzTab", "good/metabolites.mzTab"


def with_line(name, line):
    return planted(name, "MTD\tms_run[1]-", f"MTD\t{line}\nMTD\tms_run[1]-")


def case(name):
    return qcml.validate(shared(f"cases/validation/{name}"))


@pytest.mark.parametrize(
    ("parameter", "code"),
    [
        ("MS:5000002, a column", "CV_NOT_CHECKED"),
        ("MS:1003871, Lutefisk", "CV_NOT_CHECKED"),
        ("MS:1003871, Mascot", "CV_TERM_UNKNOWN"),
        ("MS:1000950, an old gap", "CV_TERM_UNKNOWN"),
        ("MS:5900002, far out", "CV_TERM_UNKNOWN"),
    ],
)
def test_a_newer_term_is_not_checked_and_a_typo_is_an_error(parameter, code):
    report = check(with_line(PEPTIDES, f"custom[1]\t[MS, {parameter}, ]"))
    assert [each.code for each in report.findings if each.subject == parameter[:10]] == [code]


def test_each_term_of_a_newer_release_may_be_newer():
    newer = Path(peer("pyopenms").__file__).parent / "share/OpenMS/CV/psi-ms.obo"
    known = qcml_cv.load()
    accessions = re.findall(r"(?m)^id: (MS:\d+)", newer.read_text(encoding="utf-8"))
    assert (
        accessions
        and [each for each in accessions if not known.get(each) and not known.may_be_newer(each)] == []
    )


@pytest.mark.parametrize(
    "name", ["newer_psi_ms_terms.mzTab", "m21_null_feature_charge.mzTab", "timstof_merged_ids.mzTab"]
)
def test_sound_cases_are_valid(name):
    assert case(name).errors == []


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("hint_names_mascot.mzTab", "NCBITaxon:9606"),
        ("newer_version_keys.mzTab", "declare mzTab-version 2.1.0-M"),
        ("m21_group_refs.mzTab", "list study_variable[1] in study_variable_group[1]-study_variable_refs"),
        ("prerelease_draft.mzTab", "export it again from a current program"),
    ],
)
def test_one_cause_has_one_error_with_a_hint_that_fits(name, hint):
    (error,) = case(name).errors
    assert hint in error.hint and "convert" not in error.hint


def test_a_null_charge_under_version_2_0_points_to_2_1():
    data = (
        shared("cases/validation/m21_null_feature_charge.mzTab").read_bytes().replace(b"2.1.0-M", b"2.0.0-M")
    )
    assert ["2.1.0-M" in each.hint for each in check(data).errors] == [True]


@pytest.mark.parametrize("version", ["1.0.0", "2.0.0-M", "2.1.0-M"])
def test_each_example_fits_its_key(version):
    layout, known = layout_for(version), qcml_cv.load()
    fields = [
        *layout.keys.values(),
        *(field for section in layout.sections.values() for field in section.values()),
    ]
    shown = [
        (field, *term)
        for field in fields
        for term in re.findall(r"\[\w+, ((?:MS|UNIMOD):\d+), ([^,]+),", example(field))
    ]
    assert len(shown) > 15
    for field, accession, name in shown:
        assert known.get(accession).name == name
        assert not field.terms or any(known.is_a(accession, each) for each in field.terms), field.name


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        (METABOLITES, "2.0.0-M", "2.7.0-M"),
        (METABOLITES, "2.0.0-M", "2.0.3-M"),
        ("good/two_runs.mzQC", '"1.0.0"', '"1.0.9"'),
    ],
)
def test_a_version_that_was_never_released_gets_a_remark(name, old, new):
    assert "VERSION_UNKNOWN" in [each.code for each in check(planted(name, old, new)).warnings]


@pytest.mark.parametrize("root", ["UNIMOD:0", "MOD:00000"])
def test_the_root_of_an_ontology_is_no_modification(root):
    assert "CV_WRONG_KIND" in codes(check(planted(PEPTIDES, "-UNIMOD:35", f"-{root}")))
    assert codes(qcml.usi.check(f"mzspec:PXD000561:a:scan:1:PEM[{root}]K/2")) == ["USI_MODIFICATION_UNKNOWN"]


@pytest.mark.parametrize(
    ("tail", "advice"),
    [
        ("a:scan:1:SAM[147]PLEK/2", "write SAM[Oxidation]PLEK/2"),
        ("a:scan:1:SAM[147.0354]PLEK/2", "write SAM[Oxidation]PLEK/2"),
        ("a:scan:1:SAM[15.9949]PLEK/2", "write SAM[Oxidation]PLEK/2"),
        ("a:scan:1:n[+42.011]PEPTIDEK/2", "write [+42.011]-PEPTIDEK/2"),
        ("a:scan:1:n[43]PEPTIDEK/2", "write [Acetyl]-PEPTIDEK/2"),
        ("C:\\data\\run1.raw:scan:1", "write run1.raw, or [data]run1.raw"),
    ],
)
def test_the_spellings_of_search_engines_in_a_usi(tail, advice):
    assert advice in qcml.usi.check(f"mzspec:PXD000561:{tail}").findings[0].hint


def test_a_short_row_whose_gap_may_be_anywhere_is_left(tmp_path):
    source = shared("cases/validation/short_row_middle_cell_lost.mzTab")
    repair = qcml.fix(source, tmp_path / "out.mzTab")
    assert [(each.code, each.fixable) for each in qcml.validate(source).errors] == [
        ("MZTAB_ROW_WIDTH", False)
    ]
    assert not repair.report.valid and b"1111\t3333\t4444\n" in (tmp_path / "out.mzTab").read_bytes()
    assert any("may be shifted" in note.message for note in qcml.read(source).notes)


@pytest.mark.filterwarnings("ignore::qcml.WriteWarning")
def test_none_searched_is_never_written_above_modified_rows():
    document, stream = qcml.read(io.BytesIO(planted(PEPTIDES))), io.BytesIO()
    for key in [key for key in document.metadata if "_mod[" in key]:
        del document.metadata[key]
    notes = qcml.write(document, stream, format="mzTab")
    assert b"searched" not in stream.getvalue() and b"[UNIMOD, UNIMOD:35, Oxidation, ]" in stream.getvalue()
    assert any(note.kind == "missing" and "fixed_mod[1]" in note.message for note in notes)


def test_a_semicolon_in_a_comment_makes_no_decimal_commas():
    text = (
        "MTD\tmzTab-version\t1.0.0\nCOM; checked\nPSH\tsequence\tretention_time\nPSM\tPEPTIDEK\t1800,1805\n"
    )
    assert qcml.read(io.StringIO(text))["PSM"].text["retention_time"].to_list() == ["1800,1805"]


def test_the_rows_of_one_psm_get_one_id(tmp_path):
    rows = "".join(
        f"PSM\tPEPK\t{protein}\tms_run[1]:scan={scan}\n" for protein, scan in (("A", 1), ("B", 1), ("A", 2))
    )
    (tmp_path / "a.mzTab").write_text(
        f"MTD\tmzTab-version\t1.0.0\nPSH\tsequence\taccession\tspectra_ref\n{rows}"
    )
    done = qcml_converters.convert(tmp_path / "a.mzTab", tmp_path / "b.mzTab")
    assert qcml.read(tmp_path / "b.mzTab")["PSM"].text["PSM_ID"].to_list() == ["1", "1", "2"]
    assert "placeholder: numbers for the missing column PSM_ID" in map(str, done.notes)


def psms(tmp_path, text):
    (tmp_path / "psms.csv").write_text(text.replace(" / ", "\n"))
    return qcml_converters.load(tmp_path / "psms.csv", "mztab")["PSM"].text


def test_a_table_of_psms_is_not_given_values_that_it_lacks(tmp_path):
    assert psms(tmp_path, "peptide,scan,charge,decoy / PEPK,1,2,T / KPEP,2,2,D")[:, -1].to_list() == [
        "0",
        "1",
    ]
    assert psms(tmp_path, "sequence,scan,charge,calc mass / PEPMK,1,2,616.289")[
        "modifications"
    ].to_list() == ["null"]
    with pytest.raises(qcml.ReadError, match="a label is 1 for a target"):
        psms(tmp_path, "peptide,scan,protein,label / PEPK,1,P1,0 / KPEP,3,DECOY_P1,1")
    with pytest.raises(qcml.ReadError, match="scan number"):
        psms(tmp_path, "PSM ID,peptide,charge / 1,PEPTIDEK,2")


def test_each_pepxml_hit_belongs_to_its_own_search(tmp_path):
    (tmp_path / "a.pep.xml").write_text(
        '<msms_pipeline_analysis><msms_run_summary base_name="a"><search_summary search_id="1" search_engine="Comet"/>'
        '<search_summary search_id="2" search_engine="Mascot"><aminoacid_modification aminoacid="K" massdiff="8.014199" '
        'variable="N"/></search_summary><spectrum_query start_scan="1" assumed_charge="2"><search_result search_id="1">'
        '<search_hit peptide="PEPTIDEK"/></search_result></spectrum_query></msms_run_summary></msms_pipeline_analysis>'
    )
    (row,) = qcml_converters.load(tmp_path / "a.pep.xml", "mztab")["PSM"].text.to_dicts()
    assert row["modifications"] == "0" and "Comet" in row["search_engine"]


@pytest.mark.parametrize(
    ("name", "accession"), [("MS1 spectra count", "MS:4000059"), ("MS2 spectra count", "QC:0000006")]
)
def test_a_legacy_term_is_mapped_only_under_its_own_name(tmp_path, name, accession):
    run = qcml.Run(label="a", metrics=[qcml.Metric(accession="QC:0000006", name=name, value=5)])
    qcml.write(qcml.Document(runs=[run]), tmp_path / "a.qcML")
    qcml_converters.convert(tmp_path / "a.qcML", tmp_path / "a.mzQC")
    assert [each.accession for each in qcml.read(tmp_path / "a.mzQC").runs[0].metrics] == [accession]
