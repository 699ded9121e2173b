"""Time `qcml validate` on large mzTab files beside pyteomics and polars, which only read them.

A tiny mzTab file is timed beside a tiny mzQC file, to show what starting costs.
"""

import json
import shutil
import sys
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path

from harness import HERE, QCML, Case, Command, Side, file_size, main, peer_script, shared
from large_mztab import write_distinct, write_grown
from validating import our_side, spoil_last

SOURCE = "corpus/mztab/pride_scaffold_sequest.mztab.gz"
MILLION = 1_000_000
MAX_MB = 600


def validating(path: Path) -> Side:
    return our_side(path, spoil_last(path, b"\tms_run[1]:", b"\tms_run[one]:"))


def pyteomics(path: Path, rows: int) -> Side:
    def reading(file: Path, psms: int) -> Command:
        arguments = peer_script("pyteomics_read_mztab.py", file)
        return Command(arguments, lambda output: output.strip() == f"{psms} PSMs")

    small = path.with_name("warm-up.mztab")
    write_grown(small, 10, shared(SOURCE))
    name = f"pyteomics {version('pyteomics')}, reading only"
    return Side(name, reading(path, rows), controls=[reading(small, 10)], once=rows >= MILLION)


def grown_case(folder: Path, rows: int, with_peer: bool = True, speedup: float | None = None) -> Case:
    path = folder / f"grown-{rows}.mztab"
    write_grown(path, rows, shared(SOURCE))
    peer = pyteomics(path, rows) if with_peer else None
    return Case(f"mzTab, {rows:,} PSMs, {file_size(path)}", validating(path), peer, speedup, MAX_MB)


def polars_case(folder: Path, rows: int) -> Case:
    path = folder / f"grown-{rows}.mztab"
    write_grown(path, rows, shared(SOURCE))
    reading = Command(peer_script("polars_read_psms.py", path), lambda output: output.strip() == str(rows))
    peer = Side(f"polars {version('polars')}, reading as text", reading)
    return Case(f"mzTab, {rows:,} PSMs, {file_size(path)}", validating(path), peer, 1 / 2.5, max_mb=300)


def tiny_case(folder: Path) -> Case:
    examples = HERE.parent / "examples" / "good"
    mztab, mzqc = (Path(shutil.copy(examples / name, folder)) for name in ("peptides.mzTab", "two_runs.mzQC"))
    command = Command([QCML, "validate", mzqc], lambda output: mzqc.name in output)
    peer = Side(f"qcml validate, mzQC of {file_size(mzqc)}", command, controls=[command])
    return Case(f"mzTab, {file_size(mztab)}", validating(mztab), peer, 1 / 1.7)


def distinct_case(folder: Path, rows: int) -> Case:
    path = folder / f"distinct-{rows}.mztab"
    write_distinct(path, rows)
    return Case(f"mzTab, {rows:,} distinct PSMs, {file_size(path)}", validating(path), max_mb=MAX_MB)


def count_errors(output: str) -> int:
    """Warnings are left out: the real file that the rows come from may deserve some."""
    findings = (
        finding for file in json.loads(output or "{}").get("files", []) for finding in file["findings"]
    )
    return sum(finding["count"] for finding in findings if finding["severity"] == "error")


def faulty_case(folder: Path, rows: int) -> Case:
    path = folder / f"bad-charge-{rows}.mztab"
    write_grown(path, rows, shared(SOURCE), charge="2.0")
    arguments: list[str | Path] = [QCML, "validate", path, "--format", "json"]
    command = Command(arguments, lambda output: count_errors(output) == rows, status=1)
    ours = Side("qcml validate", command, controls=[command])  # The untimed run warms the caches.
    return Case(f"mzTab, {rows:,} faulty PSMs, {file_size(path)}", ours, max_mb=MAX_MB)


CASES: dict[str, Callable[[Path], Case]] = {
    "mztab-100k": partial(grown_case, rows=100_000),
    "mztab-300k": partial(grown_case, rows=300_000, with_peer=False),
    "mztab-1m": partial(grown_case, rows=MILLION, speedup=10),
    "mztab-polars": partial(polars_case, rows=MILLION),
    "mztab-tiny": tiny_case,
    "mztab-distinct": partial(distinct_case, rows=MILLION),
    "mztab-faulty": partial(faulty_case, rows=MILLION),
}

if __name__ == "__main__":
    sys.exit(main(__doc__, CASES))
