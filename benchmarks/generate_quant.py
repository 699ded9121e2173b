"""Time id-based and quant on a simulated DIA-NN report, beside polars' bare read of the columns that they need.

QCML_BENCHMARK_ROWS (default 5000000) and QCML_BENCHMARK_RUNS (default 100) set the size.
"""

import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from harness import QCML, Case, Command, Side, file_size, main, peer_script

ROWS = int(os.environ.get("QCML_BENCHMARK_ROWS", 5_000_000))
RUNS = int(os.environ.get("QCML_BENCHMARK_RUNS", 100))
SEEN_SHARE = 0.8
NEEDED = (
    "Run", "Modified.Sequence", "Stripped.Sequence", "Precursor.Charge", "Precursor.Mz", "Decoy", "Protein.Ids",
    "Protein.Group", "RT", "RT.Start", "RT.Stop", "FWHM", "iRT", "Q.Value", "PEP", "Precursor.Quantity",
)  # fmt: skip
OTHER_NUMBERS = (
    "Predicted.RT", "Predicted.iRT", "IM", "Precursor.Normalised", "Ms1.Area", "Ms1.Profile.Corr", "Evidence",
    "Quantity.Quality", "PG.MaxLFQ", "Global.Q.Value", "Lib.Q.Value", "PG.Q.Value",
)  # fmt: skip


def library(size: int, rng: np.random.Generator) -> pl.DataFrame:
    """Random tryptic peptides, ten to a protein. One protein in a hundred is a contaminant."""
    residues = rng.choice(np.frombuffer(b"AADEEFGGHILLMNPQSSTVVWYC", "S1"), (size, 20)).view("S20").ravel()
    frame = pl.DataFrame({"text": residues.astype(str), "length": rng.integers(7, 21, size)})
    protein = pl.int_range(size) // 10
    accession = pl.format(
        "{}P{}", pl.when(protein % 100 == 0).then(pl.lit("Cont_")).otherwise(pl.lit("")), protein
    )
    sequence = pl.col("text").str.head("length") + pl.Series(rng.choice(["K", "R"], size))
    modified = sequence.str.replace_all("C", "C(UniMod:4)")
    charge = pl.Series(rng.integers(2, 4, size))
    columns = {
        "Precursor.Id": modified + charge.cast(pl.String),
        "Modified.Sequence": modified,
        "Stripped.Sequence": sequence,
        "Precursor.Charge": charge,
        "Decoy": pl.lit(0),
        "Precursor.Mz": pl.Series(rng.uniform(400, 1000, size)),
        "Protein.Ids": accession,
        "Protein.Group": accession,
        "iRT": pl.Series(rng.uniform(-20, 130, size)),
        "amount": pl.Series(rng.lognormal(13, 2, size)),
    }
    return frame.select(**columns)


def runs(rows: int, count: int) -> Iterator[pl.DataFrame]:
    rng, each = np.random.default_rng(1), rows // count
    precursors = library(int(each / SEEN_SHARE), rng)
    for n in range(count):
        seen = precursors[np.sort(rng.choice(precursors.height, each, replace=False))]
        time = 20 + 0.5 * seen["iRT"].to_numpy() + rng.normal(0, 0.4, each)
        width = rng.lognormal(-2.3, 0.3, each)
        numbers = {
            "RT": time,
            "RT.Start": time - width,
            "RT.Stop": time + width,
            "FWHM": width,
            "Q.Value": rng.uniform(0, 0.0099, each),
            "PEP": rng.uniform(0, 0.1, each),
            "Precursor.Quantity": seen["amount"].to_numpy() * rng.lognormal(0, 0.2, each),
            **{name: rng.random(each) for name in OTHER_NUMBERS},
        }
        run = seen.drop("amount").select(pl.lit(f"simulated_{n + 1:04}").alias("Run"), pl.all(), **numbers)
        yield run.cast({pl.Float64: pl.Float32})


def report(folder: Path, ending: str, rows: int, count: int) -> Path:
    path = folder / f"report_{rows}_{count}.{ending}"
    if path.exists():
        return path
    parts = [folder / f"part_{n}.parquet" for n in range(count)]
    for part, run in zip(parts, runs(rows, count), strict=True):
        run.write_parquet(part, compression="uncompressed")
    whole = pl.scan_parquet(parts)
    whole.sink_parquet(path) if ending == "parquet" else whole.sink_csv(path, separator="\t")
    for part in parts:
        part.unlink()
    return path


def case(folder: Path, ending: str) -> Case:
    def commands(rows: int, count: int) -> tuple[Command, Command]:
        path, output = report(folder, ending, rows, count), folder / "quant.mzQC"
        total = rows // count * count

        def counted_all(_: str) -> bool:
            written = json.loads(output.read_bytes())["mzQC"]
            output.unlink()
            metrics = [metric for run in written["runQualities"] for metric in run["qualityMetrics"]]
            sums = (
                sum(each["value"] for each in metrics if each["accession"] == term)
                for term in ("QCTK:0002015", "MS:4000103")
            )
            return list(sums) == [total, total] and len(written["setQualities"]) == 1

        ours = Command([QCML, "generate", "id-based,quant", path, "-o", output, "--no-resume"], counted_all)
        return ours, Command(
            peer_script("polars_read_columns.py", path, *NEEDED), lambda text: int(text) == total
        )

    (ours, peer), (small, _) = commands(ROWS, RUNS), commands(300, 3)
    title = f"{ROWS:,} precursors in {RUNS} runs, {ending}, {file_size(report(folder, ending, ROWS, RUNS))}"
    most_mb = 1500 if ROWS <= 5_000_000 else 3000
    return Case(
        title, Side("qcml generate id-based,quant", ours, [small]), Side("polars' read", peer), 1 / 6, most_mb
    )


if __name__ == "__main__":
    cases = {"parquet": lambda folder: case(folder, "parquet"), "tsv": lambda folder: case(folder, "tsv")}
    sys.exit(main(__doc__, cases))
