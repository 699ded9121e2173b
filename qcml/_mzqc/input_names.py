"""Keeps mzQC's two rules on input files: a name stands for one location, and a run lists a location once."""

from qcml._core.notes import Notes
from qcml._model.merge import UniqueNames
from qcml._mzqc.encode import Object

_REFERENCE_COLUMNS = ("MS:4000086", "mzQC input reference")


class InputNames:
    def __init__(self) -> None:
        self._unique = UniqueNames()
        self._written: dict[tuple[str, str], str] = {}

    def tell_apart(self, entry: Object, notes: Notes) -> None:
        """Change an encoded run or set in place, with its metrics' references to its own files."""
        by_location: dict[str, Object] = {}
        names: dict[str, str] = {}
        for file in entry["metadata"]["inputFiles"]:
            name, location = key = file["name"], file["location"]
            if location not in by_location:
                if key not in self._written:
                    self._written[key] = self._unique.claim(name)
                by_location[location] = file | {"name": self._written[key]}
                if self._written[key] != name:
                    notes.add("mended", "an input file with the name of one at another location got a number")
            names.setdefault(name, by_location[location]["name"])
        entry["metadata"]["inputFiles"] = list(by_location.values())
        if changed := {old: new for old, new in names.items() if old != new}:
            for metric in entry["qualityMetrics"]:
                if isinstance(table := metric.get("value"), dict):
                    metric["value"] = {key: _renamed(key, cells, changed) for key, cells in table.items()}


def _renamed(column: str, cells: object, names: dict[str, str]) -> object:
    if column not in _REFERENCE_COLUMNS or not isinstance(cells, list):
        return cells
    return [names.get(cell, cell) if isinstance(cell, str) else cell for cell in cells]
