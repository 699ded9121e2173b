"""Gives each instrument one name in a database, whichever of its files a run comes from."""

import re

import qcml
from qcml.db import Database, Selection

_MODEL, _SERIAL_NUMBER = "MS:1000031", "MS:1000529"
# Many Exactives report "slot #1", and anonymised files have no digit, or only zeros.
_NO_SERIAL_NUMBER = re.compile(r"(?is)[^1-9]*|.*slot #?\d")


def name_instrument(database: Database, entry: qcml.Quality) -> None:
    """An instrument that the database knows keeps its name. A second of one model gets its serial number added."""
    own = entry.instrument
    if not own or "instrument" in entry.annotations:
        return
    serial_number = _serial_number(entry)
    name = _name_of(database, serial_number) if serial_number else None
    if name is None:
        # Earlier runs may go by the converter's name for the series.
        latest = {model: _latest(database, model) for model in (own, *_facts(entry, _MODEL))}
        fitting = (
            model
            for model, run in latest.items()
            if run and (not serial_number or _serial_number(run) in (None, serial_number))
        )
        name = next(fitting, f"{own} {serial_number}" if latest[own] else own)
    if name != own:
        entry.annotate("instrument", name)


def _name_of(database: Database, serial_number: str) -> str | None:
    ids = sorted(database._runs_with_facts([_SERIAL_NUMBER], [serial_number]))
    return database.runs(Selection(run_ids=ids[-1:]))["instrument"][0] if ids else None


def _latest(database: Database, name: str) -> qcml.Quality | None:
    ids = database.runs(Selection(instrument=name))["run_id"].sort().tail(1).to_list()
    return next(iter(database.reader(Selection(run_ids=ids)).read().runs), None) if ids else None


def _serial_number(entry: qcml.Quality) -> str | None:
    return next(
        (each for each in _facts(entry, _SERIAL_NUMBER) if not _NO_SERIAL_NUMBER.fullmatch(each)), None
    )


def _facts(entry: qcml.Quality, accession: str) -> list[str]:
    terms = (*entry.parameters, *(each for file in entry.input_files for each in file.properties))
    return [str(each.value) for each in terms if each.accession == accession and each.value]
