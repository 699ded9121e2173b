"""`qcml simulate`"""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

import qcml
from qcml._core import parse_moment
from qcml_app._console import plural, progress_bar, say

_FAULT = "NAME[=SEVERITY]"


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar)


def simulate(
    folder: Annotated[Path, typer.Argument(help="Where to write. Only simulated files are replaced.")],
    seed: Annotated[int | None, _option("The same seed gives the same files. Default: 1.")] = None,
    minutes: Annotated[float | None, _option("The gradient's length. Default: 10, or 2 in a series.")] = None,
    runs: Annotated[int | None, _option("Make a series of this many daily runs.")] = None,
    fault: Annotated[
        list[str] | None,
        _option(
            "Plant spray-dropout, mass-drift, broad-peaks, poor-digestion or contamination, with a severity "
            "from 0 to 1 (the default). Repeatable, or with commas.",
            _FAULT,
        ),
    ] = None,
    degrade: Annotated[
        list[str] | None, _option("Faults that grow over a series' last third.", _FAULT)
    ] = None,
    proteins: Annotated[
        str | None, _option("A number of random proteins, or a file. Default: 20 per minute.", "N|FASTA")
    ] = None,
    label: Annotated[str | None, _option("TMT, iTRAQ, SILAC or phospho.")] = None,
    peak_width: Annotated[float | None, _option("FWHM in seconds. Default: 10.")] = None,
    precursor_error: Annotated[float | None, _option("Standard deviation in ppm. Default: 2.")] = None,
    fragment_error: Annotated[float | None, _option("Standard deviation in ppm. Default: 5.")] = None,
    top_n: Annotated[int | None, _option("The most MS2 per cycle. Default: 10.")] = None,
    dynamic_exclusion: Annotated[float | None, _option("Seconds; 0 allows repeats. Default: 15.")] = None,
    isolation_width: Annotated[float | None, _option("The whole window, in m/z. Default: 1.6.")] = None,
    isotope_errors: Annotated[float | None, _option("The share of MS2 one isotope off. Default: 0.")] = None,
    missed_cleavages: Annotated[float | None, _option("The chance to miss a site. Default: 0.1.")] = None,
    false_psms: Annotated[float | None, _option("The share of wrong matches. Default: 0.2.")] = None,
    start_time: Annotated[str | None, _option("Default: 2026-01-05T09:00Z.", "ISO-DATE")] = None,
    instrument: Annotated[str | None, _option("The instrument's name.")] = None,
    name: Annotated[str, _option("What the files' names start with.")] = "simulated",
) -> None:
    """Simulate runs with known truth: mzML, mzTab and FASTA."""
    from qcml_sdk import simulation

    if degrade and runs is None:
        raise qcml.UsageError("--degrade needs --runs; to plant a fault in one run, use --fault")
    given: dict[str, Any] = {
        "seed": seed,
        "minutes": 2.0 if minutes is None and runs else minutes,
        "proteins": int(proteins)
        if proteins and proteins.removeprefix("-").isdecimal()
        else proteins or None,
        "label": label,
        "peak_width": peak_width,
        "precursor_error": precursor_error,
        "fragment_error": fragment_error,
        "top_n": top_n,
        "dynamic_exclusion": dynamic_exclusion,
        "isolation_width": isolation_width,
        "isotope_errors": isotope_errors,
        "missed_cleavages": missed_cleavages,
        "false_psms": false_psms,
        "faults": _severities(fault),
        "start_time": None if start_time is None else _date(start_time),
        "instrument": instrument,
    }
    settings = simulation.Settings(**{key: value for key, value in given.items() if value is not None})
    if runs is None:
        run = simulation.simulate(folder, settings, name)
        say(f"Simulated one run:\n  {run.mzml}\n  {run.mztab}\n  {run.fasta}\n  {run.truth}")
        return
    with progress_bar("Simulating") as show:
        series = simulation.simulate_series(
            folder, runs, settings, _severities(degrade), name=name, progress=show
        )
    say(f"Simulated {plural(runs, 'run')} in {folder}: {series[0].mzml.stem} to {series[-1].mzml.stem}")
    if degraded := [each for each in series if each.settings.faults != settings.faults]:
        say(f"They degrade from {degraded[0].mzml.stem} on.")


def _severities(options: list[str] | None) -> dict[str, float]:
    faults = {}
    for item in filter(str.strip, ",".join(options or ()).split(",")):
        name, has_severity, severity = item.partition("=")
        try:
            faults[name] = float(severity) if has_severity else 1.0
        except ValueError:
            raise qcml.UsageError(f"the severity of {name} must be a number, not {severity!r}") from None
    return faults


def _date(text: str) -> datetime:
    try:
        return parse_moment(text)
    except qcml.UsageError as error:
        raise qcml.UsageError(f"--start-time takes a date: {error}") from None
