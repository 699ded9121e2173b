"""No command writes over its inputs, gives a stale result, or passes over a file in silence."""

import json
import os
import shutil
from pathlib import Path

import pytest

import qcml
import qcml_sdk
from support import EXAMPLES, link, peer, run_qcml

MGF = (EXAMPLES / "submission/run1.mgf").read_text(encoding="utf-8")


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    Path("in/a.tsv").write_text("run\tPeptides\na\t1\n")
    Path("in/run1.mgf").write_text(MGF)
    shutil.copy(EXAMPLES / "good/two_runs.mzQC", "in/two.mzQC")
    shutil.copy(EXAMPLES / "tall_peaks.py", "plugin.py")
    Path("log.csv").write_text("time,Temperature\n2026-01-05 09:00,21\n")
    Path("own.obo").write_text("format-version: 1.2\nontology: own\n\n[Term]\nid: OWN:1\nname: own\n")
    run_qcml("convert", "in/a.tsv", "qc.db")
    run_qcml("events", "add", "qc.db", "--instrument", "A", "--attachment", "log.csv")
    return tmp_path


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "db query qc.db -o qc.db",
        "db list sqlite:///qc.db -o in/../qc.db",
        "events export qc.db -o qc.db",
        "events attachment qc.db 1 -o qc.db",
        "report qc.db -o qc.db",
        "report in -o in/two.mzQC",
        "convert qc.db#1 qc.db --to tsv",
        "convert in/a.tsv in --split --to tsv",
        "convert in/two.mzQC qc.db --to mzQC",
        "validate in -o in/two.mzQC",
        "validate in --profile submission -o in/run1.mgf",
        "validate in/two.mzQC --cv own.obo -o own.obo",
        "cv export OWN --cv own.obo -o own.obo",
        "fix in/two.mzQC -o in/two.mzQC",
        "generate instrument in/run1.mgf --sensors log.csv -o log.csv",
        "generate tall-peaks in/run1.mgf --plugin plugin.py -o plugin.py --to tsv",
    ],
)
def test_an_input_is_never_the_output(here, command):
    before = snapshot(here)
    outcome = run_qcml(*command.split())
    assert (outcome.status, snapshot(here)) == (2, before)
    assert "is both an input" in outcome.err or "is a database" in outcome.err


@pytest.mark.parametrize("make", [link, Path.hardlink_to])
def test_an_input_is_known_under_another_name(here, make):
    make(Path("other.tsv"), here / "in/a.tsv")
    with pytest.raises(qcml.UsageError, match="both an input"):
        peer("qcml_converters").convert("in/a.tsv", "other.tsv")


def test_a_table_folder_spares_the_inputs(here):
    @qcml_sdk.generator(emits=["number of MS2 spectra"], scope="set")
    def tabled(sources):
        yield "number of MS2 spectra", 1
        yield qcml_sdk.Table("a", peer("polars").DataFrame({"x": [1]}))

    before = snapshot(here)
    with pytest.raises(qcml.UsageError, match="both an input"):
        qcml_sdk.generate(tabled, "in/a.tsv", "out.mzQC", tables="in")
    assert snapshot(here) == before


def test_a_program_may_write_back_what_it_read_and_a_report_may_be_renewed(here):
    qcml.write(qcml.read("in/two.mzQC"), "in/two.mzQC")
    assert [run_qcml("validate", "in", "-o", "in/report.json").status for _ in range(2)] == [0, 0]


def first_mz(*flags):
    assert run_qcml("generate", "id-free", "in/run1.mgf", "-o", "out.mzQC", *flags).status == 0
    return qcml.read("out.mzQC").runs[0]["MS:4000069"].value


def test_a_changed_file_of_the_same_size_and_time_is_computed_again(here, monkeypatch):
    path = Path("in/run1.mgf")
    monkeypatch.setattr(
        "qcml_sdk._running.runner.fingerprint", lambda path: [str(path)]
    )  # as on a share without change times
    for mz in (400.5, 500.5):
        path.write_text(f"BEGIN IONS\nPEPMASS={mz}\n100 1\nEND IONS\n")
        os.utime(path, (1e9, 1e9))
        assert first_mz() == [mz, mz]


def test_no_resume_forgets_the_earlier_attempt(here):
    command = ("generate", "id-free", "in/run1.mgf", "-o", "out.mzQC")
    run_qcml(*command)
    assert "earlier attempt" in run_qcml(*command).err
    run_qcml(*command, "--no-resume")
    assert "earlier attempt" not in run_qcml(*command).err


SEARCHES = [
    "validate top",
    "convert top out.mzQC",
    "report top",
    "generate id-free top",
    "collect top --db new.db --settle 0",
]


@pytest.mark.parametrize("command", SEARCHES)
def test_a_search_follows_links_without_looping_and_names_the_rest(here, command):
    Path("top").mkdir()
    link(Path("top/QE1"), "../in")
    link(Path("in/back"), "../top")
    link(Path("top/above"), "..")
    for name in ("notes.docx", ".hidden.mgf"):
        Path("top", name).write_text("x")
    outcome = run_qcml(*command.split())
    assert outcome.status == 0, outcome.err
    assert all(name in outcome.err for name in ("back", "above", "notes.docx", ".hidden.mgf"))


@pytest.mark.parametrize(
    ("command", "result"),
    [
        ("validate in", "valid mzQC"),
        ("generate id-free in", "MS2 spectra"),
        ("collect in --db new.db --settle 0", "1 stored"),
    ],
)
def test_a_search_goes_on_past_what_it_cannot_read(here, monkeypatch, command, result):
    link(Path("in/dead.mgf"), "nowhere")
    Path("in/lost+found").mkdir()
    listing = os.scandir

    def refusing(path):  # the tests may run as root, whom no mode stops
        if Path(path).name == "lost+found":
            raise PermissionError(13, "Permission denied", os.fspath(path))
        return listing(path)

    monkeypatch.setattr(os, "scandir", refusing)
    outcome = run_qcml(*command.split())
    assert result in outcome.out
    assert "dead.mgf" in outcome.err and "lost+found" in outcome.err


def test_a_submission_with_a_dead_link_meets_no_check(tmp_path):
    shutil.copytree(EXAMPLES / "submission", tmp_path / "upload")
    link(tmp_path / "upload/run2.raw", "nowhere")
    submission = qcml.check_submission(tmp_path / "upload")
    assert not submission.valid and not any(each.passes for each in submission.verdicts)


def test_wildcards_are_expanded_where_the_shell_does_not(here):
    files = json.loads(run_qcml("validate", "in/*.mzQC", "--format", "json").out)["files"]
    assert [Path(each["path"]).name for each in files] == ["two.mzQC"]
    assert run_qcml("info", "in/*.mgf").out.startswith("MGF")
    assert "matches 3 files" in run_qcml("info", "in/*").err
    assert "no file matches" in run_qcml("validate", "in/*.qcML").err
    assert run_qcml("db", "list", "qc.db", "--label", "*").out.count("\n") == 2


def test_a_failure_of_the_check_calls_no_file_invalid(here, monkeypatch):
    shutil.copy("in/two.mzQC", "in/other.mzQC")
    monkeypatch.setattr("qcml._mzqc.validator.validate", lambda job: 1 / 0)
    outcome = run_qcml("validate", "in")
    assert (outcome.status, outcome.out.splitlines()[-1]) == (1, "2 files: 0 valid, 0 invalid, 2 not checked")


def test_sarif_says_what_its_columns_count():
    (run,) = json.loads(run_qcml("validate", EXAMPLES / "faulty", "--format", "sarif").out)["runs"]
    assert run["columnKind"] == "unicodeCodePoints"
