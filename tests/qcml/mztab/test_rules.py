"""Each mzTab rule, on a good example with one fault planted."""

import gzip
import io
import re

import pytest

import qcml
from support import check, codes, line_with, planted

PEPTIDES, METABOLITES = "good/peptides.mzTab", "good/metabolites.mzTab"
TITLE = "MTD\ttitle\tThree peptides of serum albumin\n"
SCHEME = "MTD\tsmall_molecule-identification_reliability\t[MS, MS:1002896, compound identification confidence level, ]\n"
LOSS = "[MS, MS:1001524, fragment neutral loss, 63.998285]"
SITE = "[MS, MS:1001876, modification probability, 0.8]"


def key(name, value):
    return TITLE, f"{TITLE}MTD\t{name}\t{value}\n"


IN_1_0 = [
    ("MZTAB_PREFIX", ("COM\tA comment", "NUC\tA comment")),
    ("MZTAB_SECTION_ORDER", ("COM\tA comment may stand inside a table.", "MTD\tmzTab-ID\t1")),
    ("MZTAB_KEY_UNKNOWN", ("ms_run[1]-location", "ms_run[1]_location")),
    ("MZTAB_KEY_UNKNOWN", ("software[1]", "Software[1]")),
    ("MZTAB_KEY_UNKNOWN", ("software[1]", "software[0]")),
    ("MZTAB_KEY_UNKNOWN", key("instrument[1]", "[, , ours, ]")),
    ("MZTAB_KEY_MISSING", ("MTD\tmzTab-version\t1.0.0\n", "")),
    ("MZTAB_KEY_MISSING", ("MTD\tmzTab-mode\tSummary\n", "")),
    ("MZTAB_KEY_MISSING", ("MTD\tpsm_search", "COM\tpsm_search")),
    ("MZTAB_KEY_MISSING", key("ms_run[1]-hash", "0" * 40)),
    ("MZTAB_KEY_REPEATED", (TITLE, TITLE * 2)),
    ("MZTAB_INDEX_GAP", ("software[1]", "software[2]")),
    ("MZTAB_VALUE", ("1.0.0", "1.2")),
    ("MZTAB_VALUE", ("Summary", "summary")),
    ("MZTAB_VALUE", ("[MS, MS:1002252, Comet:xcorr, ]", "[MS, , ,]")),
    ("MZTAB_VALUE", ("[MS, MS:1002252, Comet:xcorr, ]", "see [MS, MS:1002252, Comet:xcorr, ]")),
    ("MZTAB_VALUE", ("retention_time=[", "retention_time [")),
    ("MZTAB_VALUE", key("publication[1]", "21063943")),
    ("MZTAB_VALUE", key("contact[1]-email", "nobody")),
    ("MZTAB_NULL", ("Summary", "null")),
    ("MZTAB_LOCATION", ("file:///data/run1.mzML", "E:\\data\\run1.raw")),
    ("MZTAB_RUN_UNLOCATED", ("file:///data/run1.mzML", "null")),
    ("MZTAB_ROW_WIDTH", (TITLE, TITLE.replace("Three ", "Three\t"))),
    ("MZTAB_UNDEFINED", key("assay[1]-ms_run_ref", "ms_run[2]")),
    ("MZTAB_UNDEFINED", ("retention_time=[", "time=[")),
    ("MZTAB_UNDEFINED", ("ms_run[1]:scan=2101", "ms_run[2]:scan=2101")),
    ("MZTAB_UNDEFINED", ("opt_global_cv", "opt_assay[1]_cv")),
    ("MZTAB_COLUMN_UNKNOWN", ("opt_global_cv_MS:1002217_decoy_peptide", "decoy")),
    ("MZTAB_COLUMN_UNKNOWN", ("opt_global_cv_MS:1002217_decoy_peptide", "opt_decoy")),
    ("MZTAB_COLUMN_UNKNOWN", ("\tcharge\t", "\tCharge\t")),
    ("MZTAB_COLUMN_MISSING", ("\tcharge\t", "\topt_global_z\t")),
    ("MZTAB_COLUMN_REPEATED", ("protein_coverage", "taxid")),
    ("MZTAB_ROW_WIDTH", ("\t1510.2\t", "\t")),
    ("MZTAB_ROW_WIDTH", ("\t1510.2\t", "\t1510.2\t\t")),
    ("MZTAB_ROW_WIDTH", ("\tAlbumin\t", "\t")),
    ("MZTAB_CELL_EMPTY", ("\t1510.2\t", "\t\t")),
    ("MZTAB_CELL_EMPTY", ("\t0.05\n", "\t\n")),
    ("MZTAB_QUOTED", ("\t[MS, MS:1002251, Comet, ]\t3.1", '\t"[MS, MS:1002251, Comet, ]"\t3.1')),
    *(
        ("MZTAB_VALUE", ("\t3.1\t", f"\t{text}\t"))
        for text in ("1.5f", "Infinity", "0x1p3", "NULL", "nan", "3,1", "1_000")
    ),
    ("MZTAB_VALUE", ("\t1510.2\t2\t", "\t1510.2\t2.0\t")),
    ("MZTAB_VALUE", ("LVNELTEFAK", "pep+1.2(x)")),
    ("MZTAB_VALUE", ("\tK\tT\t", "\tXYZ\tT\t")),
    ("MZTAB_VALUE", ("\t66\t", "\tabc\t")),
    ("MZTAB_VALUE", ("\t75\t0", "\t75\tfalse")),
    *(
        ("MZTAB_VALUE", ("3-UNIMOD:35", text))
        for text in ("x-UNIMOD:abc", "3-CHEMMOD:foo", "3-unimod:35", "3-SUBST:r")
    ),
    ("MZTAB_VALUE", ("ms_run[1]:scan=2101", "ms_run[1]:|junk")),
    ("MZTAB_VALUE_FORM", ("3-UNIMOD:35", "UNIMOD:35")),
    ("MZTAB_VALUE_FORM", ("3-UNIMOD:35", "3-CHEMMOD:15.9949")),
    ("MZTAB_VALUE_FORM", ("\tnull\t0\t0.05", "\tnull\t3|4-UNIMOD:4\t0.05")),
    ("MZTAB_VALUE_FORM", ("\t3.1\t", "\t3.1 \t")),
    ("MZTAB_RANGE", ("\t0.05\n", "\t5.0\n")),
    ("MZTAB_NULL", ("LVNELTEFAK\t1", "LVNELTEFAK\tnull")),
    ("MZTAB_ID_REPEATED", ("sp|P00761|TRYP_PIG", "sp|P02769|ALBU_BOVIN")),
    ("MZTAB_PSM_ID_REUSED", ("YICDNQDTISSK\t2", "YICDNQDTISSK\t1")),
    ("MZTAB_PROTEIN_UNLISTED", ("\t1\tsp|P02769|ALBU_BOVIN", "\t1\tP02769")),
    ("MZTAB_SPECTRUM_ID", ("scan=2101", "index=2101")),
    ("MZTAB_MOD_POSITION", ("3-UNIMOD:35", "14-UNIMOD:35")),
    ("MZTAB_MOD_SITE", ("3-UNIMOD:35", "2-UNIMOD:35")),
    ("MZTAB_MOD_UNDECLARED", ("UNIMOD:35, Oxidation", "UNIMOD:21, Phospho")),
    ("MZTAB_MASS", ("3-UNIMOD:4\t", "null\t")),
    ("MZTAB_MASS", ("\t1510.2\t2\t", "\t1510.2\t3\t")),
    ("MZTAB_PEPTIDE_SPAN", ("\t66\t75", "\t66\t-5")),
    ("MZTAB_REMARK", ("Comet, 2025.01", "Comet, ")),
    ("MZTAB_REMARK", ("3-UNIMOD:35", "3-CHEMMOD:+O")),
    ("CV_TERM_UNKNOWN", ("3-UNIMOD:35", "3-UNIMOD:99999999")),
    ("CV_TERM_UNKNOWN", ("MS:1002251, Comet, ]\t3.1", "MS:1999999, Comet, ]\t3.1")),
    ("CV_NAME_MISMATCH", ("MS:1002251, Comet, 2025", "MS:1002251, Mascot, 2025")),
    ("CV_WRONG_VOCABULARY", ("[UNIMOD, UNIMOD:4", "[MS, UNIMOD:4")),
    ("CV_WRONG_KIND", ("MS:1000584, mzML format", "MS:1002251, Comet")),
    ("CV_NOT_CHECKED", key("sample[1]-tissue[1]", "[BTO, BTO:0000759, liver, ]")),
    ("FORMAT_DRAFT", ("1.0.0", "1.0.99")),
    ("FORMAT_DRAFT", ("\ttitle", "\tPRIDE_1-title", "\tdescription", "\tPRIDE_1-description")),
]
IN_M = [
    ("MZTAB_KEY_MISSING", ("MTD\tassay[1]\tCoffee extract\n", "")),
    ("MZTAB_KEY_MISSING", ("MTD\tid_conf", "COM\tid_conf")),
    ("MZTAB_KEY_MISSING", ("MTD\tms_run[1]-scan", "COM\tms_run[1]-scan")),
    ("MZTAB_KEY_UNKNOWN", ("MTD\tcv[1]-label", "MTD\tprotocol[1]-name\tours\nMTD\tcv[1]-label")),
    ("MZTAB_ORDER", ("MTD\tcv[1]-label", "MTD\ttitle\tLate\nMTD\tcv[1]-label")),
    ("MZTAB_ORDER", ("\tsmiles\tinchi", "\tinchi\tsmiles")),
    ("MZTAB_NULL", ("[MS, MS:1000511, ms level, 2]", "null")),
    ("MZTAB_NULL", ("217.0698\t1", "217.0698\tnull")),
    ("MZTAB_VALUE", ("\tNaN", "\tINF")),
    ("MZTAB_VALUE", ("\tnull\t[M+Na]1+", "\tnull\t[M + Na]+")),
    ("MZTAB_VALUE", ("\t1|2\t", "\t1,2\t")),
    ("MZTAB_VALUE", ("[, , HMDB, ]", "[, , no database, null]", "https://hmdb.ca", "null")),
    ("MZTAB_EXPONENT", ("48000.5", "4.80005E4")),
    ("MZTAB_CHARGE_SIGN", ("217.0698\t1", "217.0698\t-1")),
    ("MZTAB_RANGE", ("\t0.93\t1\n", "\t0.93\t0\n")),
    ("MZTAB_RANGE", ("SMF\t1\t1\tnull", "SMF\t1\t1\t9")),
    ("MZTAB_AMBIGUITY_CODE", ("SMF\t1\t1\tnull", "SMF\t1\t1\t1")),
    ("MZTAB_ID_REPEATED", ("\t1|2\t", "\t1\t", "SMF\t2", "SMF\t1")),
    ("MZTAB_ROW_MISSING", ("\t1|2\t", "\t1|3\t")),
    ("MZTAB_ROW_WIDTH", ("\t217.0698", "")),
    ("MZTAB_LIST_LENGTH", ("\tCaffeine", "\tCaffeine|Theine")),
    ("MZTAB_UNDECLARED", ("hmdb:HMDB", "chebi:HMDB")),
    ("MZTAB_UNDECLARED", ("2\t[MS, MS:1002890, fragmentation score", "2\t[, , our score")),
    ("MZTAB_SPECTRUM_ID", ("scan=812", "812")),
    ("VALUE_IMPLAUSIBLE", ("236.0\t249.0", "249.0\t236.0")),
    ("CV_MAPPING", ("MS:1000130, positive scan", "MS:1000584, mzML format")),
    ("CV_MAPPING", ("[MS, MS:1000511, ms level, 2]", "[, , level, 2]")),
    ("CV_NOT_LISTED", ("[MS, MS:1002342", "[PSI-MS, MS:1002342")),
]
CASES = [(example, *case) for example, cases in ((PEPTIDES, IN_1_0), (METABOLITES, IN_M)) for case in cases]
FINE = {
    "1.0": (PEPTIDES,),
    "M 2.0": (METABOLITES,),
    "M 2.1": (
        METABOLITES,
        "2.0.0-M",
        "2.1.0-M",
        "MTD\tcv[1]-label",
        "MTD\tstudy_variable_group[1]\t[, , roast, ]\nMTD\tcv[1]-label",
    ),
    "a description in brackets": (PEPTIDES, "\tAlbumin", "\t[Precursor] albumin"),
    "trailing tabs and a line of tabs": (
        PEPTIDES,
        "\t0.05\n",
        "\t0.05\t\t\n\t\t\t\n",
        TITLE,
        TITLE[:-1] + "\t\t\n",
    ),
    "a bare COM": (PEPTIDES, "COM\tA comment may stand inside a table.", "COM"),
    "a neutral loss": (PEPTIDES, "3-UNIMOD:35", f"3-UNIMOD:35, 3-{LOSS},[, , our loss, 1]"),
    "a scored site": (PEPTIDES, "3-UNIMOD:35", f"3{SITE}-UNIMOD:35"),
    "the same mass from PSI-MOD": (PEPTIDES, "3-UNIMOD:35", "3-MOD:00719"),
    "a quoted name with a bar": (PEPTIDES, *key("sample_processing[1]", '[, , "a, b|c]", ]|[, , d, ]')),
    "an s3 location": (PEPTIDES, "file:///data", "s3://data"),
    "a peptide called NAN": (PEPTIDES, "LVNELTEFAK", "NAN", "582.3190", "null", "\t66\t75", "\t66\t68"),
}


@pytest.mark.parametrize(
    ("example", "code", "change"), CASES, ids=[f"{case[1]}-{n}" for n, case in enumerate(CASES)]
)
def test_a_single_fault_gives_its_one_finding(example, code, change):
    assert codes(check(planted(example, *change))) == [code]


@pytest.mark.parametrize("change", FINE.values(), ids=FINE)
def test_harmless_forms_give_no_finding(change):
    assert check(planted(*change), profile="strict").findings == []


def test_reliability_is_1_to_4_without_a_declared_scheme():
    data = planted(METABOLITES, SCHEME, "", "1+\t2\t", "1+\t2a\t")
    assert codes(check(data)) == ["MZTAB_REMARK", "MZTAB_RANGE"]


def test_mode_and_type_decide_what_is_required():
    report = check(planted(PEPTIDES, "Summary", "Complete"))
    assert {finding.value for finding in report.errors} == {
        "search_engine_score[1]_ms_run[1]",
        "num_psms_ms_run[1]",
        "num_peptides_distinct_ms_run[1]",
        "num_peptides_unique_ms_run[1]",
    }
    report = check(planted(PEPTIDES, "Identification", "Quantification"))
    assert {finding.value for finding in report.errors} == {
        "protein-quantification_unit",
        "study_variable[1]-description",
    }


def test_sections_stand_in_order_once_and_under_their_header():
    metadata, proteins, psms = planted(PEPTIDES).split(b"\n\n")
    header, rows = proteins.split(b"\n", 1)
    for parts in ((psms, proteins), (header, proteins, psms)):
        assert codes(check(b"\n".join((metadata, *parts)))) == ["MZTAB_SECTION_ORDER"]
    assert codes(check(b"\n".join((metadata, rows, psms)))) == ["MZTAB_SECTION_ORDER"] * 2


def test_findings_name_line_column_and_repair():
    data = planted("faulty/three_faults.mzTab")
    assert [(each.line, each.column, each.hint) for each in check(data).errors] == [
        (line_with(data, "E:"), 3, "write file:///E:/data/run1.raw"),
        (line_with(data, "LVNELTEFAK"), 12, "write 2"),
    ]


def test_more_headers_than_cells_is_one_group():
    findings = check(planted(PEPTIDES, "decoy_peptide", "decoy_peptide\topt_global_a\topt_global_b")).findings
    assert {each.message for each in findings} == {"the row has 20 cells, but the PSH line has 22"}
    assert len(findings) == 3


@pytest.mark.parametrize("charge", ["2.0", "{n}.5"])
def test_a_fault_in_every_row_of_many_batches_is_counted_exactly(charge, monkeypatch):
    monkeypatch.setattr("qcml.mztab._scan.Scanner.__init__.__defaults__", (50_000,))
    data = planted(PEPTIDES).decode()
    row = (
        re.search("PSM\tLVN.*\n", data)[0].replace("FAK\t1", "FAK\t{n}").replace(".2\t2\t", f".2\t{charge}\t")
    )
    rows = [row.format(n=n) + "\n" * (n == 2000) for n in range(10, 3010)]
    findings = check((data + "".join(rows) + row.format(n=9).replace("\tK\t", "\t?!\t")).encode()).findings
    assert (len(findings), sum(each.count for each in findings)) == (101, 3002)
    assert findings[-1].line == data.count("\n") + 3002


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_as_people_save_it_reads_the_same(encoding, line_end):
    clean = planted(PEPTIDES, "\tAlbumin", "\tAlbumin, 66 kDa ± 1")
    lines = [line + "\t" * (25 - line.count("\t")) for line in clean.decode().splitlines()]
    padded = line_end.join(lines).encode(encoding)
    assert check(gzip.compress(padded)).valid
    quoted = line_end.join(
        "\t".join(f'"{cell}"' if cell else "" for cell in line.split("\t")) for line in lines
    ).encode(encoding)
    assert {finding.code for finding in check(quoted).errors} == {"MZTAB_QUOTED"}
    assert qcml.read(io.BytesIO(padded)) == qcml.read(io.BytesIO(quoted)) == qcml.read(io.BytesIO(clean))
