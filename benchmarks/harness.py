"""What all benchmarks share: time our command beside a peer's, check both, and print a table.

A benchmark is a few functions that each write their data into a folder and return a `Case`. It hands them
to `main`.
"""

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

HERE = Path(__file__).resolve().parent
SHARED = HERE.parent.parent / "shared"
QCML = shutil.which("qcml", path=sysconfig.get_path("scripts")) or "qcml"


class BenchmarkError(Exception):
    """Something is absent, or a side did not do its job, so that its time would mean nothing."""


@dataclass(frozen=True)
class Command:
    """A command, with the exit status and the standard output that show that it did its job."""

    arguments: Sequence[str | Path]
    did_its_job: Callable[[str], bool]
    status: int = 0


@dataclass(frozen=True)
class Side:
    name: str
    timed: Command
    # Run once, untimed, before the timed runs: they warm caches and can prove more than `timed` does.
    controls: Sequence[Command] = ()
    # For a side so slow that it is timed once, whatever --repeat says.
    once: bool = False


@dataclass(frozen=True)
class Case:
    title: str
    ours: Side
    peer: Side | None = None
    # The least that the peer's wall time divided by ours may be; 1 / 4 allows four times the peer's time.
    speedup: float | None = None
    max_mb: float | None = None

    def __post_init__(self) -> None:
        if self.speedup is not None and self.peer is None:
            raise ValueError(f"{self.title}: a speed target needs a peer")


@dataclass(frozen=True)
class Usage:
    wall: float
    cpu: float
    peak_mb: float


def shared(relative: str) -> Path:
    path = SHARED / relative
    if not path.exists():
        raise BenchmarkError(f"{path} is needed and is not there")
    return path


def peer_script(name: str, *arguments: str | Path) -> list[str | Path]:
    return [sys.executable, HERE / "peers" / name, *arguments]


def file_size(path: Path) -> str:
    size = path.stat().st_size
    return f"{size / 1e6:.0f} MB" if size >= 1e6 else f"{size / 1e3:.0f} kB"


def _environment(folder: Path) -> dict[str, str]:
    environment = {
        **os.environ,
        "QCML_CACHE_DIR": str(folder / "cache"),
        "QCML_DATA_DIR": str(folder / "data"),
        # MultiQC, a test peer, brings a slower build of polars for old processors, which polars would prefer.
        "POLARS_FORCE_PKG": "32",
    }
    # Users have bytecode caches, so compiling the source must not count in every run.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    return environment


def measure(command: Command, folder: Path) -> Usage:
    """Run the command once, with vocabulary caches of its own under `folder`."""
    words = [str(argument) for argument in command.arguments]
    if not shutil.which(words[0]):
        raise BenchmarkError(f"the command {words[0]} is not installed")
    report = folder / "usage.json"
    done = subprocess.run(
        [sys.executable, HERE / "_measure.py", report, *words],
        env=_environment(folder),
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode != command.status or not command.did_its_job(done.stdout):
        raise BenchmarkError(
            f"`{' '.join(words)}` did not do its job: exit status {done.returncode}, "
            f"expected {command.status}\n{done.stdout[-2000:]}{done.stderr[-2000:]}"
        )
    return Usage(**json.loads(report.read_bytes()))


def best_of(sides: Sequence[Side], repeat: int, folder: Path) -> list[Usage]:
    """Each side's least times and greatest memory. Sides take turns, so that a busy spell hits them all."""
    for side in sides:
        for control in side.controls:
            measure(control, folder)
    timed: list[list[Usage]] = [[] for _ in sides]
    for _ in range(repeat):
        for side, runs in zip(sides, timed, strict=True):
            if not (side.once and runs):
                runs.append(measure(side.timed, folder))
    return [
        Usage(min(run.wall for run in runs), min(run.cpu for run in runs), max(run.peak_mb for run in runs))
        for runs in timed
    ]


def meets_target(case: Case, ours: Usage, peer: Usage | None = None) -> bool:
    fast = case.speedup is None or (peer is not None and peer.wall / ours.wall >= case.speedup)
    return fast and (case.max_mb is None or ours.peak_mb < case.max_mb)


def _ratio(speedup: float, as_faster: bool) -> str:
    return f"{speedup:.3g} times faster" if as_faster else f"{1 / speedup:.3g} times the time"


def _row(title: str, side: Side, usage: Usage, outcome: Sequence[str] = ("", "", "")) -> list[str]:
    name = f"{side.name}, timed once" if side.once else side.name
    return [title, name, f"{usage.wall:.2f}", f"{usage.cpu:.2f}", f"{usage.peak_mb:.0f}", *outcome]


def _target(case: Case) -> str:
    parts = []
    if case.speedup is not None:
        as_faster = case.speedup >= 1
        parts.append(f"{'at least' if as_faster else 'at most'} {_ratio(case.speedup, as_faster)}")
    if case.max_mb is not None:
        parts.append(f"under {case.max_mb:g} MB")
    return ", ".join(parts)


def _rows(case: Case, ours: Usage, peer: Usage | None = None) -> list[list[str]]:
    target = _target(case)
    result = target and ("met" if meets_target(case, ours, peer) else "missed")
    if case.peer is None or peer is None:
        return [_row(case.title, case.ours, ours, ["", target, result])]
    speedup = peer.wall / ours.wall
    ratio = _ratio(speedup, as_faster=(case.speedup or speedup) >= 1)
    return [_row(case.title, case.ours, ours, [ratio, target, result]), _row("", case.peer, peer)]


def _table(rows: list[list[str]]) -> str:
    """Markdown, padded so that it also reads well in a terminal."""
    header = ["case", "side", "wall s", "CPU s", "peak MB", "ratio", "target", "result"]
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _options(description: str | None, names: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--case", action="append", choices=names, help="run only this case (repeatable)")
    parser.add_argument("--repeat", type=int, default=3, help="timed runs of each side (default: 3)")
    parser.add_argument("--folder", type=Path, help="keep the generated data here, not in a temporary folder")
    parser.add_argument("--peers-only", action="store_true", help="time the peers alone")
    options = parser.parse_args()
    if options.repeat < 1:
        parser.error("--repeat must be 1 or more")
    return options


def main(description: str | None, cases: Mapping[str, Callable[[Path], Case]]) -> int:
    """Run the cases. Exit status: 0 every target met, 1 a target missed, 2 no valid measurement."""
    options = _options(description, list(cases))
    rows, status = [], 0
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for name in options.case or cases:
            print(f"{name} ...", file=sys.stderr)
            try:
                case = cases[name](folder)
                peers = [case.peer] if case.peer else []
                if options.peers_only:
                    usages = best_of(peers, options.repeat, folder)
                    rows += [_row(case.title, *timed) for timed in zip(peers, usages, strict=True)]
                else:
                    usages = best_of([case.ours, *peers], options.repeat, folder)
                    rows += _rows(case, *usages)
                    status = max(status, 0 if meets_target(case, *usages) else 1)
            except (BenchmarkError, metadata.PackageNotFoundError) as error:
                print(f"{name}: {error}", file=sys.stderr)
                status = 2
    print(_table(rows))
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"\nBest of {options.repeat}; {machine}; Python {platform.python_version()}")
    return status
