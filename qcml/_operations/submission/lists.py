"""Holds submission.px and checksum.txt against the files that they list."""

from collections.abc import Sequence

from qcml._core.locations import base_name
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._operations.submission.checksum_list import Checksum
from qcml._operations.submission.inventory import Inventory, Item
from qcml._operations.submission.px import Px
from qcml._operations.submission.roles import rules


def apply_declared_types(px: Px, inventory: Inventory) -> None:
    """The submitter's word decides: an mzIdentML file may be declared as a search engine's output, and mzML as raw."""
    for entry in px.files:
        for item in inventory.named(entry.path, exactly=True):
            if item.role in ("raw", "peak", "result", "search", "other"):
                item.role = rules("roles")["declared"].get(entry.type, "other")


def check_px(item: Item, px: Px, inventory: Inventory) -> None:
    listed: set[Item] = set()
    for entry in px.files:
        named = inventory.named(entry.path, exactly=True)
        listed.update(named)
        if not named and entry.path.lower().startswith(("http:", "https:", "ftp:")):
            message = f"{quoted(entry.path)} is an address, and is not fetched"
            item.add(
                Fault("SUBMISSION_NOT_CHECKED", message, "make sure that it works", "address"), entry.line
            )
        elif not named:
            item.add(absent(entry.path, inventory), entry.line)
        elif (
            entry.type == "RESULT"
            and named[0].kind not in ("mzIdentML", "mzTab", "PRIDE XML")
            and not named[0].members
        ):
            message = f"{named[0].path.name} is declared as RESULT, but is neither mzIdentML nor mzTab"
            item.add(Fault("PX_FILE", message, "give it the type SEARCH", "type", entry.type), entry.line)
    for each in _data_files(inventory) if px.files else ():
        each.is_referred_to |= each in listed and each.role == "other"
        if each not in listed:
            name = each.path.name
            item.add(Fault("SUBMISSION_FILE_UNLISTED", f"it does not list {name}", None, None, name))


def check_checksums(item: Item, checksums: Sequence[Checksum], inventory: Inventory) -> None:
    listed: set[Item] = set()
    for entry in checksums:
        named = inventory.named(entry.name, exactly=True)
        listed.update(named)
        if not named:
            item.add(absent(entry.name, inventory), entry.line)
        elif item not in named:  # no list can hold its own checksum
            _compare(item, entry, named)
    if item.role == "checksums" and checksums:
        for name in (each.path.name for each in _data_files(inventory) if each not in listed):
            item.add(Fault("SUBMISSION_CHECKSUM_UNLISTED", f"it does not list {name}", None, None, name))


def absent(location: str, inventory: Inventory) -> Fault:
    name = base_name(location)
    near = inventory.named(location) or inventory.alike(name)
    hint = f"add it, or write {near[0].path.name} if that is meant" if near else None
    message = f"it names {quoted(name)}, which is not in the submission"
    return Fault("SUBMISSION_LISTED_FILE_MISSING", message, hint, None, name)


def _compare(item: Item, entry: Checksum, named: list[Item]) -> None:
    """An upload is compared as it is stored, so the checksum of a gzipped file's content does not do."""
    name, method = named[0].path.name, entry.method.upper().replace("SHA", "SHA-")
    try:
        if not any(each.digest(entry.method) == entry.digest for each in named):
            message = f"{name} differs from its {method}: the file's is {named[0].digest(entry.method)}"
            item.add(Fault("SUBMISSION_CHECKSUM", message, None, name, entry.digest), entry.line)
    except OSError:
        message = f"the checksum of {name} was not checked: it is a folder, or cannot be read"
        item.add(Fault("SUBMISSION_NOT_CHECKED", message, "list a readable file", "checksum"), entry.line)


def _data_files(inventory: Inventory) -> list[Item]:
    return [item for item in inventory.items if item.role not in ("px", "checksums")]
