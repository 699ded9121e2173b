"""Small complete and partial submissions and a MetaboLights study, with one fault planted at a time."""

import csv
import gzip
import hashlib
import io
import json
import shutil
import zipfile

import pytest

import qcml
from qcml._operations.submission.checksum_list import Checksum, read_checksums, write_checksums
from qcml._operations.submission.inventory import Item
from qcml._operations.submission.px import Px, PxFile, read_px, write_px
from support import EXAMPLES, check, run_qcml, shared

PEPTIDES = {"YICDNQDTISSK": 722.325, "LVNELTEFAK": 582.319, "HLVDEPQNLIK": 653.3617, "YLYEIAR": 464.2504}
TERM = '<cvParam cvRef="PSI-MS" accession="MS:{}" name="{}"/>'.format
SDRF_ROW = {
    "source name": "s1", "characteristics[organism]": "Bos taurus", "characteristics[organism part]": "blood serum",
    "characteristics[biological replicate]": "1", "assay name": "run 1",
    "technology type": "proteomic profiling by mass spectrometry",
    "comment[proteomics data acquisition method]": "Data-dependent acquisition", "comment[label]": "label free sample",
    "comment[instrument]": "NT=Q Exactive;AC=MS:1001911", "comment[cleavage agent details]": "NT=Trypsin;AC=MS:1001251",
    "comment[fraction identifier]": "1", "comment[technical replicate]": "1", "comment[data file]": "a.raw",
}  # fmt: skip
SDRF = "\t".join(SDRF_ROW) + "\n" + "\t".join(SDRF_ROW.values()) + "\n"


def mzidentml():
    sequences = list(PEPTIDES)
    return "\n".join([
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.2" id="x" version="1.2.0">',
        '<cvList><cv id="PSI-MS" fullName="PSI-MS" uri="http://purl.obolibrary.org/obo/ms.obo"/></cvList>',
        f'<AnalysisSoftwareList><AnalysisSoftware id="s"><SoftwareName>{TERM(1002251, "Comet")}</SoftwareName>',
        "</AnalysisSoftware></AnalysisSoftwareList><SequenceCollection>",
        '<DBSequence id="d" accession="P1" searchDatabase_ref="db"/>',
        *(f'<Peptide id="p{n}"><PeptideSequence>{s}</PeptideSequence></Peptide>' for n, s in enumerate(sequences)),
        *(f'<PeptideEvidence id="e{n}" peptide_ref="p{n}" dBSequence_ref="d"/>' for n in range(4)),
        "</SequenceCollection><AnalysisCollection>",
        '<SpectrumIdentification id="i" spectrumIdentificationProtocol_ref="pr" spectrumIdentificationList_ref="l">',
        '<InputSpectra spectraData_ref="sd"/><SearchDatabaseRef searchDatabase_ref="db"/></SpectrumIdentification>',
        '</AnalysisCollection><AnalysisProtocolCollection><SpectrumIdentificationProtocol id="pr" analysisSoftware_ref="s">',
        f"<SearchType>{TERM(1001083, 'ms-ms search')}</SearchType>",
        f"<AdditionalSearchParams>{TERM(1002495, 'no special processing')}</AdditionalSearchParams>",
        f"<Threshold>{TERM(1001494, 'no threshold')}</Threshold></SpectrumIdentificationProtocol>",
        '</AnalysisProtocolCollection><DataCollection><Inputs><SearchDatabase id="db" location="db.fasta">',
        f'<FileFormat>{TERM(1001348, "FASTA format")}</FileFormat><DatabaseName><userParam name="db"/></DatabaseName>',
        f'</SearchDatabase><SpectraData id="sd" location="D:/data/a.mgf"><FileFormat>{TERM(1001062, "Mascot MGF format")}',
        f"</FileFormat><SpectrumIDFormat>{TERM(1000774, 'multiple peak list nativeID format')}</SpectrumIDFormat>",
        '</SpectraData></Inputs><AnalysisData><SpectrumIdentificationList id="l">',
        *(
            f'<SpectrumIdentificationResult id="r{n}" spectrumID="index={n}" spectraData_ref="sd">'
            f'<SpectrumIdentificationItem id="m{n}" rank="1" chargeState="2" peptide_ref="p{n}" passThreshold="true" '
            f'experimentalMassToCharge="{mz}"><PeptideEvidenceRef peptideEvidence_ref="e{n}"/>'
            "</SpectrumIdentificationItem></SpectrumIdentificationResult>"
            for n, mz in enumerate(PEPTIDES.values())
        ),
        "</SpectrumIdentificationList></AnalysisData></DataCollection></MzIdentML>",
    ])  # fmt: skip


def summary(kind="PARTIAL", files=(("RAW", "C:\\data\\a.raw"), ("SEARCH", "msms.txt"))):
    people = {"name": "Ann Lee", "email": "ann@example.org", "affiliation": "A lab"}
    values = {f"{who}_{key}": value for who in ("submitter", "lab_head") for key, value in people.items()}
    values |= dict.fromkeys(
        ("project_title", "project_description", "sample_processing_protocol", "data_processing_protocol"),
        "x" * 60,
    )
    values |= {
        "keywords": "serum", "submission_type": kind, "experiment_type": "[PRIDE, PRIDE:0000429, Shotgun proteomics, ]",
        "species": "[NEWT, 9913, Bos taurus, ]", "tissue": "[BTO, BTO:0000133, blood serum, ]",
        "instrument": "[MS, MS:1001911, Q Exactive, ]", "modification": "[UNIMOD, UNIMOD:35, Oxidation, ]",
    }  # fmt: skip
    entries = [PxFile(n, type, path) for n, (type, path) in enumerate(files, 1)]
    return Px({key: [value] for key, value in values.items()}, entries, ["Version:2.11.4"])


def zipped(*names):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, "data")
    return buffer.getvalue()


def fill(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if content is None:
            (folder / name).unlink()
        else:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def replace(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def faults(submission):
    found = (each for report in submission.reports for each in report.findings if each.severity != "info")
    return sorted({each.code for each in found if each.layer == "submission" or each.severity == "error"})


def passes(submission):
    return [verdict.passes for verdict in submission.verdicts]


@pytest.fixture
def partial(tmp_path):
    return fill(tmp_path, {"a.raw": "a stand-in", "msms.txt": "Sequence\tScore\nYLYEIAR\t3\n"})


@pytest.fixture
def complete(tmp_path):
    peaks = "".join(
        f"BEGIN IONS\nTITLE=t{mz}\nPEPMASS={mz}\nCHARGE=2+\n100 1\nEND IONS\n" for mz in PEPTIDES.values()
    )
    files = {
        "a.raw": "a stand-in",
        "a.mgf": peaks,
        "r.mzid": mzidentml(),
        "db.fasta": f">P1\n{''.join(PEPTIDES)}\n",
    }
    return fill(tmp_path, files)


@pytest.fixture
def study(tmp_path):
    files = {
        "i_Investigation.txt": 'STUDY\nStudy File Name\t"s_a.txt"\nStudy Assay File Name\t"a_a.txt"\n',
        "s_a.txt": "Source Name\tSample Name\nx\tx\n",
        "a_a.txt": "Sample Name\tRaw Spectral Data File\tMetabolite Assignment File\nx\tFILES/a.raw\tm_a.tsv\n",
        "m_a.tsv": "database_identifier\nCHEBI:15377\n",
        "FILES/a.raw": "a stand-in",
    }
    return fill(tmp_path, files)


def test_sound_folders_pass_as_their_kind(complete):
    submission = qcml.check_submission(complete)
    assert (submission.kind, faults(submission), passes(submission)) == ("complete", [], [True, True])
    submission = qcml.check_submission(
        fill(complete, {"r.mzid": None, "a.pep.xml": "<msms_pipeline_analysis/>"})
    )
    assert (submission.kind, faults(submission), passes(submission)) == ("partial", [], [True, True])


@pytest.mark.parametrize(
    ("name", "old", "new", "code", "verdicts"),
    [
        ("r.mzid", "index=3", "index=9", "SPECTRUM_MISSING", [False, False]),
        ("a.mgf", "PEPMASS=464.2504", "PEPMASS=470", "PRECURSOR_MZ", [False, True]),
        ("a.mgf", "CHARGE=2+", "CHARGE=3+", "PRECURSOR_CHARGE", [True, True]),
        ("db.fasta", ">P1", ">P2", "PROTEIN_MISSING", [True, True]),
        ("db.fasta", "YLYEIAR", "YLYEAAR", "PEPTIDE_MISSING", [True, True]),
        (
            "a.mgf",
            "BEGIN",
            "BEGIN IONS\nPEPMASS=300\n1 1\nEND IONS\nBEGIN",
            "REFERENCES_SHIFTED",
            [False, False],
        ),
        (
            "r.mzid",
            TERM(1001062, "Mascot MGF format"),
            TERM(1000584, "mzML format"),
            "FORMAT_MISMATCH",
            [False, True],
        ),
        ("r.mzid", ' version="1.2.0"', '\n\n\n\nversion="1.2.0"', "PRIDE_REQUIREMENT", [False, True]),
        ("r.mzid", "<?xml", "\ufeff<?xml", "BYTE_ORDER_MARK", [True, True]),
    ],
)
def test_one_fault_between_mzidentml_and_its_files(complete, name, old, new, code, verdicts):
    fill(complete, {name: (complete / name).read_text().replace(old, new, 1)})
    submission = qcml.check_submission(complete)
    assert (faults(submission), passes(submission)) == ([f"SUBMISSION_{code}"], verdicts)


def test_a_location_may_be_escaped_and_its_file_gzipped(complete):
    replace(complete / "r.mzid", "D:/data/a.mgf", "run%2D1.mgf")
    fill(complete, {"RUN-1.mgf.gz": gzip.compress((complete / "a.mgf").read_bytes()), "a.mgf": None})
    assert passes(qcml.check_submission(complete)) == [True, True]


def test_crosslinks_need_the_sequences_of_their_proteins(complete):
    replace(complete / "r.mzid", TERM(1002495, "no special processing"), TERM(1002494, "crosslinking search"))
    assert "the Seq of each target protein" in str(qcml.check_submission(complete).verdicts[0])


def test_what_was_not_looked_up_gives_no_verdict(complete):
    fill(complete, {"r.mzid": mzidentml().replace("index=", "query=")})
    assert passes(qcml.check_submission(complete)) == [None, None]
    fill(complete, {"r.mzid": mzidentml(), "a.mgf": None, "a.mgf.zip": zipped("a.mgf")})
    submission = qcml.check_submission(complete)
    assert (faults(submission), passes(submission)) == ([], [None, None])
    assert passes(qcml.check_submission(fill(complete, {"r.mzid": None, "r.zip": zipped("r.mzid")}))) == [
        None,
        None,
    ]


def test_mascot_queries_are_found_by_their_titles(complete):
    text, end = mzidentml().replace("index=", "query="), "</SpectrumIdentificationItem></"
    for mz in PEPTIDES.values():
        title = TERM(1000796, "spectrum title").replace("/>", f' value="t{mz}"/>')
        text = text.replace(end, end.replace("><", f">{title}<"), 1)
    assert passes(qcml.check_submission(fill(complete, {"r.mzid": text}))) == [True, True]


@pytest.mark.parametrize(
    ("files", "codes", "pride"),
    [
        ({"b.d.zip": zipped("b.d/analysis.baf"), "c.wiff": "x", "c.wiff.scan": "x"}, [], True),
        ({"a.raw": None, "runs.zip": zipped("c.wiff", "c.wiff.scan")}, [], True),
        ({"msms.txt": None, "txt.zip": zipped("txt/evidence.txt")}, [], True),
        ({"a.raw": None}, [], False),
        ({"msms.txt": None}, [], False),
        ({"msms.txt": None, "hits.xlsx": "x"}, [], None),
        ({"b.raw": ""}, ["FILE_EMPTY"], False),
        ({"_b.raw": "x"}, ["SUBMISSION_FILE_NAME"], False),
        ({"sub/a.raw": "x"}, ["SUBMISSION_NAME_REPEATED"], False),
        ({"b.raw.gz": gzip.compress(b"x")}, ["SUBMISSION_PACKING"], False),
        ({"b.d.tar.gz": gzip.compress(b"x")}, ["SUBMISSION_PACKING"], False),
        ({"b.d/analysis.tdf": "x"}, ["SUBMISSION_PACKING"], False),
        ({"analysis.yep": "x"}, ["SUBMISSION_PACKING"], False),
        ({"c.wiff.zip": zipped("c.wiff")}, ["SUBMISSION_COMPANION_MISSING"], False),
        ({"c.wiff.scan": "x"}, ["SUBMISSION_COMPANION_MISSING"], False),
        ({"b.d.zip": zipped("b.d/analysis.baf")[:-30]}, ["SUBMISSION_FILE_BROKEN"], False),
        ({"sdrf.tsv": SDRF, "a.raw": None, "A.raw.zip": zipped("A.raw")}, [], True),
        ({"sdrf.tsv": SDRF, "b.raw": "x"}, ["SUBMISSION_FILE_UNLISTED"], True),
        ({"sdrf.tsv": SDRF.replace("a.raw", "a.wiff")}, ["SUBMISSION_LISTED_FILE_MISSING"], False),
    ],
)
def test_prides_rules_on_the_files_of_a_partial_submission(partial, files, codes, pride):
    submission = qcml.check_submission(fill(partial, files))
    assert (faults(submission), submission.verdicts[0].passes) == (codes, pride)


@pytest.mark.parametrize(
    ("model", "outcome"),
    [
        ("Q Exactive", []),
        ("Q Exactive Orbitrap", []),
        ("Q Exactive Plus", [("SUBMISSION_INSTRUMENT", "warning")]),
        ("Orbitrap Fusion Lumos", [("SUBMISSION_INSTRUMENT", "error")]),
        ("Home-made", [("SUBMISSION_NOT_CHECKED", "info")]),
    ],
)
def test_the_sdrfs_instrument_is_held_against_the_run(partial, model, outcome):
    run = f'<mzXML><msRun><msInstrument><msModel category="msModel" value="{model}"/></msInstrument></msRun></mzXML>'
    reports = qcml.check_submission(fill(partial, {"sdrf.tsv": SDRF, "a.mzXML": run})).reports
    findings = reports[-1].findings
    assert [(each.code, each.severity) for each in findings if "a.mzXML" in each.message] == outcome
    assert any(
        reason.startswith("the instrument of a.raw was not checked") for reason in reports[-1].not_checked
    )


def test_checksums_are_compared_in_the_pass_that_reads_a_file(complete, monkeypatch):
    listed = [
        Checksum(each.name, hashlib.sha1(each.read_bytes()).hexdigest())
        for each in sorted(complete.iterdir())
    ]
    write_checksums(listed, complete / "checksum.txt")
    assert read_checksums(complete / "checksum.txt") == listed
    monkeypatch.setattr(Item, "digest", lambda item, method: item.digests[method])
    assert passes(qcml.check_submission(complete)) == [True, True]
    submission = qcml.check_submission(
        fill(complete, {"a.raw": "changed", "notes.txt": "new", "db.fasta": None})
    )
    assert faults(submission) == [
        "SUBMISSION_CHECKSUM",
        "SUBMISSION_CHECKSUM_UNLISTED",
        "SUBMISSION_LISTED_FILE_MISSING",
    ]


def test_the_output_of_sha1sum_is_compared_but_refused_by_pride(partial):
    lines = [f"{hashlib.sha1(each.read_bytes()).hexdigest()}  {each.name}\r\n" for each in partial.iterdir()]
    submission = qcml.check_submission(fill(partial, {"checksum.txt": "".join(lines)}))
    assert submission.valid and "not in PRIDE's form" in str(submission.verdicts[0])
    assert [each.line for each in check(f"{lines[0]}b.raw\t123\n".encode()).errors] == [2]


def test_a_file_may_have_one_checksum_of_each_method():
    lines = f"a.raw\t{'a' * 40}\na.raw\t{'b' * 32}\na.raw\t{'c' * 40}\n"
    found = [(each.code, each.line) for each in check(lines.encode()).findings]
    assert found == [("CHECKSUMS_FORM", 2), ("CHECKSUMS_LINE", 3)]


def test_an_associated_file_of_the_sdrf_must_be_there(partial):
    table = SDRF.replace("]\n", "]\tcomment[associated data file]\n").replace("raw\n", "raw\ttune.txt\n")
    assert faults(qcml.check_submission(fill(partial, {"sdrf.tsv": table}))) == [
        "SUBMISSION_LISTED_FILE_MISSING"
    ]
    assert faults(qcml.check_submission(fill(partial, {"tune.txt": "settings"}))) == []


@pytest.mark.parametrize(
    ("name", "old", "new", "code"),
    [
        ("results.mzTab", "ms_run[1]:scan=2101", "null", "SUBMISSION_REFERENCE_MISSING"),
        ("results.mzTab", "run1.mgf", "run9.mgf", "SUBMISSION_PEAK_FILE_MISSING"),
        ("results.mzTab", "run1.mgf", "run9.mgf", "SUBMISSION_RUN_UNUSED"),
        ("results.mzTab", "\nPSH", "\nCOM by hand\nPSH", "SUBMISSION_JMZTAB"),
        ("run1.mgf", "BEGIN IONS\n", "BEGIN IONS\nMSLEVEL=1\n", "SUBMISSION_NOT_MS2"),
        (
            "qc.mzQC",
            "",
            (EXAMPLES / "good/two_runs.mzQC").read_text(encoding="utf-8"),
            "SUBMISSION_INPUT_MISSING",
        ),
        ("notes.txt", "", "a remark", "SUBMISSION_FILE_UNUSED"),
    ],
    ids=range(7),
)
def test_one_fault_in_the_example_submission(tmp_path, name, old, new, code):
    folder = shutil.copytree(EXAMPLES / "submission", tmp_path / "s")
    (folder / name).touch()
    fill(folder, {name: (folder / name).read_text(encoding="utf-8").replace(old, new, 1)})
    assert code in {each.code for report in qcml.check_submission(folder).reports for each in report.findings}


def test_submission_px_says_the_kind_and_each_files_type(complete):
    files = [("RAW", "C:\\data\\a.raw"), ("SEARCH", "/home/r.mzid"), ("FASTA", "db.fasta")]
    write_px(summary(files=files), fill(complete, {"a.mgf": None}) / "submission.px")
    assert read_px(complete / "submission.px") == summary(files=files)
    submission = qcml.check_submission(complete)
    assert (submission.kind, faults(submission), passes(submission)) == ("partial", [], [True, True])
    submission = qcml.check_submission(fill(complete, {"a.raw": None, "A.raw": "x"}))
    assert faults(submission) == ["SUBMISSION_FILE_UNLISTED", "SUBMISSION_LISTED_FILE_MISSING"]


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("MTD\tkeywords", "continued\nMTD\tkeywords", "PX_LINE"),
        ("A lab", "A\tlab", "PX_LINE"),
        ("A lab", "A lab\0", "PX_LINE"),
        ("Bos taurus, ]", "Bos taurus, ],[NEWT, 9606]", "PX_VALUE"),
        ("MTD\tkeywords", "COM\tkeywords", "PX_MISSING"),
        ("COM\tVersion:", "MTD\tkeyword\t", "PX_KEY_UNKNOWN"),
        ("Ann Lee", "Ann", "PX_VALUE"),
        ("ann@example.org", "ann", "PX_VALUE"),
        ("x" * 60, "x" * 30, "PX_VALUE"),
        ("[BTO,", "[UBERON,", "PX_VALUE"),
        ("[NEWT, 9913, Bos taurus, ]", "cow", "PX_VALUE"),
        (
            "MTD\tmodification",
            "MTD\tmodification\t[PRIDE, PRIDE:0000398, None, ]\nMTD\tmodification",
            "PX_VALUE",
        ),
        ("PARTIAL", "COMPLETE", "PX_MISSING"),
        ("FME\t2", "FME\t1", "PX_FILE"),
        ("msms.txt\t", "msms.txt\t7", "PX_FILE"),
        ("msms.txt\t", "msms.txt\t\nFME\t3\tRESULT\tr.mzid", "PX_FILE"),
    ],
)
def test_one_fault_in_submission_px(old, new, code):
    write_px(summary(), buffer := io.BytesIO())
    report = check(buffer.getvalue().replace(old.encode(), new.encode(), 1))
    assert [each.code for each in report.findings if each.severity != "info"] == [code]


def test_the_writers_refuse_what_would_break_a_line(tmp_path):
    with pytest.raises(qcml.WriteError):
        write_px(Px({"keywords": ["a\nFME\t9"]}), tmp_path / "submission.px")
    with pytest.raises(qcml.WriteError):
        write_checksums([Checksum("a\tb", "0" * 40)], tmp_path / "checksum.txt")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\nPSH", "\nCOM by hand\nPSH"),
        ("\nMTD\ttitle", "\nMTD\tcustom[1]\t[MS, MS:1000031, , ]\nMTD\ttitle"),
        ("-location\tfile:", "-location\ts3:"),
    ],
)
def test_what_jmztab_refuses_pride_refuses(tmp_path, old, new):
    folder = fill(shutil.copytree(EXAMPLES / "submission", tmp_path / "s"), {"run1.raw": "a stand-in"})
    assert passes(qcml.check_submission(folder)) == [True, True]
    replace(folder / "results.mzTab", old, new)
    submission = qcml.check_submission(folder)
    assert passes(submission) == [False, True] and "jmzTab" in str(submission.verdicts[0])
    text = (folder / "results.mzTab").read_text()
    (finding,) = submission.reports[1].warnings
    assert finding.line == text.count("\n", 0, text.index(new) + 1) + 1


@pytest.mark.parametrize(
    ("files", "code"),
    [
        ({"FILES/a.raw": None}, "SUBMISSION_LISTED_FILE_MISSING"),
        ({"m_a.tsv": None}, "SUBMISSION_LISTED_FILE_MISSING"),
        ({"FILES/a.raw": ""}, "FILE_EMPTY"),
        ({"m_b.tsv": "x"}, "SUBMISSION_STUDY_LAYOUT"),
        ({"notes.docx": "x"}, "SUBMISSION_STUDY_LAYOUT"),
        (
            {"m_a.tsv": None, "a_a.txt": "Raw Spectral Data File\na.raw\nFILES/a.raw\n"},
            "SUBMISSION_STUDY_LAYOUT",
        ),
        ({"m_a.tsv": None, "a_a.txt": "Sample Name,Raw Spectral Data File\n"}, "SUBMISSION_STUDY_LAYOUT"),
        ({"FILES/a b.txt": "x"}, "SUBMISSION_FILE_NAME"),
        ({"FILES/a.imzML": "x"}, "SUBMISSION_COMPANION_MISSING"),
    ],
)
def test_one_fault_in_a_metabolights_study(study, files, code):
    sound = qcml.check_submission(study)
    assert faults(sound) == [] and str(*sound.verdicts).startswith("MetaboLights: not judged (the files that")
    submission = qcml.check_submission(fill(study, files))
    assert code in faults(submission) and passes(submission) == [False] and not submission.valid


def test_one_repositorys_verdict_is_the_exit_status(partial):
    fill(partial, {"blank (2).raw": "x"})
    assert run_qcml("validate", partial, "--profile", "submission").status == 0
    outcomes = [run_qcml("validate", partial, "--repository", name) for name in ("pride", "MassIVE", "iProX")]
    assert [each.status for each in outcomes] == [1, 0, 2]
    assert "Taken for a partial submission" in outcomes[0].out and "MassIVE:" not in outcomes[0].out


def test_a_file_that_was_not_read_is_never_called_valid(partial):
    def output(format):
        return run_qcml("validate", partial, "--profile", "submission", "--format", format).out

    assert "a.raw: not checked: the content of a raw file" in output("text")
    assert "0 valid, 0 invalid, 2 not checked" in output("text") and ">valid<" not in output("html")
    raw = json.loads(output("json"))["files"][0]
    assert (raw["valid"], raw["checked"], len(raw["not_checked"])) == (True, False, 1)


def test_a_folder_search_finds_every_format_that_is_validated(complete):
    write_px(summary(), fill(complete, {"sdrf.tsv": SDRF}) / "submission.px")
    outcome = run_qcml("validate", complete, "--format", "json")
    assert [each["format"] for each in json.loads(outcome.out)["files"]] == [
        "mzIdentML",
        "SDRF",
        "submission.px",
    ]
    assert f"--profile submission: {complete / 'a.mgf'}\n" in outcome.err
    assert qcml.find_files([complete]) == []


def test_the_px_files_of_the_corpus_get_their_verdicts():
    lines = shared("cases/submission/corpus/MANIFEST.tsv").read_text(encoding="utf-8").splitlines()
    rows = [row for row in csv.DictReader(lines, delimiter="\t") if row["file"].startswith("px/")]
    reports = [qcml.validate(shared(f"cases/submission/corpus/{row['file']}")) for row in rows]
    assert rows and [each.valid for each in reports] == [row["expect"] == "valid" for row in rows]


# Whether there is no error, and the verdicts that the cases' table states.
CASES = {
    "mzid_sound": (True, True, True), "mzid_empty": (False, False), "mzid_cut": (False, False),
    "mzid_location_unknown": (False, False), "mzid_index_from_one": (False, False), "mzid_names_raw": (False, False),
    "partial_sound": (True, True, True), "partial_with_px": (True, True), "px_names_absent_file": (False, False),
    "checksum_differs": (False, False), "checksum_omits_file": (True, False), "sdrf_names_absent_file": (False, False),
    "no_raw_file": (True, False, True), "raw_file_empty": (False, False), "name_with_brackets": (True, False),
    "wiff_without_scan": (True, False), "raw_folder_unpacked": (True, False), "isatab_names_absent_file": (False, False),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_the_folders_of_the_cases_get_their_verdicts(name):
    submission = qcml.check_submission(shared(f"cases/submission/cases/{name}"))
    assert (submission.valid, *passes(submission))[: len(CASES[name])] == CASES[name]


@pytest.mark.parametrize("name", ["column_name", "comment_without_tab", "nameless_parameter"])
def test_the_cases_that_jmztab_refuses(name):
    assert (
        "jmzTab refuses"
        in qcml.check_submission(shared(f"cases/validation/pride_{name}")).verdicts[0].reasons[0]
    )
