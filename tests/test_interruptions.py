"""A full disk, a closed pipe and Ctrl-C leave no half-written output, and show no traceback."""

import errno
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from qcml._io.atomic import Outputs
from support import EXAMPLES, run_qcml

resource = pytest.importorskip("resource", reason="these tests use POSIX limits and signals")

QCML = [sys.executable, "-m", "qcml_app"]
PLUGIN = """
import os, pathlib, time
import polars as pl
from qcml_sdk import Spectra, Table, generator

@generator(emits=["number of MS2 spectra"], version="1.0")
def tables(spectra: Spectra):
    "Gives a small and a large table."
    if os.environ.get("STALL"):
        pathlib.Path(os.environ["STALL"], str(os.getpid())).touch()
        time.sleep(600)
    yield "number of MS2 spectra", sum(1 for _ in spectra)
    yield Table("small", pl.DataFrame({"n": [1]}))
    yield Table("large", pl.DataFrame({"n": range(int(os.environ.get("ROWS", 1)))}))
"""
GENERATE = (
    "generate tables ../a.mgf ../b.mgf --plugin ../plugin.py --no-resume --jobs 2 -o old.mzQC --tables new/t"
)
WRITERS = {
    "validate": "validate ../a.mzQC ../a.qcML --format sarif -o old.mzQC",
    "convert": "convert ../a.qcML old.mzQC",
    "workbook": "convert ../a.mzQC new.xlsx",
    "mzTab": "convert ../a.mzTab new.mzTab.gz",
    "split": "convert ../a.mzQC new --split --to qcML",
    "generate": GENERATE,
    "simulate": "simulate . --minutes 0.2",
    "query": "db query ../qc.db -o old.mzQC --format json",
}
PRINTERS = {
    "validate": "validate ../a.mzQC --format json",
    "convert": "convert --list",
    "generate": "generate tables ../a.mgf --plugin ../plugin.py",
    "query": "db query ../qc.db",
    "help": "simulate --help",
}
BEFORE = {"old.mzQC": b"old"}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    for name in ("two_runs.mzQC", "two_runs.qcML", "peptides.mzTab"):
        shutil.copy(EXAMPLES / "good" / name, (folder / name).with_stem("a"))
    for name in ("a.mgf", "b.mgf"):
        shutil.copy(EXAMPLES / "submission/run1.mgf", folder / name)
    (folder / "plugin.py").write_text(PLUGIN)
    assert run_qcml("convert", folder / "a.mzQC", folder / "qc.db").status == 0
    # This fills the vocabulary cache, which is not what is to meet the full disk.
    assert run_qcml("validate", folder / "a.mzTab", folder / "a.qcML", folder / "a.mzQC").status == 0
    return folder


@pytest.fixture
def folder(inputs, tmp_path, monkeypatch):
    """The working folder, with one earlier output."""
    folder = inputs / tmp_path.name
    folder.mkdir()
    (folder / "old.mzQC").write_bytes(b"old")
    monkeypatch.chdir(folder)
    return folder


def content(folder):
    return {str(each.relative_to(folder)): each.is_dir() or each.read_bytes() for each in folder.rglob("*")}


def start(command, room=None, stdout=subprocess.PIPE, **variables):
    def prepare():
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        if room is not None:
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    return subprocess.Popen(
        [*QCML, *command.split()],
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1", "PYTHONUNBUFFERED": ""} | variables,
        start_new_session=True,
        preexec_fn=prepare,
    )


def finish(process):
    errors = process.communicate(timeout=120)[1]
    return process.returncode, errors


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None, finish(process)
        time.sleep(0.002)


def stored_runs(path):
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return database.execute("SELECT count(*) FROM run").fetchone()[0]


def many_runs(path):
    text = (EXAMPLES / "good/two_runs.qcML").read_text(encoding="utf-8")
    begin, end = text.index("<runQuality"), text.index("</runQuality>") + len("</runQuality>")
    runs = "".join(text[begin:end].replace(' ID="', f' ID="r{n}_') for n in range(300))
    path.write_text(text[:begin] + runs + text[begin:], encoding="utf-8")
    return path


@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_leaves_things_as_they_were(folder, name):
    status, errors = finish(start(WRITERS[name], room=150))
    assert (status, errors.count("\n"), "file too large" in errors.lower()) == (2, 1, True), errors
    assert content(folder) == BEFORE


def test_no_table_is_written_unless_all_are(folder):
    assert finish(start(GENERATE, room=100_000, ROWS="100000")) == (
        2,
        "qcml: new/t/large.tsv: file too large\n",
    )
    assert content(folder) == BEFORE


@pytest.mark.parametrize("name", ["split", "simulate"])
@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_no_file_is_written_unless_all_are(folder, monkeypatch, name, failure):
    """The second output fails at the last moment, as on a network drive."""
    flushed = []

    def flush(_):
        flushed.extend([None] if list(folder.rglob("*.part")) else [])
        if len(flushed) == 2:
            raise failure

    monkeypatch.setattr(os, "fsync", flush)
    assert run_qcml(*WRITERS[name].split()).status == (2 if isinstance(failure, OSError) else 130)
    assert content(folder) == BEFORE


def test_a_full_disk_leaves_the_database_as_it_was(folder, tmp_path):
    before = stored_runs(shutil.copy("../qc.db", "qc.db"))
    room = Path("qc.db").stat().st_size + 8192
    status, errors = finish(start(f"convert {many_runs(tmp_path / 'many.qcML')} qc.db", room))
    assert (status, errors.count("\n"), errors.startswith("qcml: qc.db: ")) == (1, 1, True), errors
    assert stored_runs("qc.db") == before


@pytest.mark.parametrize("name", PRINTERS)
def test_a_closed_pipe_ends_the_command_quietly(folder, name):
    reading, writing = os.pipe()
    os.close(reading)
    process = start(PRINTERS[name], stdout=writing)
    os.close(writing)
    assert finish(process) == (1, "")


@pytest.mark.parametrize("name", ["validate", "query"])
def test_standard_output_on_a_full_disk(folder, tmp_path, name):
    with (tmp_path / "printed").open("wb") as printed:
        assert finish(start(PRINTERS[name], room=10, stdout=printed)) == (2, "qcml: File too large\n")


@pytest.mark.parametrize("moment", ["starting", "working"])
def test_ctrl_c_ends_the_workers(folder, tmp_path, moment):
    process = start(GENERATE, STALL=str(tmp_path))
    children = psutil.Process(process.pid).children
    wait_for(lambda: len(children() if moment == "starting" else list(tmp_path.iterdir())) >= 2, process)
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    assert finish(process) == (130, "")  # a worker that lived on would hold the pipe open
    assert content(folder) == BEFORE


def test_ctrl_c_during_an_import_leaves_the_database_as_it_was(folder, tmp_path, monkeypatch):
    from qcml.db._connection import Link

    def interrupt_at_the_end(link, connection, statement):
        if statement == "COMMIT":
            signal.default_int_handler(signal.SIGINT, None)
        when_free(link, connection, statement)

    when_free = Link._when_free
    before = stored_runs(shutil.copy("../qc.db", "qc.db"))
    monkeypatch.setattr(Link, "_when_free", interrupt_at_the_end)
    assert run_qcml("convert", many_runs(tmp_path / "many.qcML"), "qc.db") == (130, "", "")
    assert stored_runs("qc.db") == before


@pytest.mark.parametrize("name", ["validate", "convert", "mzTab", "query"])
def test_ctrl_c_while_writing(folder, monkeypatch, name):
    monkeypatch.setattr(os, "fsync", lambda _: signal.default_int_handler(signal.SIGINT, None))
    assert run_qcml(*WRITERS[name].split()) == (130, "", "")
    assert content(folder) == BEFORE


def test_ctrl_c_waits_while_finished_files_are_put_in_place(folder, monkeypatch):
    replace = Path.replace
    monkeypatch.setattr(Path, "replace", lambda *paths: (signal.raise_signal(signal.SIGINT), replace(*paths)))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt), Outputs() as outputs:
        for name in ("old.mzQC", "new.mzQC"):
            with outputs.open(name) as stream:
                stream.write(b"new")
    signal.signal(signal.SIGINT, handler)
    assert content(folder) == {"old.mzQC": b"new", "new.mzQC": b"new"}
