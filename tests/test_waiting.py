"""Waits are announced and can be ended, workers end with their parent, and any script may use several processes."""

import os
import signal
import subprocess
import sys
import threading
import time

import pytest

import qcml
import qcml_sdk
from databases import ENGINES, empty_database_url
from qcml._operations import parallel
from support import EXAMPLES, peer

QCML = [sys.executable, "-m", "qcml_app"]
RUN = str(EXAMPLES / "submission/run1.mgf")
posix_only = pytest.mark.skipif(os.name == "nt", reason="it sends signals")


def started(*arguments):
    return subprocess.Popen(
        [*QCML, *map(str, arguments)],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


@pytest.fixture
def two_runs(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.mgf").write_text((EXAMPLES / RUN).read_text() + "\n" * ord(name))
    return [str(tmp_path / f"{name}.mgf") for name in "ab"]


@posix_only
@pytest.mark.parametrize("engine", ENGINES)
def test_a_wait_for_a_lock_is_announced_and_ends_on_ctrl_c(engine):
    with empty_database_url(engine) as url, qcml.db.Database(url, create=True) as database:
        with database._link.writing(), started("events", "add", url, "--instrument", "A") as child:
            assert "waiting for" in child.stderr.readline()
            child.send_signal(signal.SIGINT)
            assert child.wait(30) == 130
        assert database.events.find() == []


def test_a_writer_waits_for_a_reader_of_sqlite(tmp_path):
    with qcml.db.Database(tmp_path / "qc.db", create=True) as database:
        adding = threading.Thread(target=database.events.add, args=[qcml.db.Event("A", "2026-01-02")])
        with database._link.reading():
            adding.start()
            time.sleep(0.8)
        adding.join()
        assert len(database.events.find()) == 1


@posix_only
def test_a_wait_for_dask_workers_is_announced_and_ends_on_ctrl_c():
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": None}
    with (
        peer("distributed").LocalCluster(**options) as cluster,
        started("generate", "id-free", RUN, "--scheduler", cluster.scheduler_address) as child,
    ):
        assert "waiting for a worker" in child.stderr.readline()
        child.send_signal(signal.SIGINT)
        assert child.wait(30) == 130


@posix_only
@pytest.mark.parametrize(("name", "status"), [("SIGTERM", 143), ("SIGKILL", -9)])
def test_no_worker_outlives_the_command(tmp_path, two_runs, name, status):
    (tmp_path / "slow.py").write_text(
        "import sys, time, qcml_sdk\n@qcml_sdk.generator(emits='MS:4000060')\n"
        "def slow(spectra):\n    print('at work', file=sys.stderr, flush=True)\n    time.sleep(600)\n"
    )
    with started("generate", "slow", *two_runs, "--plugin", tmp_path / "slow.py", "--jobs", 2) as child:
        assert "at work" in child.stderr.readline()
        workers = peer("psutil").Process(child.pid).children(recursive=True)
        child.send_signal(getattr(signal, name))
        assert child.wait(30) == status
        _, left = peer("psutil").wait_procs(workers, timeout=10)
        assert len(workers) >= 2 and [each for each in left if each.status() != "zombie"] == []


SCRIPT = """
import os, sys, qcml, qcml_sdk

@qcml_sdk.generator(emits=["number of MS2 spectra"])
def process(spectra):
    return {"number of MS2 spectra": os.getpid()}

result = qcml_sdk.generate(process, sys.argv[1:3], jobs=2)
print([run["MS:4000060"].value != os.getpid() for run in result.document.runs], *result.failures)
print([report.valid for report in qcml.validate_all(sys.argv[3:], jobs=2)])
"""


@pytest.mark.parametrize("is_file", [True, False], ids=["unguarded script", "notebook cell"])
def test_any_script_may_use_several_processes(tmp_path, two_runs, is_file):
    (tmp_path / "script.py").write_text(SCRIPT)
    script = [tmp_path / "script.py"] if is_file else ["-c", SCRIPT]
    files = [EXAMPLES / "good/two_runs.mzQC", EXAMPLES / "good/two_runs.qcML"]
    done = subprocess.run([sys.executable, *script, *two_runs, *files], capture_output=True, text=True)
    assert done.stdout.splitlines() == ["[True, True]", "[True, True]"], done.stderr


def test_work_that_cannot_be_sent_is_done_here(two_runs, caplog):
    lock = threading.Lock()

    @qcml_sdk.generator(emits=["number of MS2 spectra"])
    def locked(spectra):
        with lock:
            return {"number of MS2 spectra": 1}

    assert len(qcml_sdk.generate(locked, two_runs, jobs=2).document.runs) == 2
    assert "cannot be sent" in caplog.text


def test_threads_never_see_a_plugin_half_loaded(tmp_path):
    source = (EXAMPLES / "tall_peaks.py").read_text(encoding="utf-8")
    (tmp_path / "slow.py").write_text(f"import time\ntime.sleep(0.3)\n{source}", encoding="utf-8")
    found = []
    threads = [
        threading.Thread(
            target=lambda: found.append(list(qcml_sdk.discover([tmp_path / "slow.py"], only=[]).generators))
        )
        for _ in range(3)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert found == [["tall-peaks"]] * 3


def test_a_pool_has_no_more_workers_than_windows_allows(monkeypatch):
    asked, pool = [], parallel.ProcessPoolExecutor
    monkeypatch.setattr(
        parallel, "ProcessPoolExecutor", lambda workers, *rest: asked.append(workers) or pool(1, *rest)
    )
    assert sorted(result for _, result in parallel.run_all(abs, range(70), 64)) == list(range(70))
    assert asked == [61]
