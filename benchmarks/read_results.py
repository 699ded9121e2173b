"""Time `read_results` on a simulated msms.txt of MaxQuant, beside polars' bare read of the same columns.

QCML_BENCHMARK_ROWS (default 1000000) sets the size.
"""

import os
import sys
from pathlib import Path

import numpy as np
import polars as pl
from harness import Case, Command, Side, file_size, main

ROWS = int(os.environ.get("QCML_BENCHMARK_ROWS", 1_000_000))
OURS = """
import sys, qcml_converters
results = qcml_converters.read_results(sys.argv[1])
print(results.collect(results.rows).height)
"""
PEER = """
import sys, polars
print(polars.scan_csv(sys.argv[1], separator="\\t").drop("Matches", "Intensities").collect().height)
"""


def write_msms(path: Path) -> None:
    rng = np.random.default_rng(1)
    residues = rng.choice(np.frombuffer(b"ADEFGHILMNPQSTVWY", "S1"), (ROWS, 12)).view("S12").ravel()
    sequences = pl.Series(residues.astype(str)) + "K"
    lists = pl.Series([";".join(f"{each:.5f}" for each in rng.normal(0, 3, 12)) for _ in range(1000)])
    deviations = lists.gather(rng.integers(0, len(lists), ROWS))
    masses = rng.uniform(1200, 1800, ROWS).round(4)
    columns = {
        "Raw file": "run_" + pl.Series(rng.integers(0, 20, ROWS)).cast(pl.String),
        "Scan number": np.arange(ROWS),
        "Sequence": sequences,
        "Modified sequence": "_" + sequences + "_",
        "Proteins": "P" + pl.Series(rng.integers(0, 8000, ROWS)).cast(pl.String),
        "Charge": np.full(ROWS, 2),
        "m/z": (masses / 2 + 1.007276).round(5),
        "Mass error [ppm]": rng.normal(0, 1, ROWS).round(4),
        "Retention time": rng.uniform(0, 120, ROWS).round(3),
        "PEP": rng.uniform(0, 0.01, ROWS).round(6),
        "Score": rng.uniform(40, 200, ROWS).round(2),
        "Matches": deviations,
        "Intensities": deviations,
        "Mass deviations [ppm]": deviations,
        "Reverse": pl.Series(np.where(rng.random(ROWS) < 0.01, "+", "")).replace("", None),
    }
    pl.DataFrame(columns).write_csv(path, separator="\t")


def maxquant(folder: Path) -> Case:
    write_msms(path := folder / "msms.txt")

    def side(name: str, script: str) -> Side:
        return Side(name, Command([sys.executable, "-c", script, path], lambda out: int(out) == ROWS))

    title = f"All columns of {ROWS:,} simulated PSMs ({file_size(path)})"
    return Case(title, side("read_results", OURS), side("polars", PEER), speedup=1 / 6)


if __name__ == "__main__":
    sys.exit(main(__doc__, {"maxquant": maxquant}))
