"""A repository's rules on the names, the packing and the companions of files."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._operations.submission.inventory import Inventory, Item
from qcml._operations.submission.roles import rules, unpacked_name


def check_files(inventory: Inventory, repository: str) -> None:
    """What only PRIDE asks is a warning, since the folder may be meant for MassIVE."""
    wanted, is_pride = rules(repository)["files"], repository == "PRIDE"
    present = {name.lower() for item in inventory.items for name in item.names}
    counts = Counter(item.path.name for item in inventory.items)
    for item in inventory.items:
        name, faults = item.path.name, list(_companion_faults(item, wanted, present))
        if not re.fullmatch(wanted["name"], name):
            message = f"{repository} takes no name like {quoted(name)}"
            faults.append(
                Fault("SUBMISSION_FILE_NAME", message, f"use {wanted['name_in_words']}", None, name)
            )
        if is_pride:
            faults += _packing_faults(item, wanted)
        if is_pride and counts[name] > 1:
            faults.append(
                Fault("SUBMISSION_NAME_REPEATED", f"{counts[name]} files are called {name}", None, name)
            )
        for fault in faults:
            item.add(fault._replace(doubtful=is_pride))
        is_reported = item.has_validator or item.kind == "FASTA"
        if item.path.is_file() and not item.size and not is_reported:
            item.add(Fault("FILE_EMPTY", "the file is empty", doubtful=is_pride and item.role == "other"))


def _companion_faults(item: Item, wanted: dict[str, Any], present: set[str]) -> Iterator[Fault]:
    # An archive of any other kind than zip is not looked into, and may hold the companion.
    is_closed = unpacked_name(item.path.name)[1] not in ("", ".gz", ".gzip", ".zip")
    for name in () if is_closed else dict.fromkeys(item.names[1:] or item.names):
        for ending, companions in wanted["companions"].items():
            stem = name[: -len(ending)]
            if name.lower().endswith(ending) and not any(
                stem.lower() + each in present for each in companions
            ):
                message = f"{name} has no {stem}{companions[0]} beside it"
                yield Fault("SUBMISSION_COMPANION_MISSING", message, None, ending, name)


def _packing_faults(item: Item, wanted: dict[str, Any]) -> Iterator[Fault]:
    name = item.path.name
    plain, archive = unpacked_name(name)
    if item.path.is_dir():
        yield Fault("SUBMISSION_PACKING", f"{name} is a folder", f"pack it as {name}.zip", "folder")
    elif item.role == "raw" and archive in wanted["refused_raw_archives"]:
        message = f"the raw file {name} is packed as {archive}"
        yield Fault("SUBMISSION_PACKING", message, f"unpack it, or pack it as {plain}.zip", "archive")
    elif name.lower().endswith(tuple(wanted["never_loose"])):
        message = f"{name} is only a part of a run's folder"
        yield Fault("SUBMISSION_PACKING", message, "pack the run's whole folder as one zip file", "loose")
