"""Time a pass over a vendor's file beside the bare library's own, in CPU seconds.

The timsTOF run repeats five real frames. A Thermo file cannot be made longer, so it is read many times.
"""

import argparse
import gzip
import json
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from harness import HERE, shared


def write_timstof(folder: Path, cycles: int) -> Path:
    folder.mkdir()
    source = shared("cases/spectra/timstof_diapasef.d")
    with gzip.open(source / "analysis.tdf.gz") as packed, (folder / "analysis.tdf").open("wb") as copy:
        shutil.copyfileobj(packed, copy)
    peaks = gzip.decompress((source / "analysis.tdf_bin.gz").read_bytes())
    with (
        closing(sqlite3.connect(folder / "analysis.tdf")) as database,
        (folder / "analysis.tdf_bin").open("wb") as copy,
    ):
        frames = database.execute("SELECT * FROM Frames").fetchall()
        groups = database.execute("SELECT * FROM DiaFrameMsMsInfo").fetchall()
        copy.write(peaks)
        for n in range(1, cycles):
            copy.write(peaks)
            rows = [(f[0] + 5 * n, f[1] + n, *f[2:5], f[5] + n * len(peaks), *f[6:]) for f in frames]
            database.executemany(f"INSERT INTO Frames VALUES ({','.join('?' * len(rows[0]))})", rows)
            database.executemany(
                "INSERT INTO DiaFrameMsMsInfo VALUES (?, ?)", [(f + 5 * n, g) for f, g in groups]
            )
        database.commit()
    return folder


def our_pass(path: Path) -> int:
    from qcml import spectra
    from qcml.spectra._thermo_events import _event

    _event.cache_clear()  # No pass may gain from the one before.
    with spectra.open(path) as file:
        return sum(min(len(each.mz), len(each.intensity)) for each in file)


def bare_pass(path: Path) -> int:
    """Each scan with its description, or each frame with the scan numbers that its windows need."""
    if path.is_dir():
        import opentimspy

        run = opentimspy.OpenTIMS(path, cm=opentimspy.conversion_method.OpenSource)
        return sum(len(run.query(frame, ("scan", "mz", "intensity"))["mz"]) for frame in run.frames["Id"])
    import opentfraw

    file = opentfraw.RawFile(str(path))
    return sum(len(file.scan(number)["mz"]) for number in range(file.first_scan, file.last_scan + 1))


def timed(side: str, path: Path, passes: int) -> str:
    """In a process of its own. The first pass pays for the imports, and is not timed."""
    one_pass = our_pass if side == "ours" else bare_pass
    peaks, start = one_pass(path), time.process_time()
    for _ in range(passes):
        one_pass(path)
    return json.dumps([time.process_time() - start, peaks])


def compare(title: str, path: Path, passes: int) -> None:
    report, found = path.with_name("usage.json"), []
    for side in ("ours", "bare"):
        command = [sys.executable, __file__, "--side", side, str(path), str(passes)]
        output = subprocess.check_output([sys.executable, HERE / "_measure.py", report, *command])
        found.append((*json.loads(output), json.loads(report.read_bytes())["peak_mb"]))
    (ours, peaks, memory), (bare, all_peaks, bare_memory) = found
    # Hidden centroids, and scans outside every window, are left out.
    if not 0.8 * all_peaks < peaks <= all_peaks:
        sys.exit(f"{title}: {peaks:,} peaks were read, and the library has {all_peaks:,}")
    print(
        f"{title}: {ours:.2f} s, {memory:.0f} MB; bare {bare:.2f} s, {bare_memory:.0f} MB; ratio {ours / bare:.2f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cycles", type=int, default=1000, help="of five timsTOF frames, 0.9 MB each")
    parser.add_argument("--passes", type=int, default=100, help="over each Thermo file")
    parser.add_argument("--side", nargs=3, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.side:
        print(timed(given.side[0], Path(given.side[1]), int(given.side[2])))
        return
    with tempfile.TemporaryDirectory() as folder:
        for name in ("qexactive_hfx_sample", "velos_pro_small2"):
            path = Path(folder, f"{name}.raw")
            path.write_bytes(gzip.decompress(shared(f"corpus/instrument/{name}.raw.gz").read_bytes()))
            compare(f"{name}, {given.passes} passes", path, given.passes)
        for cycles in (given.cycles // 2, given.cycles):
            compare(f"timsTOF, {5 * cycles:,} frames", write_timstof(Path(folder, f"{cycles}.d"), cycles), 1)


if __name__ == "__main__":
    main()
