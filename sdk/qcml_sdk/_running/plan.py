"""Sorts the inputs by kind, and groups them into runs."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import qcml_converters
from qcml import QcmlError
from qcml._core import is_url, selected_document
from qcml._formats import BuiltIn, by_name, folded, format_of, run_key, run_name
from qcml._formats import named as format_named
from qcml._io import Source, fingerprint, head_text, is_vendor_folder, search
from qcml._model import UniqueNames
from qcml_sdk._plugins.file_types import FileType, claimed_kind
from qcml_sdk._plugins.inputs import label_of
from qcml_sdk._running.reading import table_options
from qcml_sdk._running.search_file import search_file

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
    is_read: bool = False
    """Whether planning had to read all that it needs, which is then only search results."""
    claimed: dict[str, Path] = field(default_factory=dict)
    """The files of plugins' own types, by kind."""

    @property
    def paths(self) -> list[Path]:
        files = (self.spectra, self.vendor_file, self.identifications, *self.claimed.values(), *self.fasta)
        return list(dict.fromkeys(path for path in files if path))

    def has(self, kind: str) -> bool:
        return kind in self.claimed or bool(getattr(self, kind, None))

    def file(self, kind: str) -> Path:
        path: Path = self.claimed.get(kind) or getattr(self, kind)
        return path


@dataclass
class Sorted:
    by_kind: dict[str | None, list[str]]
    """The kinds are the inputs' names; `runs` stands for QC sources, and None for anything else."""
    sources: list[str]
    file_types: Sequence[FileType] = ()

    def paths(self, kind: str) -> list[Path]:
        return [Path(each) for each in self.by_kind.get(kind, ())]


def sort_inputs(
    inputs: Iterable[str], with_sdrf: bool = False, file_types: Sequence[FileType] = ()
) -> Sorted:
    """`with_sdrf` takes the SDRF files in folders too. Files of the plugins' `file_types` are told by name alone."""
    sources = list(
        dict.fromkeys(found for given in inputs for found in expanded(given, with_sdrf, file_types))
    )
    by_kind: dict[str | None, list[str]] = {}
    for source in sources:
        by_kind.setdefault(claimed_kind(source, file_types) or kind_of(source), []).append(source)
    return Sorted(by_kind, sources, file_types)


def plan_runs(
    inputs: Sorted, taken: set[str], by_name_only: bool = False, choices: Mapping[str, Any] | None = None
) -> list[RunPlan]:
    """A run per spectra or vendor file, and per run of the search results that belongs to none of those.

    `choices` are the table options.
    """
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
        runs, is_producers = _runs_in(path, json.dumps(choices or {}), str(fingerprint(path)))
        for index, name in runs.items():
            owner = _owner(acquired, name, path if len(runs) == 1 else None)
            is_sole = len(acquired) == len(results) == len(runs) == 1 and not by_name_only
            owner = owner or (acquired[0] if is_sole else None)
            if owner is None or owner.identifications:
                label = label_of(path, index if len(runs) > 1 else None, name, is_producers)
                plans.append(owner := RunPlan(label, owner.spectra if owner else None))
            owner.identifications, owner.ms_run = path, index if len(runs) > 1 else None
            owner.is_read = (is_producers or len(runs) > 1) and owner.paths[0] == path
    for file_type in inputs.file_types:
        if str(file_type) in taken:
            _add_claimed(plans, file_type, inputs.paths(str(file_type)))
    labels = UniqueNames()
    for plan in plans:
        plan.label, plan.fasta = labels.claim(plan.label), inputs.paths("fasta") if "fasta" in taken else []
    return plans


def _add_claimed(plans: list[RunPlan], file_type: FileType, paths: list[Path]) -> None:
    kind = str(file_type)
    for path in paths:
        label = run_name(file_type.stem(path) or path.name)
        twins = [plan for plan in plans if run_key(plan.label) == run_key(label) and not plan.has(kind)]
        twins = [plan for plan in twins if plan.paths[0].parent == path.parent] or twins
        if len(twins) == 1:
            twins[0].claimed[kind] = path
            twins[0].is_read = False
        else:
            plans.append(RunPlan(label, claimed={kind: path}))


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
    if named == "vendor_file":
        return named
    # Parquet and workbooks have no text that a recogniser could see.
    if source.lower().removesuffix(".gz").endswith((".parquet", ".xlsx")) and qcml_converters.main_results(
        [source]
    ):
        return "identifications"
    return _kind(format_of(Path(source)))


def _kind(format: BuiltIn | None) -> str | None:
    is_read = format and (format.read or format.open or format.holds == "proteins" or not format.advice)
    return _KINDS.get(format.holds) if format and is_read and (format.read or not format.write) else None


def _is_input(path: Path) -> bool:
    """A database in a folder is more often the destination."""
    format = by_name(path.name, with_added=True)
    return bool(format and _kind(format) and format.name != "qcDB")


def expanded(given: str, with_sdrf: bool = False, file_types: Sequence[FileType] = ()) -> list[str]:
    path = Path(given)
    if is_url(given) or selected_document(given):
        return [given]
    path.stat()
    if path.name.lower() in ("analysis.tdf", "analysis.tsf") and path.parent.suffix.lower() == ".d":
        return [str(path.parent)]
    if not path.is_dir() or is_vendor_folder(path):
        return [str(path)]
    below = search(path)
    claimed = {each for each in below.files if claimed_kind(each, file_types)}
    named = [each for each in below.files if each in claimed or _is_input(each)]
    # A folder that `--tables` wrote holds nothing else to go by. Beside other inputs, it is their result.
    written = [each for each in below.files if each.name == "psms.tsv" and _is_written_by_hpp(each)]
    results = {each for each in named if kind_by_name(each.name) == "identifications"} - claimed
    others = {*named} - results
    designs = {each for each in below.files if with_sdrf and by_name(each.name) is format_named("SDRF")}
    sought = [
        each
        for each in below.files
        if each not in others and each.parent not in {own.parent for own in written}
    ]
    main = {*qcml_converters.main_results(sought), *(results - {*sought})}
    below.keep(lambda each: each in main or each not in results, "it repeats a search engine's main table")
    tables = {each.parent for each in main - results}
    below.keep(
        lambda each: each in main or each in others or each in designs or each.parent not in tables,
        "not a search's main table (those with its settings or features are read with it)",
    )
    wanted = (main | others or {*written}) | designs
    below.keep(lambda each: each in wanted, "not known by the extension; name a file to have it read")
    below.skip_unreadable()
    below.log_skipped()
    return list(map(str, below.files))


def _is_written_by_hpp(path: Path) -> bool:
    try:
        return "hpp_match" in head_text(Source(path)).lower()
    except (QcmlError, OSError):
        return False


@lru_cache(maxsize=4096)
def _runs_in(path: Path, choices: str, _state: str) -> tuple[dict[int, str | None], bool]:
    """The file name of each run, and whether the file is a producer's table. A collector asks again and again."""
    file = search_file(path, table_options(json.loads(choices)))
    return file.runs, file.is_producers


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
