"""Makes an experiment of one table or of SAINT's files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from qcml import ReadError, UsageError
from qcml_interactions._experiment import CONTROL, Counts, Experiment, Numbers
from qcml_interactions._saint_files import read_saint_files
from qcml_sdk.files import TextTable, read_table

_HEADERS = {
    "run": ("run", "idRun", "experiment", "experiment id", "purification", "IP", "IP name", "AP name"),
    "bait": ("bait", "idBait", "bait name"),
    "prey": ("prey", "idPrey", "prey name"),
    "count": ("count", "countPrey", "spectral count", "spectral counts", "SpC"),
    "length": ("length", "lenPrey", "prey length"),
    "type": ("type", "experiment type", "T/C"),
    "control": ("control", "is control"),
}
# Under "control", a T could mean true or test, so it is refused there.
_MARKS = {
    "type": {"t": False, "test": False, "c": True, "control": True},
    "control": {"no": False, "false": False, "0": False, "yes": True, "true": True, "1": True},
}
_MOST_SPECTRA = 1_000_000


def read_experiment(paths: Sequence[Path], controls: Sequence[str]) -> Experiment:
    name, rows, runs = _read_one_table(paths[0]) if len(paths) == 1 else read_saint_files(paths)
    if unknown := set(controls) - set(runs["bait"]):
        raise UsageError(f'--control names "{min(unknown)}", which is the bait of no run')
    runs = runs.with_columns(pl.col("is_control") | pl.col("bait").is_in(list(controls)))
    _check_counts(name, rows)
    experiment = _numbered(rows.filter(pl.col("count") > 0), runs)
    purified = experiment.purified
    if (purified.prey == experiment.bait_of_run[purified.run]).all():
        raise ReadError(name, "no run but the controls has a count for a prey")
    return experiment


def filled(table: TextTable, header: str) -> pl.Series:
    cells = table.text.get_column(header)
    require(table, header, cells.is_not_null(), "is empty, and must name something")
    return cells.str.normalize("NFC")


def require(table: TextTable, header: str, is_right: pl.Series, problem: str) -> None:
    wrong = (~is_right.fill_null(False)).arg_true()
    if len(wrong):
        raise table.error(header, wrong[0], problem)


def _read_one_table(path: Path) -> tuple[str, pl.DataFrame, pl.DataFrame]:
    table = read_table(path)
    headers = {role: header for role, names in _HEADERS.items() if (header := table.find(*names))}
    for role in ("run", "bait", "prey", "count"):
        if role not in headers:
            advice = "give one table with the columns run, bait, prey and count, or all of SAINT's files"
            raise ReadError(table.name, f'there is no column "{role}"; {advice}')
    counts = table.numbers(headers["count"]).cast(pl.Float64)
    require(table, headers["count"], counts.is_not_null(), "is no count; write 0 or remove the row")
    rows = pl.DataFrame({role: filled(table, headers[role]) for role in ("run", "bait", "prey")})
    rows = rows.with_columns(line=table.lines, count=counts, length=float("nan"), is_control=False)
    if "length" in headers:
        lengths = table.numbers(headers["length"]).cast(pl.Float64)
        require(table, headers["length"], (lengths > 0) & lengths.is_finite(), "is no length above 0")
        rows = rows.with_columns(length=lengths)
    for role in sorted(_MARKS.keys() & headers.keys()):
        marks = (
            table.text.get_column(headers[role]).str.to_lowercase().replace_strict(_MARKS[role], default=None)
        )
        require(table, headers[role], marks.is_not_null(), f"is none of {', '.join(_MARKS[role])}")
        rows = rows.with_columns(pl.col("is_control") | marks)
    runs = rows.unique(["run", "bait", "is_control"], keep="first", maintain_order=True)
    for line, run in runs.filter(~pl.col("run").is_first_distinct()).select("line", "run").iter_rows():
        raise ReadError(table.name, f'the run "{run}" is listed above with another bait or type', line)
    return table.name, rows, runs


def _check_counts(name: str, rows: pl.DataFrame) -> None:
    for row in rows.filter(~pl.col("count").is_between(0, _MOST_SPECTRA)).iter_rows(named=True):
        cause = (
            f"{row['count']:g} is no spectral count from 0 to {_MOST_SPECTRA:,}; intensities cannot be scored"
        )
        raise ReadError(name, cause, row["line"])
    for row in rows.filter(~pl.struct("run", "prey").is_first_distinct()).iter_rows(named=True):
        raise ReadError(name, f'the run "{row["run"]}" lists the prey "{row["prey"]}" twice', row["line"])


def _numbered(rows: pl.DataFrame, runs: pl.DataFrame) -> Experiment:
    """Numbers follow the names, so that the order of the lines changes no result."""
    runs, rows = runs.sort("run"), rows.sort("run", "prey")
    proteins = pl.concat([rows["prey"], runs.filter(~pl.col("is_control"))["bait"]]).unique().sort()

    def numbers(names: pl.Series, among: pl.Series) -> Numbers:
        return among.search_sorted(names).to_numpy().astype(np.int64)

    baits = np.where(runs["is_control"].to_numpy(), CONTROL, numbers(runs["bait"], proteins))
    counts = Counts(
        run=numbers(rows["run"], runs["run"]),
        prey=numbers(rows["prey"], proteins),
        spectra=rows["count"].to_numpy(),
        length=rows["length"].to_numpy(),
    )
    return Experiment(proteins.to_list(), runs["run"].to_list(), baits, counts)
