"""Plugins that read and write files of their own, and spread their own work."""

import gzip
import shutil
from pathlib import Path
from typing import Annotated

import pytest

import qcml
from qcml_sdk import (
    Collector,
    ContractError,
    File,
    FileType,
    Plot,
    RunValues,
    Table,
    Term,
    Workers,
    generate,
    generator,
)
from support import EXAMPLES, run_qcml

PLUGIN = EXAMPLES / "pump_logs.py"
PEAK = "MYLAB:0000002"
LINES = Term("MYLAB:0000009", "number of lines", "The lines of a file.", type=int)


@pytest.fixture
def logs(tmp_path):
    folder = tmp_path / "logs"
    folder.mkdir()
    (folder / "run1.pumplog").write_text("0 280\n1 300\n")
    (folder / "run2.PUMPLOG.gz").write_bytes(gzip.compress("0 340\r\n1 290\r\n".encode("utf-16")))
    return folder


def peaks(document):
    return {run.label: run[PEAK].value for run in document.runs}


def test_each_claimed_file_is_a_run(logs):
    result = generate("pump", logs, plugins=[PLUGIN])
    assert (peaks(result.document), result.failures) == ({"run1": 300, "run2": 340}, [])
    assert qcml.validate(result.document, profile="strict").valid


def test_a_claimed_file_joins_the_spectra_of_its_name(logs):
    shutil.copy(EXAMPLES / "submission/run1.mgf", logs)
    runs = generate("id-free,pump", logs, plugins=[PLUGIN]).document
    assert [file.name for file in runs["run1"].input_files] == ["run1.mgf", "run1.pumplog"]
    assert "number of MS2 spectra" in runs["run1"]
    assert peaks(runs) == {"run1": 300, "run2": 340}


def test_without_its_file_the_generator_says_what_it_needs():
    outcome = run_qcml("generate", "pump", EXAMPLES / "submission/run1.mgf", "--plugin", PLUGIN)
    assert (outcome.status, "needs a pump log (.pumplog)" in outcome.err) == (2, True)


def test_collect_stores_each_claimed_file_once_and_follows_changes(logs, tmp_path):
    config = tmp_path / "collect.toml"
    config.write_text(f"generators = ['id-free', 'pump']\nplugins = ['{PLUGIN}']\n")

    def collect():
        collector = Collector(logs, tmp_path / "qc.sqlite", config, settle=0)
        return [each.status for each in collector.collect()], peaks(qcml.read(tmp_path / "qc.sqlite"))

    assert collect() == (["stored", "stored"], {"run1": 300, "run2": 340})
    assert collect()[0] == ["known", "known"]
    shutil.copy(EXAMPLES / "submission/run1.mgf", logs)
    assert collect() == (["known", "stored"], {"run1": 300, "run2": 340})
    (logs / "run1.pumplog").write_text("0 280\n1 300\n2 355\n")
    assert collect() == (["known", "stored"], {"run1": 355, "run2": 340})
    assert len(qcml.read(tmp_path / "qc.sqlite").runs) == 2


@generator(emits=[LINES], scope="set")
def count_lines(sources: Annotated[list[str], FileType("notes", ".notes")], workers: Workers):
    """Count lines."""
    counts = list(workers.map(lambda path: len(Path(path).read_text().splitlines()), sources))
    for path, count in zip(sources, counts, strict=True):
        yield RunValues(Path(path), {LINES: count})
    yield LINES, sum(counts)
    yield File("total.txt", f"{sum(counts)} é")


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_set_claims_files_spreads_its_work_and_writes_a_file(tmp_path, jobs):
    for name, lines in {"a": 1, "b": 3}.items():
        (tmp_path / f"{name}.notes").write_text("x\n" * lines)
    seen = []
    result = generate(
        count_lines, tmp_path, tables=tmp_path / "out", jobs=jobs, progress=lambda *step: seen.append(step)
    )
    assert {each.label: each[LINES.accession].value for each in result.document.entries} == {
        "a": 1,
        "b": 3,
        "count-lines": 4,
    }
    assert (tmp_path / "out/total.txt").read_text(encoding="utf-8") == "4 é"
    assert seen == [(1, 2), (2, 2)]


def copying(content, name="copy.txt"):
    @generator(emits=[LINES])
    def copy(log: Annotated[Path, FileType("pump log", ".pumplog")]):
        """Write a file."""
        yield from [(LINES, 1), File(name, content)]

    return copy


def test_files_of_runs_carry_their_labels_and_are_named_when_not_written(logs, tmp_path):
    generate(copying(b"x"), logs, tables=tmp_path / "out")
    assert sorted(each.name for each in (tmp_path / "out").iterdir()) == ["run1.copy.txt", "run2.copy.txt"]
    assert any("--tables FOLDER: run1.copy.txt" in each for each in generate(copying(b"x"), logs).remarks)


def test_nothing_is_written_if_a_file_fails(logs, tmp_path):
    with pytest.raises(ZeroDivisionError):
        generate(copying(lambda stream: 1 / 0), logs, tmp_path / "qc.mzQC", tables=tmp_path / "out")
    assert [each.name for each in tmp_path.iterdir()] == ["logs"]


def test_a_file_cannot_leave_its_folder(logs):
    assert "cannot name a file" in generate(copying(b"x", "../x"), logs).failures[0].cause


def test_a_bare_path_is_told_how_to_claim_a_type():
    with pytest.raises(ContractError, match="FileType"):

        @generator(emits=[LINES])
        def bare(path: Path):
            pass


def test_a_plot_comes_back_from_a_file_and_reaches_the_report(logs, tmp_path):
    generate("pump", logs / "run1.pumplog", tmp_path / "a.mzQC", plugins=[PLUGIN])
    qcml.report(tmp_path / "a.mzQC", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8").replace(" ", "")
    assert (
        '"kind":"line","columns":["time(minute)","pressure(bar)"],"cells":[[0.0,1.0],[280.0,300.0]]' in page
    )


def test_a_plot_without_numbers_fails_alone(logs):
    @generator(emits=[LINES])
    def drawing(log: Annotated[Path, FileType("pump log", ".pumplog")]):
        """Draw."""
        yield from [(LINES, 1), Plot("words", {"x": [1], "y": ["a"]}), Table("cells", {"x": [1, None]})]

    result = generate(drawing, logs / "run1.pumplog")
    assert "one or more of numbers" in result.failures[0].cause
    assert (result.document["run1"][LINES.accession].value, result.tables["cells"]["x"].to_list()) == (
        1,
        [1, None],
    )


def test_a_file_with_one_name_in_every_run_is_named_by_its_folder():
    kind = FileType("log", "pump.log", ".pumplog")
    assert [kind.stem(each) for each in ("a/run1/Pump.log", "a/mypump.log", "a/b.pumplog")] == [
        "run1",
        None,
        "b",
    ]
