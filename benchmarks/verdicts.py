"""CPU time of `db check` with many runs stored beside 1,000, and of `db query --wide` beside storing the runs.

`python verdicts.py [--runs N] [--raw FILE...]`. The runs of `db check` are simulated, on 20 instruments.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

import qcml_converters

INSTRUMENTS, OTHER_METRICS = 20, 16
HEADLINES = {
    "count of identified peptide sequences": 5000,
    "count of identified spectra": 9000,
    "number of MS2 spectra": 30_000,
}


def measured(folder: Path, *arguments: object) -> dict[str, float]:
    command = [
        Path(__file__).with_name("_measure.py"),
        folder / "used.json",
        sys.executable,
        "-m",
        "qcml_app",
        *arguments,
    ]
    done = subprocess.run([sys.executable, *map(str, command)], capture_output=True, text=True, check=False)
    if done.returncode > 1 or (arguments[1] == "check" and done.stdout.count("FAIL") != 1):
        raise SystemExit(f"not the expected result:\n{done.stdout}{done.stderr}")
    return json.loads((folder / "used.json").read_text())


def database(folder: Path, runs: int) -> Path:
    """The last run is the one failure."""
    random = np.random.default_rng(1)
    levels = HEADLINES | {f"metric {n}": 1000 for n in range(OTHER_METRICS)}
    columns = {name: random.normal(level, level / 30, runs).astype(int) for name, level in levels.items()}
    columns[next(iter(HEADLINES))][-1] = 9
    facts = {
        "run": [f"run {n}" for n in range(runs)],
        "date": [datetime(2016, 1, 1) + timedelta(minutes=10 * n) for n in range(runs)],
        "instrument": [f"I{n % INSTRUMENTS}" for n in range(runs)],
        "chromatography duration": np.full(runs, 3600.0),
    }
    pl.DataFrame(facts | columns).write_csv(folder / "runs.csv")
    qcml_converters.convert(folder / "runs.csv", folder / f"{runs}.db")
    return folder / f"{runs}.db"


def compare(title: str, own: dict[str, float], other: dict[str, float]) -> None:
    print(
        f"{title}: {own['cpu']:.1f} s beside {other['cpu']:.1f} s, ratio {own['cpu'] / other['cpu']:.2f}; {own['peak_mb']:.0f} MB"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100_000)
    parser.add_argument("--raw", nargs="*", default=[], help="Vendor files for the wide query.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        few, many = (measured(folder, "db", "check", database(folder, runs)) for runs in (1000, options.runs))
        compare(f"db check, {options.runs:,} runs beside 1,000", many, few)
        if options.raw:
            storing = measured(folder, "generate", "instrument", *options.raw, "-o", folder / "raw.db")
            wide = measured(folder, "db", "query", folder / "raw.db", "--wide", "-o", folder / "wide.tsv")
            compare("db query --wide beside storing", wide, storing)
