"""The facts that a user gives to `prepare`: for all runs, for some, and for the project."""

import os
import re
from collections.abc import Mapping
from difflib import get_close_matches
from fnmatch import fnmatchcase
from typing import Any

from qcml._core.errors import UsageError
from qcml._core.quoting import quoted
from qcml._io.toml import read_toml
from qcml._operations.fix import checked_facts
from qcml._operations.submission.px import tables

Values = dict[str, list[str]]
_BIOLOGY = (
    "organism", "organism_part", "disease", "cell_type", "cell_line", "age", "sex", "developmental_stage",
    "individual", "biological_replicate",
)  # fmt: skip
COLUMNS = {
    "source_name": "source name",
    **{key: f"characteristics[{key.replace('_', ' ')}]" for key in _BIOLOGY},
    "acquisition_method": "comment[proteomics data acquisition method]",
    "label": "comment[label]",
    "instrument": "comment[instrument]",
    "enzyme": "comment[cleavage agent details]",
    "precursor_tolerance": "comment[precursor mass tolerance]",
    "fragment_tolerance": "comment[fragment mass tolerance]",
    "fraction": "comment[fraction identifier]",
    "technical_replicate": "comment[technical replicate]",
}
"""The SDRF column of each short key."""
MODIFICATIONS = ("fixed_modifications", "variable_modifications")
OWN_COLUMN = re.compile(r"(?:characteristics|comment|factor value)\[[^][]+\]")
_WRITTEN_BY_US = ("comment[data file]", "comment[modification parameters]")


class Facts:
    def __init__(self, file: str | os.PathLike[str] | None, given: Mapping[str, Any]) -> None:
        read = _read(file) if file is not None else {}
        files = [each.get("files", {}) for each in (read, given)]
        if not all(
            isinstance(each, Mapping) and all(isinstance(v, Mapping) for v in each.values()) for each in files
        ):
            raise UsageError('facts for some files are written as a table like [files."liver_*.raw"]')
        self.shared = _values(read) | _values(given)
        self._by_pattern = [(pattern, _values(values)) for each in files for pattern, values in each.items()]
        for pattern, values in self._by_pattern:
            for key in (key for key in values if not is_of_a_run(key)):
                raise UsageError(f"{key} is a fact of the project, and cannot stand under {quoted(pattern)}")

    def of_file(self, name: str) -> Values:
        """A later table counts for more than an earlier one."""
        found = {key: values for key, values in self.shared.items() if is_of_a_run(key)}
        for pattern, values in self._by_pattern:
            found |= values if _matches(name, pattern) else {}
        return found

    def patterns_without(self, names: list[str]) -> list[str]:
        return [each for each, _ in self._by_pattern if not any(_matches(name, each) for name in names)]

    @property
    def of_runs(self) -> list[str]:
        """The keys that go into an SDRF."""
        keys = [*self.shared, *(key for _, values in self._by_pattern for key in values)]
        return list(dict.fromkeys(filter(is_of_a_run, keys)))


def is_of_a_run(key: str) -> bool:
    return key in COLUMNS or key in MODIFICATIONS or bool(OWN_COLUMN.fullmatch(key))


def _matches(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name.casefold(), pattern.casefold())


def _read(file: str | os.PathLike[str]) -> dict[str, Any]:
    return read_toml(file, 'organism = "Homo sapiens"')


def _values(given: Mapping[str, Any]) -> Values:
    found: Values = {}
    for written, value in given.items():
        if written == "files":
            continue
        key, items = _key(written), value if isinstance(value, list | tuple) else [value]
        if not items or not all(type(item) in (str, int, float) for item in items):
            raise UsageError(f"{written} takes a text, a number or a list of those")
        # A protocol is typed on several lines, and both files hold it on one.
        found[key] = [checked_facts({key: " ".join(str(item).split())})[key] for item in items]
    return found


def _key(written: str) -> str:
    column = re.sub(r"\s*\[\s*", "[", " ".join(written.lower().split()))
    key = next((key for key, name in COLUMNS.items() if name == column), re.sub("[ -]", "_", column))
    known = [*COLUMNS, *MODIFICATIONS, *tables()["keys"], "experimental_factor"]
    if key in known:
        return key
    if OWN_COLUMN.fullmatch(column) and column not in _WRITTEN_BY_US:
        return column
    near = get_close_matches(key, known, n=1, cutoff=0.7)
    hint = (
        f"did you mean {near[0]}?" if near else "a column of your own is written like characteristics[strain]"
    )
    raise UsageError(f"there is no fact {quoted(written)}; {hint}")
