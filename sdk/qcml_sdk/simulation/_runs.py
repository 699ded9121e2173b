"""Simulates runs, and writes their files."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from qcml._core import UsageError
from qcml._io import Outputs
from qcml_sdk.simulation._acquisition import Instrument, pump_pressure
from qcml_sdk.simulation._chemistry import Chemistry
from qcml_sdk.simulation._digest import LONGEST, SHORTEST, Digest
from qcml_sdk.simulation._ions import make_ions
from qcml_sdk.simulation._mzml import write_mzml
from qcml_sdk.simulation._proteins import fasta_text, make_database
from qcml_sdk.simulation._search import search
from qcml_sdk.simulation._settings import MARK, Settings, severities
from qcml_sdk.simulation._tables import TRUTH_COLUMNS, mztab_text, truth_text

if TYPE_CHECKING:
    import polars as pl

_Folder = str | os.PathLike[str]
_MARKED_WITHIN = 4096


@dataclass(frozen=True)
class SimulatedRun:
    """The files of a simulated run, and what went into it."""

    mzml: Path
    """The spectra."""
    mztab: Path
    """The search results."""
    fasta: Path
    """The target and decoy proteins."""
    truth: Path
    """The table of what each MS2 spectrum really holds."""
    settings: Settings
    """The settings, with the faults and start time of this run."""
    present_proteins: frozenset[str] = field(repr=False)
    """The accessions in the sample. A match to any other protein is false."""

    def read_truth(self) -> "pl.DataFrame":
        """Read what each MS2 spectrum really holds.

        Returns:
            A row per MS2 spectrum, with `scan`, `retention_time`, `peptide`, `modifications`, `protein`, `charge`,
            `monoisotopic_mz`, `purity` and `psm_is_correct`.
        """
        import polars as pl

        return pl.read_csv(
            self.truth.read_bytes(),
            separator="\t",
            comment_prefix="#",
            quote_char=None,
            schema=pl.Schema(TRUTH_COLUMNS),
        )


def simulate(folder: _Folder, settings: Settings | None = None, name: str = "simulated") -> SimulatedRun:
    """Simulate one run.

    Args:
        folder: Where to write. It is created if need be.
        settings: The sample, method and faults. By default, `Settings()`.
        name: The files' name, before the endings .mzML, .mzTab, .fasta and .truth.tsv.

    Returns:
        The run's files and truth.

    Raises:
        qcml.UsageError: If the name is not a file name, a file that is not simulated would be replaced, or the
            given proteins have no usable peptide.
    """
    return _simulate_all(Path(folder), name, {name: settings or Settings()})[0]


def small_run(folder: _Folder) -> SimulatedRun:
    """Simulate a run of one minute with a few hundred MS2 spectra, for tests.

    Args:
        folder: Where to write.

    Returns:
        The run's files and truth.
    """
    return simulate(folder, Settings(minutes=1, peak_width=6))


def simulate_series(
    folder: _Folder,
    runs: int,
    settings: Settings | None = None,
    degrade: Mapping[str, float] | Iterable[str] = (),
    *,
    name: str = "simulated",
    progress: Callable[[int, int], None] | None = None,
) -> list[SimulatedRun]:
    """Simulate one sample that is injected once a day.

    Args:
        folder: Where to write. It is created if need be.
        runs: The number of runs, from 1 to 10,000.
        settings: The settings of the first run. By default, a run takes two minutes.
        degrade: Faults that grow evenly over the last third of the runs: their final severities by name, or only
            their names for a severity of 1.
        name: The start of the files' names, which the run's number follows.
        progress: It is called with the number of runs done and the number in all.

    Returns:
        The runs, in order.

    Raises:
        qcml.UsageError: As for `simulate`, and if the number of runs or a fault is not valid.
    """
    if not 1 <= runs <= 10_000:
        raise UsageError(f"the number of runs must be from 1 to 10000, not {runs}")
    settings, final = settings or Settings(minutes=2), severities(degrade)
    if (date.max - settings.start_time.date()).days < runs - 1:
        raise UsageError(f"a series that starts on {settings.start_time.date()} would end after {date.max}")
    steady = 2 * runs // 3
    plan = {}
    for day in range(runs):
        faults = dict(settings.faults)
        if day >= steady:
            for fault, severity in final.items():
                base = faults.get(fault, 0)
                faults[fault] = round(base + (severity - base) * (day + 1 - steady) / (runs - steady), 6)
        numbered = f"{name}_{day + 1:0{max(len(str(runs)), 2)}}"
        plan[numbered] = replace(
            settings, faults=faults, start_time=settings.start_time + timedelta(days=day)
        )
    return _simulate_all(Path(folder), name, plan, progress)


def _simulate_all(
    folder: Path, name: str, plan: dict[str, Settings], progress: Callable[[int, int], None] | None = None
) -> list[SimulatedRun]:
    if not name.strip() or not name.isprintable() or set(name) & set('/\\:*?"<>|'):
        raise UsageError(f"{name!r} cannot be the name of a file")
    digest = _digest(next(iter(plan.values())))
    database = digest.database
    present = frozenset(database.proteins[each].accession for each in np.flatnonzero(database.abundance))
    fasta = folder / f"{name}.fasta"
    runs = [
        SimulatedRun(
            folder / f"{stem}.mzML",
            folder / f"{stem}.mzTab",
            fasta,
            folder / f"{stem}.truth.tsv",
            each,
            present,
        )
        for stem, each in plan.items()
    ]
    _refuse_foreign([fasta, *(path for run in runs for path in (run.mzml, run.mztab, run.truth))])
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file; name a folder to write into")
    folder.mkdir(parents=True, exist_ok=True)
    for number, run in enumerate(runs):
        _write_run(run, digest, number)
        if progress:
            progress(number + 1, len(runs))
    return runs


def _digest(settings: Settings) -> Digest:
    digest = Digest(make_database(settings), Chemistry(settings.label))
    if not (digest.protein < digest.database.contaminants.start).any():
        raise UsageError(f"{settings.proteins} gives no tryptic peptide of {SHORTEST} to {LONGEST} residues")
    return digest


def _refuse_foreign(paths: list[Path]) -> None:
    for path in filter(Path.exists, paths):
        if path.is_file():
            with path.open("rb") as stream:
                if MARK.encode() in stream.read(_MARKED_WITHIN):
                    continue
        raise UsageError(f"{path} exists and is not simulated; move it, or choose another folder or name")


def _write_run(run: SimulatedRun, digest: Digest, number: int) -> None:
    settings = run.settings
    rng = np.random.default_rng([settings.seed, 2, number])
    ions = make_ions(digest, settings, rng)
    pressure = pump_pressure(settings, rng)
    scans = list(Instrument(ions, digest.chemistry, settings, rng).scans())
    matches = search(scans, ions, digest, settings.false_psms, rng)
    texts = {
        run.mztab: mztab_text(run.mzml.name, matches, digest),
        run.truth: truth_text(matches, ions, digest, settings),
    }
    if number == 0:
        texts[run.fasta] = fasta_text(digest.database)
    # No file is replaced until all of the run's are written.
    with Outputs() as files:
        for path, text in texts.items():
            with files.open(path) as stream:
                stream.write(text.encode())
        with files.open(run.mzml) as stream:
            write_mzml(stream, run.mzml.stem, settings, scans, pressure)
