"""metapeptides beside a plain Python translation, and its memory as the same sequences are read more often.

The reads are simulated. Run it in a clone of the toolkit, whose harness it uses.
"""

import gzip
import sys
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[2] / "benchmarks"))

from harness import QCML, Case, Command, Side, main  # noqa: E402

GENOME, READ_LENGTH, AT_ONCE = 1_000_000, 100, 50_000


def simulate(folder: Path, count: int) -> Path:
    """Reads from one random genome, so that more reads bring hardly any more sequences."""
    path = folder / f"{count}.fastq.gz"
    if path.exists():
        return path
    rng = np.random.default_rng(1)
    genome = rng.choice(np.frombuffer(b"ACGT", np.uint8), GENOME)
    levels = np.frombuffer(b"G" * 450 + b"F" * 40 + b"C" * 9 + b"5", np.uint8)
    with gzip.open(path, "wb", compresslevel=1) as stream:
        for first in range(0, count, AT_ONCE):
            bases = genome[rng.integers(GENOME - READ_LENGTH, size=(AT_ONCE, 1)) + np.arange(READ_LENGTH)]
            pairs = enumerate(zip(bases, rng.choice(levels, bases.shape), strict=True), first)
            stream.write(
                b"".join(b"@sim:5:1101:%d/1\n%b\n+\n%b\n" % (n, b.data, q.data) for n, (b, q) in pairs)
            )
    return path


def same_rows(ours: Path, theirs: Path) -> bool:
    expected = pl.read_csv(theirs, separator="\t").sort("sequence")
    return expected.height > 0 and pl.read_csv(ours, separator="\t").drop("read_count").equals(expected)


def ours(reads: Path, folder: Path, *options: str) -> Side:
    arguments = [QCML, "generate", "metapeptides", reads, "--tables", folder / "ours", *options]
    return Side(
        " ".join(["qcml", *options]), Command(arguments, lambda text: "number of metapeptides" in text)
    )


def speed(folder: Path) -> Case:
    reads, table = simulate(folder, 1_000_000), folder / "plain.tsv"
    plain = Command(
        [sys.executable, HERE / "plain_translation.py", reads, table],
        lambda _: same_rows(folder / "ours" / "metapeptides.tsv", table),
    )
    return Case("1,000,000 reads", ours(reads, folder), Side("plain Python", plain, once=True), speedup=3)


def memory(count: int, folder: Path) -> Case:
    return Case(f"{count:,} reads", ours(simulate(folder, count), folder, "--no-read-ids"), max_mb=400)


CASES = {"speed": speed, "shallow": partial(memory, 250_000), "deep": partial(memory, 1_000_000)}

if __name__ == "__main__":
    sys.exit(main(__doc__, CASES))
