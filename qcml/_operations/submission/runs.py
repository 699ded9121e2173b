"""Finds the peak file that a result file names for a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches

import polars as pl

from qcml._core.locations import base_name
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._operations.submission.inventory import PEAK_FORMATS, Inventory, Item
from qcml._operations.submission.peaks import PeakList
from qcml._operations.submission.roles import role_of

_DECLARED_FORMATS = {"MS:1000584": "mzML", "MS:1000566": "mzXML", "MS:1001062": "MGF"}


@dataclass
class Outcome:
    """What the repositories' verdicts need to know of a result file."""

    item: Item
    psms: int = 0
    invalid_psms: int = 0
    """Those that find no fragment spectrum."""
    unchecked_psms: int = 0
    """Those whose spectrum cannot be looked up here."""
    peak_files: list[Item] = field(default_factory=list)


class Runs:
    """The peak files of a submission."""

    def __init__(self, inventory: Inventory, peak_lists: Mapping[Item, PeakList]) -> None:
        self.inventory, self.peak_lists = inventory, peak_lists
        self.tables: dict[str, pl.DataFrame] = {
            item.path.name: each.spectra for item, each in peak_lists.items() if each.spectra.height
        }


class RunFile:
    """The file behind one run of a result file. `label` is what that file calls the run."""

    def __init__(self, label: str, location: str | None, runs: Runs) -> None:
        self.label, self._location, self._inventory = label, location, runs.inventory
        self._name = base_name(location or "")
        self.named = runs.inventory.named(location) if location else []
        alike = runs.inventory.alike(self._name) if self._name else []
        self.is_unread = (
            len(self.named) == 1 and self.named[0] not in runs.peak_lists and self._is_peak_list()
        )
        """It is there, but in an archive or a format that is not read."""
        readable = [[each for each in group if each in runs.peak_lists] for group in (self.named, alike)]
        candidates = [] if self.is_unread else readable[0] or readable[1]
        self.peaks = candidates[0] if len(candidates) == 1 else None
        """The file that the run names, or else the only peak file of the same run."""
        for each in (*self.named, *alike):
            each.is_referred_to |= each in self.named or each is self.peaks or each.role == "raw"

    def location_fault(self, needs_spectra: bool) -> Fault | None:
        label, name = self.label, self._name or self._location or "null"
        if len(self.named) > 1:
            places = " or ".join(str(each.path) for each in self.named[:3])
            message = f"{label} names {quoted(name)}, which may be {places}"
            return Fault("SUBMISSION_NAME_AMBIGUOUS", message, None, label, name)
        if self.named and (self.peaks in self.named or not needs_spectra):
            return None
        if self.is_unread:
            message = f"the references of {label} were not looked up: {self.named[0].path.name} is not read"
            return Fault(
                "SUBMISSION_NOT_CHECKED", message, "give mzML, mzXML or MGF, plain or gzipped", label, name
            )
        if self.named:
            message = (
                f"{label} names {quoted(name)}, which is no peak file, so its spectra cannot be looked up"
            )
        elif self._location:
            message = f"{label} names {quoted(name)}, which is not in the submission"
        else:
            message = f"{label} has no location"
        present = [
            each.path.name
            for each in ([self.peaks] if self.peaks else self._inventory.of_kind(*PEAK_FORMATS))
        ]
        near = present if self.peaks else get_close_matches(name, present, 1, 0.8)
        hint = f"if {near[0]} is meant, give that as the location" if near else None
        return Fault("SUBMISSION_PEAK_FILE_MISSING", message, hint, label, name)

    def format_fault(self, accession: str | None) -> Fault | None:
        declared = _DECLARED_FORMATS.get(accession or "")
        if not (declared and self.peaks and self.peaks in self.named) or self.peaks.kind == declared:
            return None
        message = f"{self.label} is declared as {declared}, but {self.peaks.path.name} is {self.peaks.kind}"
        return Fault("SUBMISSION_FORMAT_MISMATCH", message, subject=self.label)

    def _is_peak_list(self) -> bool:
        return role_of(self._name, None) == "peak"
