"""Count what Comet identifies in four real runs: as they are, with a copy per precursor, and deconvolved.

Usage: python search_runs.py CORPUS FASTA, where CORPUS holds the runs under runs/. It needs comet-ms.
All spectra go into one search, since reading the proteome takes most of its time. The FDR is then found for each
run and mode alone. The exit status is 1 if the deconvolved spectra miss a target.
"""

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from qcml import spectra
from qcml_deconvolve import deconvolve
from qcml_sdk import generate
from qcml_sdk.files import open_bytes

RUNS = {"hela_K13": "HeLa", "hela_K13_run1": "HeLa", "hek293_rep3": "HEK293", "hek293_rep4": "HEK293"}
TARGETS = {"HeLa": 210, "HEK293": 390}
SETTINGS = {
    "database_name": "proteins.fasta",
    "decoy_search": "1",
    "isotope_error": "1",
    "fragment_bin_tol": "0.02",
    "fragment_bin_offset": "0.0",
    "theoretical_fragment_ions": "0",
    "peptide_length_range": "7 50",
    "output_txtfile": "1",
    "output_pepxmlfile": "0",
    "num_output_lines": "1",
}


def variants(corpus: Path, folder: Path) -> Iterator[tuple[str, str, Path]]:
    for run in RUNS:
        path = corpus / "runs" / f"{run}.mzML.gz"
        yield run, "original", path
        for mode in ("copy", "monoisotopic"):
            result = generate(deconvolve, path, options={"mode": mode}, tables=folder / mode, debug=True)
            (name,) = result.files
            yield run, mode, folder / mode / name


def write_queries(corpus: Path, folder: Path) -> pl.DataFrame:
    """One MGF file with new scan numbers, and where each came from."""
    origins = []
    with (folder / "all.mgf").open("w", encoding="utf-8") as stream:
        for run, mode, path in variants(corpus, folder):
            with spectra.open(path) as file:
                for each in (each for each in file if each.ms_level == 2):
                    origins.append((len(origins) + 1, RUNS[run], run, mode, each.scan))
                    stream.write(
                        f"BEGIN IONS\nTITLE=query\nSCANS={len(origins)}\nPEPMASS={each.precursor.mz}\n"
                    )
                    if each.precursor.charge:
                        stream.write(f"CHARGE={each.precursor.charge}+\n")
                    stream.writelines(map("{:.6f} {:.4f}\n".format, each.mz, each.intensity))
                    stream.write("END IONS\n")
    return pl.DataFrame(origins, ["scan", "sample", "run", "mode", "source_scan"], orient="row")


def search(fasta: Path, folder: Path) -> pl.DataFrame:
    with open_bytes(fasta) as stream:
        (folder / "proteins.fasta").write_bytes(stream.read())
    subprocess.run(["comet-ms", "-p"], cwd=folder, capture_output=True, check=False)
    text = (folder / "comet.params.new").read_text()
    for name, value in SETTINGS.items():
        text = re.sub(rf"(?m)^{name} =.*", f"{name} = {value}", text)
    (folder / "comet.params").write_text(text)
    subprocess.run(["comet-ms", "all.mgf"], cwd=folder, capture_output=True, check=True)
    return pl.read_csv(folder / "all.txt", separator="\t", skip_rows=1, truncate_ragged_lines=True)


def accepted(hits: pl.DataFrame) -> pl.DataFrame:
    """The targets at 1% FDR. A peptide that two parts of one scan give counts once."""
    hits = hits.sort("e-value", "scan").unique("scan", keep="first", maintain_order=True)
    hits = hits.unique(["source_scan", "plain_peptide"], keep="first", maintain_order=True)
    is_decoy = pl.col("protein").str.split(",").list.eval(pl.element().str.starts_with("DECOY_")).list.all()
    q_value = (is_decoy.cum_sum() / (~is_decoy).cum_sum()).cum_min(reverse=True)
    return hits.filter(~is_decoy & (q_value <= 0.01))


def main(corpus: Path, fasta: Path) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        origins = write_queries(corpus, Path(scratch))
        hits = search(fasta, Path(scratch)).join(origins, on="scan")
    psms = pl.concat(map(accepted, hits.partition_by("run", "mode")))
    counts = psms.group_by("sample", "mode").agg(psms=pl.len(), sequences=pl.col("plain_peptide").n_unique())
    counts = counts.join(origins.group_by("sample", "mode").len("spectra"), on=["sample", "mode"])
    print(counts.sort("sample", "mode").write_csv(separator="\t"))
    reached = dict(counts.filter(mode="monoisotopic")["sample", "psms"].iter_rows())
    return int(any(reached.get(sample, 0) < target for sample, target in TARGETS.items()))


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])) if len(sys.argv) == 3 else __doc__)
