"""Finds generators: by entry point, built-in ones too, and in single files."""

import os
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from importlib.metadata import entry_points
from pathlib import Path

from qcml import UsageError
from qcml._core import describe, load_file
from qcml._findings import rules_in
from qcml_sdk._plugins.contract import ContractError, Generator, generators_in

GROUP = "qcml.generators"
_OWN_DISTRIBUTION = "qcml-toolkit"


@dataclass
class Plugins:
    """The generators that loaded, and a sentence on each plugin that did not."""

    generators: dict[str, Generator] = field(default_factory=dict)
    """By name."""
    origins: dict[str, str] = field(default_factory=dict)
    """The package or file of each generator."""
    problems: list[str] = field(default_factory=list)
    """A sentence on each plugin that did not load."""

    def __getitem__(self, name: str) -> Generator:
        if name not in self.generators:
            known = {*self.generators, *(entry.name for entry in entry_points(group=GROUP))} - {name}
            near = get_close_matches(name, known, n=1)
            advice = f"did you mean {near[0]}?" if near else "`qcml plugins list` shows them"
            raise UsageError("; ".join([f'there is no generator "{name}"', *self.problems, advice]))
        return self.generators[name]

    def _add(self, found: Generator, origin: str) -> None:
        if found.name not in self.generators:
            self.generators[found.name], self.origins[found.name] = found, origin
        elif self.generators[found.name] is not found:
            self.problems.append(
                f'{origin} was skipped: the name "{found.name}" is taken by {self.origins[found.name]}'
            )


def discover(files: Iterable[str | os.PathLike[str]] = (), only: Collection[str] | None = None) -> Plugins:
    """Load generators. Of two with one name the built-in one wins, then the installed one.

    Args:
        files: Python files that define some.
        only: The names of the installed ones to load. Default: all.

    Returns:
        Those that loaded, and the faults of the others.

    Raises:
        OSError: One of the files is missing.
    """
    plugins = Plugins()
    entries = [
        (entry.dist.name if entry.dist else entry.module, entry) for entry in entry_points(group=GROUP)
    ]
    for origin, entry in sorted(
        entries, key=lambda pair: (pair[0] != _OWN_DISTRIBUTION, pair[0], pair[1].name)
    ):
        if only is not None and entry.name not in only:
            continue
        try:
            found = entry.load()
            if not isinstance(found, Generator) or found.name != entry.name:
                raise ContractError(f'{entry.value} is not a @generator named "{entry.name}"')
            plugins._add(found, origin)
        except (Exception, SystemExit) as error:
            plugins.problems.append(f'"{entry.name}" of {origin} could not be loaded: {describe(error)}')
    for path in map(Path, files):
        path.stat()
        try:
            own = generators_in(load_file(path))
            if not own and not rules_in(load_file(path)):
                raise ContractError("it defines no @generator")
            for found in own:
                plugins._add(found, str(path))
        except (Exception, SystemExit) as error:
            plugins.problems.append(f"{path} could not be loaded: {describe(error)}")
    return plugins
