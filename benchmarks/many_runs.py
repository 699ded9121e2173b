"""Time id-free on a hundred small runs in two processes, and on two Dask workers, beside one process.

The runs are copies of one real run. The case `tasks` times a generator that does nothing, and so shows what a task costs.
"""

import atexit
import gzip
import json
import shutil
import sys
from functools import cache
from pathlib import Path

from harness import QCML, Case, Command, Side, main, shared

RUNS, TASKS = 100, 1000
NOTHING = """
from qcml_sdk import generator

@generator(emits=["MS:4000060"])
def nothing(spectra):
    return {"MS:4000060": 1}
"""


def copies(folder: Path, content: bytes, count: int, ending: str) -> Path:
    folder.mkdir(exist_ok=True)
    (first := folder / f"run0{ending}").write_bytes(content)
    for number in range(1, count):
        if not (copy := folder / f"run{number}{ending}").exists():
            shutil.copyfile(first, copy)
    return folder


@cache
def cluster() -> str:
    """The address of two workers on this machine, with one thread each."""
    from distributed import LocalCluster

    started = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    atexit.register(started.close)
    return started.scheduler_address


def side(name: str, runs: Path, count: int, *options: str | Path, warm: bool = False) -> Side:
    output = runs.with_suffix(".mzQC")

    def wrote_every_run(_: str) -> bool:
        written = json.loads(output.read_bytes())["mzQC"]["runQualities"]
        output.unlink()
        return len(written) == count

    def command(*inputs: Path) -> list[str | Path]:
        return [QCML, "generate", name, *inputs, "-o", output, "--no-resume", *options]

    control = Command(
        command(*sorted(runs.iterdir())[: 4 if warm else 1]), lambda printed: "wrote" in printed
    )
    return Side(
        f"{name} {options[-2]} {'' if warm else options[-1]}",
        Command(command(runs), wrote_every_run),
        [control],
    )


def real_runs(folder: Path) -> Path:
    content = gzip.decompress(shared("corpus/spectra/BSA1.mzML.gz").read_bytes())
    return copies(folder / "runs", content, RUNS, ".mzML")


def processes(folder: Path) -> Case:
    runs = real_runs(folder)
    return Case(
        f"{RUNS} runs",
        side("id-free", runs, RUNS, "--jobs", "2"),
        side("id-free", runs, RUNS, "--jobs", "1"),
        1.8,
    )


def dask(folder: Path) -> Case:
    runs = real_runs(folder)
    ours = side("id-free", runs, RUNS, "--scheduler", cluster(), warm=True)
    return Case(f"{RUNS} runs", ours, side("id-free", runs, RUNS, "--jobs", "1"), 1.8)


def tasks(folder: Path) -> Case:
    runs = copies(folder / "tasks", b"BEGIN IONS\nPEPMASS=500\n100 1\nEND IONS\n", TASKS, ".mgf")
    (plugin := folder / "nothing.py").write_text(NOTHING, encoding="utf-8")
    ours = side("nothing", runs, TASKS, "--plugin", plugin, "--scheduler", cluster(), warm=True)
    return Case(
        f"{TASKS:,} empty tasks", ours, side("nothing", runs, TASKS, "--plugin", plugin, "--jobs", "1")
    )


if __name__ == "__main__":
    sys.exit(main(__doc__, {"processes": processes, "dask": dask, "tasks": tasks}))
