"""Checks the input files and checksums that a QC file names."""

import json
from collections.abc import Iterator

from qcml._core.errors import ReadError
from qcml._core.locations import base_name
from qcml._core.quoting import quoted
from qcml._findings.collector import LISTED_PER_SUBJECT, Fault, Place
from qcml._io.source import Source
from qcml._io.text import Text
from qcml._model.document import InputFile
from qcml._operations.documents import open_reader
from qcml._operations.submission.inventory import HASH_METHODS, Inventory, Item
from qcml._operations.submission.roles import unpacked_name

_SOURCE_FILE = "MS:1000577"


def read_inputs(item: Item, inventory: Inventory) -> list[InputFile]:
    files: dict[str, InputFile] = {}
    with open_reader(item.path) as reader:
        for entry in reader:
            files.update({file.model_dump_json(): file for file in entry.input_files})
            # qcML names a run's file only loosely, so that can show a use but no fault.
            for term in (*entry.parameters, *entry.metrics):
                for each in (
                    inventory.alike(base_name(str(term.value))) if term.accession == _SOURCE_FILE else ()
                ):
                    each.is_referred_to = True
    return list(files.values())


def check_inputs(item: Item, files: list[InputFile], inventory: Inventory) -> None:
    faults = [fault for file in files for fault in _file_faults(file, inventory)]
    lines = _lines_with([fault.value or "" for fault in faults[: 5 * LISTED_PER_SUBJECT]], item)
    for fault in faults:
        item.findings.add(fault, Place(lines.get(fault.value or "", 1)))


def checksum_faults(item: Item, accession: str, claimed: str, name: str) -> Iterator[Fault]:
    """`name` is that of the file whose checksum is claimed, which `item` may hold as an archive."""
    is_archived = item.path.name != name and unpacked_name(item.path.name)[1] not in ("", ".gz")
    if accession not in HASH_METHODS or not item.path.is_file() or is_archived:
        cause = "it is a folder or in an archive" if accession in HASH_METHODS else "the method is unknown"
        message = f"the checksum of {name} was not checked: {cause}"
        yield Fault(
            "SUBMISSION_NOT_CHECKED", message, "give MD5, SHA-1 or SHA-256 of a file", "checksum", claimed
        )
        return
    try:
        is_right = item.has_digest(HASH_METHODS[accession], claimed.strip().lower())
    except (ReadError, OSError):
        is_right = False
    if not is_right:
        message = (
            f"the {HASH_METHODS[accession].upper()} checksum of {item.path.name} is not {quoted(claimed)}"
        )
        yield Fault("SUBMISSION_CHECKSUM", message, None, item.path.name, claimed)


def _file_faults(file: InputFile, inventory: Inventory) -> Iterator[Fault]:
    if file.location.startswith("urn:"):
        return
    name = base_name(file.location) or file.name
    named = inventory.named(file.location) or inventory.named(file.name)
    for each in inventory.alike(named[0].path.name) if named else ():
        each.is_referred_to |= each in named or each.role == "raw"
    if not named:
        is_public = file.location.lower().startswith(("http:", "https:", "ftp:", "s3:"))
        message = f"the input file {quoted(name)} is not in the submission"
        yield Fault("SUBMISSION_INPUT_MISSING", message, None, name, file.location, doubtful=is_public)
    elif len(named) > 1:
        message = f"the input {quoted(name)} may be {' or '.join(str(each.path) for each in named[:3])}"
        yield Fault("SUBMISSION_NAME_AMBIGUOUS", message, None, name, file.location)
    else:
        for term in file.properties:
            if term.accession in HASH_METHODS and isinstance(term.value, str):
                yield from checksum_faults(named[0], term.accession, term.value, name)


def _lines_with(values: list[str], item: Item) -> dict[str, int]:
    """The first line of each value, as it is or as JSON spells it."""
    wanted = {value: (value, json.dumps(value)[1:-1], value.replace("/", "\\/")) for value in values}
    found = {}
    for number, line in enumerate(Text(Source(item.path)).lines() if wanted else (), 1):
        for value in [
            value for value, spellings in wanted.items() if any(each in line for each in spellings)
        ]:
            found[value] = number
            del wanted[value]
    return found
