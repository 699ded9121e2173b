"""Time `qcml fix` beside our own validation, and `qcml prepare` beside sha1sum.

QCML_BENCHMARK_PSMS (default 1,000,000) and QCML_BENCHMARK_MB (default 5,000) set the sizes.
"""

import hashlib
import os
import random
import sys
from pathlib import Path

from harness import QCML, Case, Command, Side, file_size, main, shared
from large_mztab import write_grown

SOURCE = "corpus/mztab/pride_scaffold_sequest.mztab.gz"
RAW_FILES = 10


def fix_case(folder: Path) -> Case:
    """Every row has a charge written as 2.0, so every row is rewritten."""
    rows = int(os.environ.get("QCML_BENCHMARK_PSMS", "1000000"))
    path = folder / "faulty.mztab"
    write_grown(path, rows, shared(SOURCE), charge="2.0")
    fixing = Command(
        [QCML, "fix", path, "-o", folder / "fixed.mztab"],
        lambda output: f"({rows:,} places)" in output and ": valid mzTab" in output,
    )
    validating = Command([QCML, "validate", path], lambda output: f"{rows:,} errors" in output, status=1)
    title = f"fix, {rows:,} PSMs, {file_size(path)}"
    return Case(title, Side("qcml fix", fixing), Side("qcml validate", validating), speedup=1 / 2)


def prepare_case(folder: Path) -> Case:
    """Random bytes stand in for the raw files of a vendor whose format is not read."""
    megabytes = int(os.environ.get("QCML_BENCHMARK_MB", "5000")) // RAW_FILES
    upload, chance = folder / "upload", random.Random(1)
    upload.mkdir(exist_ok=True)
    files = [upload / f"run{n}.wiff2" for n in range(RAW_FILES)]
    digests = []
    for path in files:
        piece, digest = chance.randbytes(1_000_000), hashlib.sha1()
        with path.open("wb") as stream:
            for _ in range(megabytes):
                stream.write(piece)
                digest.update(piece)
        digests.append(digest.hexdigest())

    def has_all(text: str) -> bool:
        return all(each in text for each in digests)

    def listed_all(_: str) -> bool:
        """It also clears the folder for the next run."""
        text = (upload / "checksum.txt").read_text()
        for name in ("checksum.txt", "sdrf.tsv"):
            (upload / name).unlink()
        return has_all(text)

    ours = Side("qcml prepare", Command([QCML, "prepare", upload], listed_all, status=1))
    peer = Side("sha1sum", Command(["sha1sum", *files], has_all))
    return Case(f"prepare, {RAW_FILES} files, {RAW_FILES * megabytes:,} MB", ours, peer, speedup=1 / 1.3)


if __name__ == "__main__":
    sys.exit(main(__doc__, {"fix": fix_case, "prepare": prepare_case}))
