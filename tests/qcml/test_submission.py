"""A submission made of BSA1, its identifications and its FASTA file, with one fault planted at a time."""

import copy
import gzip
import hashlib
import json
import re
import shutil

import pytest

import qcml
from qcml._operations.submission import reading
from support import EXAMPLES, planted, run_qcml, shared

FIRST = "spectrum=2539"


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    folder, corpus = tmp_path_factory.mktemp("submission"), shared("corpus/spectra")
    (folder / "BSA1.mzML").write_bytes(gzip.decompress((corpus / "BSA1.mzML.gz").read_bytes()))
    shutil.copy(corpus / "ids/bsa_target_decoy.fasta.gz", folder)
    checksum = hashlib.sha1((folder / "BSA1.mzML").read_bytes()).hexdigest()
    results = qcml.read(corpus / "ids/BSA1.comet.fdr01.mzTab.gz")
    results.metadata.update(
        {
            "ms_run[1]-location": "file:///D:/search/BSA1.mzML",
            "ms_run[1]-format": "MS:1000584",
            "ms_run[1]-id_format": "MS:1001530",
            "ms_run[1]-hash": checksum,
            "ms_run[1]-hash_method": "MS:1000569",
        }
    )
    # One row per PSM, with its first protein, and the reference that OpenMS left in a column of its own.
    results["PSM"] = [
        {**row, "spectra_ref": f"ms_run[1]:{row['opt_global_spectrum_reference']}"}
        | {name: str(row[name]).partition(",")[0] for name in ("accession", "pre", "post", "start", "end")}
        for row in results["PSM"]
    ]
    if "PRT" in results:
        del results["PRT"]
    qcml.write(results, folder / "results.mzTab")
    run = qcml.Run(
        label="BSA1",
        input_files=[qcml.InputFile.of("file:///qc/BSA1.mzML")],
        software=[qcml.Software.named("ours", "1")],
    )
    run.input_files[0].properties.append(qcml.Parameter.of("SHA-1", checksum))
    run.add("MS:4000059", 564)
    qcml.write(qcml.Document(runs=[run]), folder / "qc.mzQC")
    return folder


@pytest.fixture(scope="module")
def read_once():
    """Most tests leave BSA1.mzML as it is, and reading it takes nearly all of their time."""
    read, kept = reading._read, {}

    def remembering(task, **options):
        if task.path.name != "BSA1.mzML":
            return read(task, **options)
        key = hashlib.sha1(task.path.read_bytes()).digest(), task[1:]
        kept[key] = kept.get(key) or read(task, **options)
        facts = copy.deepcopy(kept[key])
        facts.report.path = str(task.path)
        return facts

    return remembering


@pytest.fixture
def folder(pristine, tmp_path, read_once, monkeypatch):
    monkeypatch.setattr(reading, "_read", read_once)
    return shutil.copytree(pristine, tmp_path / "submission")


def edit(path, pattern, new, count=1):
    text, found = re.subn(pattern, new, path.read_text(encoding="latin-1"), count=count)
    assert found, pattern
    path.write_text(text, encoding="latin-1")


def across(submission):
    return [
        (each.code, each.severity)
        for report in submission.reports
        for each in report.findings
        if each.layer == "submission"
    ]


def test_a_correct_submission_passes_on_several_processes(pristine):
    outcome = run_qcml("validate", pristine, "--profile", "submission", "--jobs", 2)
    assert outcome.status == 0
    assert "SUBMISSION_" not in outcome.out
    assert outcome.out.endswith("no errors.\n  PRIDE: meets its checks\n  MassIVE: meets its checks\n")


@pytest.mark.parametrize(
    ("name", "pattern", "new", "code", "severity"),
    [
        ("results.mzTab", f":{FIRST}", ":spectrum=99999", "SUBMISSION_SPECTRUM_MISSING", "error"),
        ("results.mzTab", f":{FIRST}", ":index=0", "SUBMISSION_NOT_MS2", "error"),
        ("results.mzTab", f":{FIRST}", ":spectrum=2547", "SUBMISSION_PRECURSOR_MZ", "error"),
        ("results.mzTab", rf"ms_run\[1\]:{FIRST}", "null", "SUBMISSION_REFERENCE_MISSING", "error"),
        ("results.mzTab", r"\t2\t488\.72", "\t3\t488.72", "SUBMISSION_PRECURSOR_CHARGE", "warning"),
        ("results.mzTab", r"P62739\|ACTA_BOVIN", "Q00000", "SUBMISSION_PROTEIN_MISSING", "error"),
        ("results.mzTab", r"P62739\|ACTA_BOVIN", "P02769", "SUBMISSION_PEPTIDE_MISSING", "error"),
        ("results.mzTab", r"(-hash\t)\w{8}", r"\g<1>00000000", "SUBMISSION_CHECKSUM", "error"),
        ("results.mzTab", "BSA1.mzML", "BSA1.raw", "SUBMISSION_PEAK_FILE_MISSING", "error"),
        ("results.mzTab", "BSA1.mzML", "BSA9.mzML", "SUBMISSION_PEAK_FILE_MISSING", "error"),
        (
            "results.mzTab",
            "MS:1000584, mzML format",
            "MS:1001062, Mascot MGF format",
            "SUBMISSION_FORMAT_MISMATCH",
            "error",
        ),
        ("results.mzTab", "MTD\ttitle", "COM\ttitle", "SUBMISSION_PRIDE_REQUIREMENT", "warning"),
        ("qc.mzQC", r'("value": ")[0-9a-f]{8}', r"\g<1>00000000", "SUBMISSION_CHECKSUM", "error"),
        (
            "qc.mzQC",
            r"(?s)BSA1\.mzML(.*?)BSA1\.mzML",
            r"BSA2.mzML\1BSA2.mzML",
            "SUBMISSION_INPUT_MISSING",
            "error",
        ),
    ],
)
def test_a_single_fault_is_named_at_its_line(folder, name, pattern, new, code, severity):
    before = (folder / name).read_text().splitlines()
    edit(folder / name, pattern, new)
    changed = [
        n
        for n, pair in enumerate(zip(before, (folder / name).read_text().splitlines(), strict=True), 1)
        if len(set(pair)) > 1
    ]
    submission = qcml.check_submission(folder)
    assert across(submission) == [(code, severity)]
    (line,) = [each.line for report in submission.reports for each in report.findings if each.code == code]
    assert line in changed or code == "SUBMISSION_PRIDE_REQUIREMENT"


def test_isotope_errors_case_and_gzip_are_allowed(folder):
    edit(folder / "results.mzTab", r"\t488\.729", "\t488.228")
    (folder / "bsa1.MZML.gz").write_bytes(gzip.compress((folder / "BSA1.mzML").read_bytes(), 1))
    (folder / "BSA1.mzML").unlink()
    assert across(qcml.check_submission(folder)) == []


def spectrum_indices(folder):
    text = (folder / "BSA1.mzML").read_text(encoding="latin-1")
    return {
        number: int(index)
        for number, index in re.findall(r'<spectrum id="spectrum=(\d+)" index="(\d+)"', text)
    }


@pytest.mark.parametrize(
    ("spell", "words"),
    [
        (lambda number, index: f"spectrum={int(number) + 1}", "off by one"),
        (lambda number, index: f"index={index + 1}", "off by one"),
        (lambda number, index: f"index={number}", "scan numbers as if they were an index"),
        (lambda number, index: f"scan={index}", "as if it were its scan number"),
    ],
)
def test_a_systematic_slip_is_one_finding_and_the_first_step(folder, spell, words):
    indices = spectrum_indices(folder)
    edit(
        folder / "results.mzTab",
        r"\]:spectrum=(\d+)",
        lambda match: "]:" + spell(match[1], indices[match[1]]),
        0,
    )
    submission = qcml.check_submission(folder)
    assert across(submission) == [("SUBMISSION_REFERENCES_SHIFTED", "error")]
    assert words in submission.first_steps[0]
    assert [verdict.passes for verdict in submission.verdicts] == [False, False]


def test_references_into_another_runs_file_are_diagnosed(folder):
    shutil.copy(shared("corpus/spectra/BSA2.mzML.gz"), folder)
    edit(folder / "results.mzTab", "BSA1.mzML", "BSA2.mzML")
    assert "belong to BSA1.mzML" in qcml.check_submission(folder).first_steps[0]


def test_massive_allows_a_tenth_of_bad_rows_and_pride_does_not(folder):
    edit(folder / "results.mzTab", r"\]:spectrum=", "]:spectrum=9", 3)
    assert [verdict.passes for verdict in qcml.check_submission(folder).verdicts] == [False, True]
    edit(folder / "results.mzTab", r"\]:spectrum=2", "]:spectrum=92")
    assert "4 of the 32 PSMs" in str(qcml.check_submission(folder).verdicts[1])


def test_a_cut_peak_file_is_the_first_thing_to_repair(folder):
    data = (folder / "BSA1.mzML").read_bytes()
    (folder / "BSA1.mzML").write_bytes(data[: len(data) // 2])
    submission = qcml.check_submission(folder)
    assert {code for code, _ in across(submission)} == {"SUBMISSION_FILE_BROKEN", "SUBMISSION_CHECKSUM"}
    assert submission.first_steps[0].startswith(str(folder / "BSA1.mzML"))


def test_files_that_nothing_refers_to_are_listed(folder):
    (folder / "notes.txt").write_text("notes")
    for name in ("BSA1.d", "blank.d"):
        (folder / name).mkdir()
        (folder / name / "analysis.tdf").write_text("data")
    files = json.loads(run_qcml("validate", folder, "--profile", "submission", "--format", "json").out)[
        "files"
    ]
    unused = {
        each["value"]: each["code"]
        for file in files
        for each in file["findings"]
        if each["code"].endswith("_UNUSED")
    }
    assert unused == {"notes.txt": "SUBMISSION_FILE_UNUSED", "blank.d": "SUBMISSION_RUN_UNUSED"}


def test_two_files_of_one_name_are_told_apart_by_folder(tmp_path):
    (tmp_path / "results.mzTab").write_bytes(planted("good/peptides.mzTab"))
    for name in ("a", "b"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "run1.mzML").write_text("BEGIN IONS\nPEPMASS=500\n100 1\nEND IONS\n")
    assert ("SUBMISSION_NAME_AMBIGUOUS", "error") in across(qcml.check_submission(tmp_path))
    (tmp_path / "a").rename(tmp_path / "data")
    assert ("SUBMISSION_NAME_AMBIGUOUS", "error") not in across(qcml.check_submission(tmp_path))


def test_the_example_submission_lacks_only_its_raw_file():
    submission = qcml.check_submission(EXAMPLES / "submission")
    assert across(submission) == []
    assert [verdict.passes for verdict in submission.verdicts] == [False, True]
    assert submission.verdicts[0].reasons == ["there is no RAW file"]


def test_a_damaged_array_makes_both_repositories_refuse(folder):
    edit(folder / "BSA1.mzML", "<binary>.{8}", "<binary>")
    verdicts = qcml.check_submission(folder).verdicts
    assert [(each.passes, "BSA1.mzML" in each.reasons[0]) for each in verdicts] == [(False, True)] * 2
