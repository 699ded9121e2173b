"""Time the search of simulated spectra: open beside matchms and ms-entropy, and closed at two sizes.

The sides search different numbers of queries, so CPU time per query is compared. Ours is that of the whole command
on a stored index. The peers get the same filtered peaks, and only their search is timed. They are best kept in an
environment of their own: set MATCHES_PYTHON to that environment's Python.
"""

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from harness import QCML, BenchmarkError, Command, Usage, measure, peer_script
from simulated_spectra import read_truth, write_mgf

from qcml_generators.matches._batch import PEPTIDES, Batch
from qcml_generators.matches._reading import Reader

OPEN_QUERIES, MAX_MB, MOST_GROWTH = 2000, 2000, 15
# The script, its number of queries, and how many times faster we must be.
PEERS = {"matchms": ("matchms_open_search.py", 4, 50), "ms-entropy": ("entropy_hybrid_search.py", 100, 1)}


def simulated(folder: Path, kind: str, size: int) -> Path:
    """A quarter of the queries are of precursors that the library lacks."""
    path = folder / f"{kind}_{size}.mgf"
    if path.exists():
        return path
    if kind == "library":
        write_mgf(path, size, size)
    elif kind == "closed":
        write_mgf(path, size, size * 4 // 3, seed=2)
    else:
        write_mgf(path, OPEN_QUERIES, size * 4 // 3, modified=0.5, seed=3)
    return path


def index(folder: Path, size: int) -> Usage:
    path = folder / f"{size}.index"
    path.unlink(missing_ok=True)
    words = [QCML, "index", "add", path, simulated(folder, "library", size)]
    return measure(Command(words, lambda text: "from 1 file" in text), folder)


def check(name: str, found: dict[int, int], queries: Path, count: int, size: int, least: float) -> None:
    """`found` has the best match's precursor by the query's position."""
    truth = [precursor for precursor, _ in read_truth(queries)][:count]
    right = [found.get(n) == precursor for n, precursor in enumerate(truth) if precursor < size]
    print(f"  {name}: {sum(right):,} of {len(right):,} answerable queries right")
    if np.mean(right) < least:
        raise BenchmarkError(f"{name} did not do its job")


def search(folder: Path, kind: str, size: int) -> Usage:
    queries, tables = simulated(folder, kind, size), folder / "tables"
    words = [QCML, "generate", "matches", queries, "--library", folder / f"{size}.index", "--tables", tables]
    words += ["--fragment-tolerance", "0.02", "--jobs", "1", *["--open"] * (kind == "open")]
    usage = measure(Command(words, lambda text: "matches.tsv" in text), folder)
    best = pl.read_csv(tables / "matches.tsv", separator="\t", infer_schema=False).filter(rank="1")
    numbers = best.select(pl.col("spectrum", "name").str.extract(r"(?:index|precursor)=(\d+)").cast(int))
    check(
        f"{kind} search", dict(numbers.rows()), queries, OPEN_QUERIES if kind == "open" else size, size, 0.95
    )
    return usage


def prepared(path: Path) -> Path:
    target = path.with_suffix(".npz")
    if not target.exists():
        batch = Batch.of(list(Reader(path, PEPTIDES, "USI000000").run()))
        if len(batch) != len(list(read_truth(path))):
            raise BenchmarkError(f"a spectrum of {path} was left out, so rows would not be positions")
        np.savez(target, mass=batch.precursor_mz * batch.charge, charge=batch.charge, **vars(batch.peaks))
    return target


def peer_seconds(name: str, folder: Path, size: int) -> float:
    """Per query."""
    script, count, _ = PEERS[name]
    library, queries = simulated(folder, "library", size), simulated(folder, "open", size)
    python, *words = peer_script(script, prepared(library), prepared(queries), str(count))
    said = {}

    def listen(text: str) -> bool:
        said.update(json.loads(text.splitlines()[-1]))
        return len(said["best"]) == count

    measure(Command([os.environ.get("MATCHES_PYTHON", python), *words], listen), folder)
    precursors = [precursor for precursor, _ in read_truth(library)]
    check(name, {n: precursors[row] for n, row in enumerate(said["best"])}, queries, count, size, 0.7)
    return float(said["seconds"]) / count


def told(text: str, is_met: bool) -> bool:
    print(f"{text}: {'met' if is_met else 'missed'}", flush=True)
    return is_met


def run(folder: Path, size: int) -> bool:
    usages = {}
    for each in (size // 10, size):
        usages[f"index of {each:,}"] = index(folder, each)
        usages[f"closed search, {each:,} in {each:,}"] = search(folder, "closed", each)
    _, small, _, large = usages.values()
    opened = usages[f"open search, {OPEN_QUERIES:,} in {size:,}"] = search(folder, "open", size)
    met = [
        told(
            f"{title}: {usage.cpu:.1f} CPU s, {usage.peak_mb:.0f} MB (under {MAX_MB})", usage.peak_mb < MAX_MB
        )
        for title, usage in usages.items()
    ]
    growth = large.cpu / small.cpu
    met.append(
        told(f"closed search at ten times the size: {growth:.1f} times the time", growth <= MOST_GROWTH)
    )
    ours = opened.cpu / OPEN_QUERIES
    for name, (_, _, least) in PEERS.items():
        theirs = peer_seconds(name, folder, size)
        times = f"{ours * 1e3:.2f} ms beside {name}'s {theirs * 1e3:.2f} ms"
        met.append(
            told(
                f"open query: {times}, {theirs / ours:.1f} times faster (at least {least})",
                theirs >= least * ours,
            )
        )
    return all(met)


def main() -> int:
    """Exit status: 0 every target met, 1 a target missed, 2 no valid measurement."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=200_000, help="the spectra in the library")
    parser.add_argument("--folder", type=Path, help="keep the generated data here, not in a temporary folder")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        try:
            return 0 if run(folder, options.size) else 1
        except BenchmarkError as error:
            print(error, file=sys.stderr)
            return 2


if __name__ == "__main__":
    sys.exit(main())
