"""What makes files one run: whatever happens to a folder, the database ends as after one pass over it."""

import gzip
import os
import shutil
import tempfile
from collections import Counter
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule

import qcml
from qcml_sdk import Collector
from support import run_qcml

PLUGIN = """
from qcml_sdk import Identifications, Spectra, generator

@generator(emits=["number of MS2 spectra", "number of MS1 spectra"])
def spectra_seen(spectra: Spectra):
    all = list(spectra)
    return {"number of MS2 spectra": len(all), "number of MS1 spectra": int(all[0].precursor.mz)}

@generator(emits=["count of identified spectra", "count of identified peptidoforms"])
def search_seen(identifications: Identifications):
    number = int(identifications.document.metadata["title"])
    yield "count of identified spectra", number
    if number % 2:
        yield "count of identified peptidoforms", number
"""
FOLDERS, NAMES = st.sampled_from(["one", "two", "two/deep"]), st.sampled_from("abc")


def mgf(number, spectra=1):
    return f"BEGIN IONS\nPEPMASS={number}.5\n100 1\nEND IONS\n".encode() * spectra


def mztab(number):
    return f"MTD\tmzTab-version\t1.0.0\nMTD\ttitle\t{number}\n".encode()


def content(path):
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def prepare(home):
    (home / "data").mkdir()
    (home / "plugin.py").write_text(PLUGIN)
    (home / "collect.toml").write_text('generators = ["spectra-seen", "search-seen"]\nplugins = "plugin.py"')
    return home


@cache
def empty_database():
    with tempfile.TemporaryDirectory() as folder:
        qcml.db.Database(Path(folder, "qc.db"), create=True).close()
        return Path(folder, "qc.db").read_bytes()


def collect(home, database="qc.db"):
    """Each stored run as its values: (MS2 spectra, the spectra's number, the search's number, the same if odd)."""
    collector = Collector(home / "data", home / database, home / "collect.toml", settle=0)
    assert {each.status for each in collector.collect()} <= {"stored", "known"}
    accessions = ("MS:4000060", "MS:4000059", "MS:1003251", "MS:1003250")
    runs = qcml.read(home / database).runs
    return Counter(tuple(run[each].value if each in run else None for each in accessions) for run in runs)


class Folder(RuleBasedStateMachine):
    """A run is an MGF file, and perhaps search results beside it. Every new content has a number of its own."""

    def __init__(self):
        super().__init__()
        self.home = prepare(Path(tempfile.mkdtemp()))
        self.number, self.passes, self.gone = 100, 0, Counter()

    def teardown(self):
        shutil.rmtree(self.home)

    def files(self, pattern="*.m*"):
        return sorted((self.home / "data").rglob(pattern))

    def pick(self, data, pattern="*.m*"):
        return data.draw(st.sampled_from(self.files(pattern)))

    def write(self, path, bytes_):
        """With the old modification time, as a copy that keeps times may have."""
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(gzip.compress(bytes_) if path.suffix == ".gz" else bytes_)
        os.utime(path, (1e9, 1e9))

    def free_place(self, folder, name, ending):
        path = self.home / "data" / folder / f"{name}.{ending}"
        path.parent.mkdir(parents=True, exist_ok=True)
        return None if any(path.parent.glob(f"{name}.{ending.removesuffix('.gz')}*")) else path

    def new_content(self, ending):
        self.number += 1
        return (mgf if "mgf" in ending else mztab)(self.number)

    def check(self):
        self.passes += 1
        (self.home / f"once{self.passes}.db").write_bytes(empty_database())
        once = collect(self.home, f"once{self.passes}.db")
        assert collect(self.home) == once + self.gone
        return once

    @rule(folder=FOLDERS, name=NAMES, ending=st.sampled_from(["mgf", "mgf", "mgf.gz", "mzTab"]))
    def add(self, folder, name, ending):
        if path := self.free_place(folder, name, ending):
            self.write(path, self.new_content(ending))
            self.check()

    @precondition(lambda self: self.files())
    @rule(data=st.data(), folder=FOLDERS, name=NAMES, action=st.sampled_from([shutil.copy2, shutil.move]))
    def copy_or_move(self, data, folder, name, action):
        source = self.pick(data)
        if path := self.free_place(folder, name, source.name.partition(".")[2]):
            action(source, path)
            self.check()

    @precondition(lambda self: self.files())
    @rule(data=st.data())
    def pack_or_unpack(self, data):
        path = self.pick(data)
        self.write(path.with_suffix("") if path.suffix == ".gz" else Path(f"{path}.gz"), content(path))
        path.unlink()
        self.check()

    @precondition(lambda self: self.files("*.mgf*"))
    @rule(data=st.data())
    def grow(self, data):
        path = self.pick(data, "*.mgf*")
        self.write(path, content(path) + self.new_content("mgf"))
        self.check()

    @precondition(lambda self: self.files())
    @rule(data=st.data())
    def replace(self, data):
        path = self.pick(data)
        self.write(path, self.new_content(path.name))
        self.check()

    @precondition(lambda self: self.files())
    @rule()
    def archive_all(self):
        self.gone += self.check()
        shutil.rmtree(self.home / "data")
        (self.home / "data").mkdir()
        self.check()
        self.home = self.moved_on()

    def moved_on(self):
        """Later files come to another place, since an MGF file in an old place counts as the old run."""
        home = Path(tempfile.mkdtemp())
        shutil.move(self.home / "qc.db", home)
        shutil.rmtree(self.home)
        return prepare(home)


TestFolder = Folder.TestCase
TestFolder.settings = settings(max_examples=int(os.environ.get("QCML_EXAMPLES", 8)), stateful_step_count=12)


@pytest.fixture
def home(tmp_path):
    return prepare(tmp_path)


def test_runs_that_share_a_companion_file_stay_apart(home):
    for number, name in enumerate(("monday", "tuesday", "wednesday"), 101):
        (home / f"data/{name}.mgf").write_bytes(mgf(number))
        (home / f"data/{name}.mzTab").write_bytes(mztab(8))
    assert collect(home) == collect(home) == Counter((1, number, 8, None) for number in (101, 102, 103))


def test_runs_with_empty_raw_files_stay_apart(tmp_path):
    for number, name in enumerate(("monday", "tuesday", "wednesday"), 101):
        (tmp_path / f"{name}.mgf").write_bytes(mgf(number))
        (tmp_path / f"{name}.raw").touch()
    for _ in range(2):
        run_qcml("collect", tmp_path, "--db", tmp_path / "qc.db", "--settle", 0)
        assert sorted(run.label for run in qcml.read(tmp_path / "qc.db").runs) == [
            "monday",
            "tuesday",
            "wednesday",
        ]


def test_nothing_of_a_replaced_search_is_left(home):
    (home / "data/a.mgf").write_bytes(mgf(101))
    (home / "data/a.mzTab").write_bytes(mztab(7))
    assert collect(home) == {(1, 101, 7, 7): 1}
    (home / "data/a.mzTab").write_bytes(mztab(8))
    assert collect(home) == {(1, 101, 8, None): 1}


def test_the_metrics_of_an_archived_file_are_kept(home):
    (home / "data/a.mgf").write_bytes(mgf(101))
    (home / "data/a.mzTab").write_bytes(mztab(7))
    collect(home)
    (home / "data/a.mzTab").unlink()
    assert collect(home) == {(1, 101, 7, 7): 1}
    (home / "data/a.mgf").write_bytes(mgf(101, spectra=2))
    assert collect(home) == {(2, 101, 7, 7): 1}


def test_a_new_file_in_the_place_of_a_moved_one_is_another_run(home):
    (home / "data/qc.mgf").write_bytes(mgf(101))
    collect(home)
    (home / "data/qc.mgf").rename(home / "data/old.mgf")
    collect(home)
    (home / "data/old.mgf").unlink()
    (home / "data/qc.mgf").write_bytes(mgf(102))
    assert collect(home) == {(1, 101, None, None): 1, (1, 102, None, None): 1}


def test_an_mzml_file_takes_the_place_of_its_mgf(tmp_path, simulated_run):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/a.mgf").write_bytes(mgf(101))
    arguments = ("collect", tmp_path / "data", "--db", tmp_path / "qc.db", "--settle", 0)
    run_qcml(*arguments)
    shutil.copy(simulated_run.mzml, tmp_path / "data/a.mzML")
    assert "a.mgf" in run_qcml(*arguments).err
    assert [[file.name for file in run.input_files] for run in qcml.read(tmp_path / "qc.db").runs] == [
        ["a.mzML"]
    ]


def test_a_search_engines_table_gives_each_run_once_and_a_new_search_replaces_it(tmp_path):
    header = "Raw file\tScan number\tSequence\tModified sequence\tCharge\tm/z\tScore\tPEP\tProteins\tReverse\tRetention time\n"
    row = "{}\t{}\tPEPTIDEK\t_PEPTIDEK_\t2\t464.73\t90\t0.001\tP1\t\t10\n"
    (folder := tmp_path / "txt").mkdir()
    (folder / "a.wiff").write_bytes(b"\xd0\xcf\x11\xe0")
    for count, status in ((2, "stored"), (2, "known"), (3, "stored")):
        (folder / "msms.txt").write_text(
            header + "".join(row.format(run, n) for run in "ab" for n in range(count))
        )
        collector = Collector(folder, str(tmp_path / "qc.db"), generators=["id-based"], settle=0)
        assert [each.status for each in collector.collect()] == [status] * 2
        runs = qcml.read(str(tmp_path / "qc.db")).runs
        counts = {
            run.label: each.value for run in runs for each in run.metrics if each.accession == "MS:1003251"
        }
        assert (len(runs), counts) == (2, {"a": count, "b": count})
