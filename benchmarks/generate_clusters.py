"""Time `clusters` on 200,000 simulated spectra beside falcon, and beside itself on a tenth of them.

falcon 0.1.3 needs old libraries, so keep it in an environment of its own and set FALCON_PYTHON to its Python:
pip install falcon-ms spectrum_utils==0.3.5 pyteomics==4.6.3 "numpy<2" "pandas<2.2" "scikit-learn<1.4" "faiss-cpu<1.9"
"fastcluster<1.3" "scipy<1.12" "pyarrow<17" setuptools

falcon is timed once it is warm; our time includes the command's start. Each side runs once, and CPU time is compared.
Exit status: 0 every target met, 1 a target missed, 2 no valid measurement.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import polars as pl
from harness import QCML, BenchmarkError, Command, Usage, measure, peer_script
from simulated_spectra import read_truth, write_mgf

LARGE, SMALL, WARM_UP = 200_000, 20_000, 2_000
MOST_MB, MOST_GROWTH = 2000, 13


def simulated(folder: Path, count: int) -> Path:
    path = folder / f"simulated_{count}.mgf"
    if not path.exists():
        write_mgf(path, count)
    return path


def accuracy(path: Path, found: pl.DataFrame) -> str:
    """`found` has the `index` and `cluster` of spectra. Those that it lacks, or marks with -1, stand alone."""
    truth = pl.DataFrame({"precursor": [number for number, _ in read_truth(path)]}).with_row_index("index")
    cluster = pl.when(pl.col("cluster") >= 0).then("cluster").otherwise(-1 - pl.col("index").cast(pl.Int64))
    spectra = truth.join(found.cast({"index": pl.UInt32}), "index", "left").with_columns(cluster=cluster)
    clusters = spectra.group_by("cluster").agg(
        is_mixed=pl.col("precursor").n_unique() > 1, commonest=pl.col("precursor").mode().min()
    )
    if clusters.height > 0.9 * truth.height:
        raise BenchmarkError(
            f"{clusters.height:,} clusters of {truth.height:,} spectra show that little was done"
        )
    splitting = clusters.height / clusters["commonest"].n_unique() - 1
    return f"{clusters['is_mixed'].sum()} of {clusters.height:,} clusters mixed, splitting {splitting:.4f}"


def ours(folder: Path, count: int) -> tuple[Usage, str]:
    path, tables = simulated(folder, count), folder / "tables"
    arguments = [QCML, "generate", "clusters", path, "-o", folder / "clusters.mzQC", "--tables", tables]
    usage = measure(Command(arguments, lambda text: "clusters.tsv" in text), folder)
    found = pl.read_csv(tables / "clusters.tsv", separator="\t", columns=["cluster"]).with_row_index("index")
    return usage, accuracy(path, found)


def falcon(folder: Path) -> tuple[Usage, str]:
    path, printed = simulated(folder, LARGE), []

    def gave_times(text: str) -> bool:
        printed.extend(text.split())
        return len(printed) == 2

    python, *script = peer_script("falcon_cluster.py", simulated(folder, WARM_UP), path, folder / "falcon")
    whole = measure(Command([os.environ.get("FALCON_PYTHON", python), *script], gave_times), folder)
    table = pl.read_csv(folder / "falcon.csv", comment_prefix="#")
    # falcon names a spectrum by its scan number, which is its position counted from 1.
    scan = pl.col("identifier").str.extract(r":scan:(\d+)$").cast(pl.Int64)
    return Usage(*map(float, printed), whole.peak_mb), accuracy(path, table.select("cluster", index=scan - 1))


def shown(name: str, usage: Usage, quality: str) -> Usage:
    print(
        f"{name}: wall {usage.wall:.1f} s, CPU {usage.cpu:.1f} s, {usage.peak_mb:.0f} MB; {quality}",
        flush=True,
    )
    return usage


def main(folder: Path) -> int:
    folder.mkdir(parents=True, exist_ok=True)
    peer = shown(f"falcon, warm, {LARGE:,} spectra", *falcon(folder))
    ours(folder, WARM_UP)  # fills the cache of vocabularies
    small = shown(f"clusters, {SMALL:,} spectra", *ours(folder, SMALL))
    large = shown(f"clusters, {LARGE:,} spectra", *ours(folder, LARGE))
    speedup, growth = peer.cpu / large.cpu, large.cpu / small.cpu
    print(f"{speedup:.2f} times as fast as falcon (at least 1); memory must stay under {MOST_MB} MB")
    print(f"ten times the spectra take {growth:.1f} times the time (at most {MOST_GROWTH})")
    return int(speedup < 1 or growth > MOST_GROWTH or large.peak_mb >= MOST_MB)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="keep the generated data here, not in a temporary folder")
    with tempfile.TemporaryDirectory() as scratch:
        try:
            sys.exit(main(parser.parse_args().folder or Path(scratch)))
        except BenchmarkError as error:
            print(error, file=sys.stderr)
            sys.exit(2)
