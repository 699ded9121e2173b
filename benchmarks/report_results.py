"""Time `qcml report` on a MaxQuant folder and on a DIA-NN report, beside pmultiqc.

Both inputs are real files, grown by copying their rows into further runs and peptides. QCML_BENCHMARK_ROWS
(default 1000000) sets the size. pmultiqc needs an environment of its own: set PMULTIQC to its `multiqc` command.
With --no-version-check and --no-ai, and without a MegaQC address in its settings, it reaches no network.
"""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import polars as pl
from harness import QCML, Case, Command, Side, main, shared

ROWS = int(os.environ.get("QCML_BENCHMARK_ROWS", 1_000_000))
RUNS = 20
PEER = os.environ.get("PMULTIQC", "multiqc")
RESIDUES = np.frombuffer(b"ADEFGHILNPQSTVWY", "S1")


def run_name(number: int) -> str:
    return f"grown_{number + 1:02}"


def text_table(path: Path) -> pl.DataFrame:
    return pl.read_csv(path, separator="\t", infer_schema=False, quote_char=None)


def grown(seed: pl.DataFrame, run: str, peptides: list[str], proteins: list[str]) -> pl.DataFrame:
    """Each run has the same peptides. Five residues before a seed's peptide make a new one, ten to a protein."""
    rng, each = np.random.default_rng(1), ROWS // RUNS
    place = pl.Series(np.tile(np.arange(each), RUNS))
    prefixes = pl.Series(rng.choice(RESIDUES, (each, 5)).view("S5").ravel().astype(str)).gather(place)
    rows = seed[place % seed.height].with_columns(prefix=prefixes, protein=(place // 10).cast(pl.String))
    start = r"^(_?(?:\((?:[^()]|\([^()]*\))*\))?)"
    return rows.with_columns(
        pl.Series(run, [run_name(n) for n in range(RUNS)]).gather(np.repeat(np.arange(RUNS), each)),
        *(
            pl.col(name).str.extract(start) + pl.col("prefix") + pl.col(name).str.replace(start, "")
            for name in peptides
        ),
        *(("P" + pl.col("protein")).alias(name) for name in proteins),
    ).drop("prefix", "protein")


def scattered(rows: pl.DataFrame, *names: str, sigma: float) -> pl.DataFrame:
    factors = pl.Series(np.random.default_rng(2).lognormal(0, sigma, rows.height))
    return rows.with_columns((pl.col(names).cast(pl.Float64) * factors).round(4))


def write_maxquant(folder: Path) -> None:
    """A row of msms.txt for each row of evidence.txt."""
    source = shared("cases/search-results/maxquant_txt")
    shutil.copyfile(source / "parameters.txt", folder / "parameters.txt")
    msms, evidence = (text_table(source / name) for name in ("msms.txt", "evidence.txt"))
    evidence = (
        msms.select(id="Evidence ID").join(evidence, "id", maintain_order="left").select(evidence.columns)
    )
    number = pl.int_range(pl.len())
    tables = {
        "msms.txt": (msms, ["Proteins"], {"Scan number": number, "Evidence ID": number}),
        "evidence.txt": (
            evidence,
            ["Proteins", "Leading proteins", "Leading razor protein"],
            {"MS/MS scan number": number},
        ),
    }
    for name, (seed, proteins, numbers) in tables.items():
        rows = grown(seed, "Raw file", ["Sequence", "Modified sequence"], proteins).with_columns(
            id=number, **numbers
        )
        rows = scattered(rows, "Retention time", sigma=0.3)
        rows = scattered(rows, "Intensity", sigma=1) if name == "evidence.txt" else rows
        rows.write_csv(folder / name, separator="\t", quote_style="never")
    summary = text_table(source / "summary.txt")[[0] * RUNS]
    names = pl.Series("Raw file", [run_name(n) for n in range(RUNS)])
    summary = summary.with_columns(names, pl.lit(2 * ROWS // RUNS).alias("MS/MS"))
    summary.write_csv(folder / "summary.txt", separator="\t", quote_style="never")


def write_diann(folder: Path) -> None:
    seed = text_table(shared("cases/search-results/diann_report.tsv.gz"))
    peptides = ["Stripped.Sequence", "Modified.Sequence", "Precursor.Id"]
    rows = grown(seed, "Run", peptides, ["Protein.Group", "Protein.Ids", "Protein.Names", "Genes"])
    rows = scattered(rows, "Precursor.Quantity", "Precursor.Normalised", sigma=0.2)
    rows = rows.with_columns((pl.col("Run") + ".mzML").alias("File.Name"))
    rows.write_csv(folder / "report.tsv", separator="\t", quote_style="never")


def case(scratch: Path, producer: str) -> Case:
    folder = scratch / f"{producer}_{ROWS}"
    if not folder.exists():
        folder.mkdir()
        {"maxquant": write_maxquant, "diann": write_diann}[producer](folder)

    def shows_the_last_run(page: Path, data: Path) -> bool:
        is_whole = page.exists() and run_name(RUNS - 1) in data.read_text(encoding="utf-8")
        page.unlink(missing_ok=True)
        return is_whole

    our_page, their_page = scratch / "ours.html", scratch / "theirs" / "multiqc_report.html"
    their_data = scratch / "theirs" / "multiqc_data" / "multiqc_data.json"
    ours = Command([QCML, "report", folder, "-o", our_page], lambda _: shows_the_last_run(our_page, our_page))
    flags = (f"--{producer}-plugin", "--no-version-check", "--no-ai", "--no-megaqc-upload", "--force")
    theirs = Command(
        [PEER, folder, *flags, "-o", their_page.parent], lambda _: shows_the_last_run(their_page, their_data)
    )
    title = f"{producer}, {ROWS:,} rows in {RUNS} runs"
    # This fills the cache of vocabularies, as any earlier command of a user has.
    seed = shared("cases/search-results/maxquant_txt")
    warm_up = Command([QCML, "report", seed, "-o", scratch / "seed.html"], lambda _: True)
    return Case(title, Side("qcml report", ours, [warm_up]), Side("pmultiqc", theirs, once=True), speedup=3)


if __name__ == "__main__":
    cases = {
        "maxquant": lambda folder: case(folder, "maxquant"),
        "diann": lambda folder: case(folder, "diann"),
    }
    sys.exit(main(__doc__, cases))
