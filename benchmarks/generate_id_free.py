"""Time the id-free generator on a large mzML file beside prideqc, which has no XIC metrics.

prideqc is best kept in an environment of its own: set PRIDEQC_PYTHON to that environment's Python.
The case `5gb` needs 7 GB of disk, and runs only when it is named.
"""

import json
import os
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from harness import QCML, Case, Command, Side, file_size, main, peer_script, shared
from large_mzml import SOURCE, write_mzml

COUNTS = ("MS:4000059", "MS:4000060")
XIC_METRICS = {"MS:4000050", "MS:4000051", "MS:4000182"}


@cache
def mzml(folder: Path, megabytes: int, time_scale: float = 1.0) -> tuple[Path, int]:
    path = folder / f"bsa-{megabytes}mb-times-{time_scale:g}.mzML"
    return path, write_mzml(path, megabytes, shared(SOURCE), time_scale).spectra


def ours(path: Path, spectra: int, xic: bool) -> Command:
    output = path.with_suffix(".mzQC")

    def wrote_the_metrics(_: str) -> bool:
        metrics = json.loads(output.read_bytes())["mzQC"]["runQualities"][0]["qualityMetrics"]
        # A later run that writes nothing must not pass on this one's output.
        output.unlink()
        values = {metric["accession"]: metric["value"] for metric in metrics}
        return sum(values[term] for term in COUNTS) == spectra and xic == XIC_METRICS.issubset(values)

    # With resuming on, every run but the first would only copy the first one's result.
    flags = "--no-resume", "--xic" if xic else "--no-xic"
    return Command([QCML, "generate", "id-free", path, "-o", output, *flags], wrote_the_metrics)


def prideqc(path: Path, spectra: int) -> Command:
    python, *arguments = peer_script("prideqc_analyze.py", path)
    return Command(
        [os.environ.get("PRIDEQC_PYTHON", python), *arguments],
        lambda output: sum(map(int, output.split())) == spectra,
    )


def case(
    folder: Path,
    megabytes: int,
    xic: bool,
    max_mb: int,
    speedup: float | None = None,
    time_scale: float = 1.0,
) -> Case:
    (path, spectra), small = mzml(folder, megabytes, time_scale), mzml(folder, 1)
    pace = f", times scaled by {time_scale:g}" if time_scale != 1 else ""
    return Case(
        f"{spectra:,} spectra, {file_size(path)}{pace}, {'with' if xic else 'without'} XICs",
        Side("qcml generate id-free", ours(path, spectra, xic), [ours(*small, xic)], once=speedup is None),
        Side("prideqc", prideqc(path, spectra), [prideqc(*small)]) if speedup else None,
        speedup,
        max_mb,
    )


CASES: dict[str, Callable[[Path], Case]] = {
    "no-xic": partial(case, megabytes=500, xic=False, max_mb=500, speedup=2),
    "xic": partial(case, megabytes=500, xic=True, max_mb=500, speedup=1 / 0.7),
    # 38 repeats in two hours: an XIC then has as many points as on a fast instrument.
    "dense": partial(case, megabytes=470, xic=True, max_mb=500, speedup=1 / 0.7, time_scale=0.19),
}
ON_REQUEST = {"5gb": partial(case, megabytes=5000, xic=True, max_mb=1000)}

if __name__ == "__main__":
    named = any(word.startswith("--case") for word in sys.argv)
    sys.exit(main(__doc__, CASES | ON_REQUEST if named else CASES))
