"""Discovery, the scaffold, and many files: processes, resuming and Dask."""

import json
import os
import shutil
import subprocess
import sys

import pytest

import qcml
import qcml_sdk
from support import EXAMPLES, peer, run_qcml

MGF, PLUGIN = EXAMPLES / "submission/run1.mgf", EXAMPLES / "tall_peaks.py"
LOGGING = '''
import os
from qcml_sdk import generator

@generator(emits=["MS:4000060"])
def logged(spectra):
    """Notes each call beside its input, and dies once or always where the name says so."""
    log = spectra.path.with_suffix(".log")
    is_first = not log.exists()
    with log.open("a") as stream:
        stream.write(f"{os.getpid()}\\n")
    if "always" in log.name or ("once" in log.name and is_first):
        os._exit(1)
    return {"MS:4000060": len(list(spectra))}
'''


@pytest.fixture
def runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "logged.py").write_text(LOGGING)

    def make(*names):
        return [shutil.copy(MGF, f"{name}.mgf") for name in names]

    return make


def calls(tmp_path):
    return {log.stem: log.read_text().split() for log in tmp_path.glob("*.log")}


def test_broken_and_clashing_plugins_are_named_and_the_others_go_on(tmp_path):
    (tmp_path / "broken.py").write_text("import absent_module\n")
    (tmp_path / "clash.py").write_text(PLUGIN.read_text().replace("def tall_peaks", "def id_free"))
    plugins = [
        part
        for path in (tmp_path / "broken.py", tmp_path / "clash.py", PLUGIN)
        for part in ("--plugin", path)
    ]
    listed = json.loads(run_qcml("plugins", "list", *plugins, "--format", "json").out)
    assert {each["name"]: each["origin"] for each in listed["generators"]}.items() >= {
        "id-free": "qcml-toolkit",
        "tall-peaks": str(PLUGIN),
    }.items()
    assert "absent_module' (broken.py, line 1)" in listed["problems"][0]
    assert '"id-free" is taken by qcml-toolkit' in listed["problems"][1]
    outcome = run_qcml("generate", "broken,tall-peaks", MGF, *plugins)
    assert (outcome.status, "tall MS2 fraction" in outcome.out, "absent_module" in outcome.err) == (
        1,
        True,
        True,
    )


def test_a_scaffold_of_each_kind_installs_passes_its_tests_and_runs(tmp_path):
    peer("hatchling"), peer("pip")
    kinds = {"my-metric": "generator", "my-logs": "file-type", "my-rules": "rule", "my-lab": "profile"}
    for name, kind in kinds.items():
        assert run_qcml("plugins", "new", name, "--kind", kind, "--folder", tmp_path / name).status == 0
    assert run_qcml("plugins", "new", "my-metric", "--folder", tmp_path / "my-metric").status == 2

    def run(*command, status=0):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        done = subprocess.run(
            [sys.executable, "-m", *command], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout

    folders = [f"./{name}" for name in kinds]
    run("pip", "install", "--quiet", "--no-build-isolation", "--no-index", "--target", "site", *folders)
    assert "6 passed" in run("pytest", "-q", *folders)
    for name in kinds:
        assert "keeps the contract" in run(
            "qcml_app", "plugins", "check", name, *["my-logs/examples"] * (name == "my-logs")
        )
    run(
        "qcml_app",
        "generate",
        "my-metric,my-logs",
        MGF,
        "my-logs/examples",
        "--fewest-peaks",
        "4",
        "-o",
        "out.mzQC",
    )
    (computed,) = qcml.read(tmp_path / "out.mzQC").runs
    assert (computed["sparse MS2 fraction"].value, computed["peak pump pressure"].value) == (1, 300)
    report = run("qcml_app", "validate", "out.mzQC", "--profile", "my-lab", "--format", "json", status=1)
    assert {each["code"] for each in json.loads(report)["files"][0]["findings"]} == {
        "METRIC_REQUIRED",
        "MYRULES_NO_INSTRUMENT",
    }


def test_a_failing_file_is_isolated_and_finished_ones_are_not_redone(runs, tmp_path):
    files = runs("a", "cut", "always", "b")
    (tmp_path / "cut.mgf").write_bytes(MGF.read_bytes()[:-20])
    command = ("generate", "logged", *files, "--plugin", "logged.py", "-o", "out.mzQC", "-j", 2)
    outcome = run_qcml(*command)
    assert (outcome.status, [run.label for run in qcml.read("out.mzQC").runs]) == (1, ["a", "b"])
    assert "failed: cut: cut.mgf:" in outcome.err
    assert "failed: always: its process died" in outcome.err
    before = calls(tmp_path)
    runs("cut")
    assert run_qcml(*(each for each in command if each != "always.mgf")).status == 0
    assert [run.label for run in qcml.read("out.mzQC").runs] == ["a", "cut", "b"]
    assert {name for name, pids in calls(tmp_path).items() if pids != before[name]} == {"cut"}


def test_an_interrupted_validation_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr("qcml._operations.validate_all.WORTH_PROCESSES", 0)
    files, seen = sorted((EXAMPLES / "faulty").iterdir()), []

    def interrupted(path, **options):
        seen.append(path)
        if len(seen) == 2:
            raise KeyboardInterrupt
        return qcml.validate(path, **options)

    monkeypatch.setattr("qcml._operations.validate_all.validate", interrupted)
    with pytest.raises(KeyboardInterrupt):
        qcml.validate_all(files, resume=True)
    assert qcml.validate_all(files, resume=True) == [qcml.validate(file) for file in files]
    assert seen == [*files[:2], *files[1:]]


def test_on_a_cluster_the_work_of_a_killed_worker_goes_to_the_other(runs, tmp_path):
    distributed = peer("distributed")
    files = runs("a", "b", "c", "once", "d", "e", "f", "g")
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, processes=True
    ) as cluster:
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--host",
            "127.0.0.1",
        ]
        workers = [
            subprocess.Popen(command, cwd=EXAMPLES.parent, stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        try:
            with distributed.Client(cluster) as client:
                client.wait_for_workers(2, timeout=120)
            result = qcml_sdk.generate(
                "logged", files, plugins=["logged.py"], scheduler=cluster.scheduler_address
            )
            assert sorted(worker.poll() or 0 for worker in workers) == [0, 1]
            assert run_qcml(
                "validate", EXAMPLES / "faulty", "--scheduler", cluster.scheduler_address
            ) == run_qcml("validate", EXAMPLES / "faulty")
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert (result.failures, [run["MS:4000060"].value for run in result.document.runs]) == ([], [3] * 8)
    assert set(calls(tmp_path)["once"]) == {str(worker.pid) for worker in workers}
