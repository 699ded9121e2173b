"""Checks one mzTab file against the other files of its submission."""

from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

import polars as pl

from qcml import mztab
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Place
from qcml._io.source import Source
from qcml._io.text import Text
from qcml._operations.submission.inputs import checksum_faults
from qcml._operations.submission.inventory import PEAK_FORMATS, Inventory, Item
from qcml._operations.submission.peaks import PeakList
from qcml._operations.submission.proteins import FastaSequences, ProteinChecks
from qcml._operations.submission.references import RunReferences, Tally, references_in


@dataclass
class Outcome:
    """What the repositories' verdicts need to know of an mzTab file."""

    item: Item
    psms: int = 0
    invalid_psms: int = 0
    """Those that find no fragment spectrum."""
    peak_files: list[Path] = field(default_factory=list)


class ResultChecks:
    def __init__(
        self,
        item: Item,
        inventory: Inventory,
        peak_lists: dict[Path, PeakList],
        database: FastaSequences | None,
    ) -> None:
        self._item, self._findings = item, item.findings
        self._inventory, self._peak_lists = inventory, peak_lists
        self._proteins = ProteinChecks(database) if database else None
        self._metadata = mztab.read_metadata(item.path)
        self._lines = _metadata_lines(item.path)
        self._outcome = Outcome(item)
        self._runs: dict[int, RunReferences] = {}
        self._runs_referred_to: set[int] = set()
        self._unreferenced = Tally()

    def run(self) -> Outcome:
        files = {index: self._peak_file(run) for index, run in self._metadata.runs.items()}
        self._runs = {
            index: RunReferences(index, file.path.name, self._peak_lists[file.path])
            for index, file in files.items()
            if file
        }
        for part in mztab.batches(self._item.path):
            if self._proteins:
                self._proteins.take(part)
            if part.name == "PSM" or "spectra_ref" in part.text.columns:
                self._take(part)
        for index, run in self._metadata.runs.items():
            self._check_run(run, files[index])
        everything = {
            path.name: each.spectra for path, each in self._peak_lists.items() if each.spectra.height
        }
        for references in self._runs.values():
            references.report(self._findings, everything)
        self._unreferenced.report(
            self._findings,
            lambda _: Fault("SUBMISSION_REFERENCE_MISSING", "the PSM names no spectrum"),
            "spectra_ref",
        )
        if self._proteins:
            self._proteins.report(self._findings)
        if self._item.report.format == "mzTab":
            self._check_pride_requirements()
        return self._outcome

    def _take(self, part: mztab.Section) -> None:
        references = references_in(part)
        self._runs_referred_to.update(references["run"].drop_nulls().unique())
        invalid = [
            references.filter(
                pl.col("id").is_null() | ~pl.col("run").is_in(list(self._runs)).fill_null(False)
            )["line"]
        ]
        for (run,), group in references.partition_by("run", as_dict=True).items():
            if run in self._runs:
                invalid.append(self._runs[run].take(group))
        if part.name == "PSM":
            self._unreferenced.add(references.filter(pl.col("item") == "null"))
            self._outcome.psms += len(part)
            self._outcome.invalid_psms += pl.concat(invalid).n_unique()

    def _peak_file(self, run: mztab.MsRun) -> Item | None:
        """The file that the run names, or else the only peak file of the same run."""
        named = self._inventory.named(run.location or "")
        alike = self._inventory.alike(run.file_name or "")
        for candidates in (named, alike):
            if peaks := [each for each in candidates if each.path in self._peak_lists]:
                return peaks[0] if len(peaks) == 1 else None
        return None

    def _check_run(self, run: mztab.MsRun, peaks: Item | None) -> None:
        element = f"ms_run[{run.index}]"
        named = self._inventory.named(run.location or "")
        for each in self._inventory.alike(run.file_name or ""):
            each.is_referred_to |= each in named or each is peaks or each.kind == "vendor"
        self._outcome.peak_files += [each.path for each in named]
        if fault := self._location_fault(run, named, peaks):
            self._add(fault, f"{element}-location")
        if run.hash and run.hash_method and len(named) == 1:
            for fault in checksum_faults(named[0], run.hash_method.accession, run.hash):
                self._add(fault, f"{element}-hash")
        term = run.format.accession if run.format else None
        declared = {"MS:1000584": "mzML", "MS:1000566": "mzXML", "MS:1001062": "MGF"}.get(term or "")
        if declared and peaks in named and peaks and peaks.kind != declared:
            message = f"{element} is declared as {declared}, but {peaks.path.name} is {peaks.kind}"
            self._add(Fault("SUBMISSION_FORMAT_MISMATCH", message, subject=element), f"{element}-format")

    def _location_fault(self, run: mztab.MsRun, named: list[Item], peaks: Item | None) -> Fault | None:
        element, name = f"ms_run[{run.index}]", run.file_name or "null"
        if len(named) > 1:
            message = f"{element} names {quoted(name)}, which may be {' or '.join(str(each.path) for each in named[:3])}"
            return Fault("SUBMISSION_NAME_AMBIGUOUS", message, None, element, name)
        if named and (peaks in named or run.index not in self._runs_referred_to):
            return None
        if named:
            message = (
                f"{element} names {quoted(name)}, which is no peak file, so its spectra cannot be looked up"
            )
        else:
            message = (
                f"{element} names {quoted(name)}, which is not in the submission"
                if run.location
                else f"{element} has no location"
            )
        near = (
            [peaks.path.name]
            if peaks
            else get_close_matches(
                name, [each.path.name for each in self._inventory.of_kind(*PEAK_FORMATS)], 1, 0.8
            )
        )
        hint = f"if {near[0]} is meant, give that as the location" if near else None
        return Fault("SUBMISSION_PEAK_FILE_MISSING", message, hint, element, name)

    def _check_pride_requirements(self) -> None:
        lacking = [
            key
            for index in self._metadata.runs
            for key in (f"ms_run[{index}]-format", f"ms_run[{index}]-id_format")
        ]
        for key in (key for key in ("title", *lacking) if not self._metadata.get(key)):
            fault = Fault(
                "SUBMISSION_PRIDE_REQUIREMENT", f"PRIDE requires {key}", f"add {key}", key.rpartition("-")[2]
            )
            self._add(fault, key.partition("-")[0] + "-location")
        if not self._outcome.psms:
            self._add(
                Fault(
                    "SUBMISSION_PRIDE_REQUIREMENT",
                    "PRIDE and MassIVE require PSM rows",
                    "export the PSMs too",
                    "PSM",
                ),
                "",
            )

    def _add(self, fault: Fault, key: str) -> None:
        self._findings.add(fault, Place(self._lines.get(key, 1), key if key in self._lines else None))


def _metadata_lines(path: Path) -> dict[str, int]:
    lines: dict[str, int] = {}
    for number, line in enumerate(Text(Source(path)).lines(), 1):
        cells = [cell.strip(' "') for cell in line.split("\t", 2)]
        if cells[0] == "MTD" and cells[1:]:
            lines.setdefault(cells[1], number)
        elif cells[0].endswith("H"):
            break
    return lines
