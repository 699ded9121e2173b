"""Sorts the inputs by kind, and groups them into runs."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import qcml
from qcml._core import is_url, selected_document
from qcml._formats import BuiltIn, by_name, folded, format_of, run_key, run_name
from qcml._io import is_vendor_folder, search
from qcml._model import UniqueNames

_KINDS = {
    "qc": "runs",
    "mztab": "identifications",
    "spectra": "spectra",
    "vendor": "vendor_file",
    "proteins": "fasta",
}


@dataclass
class RunPlan:
    label: str
    spectra: Path | None = None
    vendor_file: Path | None = None
    identifications: Path | None = None
    ms_run: int | None = None
    fasta: list[Path] = field(default_factory=list)

    @property
    def paths(self) -> list[Path]:
        files = (self.spectra, self.vendor_file, self.identifications, *self.fasta)
        return list(dict.fromkeys(path for path in files if path))

    def file(self, kind: str) -> Path:
        path: Path = getattr(self, kind)
        return path


@dataclass
class Sorted:
    by_kind: dict[str | None, list[str]]
    """The kinds are the inputs' names; `runs` stands for QC sources, and None for anything else."""
    sources: list[str]

    def paths(self, kind: str) -> list[Path]:
        return [Path(each) for each in self.by_kind.get(kind, ())]


def sort_inputs(inputs: Iterable[str]) -> Sorted:
    sources = list(dict.fromkeys(found for given in inputs for found in expanded(given)))
    by_kind: dict[str | None, list[str]] = {}
    for source in sources:
        by_kind.setdefault(kind_of(source), []).append(source)
    return Sorted(by_kind, sources)


def plan_runs(inputs: Sorted, taken: set[str], by_name_only: bool = False) -> list[RunPlan]:
    """A run per spectra or vendor file, and per run of the search results that belongs to none of those."""
    plans: list[RunPlan] = []
    for path in inputs.paths("spectra") if "spectra" in taken else ():
        plans.append(RunPlan(run_name(path.name), spectra=path))
    for path in inputs.paths("vendor_file"):
        label = run_name(path.name)
        twins = [plan for plan in plans if run_key(plan.label) == run_key(label) and not plan.vendor_file]
        twins = [plan for plan in twins if plan.paths[0].parent == path.parent] or twins
        if len(twins) == 1:
            twins[0].vendor_file = path
        # A converted file is the user's own choice of spectra, so the vendor's only stands in for one.
        elif not twins and "spectra" in taken and _has_readable_spectra(path):
            plans.append(RunPlan(label, spectra=path, vendor_file=path))
        elif "vendor_file" in taken:
            plans.append(RunPlan(label, vendor_file=path))
    for plan in plans if "vendor_file" not in taken else ():
        plan.vendor_file = None
    results = inputs.paths("identifications") if "identifications" in taken else []
    acquired = list(plans)
    for path in results:
        runs = _runs_in(path)
        for index, name in runs.items():
            owner = _owner(acquired, name, path if len(runs) == 1 else None)
            is_sole = len(acquired) == len(results) == len(runs) == 1 and not by_name_only
            owner = owner or (acquired[0] if is_sole else None)
            if owner is None or owner.identifications:
                label = (
                    run_name(name)
                    if name and len(runs) > 1
                    else run_name(path.name) + (f" run {index}" if len(runs) > 1 else "")
                )
                plans.append(owner := RunPlan(label, owner.spectra if owner else None))
            owner.identifications, owner.ms_run = path, index if len(runs) > 1 else None
    labels = UniqueNames()
    for plan in plans:
        plan.label, plan.fasta = labels.claim(plan.label), inputs.paths("fasta") if "fasta" in taken else []
    return plans


def _has_readable_spectra(vendor_file: Path) -> bool:
    format = format_of(vendor_file)
    return bool(format and format.open)


def kind_by_name(source: str) -> str | None:
    """For the files that belong to one run."""
    kind = _kind(by_name(Path(source).name, with_added=True))
    return None if kind in ("runs", "fasta") else kind


def kind_of(source: str) -> str | None:
    """By content; by name for a vendor's file, and for one so broken that its reader should say why."""
    if is_url(source) or selected_document(source):
        return "runs"
    named = kind_by_name(source)
    return named if named == "vendor_file" else _kind(format_of(Path(source)))


def _kind(format: BuiltIn | None) -> str | None:
    is_read = format and (format.read or format.open or format.holds == "proteins" or not format.advice)
    return _KINDS.get(format.holds) if format and is_read and (format.read or not format.write) else None


def _is_input(path: Path) -> bool:
    """A database in a folder is more often the destination."""
    format = by_name(path.name, with_added=True)
    return bool(format and _kind(format) and format.name != "qcDB")


def expanded(given: str) -> list[str]:
    path = Path(given)
    if is_url(given) or selected_document(given):
        return [given]
    path.stat()
    if path.name.lower() in ("analysis.tdf", "analysis.tsf") and path.parent.suffix.lower() == ".d":
        return [str(path.parent)]
    if not path.is_dir() or is_vendor_folder(path):
        return [str(path)]
    below = search(path)
    has_named = any(map(_is_input, below.files))
    # A folder that `--tables` wrote holds nothing else to go by.
    below.keep(
        lambda each: _is_input(each) if has_named else each.name == "psms.tsv",
        "not known by the extension; name a file to have it read",
    )
    below.skip_unreadable()
    below.log_skipped()
    return list(map(str, below.files))


def _runs_in(path: Path) -> dict[int, str | None]:
    """The file name of each run. Only mzTab tells that without being read whole."""
    try:
        return {index: run.file_name for index, run in qcml.mztab.read_metadata(path).runs.items()} or {
            1: None
        }
    except (qcml.ReadError, OSError):
        return {1: None}


def _owner(plans: list[RunPlan], location: str | None, results: Path | None) -> RunPlan | None:
    """The run that the results name, or else the one whose name their own file's name starts with."""
    named = [plan for plan in plans if location and folded(plan.label) == folded(run_name(location))]
    if not named and results:
        starting = [
            plan for plan in plans if re.match(rf"{re.escape(folded(plan.label))}[._-]", folded(results.name))
        ]
        named = [plan for plan in starting if len(plan.label) == max(len(each.label) for each in starting)]
    beside = [plan for plan in named if results and plan.paths[0].parent == results.parent]
    return next(iter(beside or named), None)
