"""Checks that the files which a MetaboLights study's ISA-Tab tables name are there, and lie where they should."""

import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from qcml._core.errors import ReadError
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._io.source import Source
from qcml._io.text import Text, head_text
from qcml._operations.submission.inventory import Inventory, Item
from qcml._operations.submission.reading import report_damage
from qcml._operations.submission.roles import rules

_TABLE_KEYS = ("study file name", "study assay file name")
_ASSIGNMENTS = "metabolite assignment file"


def find_investigation(inventory: Inventory) -> Item | None:
    for item in sorted(inventory.items, key=lambda item: len(item.path.parts)):
        if re.fullmatch(rules("MetaboLights")["files"]["investigation"], item.path.name):
            try:
                head = head_text(Source(item.path))
            except (ReadError, OSError):
                head = ""
            is_isa_tab = re.search(r'(?m)(^|\r)\W?"?(ONTOLOGY SOURCE REFERENCE|INVESTIGATION|STUDY)\b', head)
            if is_isa_tab or item.path.name == "i_Investigation.txt":
                return item
    return None


class StudyChecks:
    def __init__(self, investigation: Item, inventory: Inventory) -> None:
        self._investigation, self._top = investigation, investigation.path.parent
        self._items = {item.path: item for item in inventory.items}
        self._wanted = rules("MetaboLights")["files"]
        self._named = {investigation}

    def run(self) -> None:
        investigation, keys = self._investigation, set()
        for line, (key, *names) in _rows(investigation):
            for name in filter(None, names) if key.lower() in _TABLE_KEYS else ():
                keys.add(key.lower())
                if table := self._find(investigation, name, line, is_data=False):
                    self._check_table(table, is_assay="assay" in key.lower())
        for key in (key for key in _TABLE_KEYS if key not in keys):
            investigation.add(
                Fault("SUBMISSION_STUDY_LAYOUT", f"it gives no {key.title()}", "add it", key), 1
            )
        for item in self._items.values():
            name, is_at_top = item.path.name, item.path.parent == self._top
            if is_at_top and not re.fullmatch(self._wanted["at_the_top"], name):
                hint = f"move it into {self._wanted['data_folder']}"
                item.add(
                    Fault("SUBMISSION_STUDY_LAYOUT", f"{name} lies at the top of the study", hint, "top")
                )
            elif is_at_top:
                item.role, item.is_referred_to = "table", True
                if item not in self._named:
                    message = f"no table of the study names {name}"
                    item.add(Fault("SUBMISSION_STUDY_LAYOUT", message, "name it, or take it out", "unnamed"))

    def _check_table(self, table: Item, is_assay: bool) -> None:
        rows = _rows(table)
        headers = [each.lower() for each in next(rows, (1, []))[1]]
        seen: set[str] = set()
        names_data = False
        for line, cells in rows:
            for header, name in zip(headers, cells, strict=False):
                if name and name not in seen and header.endswith(("data file", _ASSIGNMENTS)):
                    seen.add(name)
                    self._find(table, name, line, is_data=header != _ASSIGNMENTS)
                    names_data |= header != _ASSIGNMENTS
        if is_assay and table.size and not names_data:
            hint = (
                "fill in Raw Spectral Data File or Derived Spectral Data File, and save the table with tabs"
            )
            table.add(Fault("SUBMISSION_STUDY_LAYOUT", "the assay names no data file", hint, "no data"), 1)

    def _find(self, table: Item, name: str, line: int, is_data: bool) -> Item | None:
        folder = self._wanted["data_folder"]
        if is_data and not name.startswith(f"{folder}/"):
            message = f"the path {quoted(name)} does not start with {folder}/"
            hint = f"put the file into {folder}, and write its path from there, with /"
            table.add(Fault("SUBMISSION_STUDY_LAYOUT", message, hint, "prefix", name), line)
            return None
        path = self._top / name
        item, exists, is_folder = self._items.get(path), *self._look_at(name)
        if is_folder:
            message = f"{quoted(name)} is a folder"
            table.add(
                Fault("SUBMISSION_STUDY_LAYOUT", message, "pack it as one zip file", "folder", name), line
            )
        elif not (item or exists):
            message = f"it names {quoted(name)}, which is not in the study"
            table.add(Fault("SUBMISSION_LISTED_FILE_MISSING", message, None, None, name), line)
        if item:
            self._named.add(item)
            item.is_referred_to = True
        return None if is_folder else item

    def _look_at(self, name: str) -> tuple[bool, bool]:
        """Whether it exists, and is a folder. The inventory does not list what lies in a vendor's folder."""
        if Path(name).anchor or ".." in PurePosixPath(name.replace("\\", "/")).parts:
            return False, False
        try:
            return (self._top / name).exists(), (self._top / name).is_dir()
        except OSError:
            return False, False


def _rows(item: Item) -> Iterator[tuple[int, list[str]]]:
    try:
        for number, line in enumerate(Text(Source(item.path)).lines(), 1):
            if line.strip() and not line.startswith("#"):
                yield number, [cell.strip().strip('"').strip() for cell in line.split("\t")]
    except (ReadError, OSError) as error:
        report_damage(item, error)
