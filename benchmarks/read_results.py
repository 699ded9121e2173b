"""Time `read_results` on a simulated msms.txt of MaxQuant, beside polars' bare read of the same columns.

Two further cases measure the memory of `id-based` and of conversion to mzTab on that file.

QCML_BENCHMARK_ROWS (default 1000000) sets the size.
"""

import json
import os
import sys
from pathlib import Path

import numpy as np
import polars as pl
from harness import QCML, Case, Command, Side, file_size, main

from qcml.chemistry import peptide_masses

ROWS = int(os.environ.get("QCML_BENCHMARK_ROWS", 1_000_000))
PSMS_PER_PEPTIDE = 10
MOST_MB = 650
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
    peptides = rng.integers(0, -(-ROWS // PSMS_PER_PEPTIDE), ROWS)
    sequences = (pl.Series(residues.astype(str)) + "K").gather(peptides)
    lists = pl.Series([";".join(f"{each:.5f}" for each in rng.normal(0, 3, 12)) for _ in range(1000)])
    deviations = lists.gather(rng.integers(0, len(lists), ROWS))
    masses = peptide_masses(sequences).to_numpy().round(4)
    columns = {
        "Raw file": "run_" + pl.Series(rng.integers(0, 20, ROWS)).cast(pl.String),
        "Scan number": np.arange(ROWS),
        "Sequence": sequences,
        "Modified sequence": "_" + sequences + "_",
        "Proteins": "P" + pl.Series(peptides % 8000).cast(pl.String),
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


def msms(folder: Path) -> Path:
    path = folder / f"msms_{ROWS}.txt"
    if not path.exists():
        write_msms(path)
    return path


def id_based(folder: Path) -> Case:
    path, output = msms(folder), folder / "ids.mzQC"

    def has_all_runs(_: str) -> bool:
        return len(json.loads(output.read_bytes())["mzQC"]["runQualities"]) == 20

    command = Command([QCML, "generate", "id-based", path, "-o", output, "--no-resume"], has_all_runs)
    return Case(f"{ROWS:,} simulated PSMs ({file_size(path)})", Side("id-based", command), max_mb=MOST_MB)


def conversion(folder: Path) -> Case:
    path, output = msms(folder), folder / "psms.mzTab"

    def has_all_psms(_: str) -> bool:
        with output.open("rb") as lines:
            return sum(line.startswith(b"PSM") for line in lines) == ROWS

    command = Command([QCML, "convert", path, output], has_all_psms)
    return Case(f"{ROWS:,} simulated PSMs ({file_size(path)})", Side("convert", command), max_mb=MOST_MB)


def maxquant(folder: Path) -> Case:
    path = msms(folder)

    def side(name: str, script: str) -> Side:
        return Side(name, Command([sys.executable, "-c", script, path], lambda out: int(out) == ROWS))

    title = f"All columns of {ROWS:,} simulated PSMs ({file_size(path)})"
    return Case(title, side("read_results", OURS), side("polars", PEER), speedup=1 / 6)


if __name__ == "__main__":
    sys.exit(main(__doc__, {"maxquant": maxquant, "id-based": id_based, "convert": conversion}))
