"""Time the folder check on N and on 4 N simulated runs, each with a raw file, an MGF file, an mzTab file and checksums."""

import argparse
import hashlib
import random
import sys
import tempfile
from pathlib import Path

from harness import QCML, Command, measure

EXAMPLE = Path(__file__).parent.parent / "examples" / "submission"


def write_folder(folder: Path, runs: int, spectra: int) -> None:
    """Each run repeats the example's first PSM and its spectrum. The raw files are random bytes, which are only hashed."""
    lines = (EXAMPLE / "results.mzTab").read_text().splitlines()
    metadata = "\n".join(line for line in lines if line.startswith("MTD"))
    header, row = (
        next(line.split("\t") for line in lines if line.startswith(each)) for each in ("PSH", "PSM")
    )
    psm = dict(zip(header, row, strict=True))
    rows = "".join(
        "\t".join((psm | {"spectra_ref": f"ms_run[1]:scan={n + 1}", "PSM_ID": str(n)}).values()) + "\n"
        for n in range(spectra)
    )
    peaks = "".join(f"{100 + 7.3 * n:.4f} {1000 + n}\n" for n in range(100))
    spectrum = f"PEPMASS={psm['exp_mass_to_charge']}\nCHARGE={psm['charge']}+\n{peaks}END IONS\n"
    folder.mkdir()
    (folder / "proteins.fasta").write_bytes((EXAMPLE / "proteins.fasta").read_bytes())
    for run in range(runs):
        (folder / f"run{run}.raw").write_bytes(random.Random(run).randbytes(1000 * spectra))
        (folder / f"run{run}.mgf").write_text(
            "".join(f"BEGIN IONS\nSCANS={n + 1}\n{spectrum}" for n in range(spectra))
        )
        parts = (metadata.replace("run1.mgf", f"run{run}.mgf"), "\t".join(header), rows)
        (folder / f"run{run}.mzTab").write_text("\n".join(parts))
    listed = [f"{each.name}\t{hashlib.sha1(each.read_bytes()).hexdigest()}\n" for each in folder.iterdir()]
    (folder / "checksum.txt").write_text("".join(listed))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=50, help="N (default: 50)")
    parser.add_argument("--spectra", type=int, default=2000, help="in each run (default: 2000)")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch, usages = Path(name), []
        # The folder of one run warms the caches, and is not shown.
        for position, runs in enumerate((1, options.runs, 4 * options.runs)):
            folder = scratch / f"folder-{position}"
            write_folder(folder, runs, options.spectra)
            command = Command(
                [QCML, "validate", folder, "--repository", "PRIDE"], lambda out: "PRIDE: meets" in out
            )
            usages.append(usage := measure(command, scratch))
            if position:
                size = sum(each.stat().st_size for each in folder.iterdir()) / 1e6
                print(
                    f"{runs} runs, {size:.0f} MB: {usage.wall:.1f} s, {usage.cpu:.1f} s of CPU, "
                    f"{usage.cpu / usage.wall:.1f} cores busy, {usage.peak_mb:.0f} MB in the largest process"
                )
    growth = usages[2].cpu / usages[1].cpu
    print(f"4 times the runs take {growth:.1f} times the CPU time; the target is at most 4.4")
    return 0 if growth <= 4.4 else 1


if __name__ == "__main__":
    sys.exit(main())
