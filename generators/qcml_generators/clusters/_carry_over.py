"""What a run has in common with the one that its instrument measured before it."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from qcml_generators.clusters._runs import Run
from qcml_sdk import Unavailable
from qcml_sdk.times import as_utc

_FOLD = 10


class CarryOver(NamedTuple):
    """The three shares are of the run's clusters."""

    previous: str
    minutes: float
    """From the start of the previous run to this one's."""
    shared: float
    weaker: float
    stronger: float
    """The control: chance makes a precursor ten times stronger as often as ten times weaker."""


def carry_over(run: Run, runs: Sequence[Run], members: dict[str, pl.DataFrame]) -> CarryOver | Unavailable:
    """`runs` are all that were given, and `members` the clustered spectra by run."""
    found = _previous(run, runs)
    if isinstance(found, Unavailable):
        return found
    previous, minutes = found
    if previous.obstacle:
        return Unavailable(f"the run before, {previous.name}, was not clustered")
    now, before = _tallest(members[run.name]), _tallest(members[previous.name])
    ratio = pl.coalesce(pl.col(name) / pl.col(f"{name}_right") for name in ("intensity", "fragments"))
    ratios = now.join(before, "cluster").select(ratio).to_series().fill_nan(None)
    counts = len(ratios), (ratios <= 1 / _FOLD).sum(), (ratios >= _FOLD).sum()
    shared, weaker, stronger = (float(count) / now.height for count in counts)
    return CarryOver(previous.name, minutes, shared, weaker, stronger)


def _tallest(members: pl.DataFrame) -> pl.DataFrame:
    return members.group_by("cluster").agg(pl.col("intensity", "fragments").max())


def _previous(run: Run, runs: Sequence[Run]) -> tuple[Run, float] | Unavailable:
    start = run.metadata.start_time
    if start is None:
        return Unavailable("the file states no start time, so the run before is not known")
    earlier = []
    for other in runs:
        theirs = other.metadata.start_time
        if other is run or theirs is None or not _is_same_instrument(run, other):
            continue
        if (theirs.tzinfo is None) != (start.tzinfo is None):
            return Unavailable(
                "only some start times have a time zone, so the order of the runs is not known"
            )
        if (minutes := (as_utc(start) - as_utc(theirs)).total_seconds() / 60) >= 0:
            earlier.append((other, minutes))
    if not earlier:
        return Unavailable("no earlier run of the same instrument was given")
    earlier.sort(key=lambda each: each[1])
    nearest = [minutes for _, minutes in earlier[:2]]
    if nearest[0] == 0 or len(set(nearest)) < len(nearest):
        return Unavailable("several files state the same start time, so the run before is not known")
    return earlier[0]


def _is_same_instrument(run: Run, other: Run) -> bool:
    ours, theirs = run.metadata, other.metadata
    if ours.serial_number and theirs.serial_number:
        return ours.serial_number == theirs.serial_number
    return ours.instrument_model == theirs.instrument_model
