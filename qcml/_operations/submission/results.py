"""Checks one mzTab file against the other files of its submission."""

import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from qcml import mztab
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Place
from qcml._io.source import Source
from qcml._io.text import Text
from qcml._operations.submission.inputs import checksum_faults
from qcml._operations.submission.inventory import Item
from qcml._operations.submission.proteins import FastaSequences, ProteinChecks
from qcml._operations.submission.references import RunReferences, Tally, references_in
from qcml._operations.submission.roles import rules
from qcml._operations.submission.runs import Outcome, RunFile, Runs


class ResultChecks:
    def __init__(self, item: Item, runs: Runs, database: FastaSequences | None) -> None:
        self._item, self._findings, self._all_runs = item, item.findings, runs
        self._proteins = ProteinChecks(database) if database else None
        self._metadata = mztab.read_metadata(item.path)
        self._lines = _metadata_lines(item.path)
        self._outcome = Outcome(item)
        self._files = {
            n: RunFile(f"ms_run[{n}]", run.location, runs) for n, run in self._metadata.runs.items()
        }
        self._runs = {
            n: RunReferences(file.label, file.peaks.path.name, runs.peak_lists[file.peaks])
            for n, file in self._files.items()
            if file.peaks
        }
        self._runs_referred_to: set[int] = set()
        self._unreferenced = Tally()

    def run(self) -> Outcome:
        for part in mztab.batches(self._item.path):
            if self._proteins:
                self._proteins.take(part)
            if part.name == "PSM" or "spectra_ref" in part.text.columns:
                self._take(part)
        for index, run in self._metadata.runs.items():
            self._check_run(run, self._files[index])
        for references in self._runs.values():
            references.report(self._findings, self._all_runs.tables)
            self._outcome.unchecked_psms += references.unchecked
        self._unreferenced.report(
            self._findings,
            lambda _: Fault("SUBMISSION_REFERENCE_MISSING", "the PSM names no spectrum"),
            "spectra_ref",
        )
        if self._proteins:
            self._proteins.report(self._findings)
        if self._item.report.format == "mzTab":
            self._check_pride_requirements()
            self._check_for_jmztab()
        return self._outcome

    def _take(self, part: mztab.Section) -> None:
        references = references_in(part)
        self._runs_referred_to.update(references["run"].drop_nulls().unique())
        unread = [n for n, file in self._files.items() if file.is_unread]
        has_file = pl.col("run").is_in([*self._runs, *unread]).fill_null(False)
        invalid = [references.filter(pl.col("id").is_null() | ~has_file)["line"]]
        for (run,), group in references.partition_by("run", as_dict=True).items():
            if run in self._runs:
                invalid.append(self._runs[run].take(group)["line"])
        if part.name == "PSM":
            self._unreferenced.add(references.filter(pl.col("item") == "null"))
            self._outcome.psms += len(part)
            self._outcome.invalid_psms += pl.concat(invalid).n_unique()
            self._outcome.unchecked_psms += references.filter(pl.col("run").is_in(unread))["line"].n_unique()

    def _check_run(self, run: mztab.MsRun, file: RunFile) -> None:
        self._outcome.peak_files += file.named
        if fault := file.location_fault(needs_spectra=run.index in self._runs_referred_to):
            self._add(fault, f"{file.label}-location")
        if run.hash and run.hash_method and len(file.named) == 1:
            for fault in checksum_faults(
                file.named[0], run.hash_method.accession, run.hash, run.file_name or ""
            ):
                self._add(fault, f"{file.label}-hash")
        if fault := file.format_fault(run.format.accession if run.format else None):
            self._add(fault, f"{file.label}-format")

    def _check_pride_requirements(self) -> None:
        of_runs = [f"ms_run[{n}]-{name}" for n in self._metadata.runs for name in ("format", "id_format")]
        for key in (key for key in ("title", *of_runs) if not self._metadata.get(key)):
            fault = Fault(
                "SUBMISSION_PRIDE_REQUIREMENT", f"PRIDE requires {key}", f"add {key}", key.rpartition("-")[2]
            )
            self._add(fault, key.partition("-")[0] + "-location")
        if not self._outcome.psms:
            message = "PRIDE and MassIVE require PSM rows"
            self._add(Fault("SUBMISSION_PRIDE_REQUIREMENT", message, "export the PSMs too", "PSM"), "")

    def _check_for_jmztab(self) -> None:
        """What our own reader forgives without a word, and PRIDE's does not."""
        for line in _comments_without_tab(self._item.path):
            self._item.add(
                Fault("SUBMISSION_JMZTAB", "COM is not followed by a tab", "put a tab after COM"), line
            )
        for index, run in self._metadata.runs.items():
            scheme = re.match(r"([A-Za-z][\w+.-]+):", run.location or "")
            if scheme and scheme[1].lower() not in rules("PRIDE")["mztab"]["location_schemes"]:
                message = f"the location of ms_run[{index}] has the scheme {quoted(scheme[1])}"
                fault = Fault("SUBMISSION_JMZTAB", message, "give a file: or https: address", "location")
                self._add(fault, f"ms_run[{index}]-location")

    def _add(self, fault: Fault, key: str) -> None:
        self._findings.add(fault, Place(self._lines.get(key, 1), key if key in self._lines else None))


def _comments_without_tab(path: Path) -> Iterator[int]:
    line = 1
    for block in Text(Source(path)).blocks():
        text, start = b"\n" + block, 0
        for match in re.finditer(rb"\nCOM +[^\t\n ]", text):
            line += text.count(b"\n", start, match.start())
            start = match.start()
            yield line
        line += text.count(b"\n", start) - 1


def _metadata_lines(path: Path) -> dict[str, int]:
    lines: dict[str, int] = {}
    for number, line in enumerate(Text(Source(path)).lines(), 1):
        cells = [cell.strip(' "') for cell in line.split("\t", 2)]
        if cells[0] == "MTD" and cells[1:]:
            lines.setdefault(cells[1], number)
        elif cells[0].endswith("H"):
            break
    return lines
