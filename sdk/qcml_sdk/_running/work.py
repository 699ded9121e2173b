"""Runs generators on one run, or on the set of all inputs."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import qcml
from qcml._core import as_uri
from qcml._formats import run_name
from qcml._io import Source, fingerprint
from qcml._model import UniqueNames
from qcml_sdk._plugins.contract import Generator
from qcml_sdk._plugins.file_types import FileType
from qcml_sdk._plugins.inputs import Fasta, Identifications
from qcml_sdk._plugins.outputs import File, Table
from qcml_sdk._plugins.workers import Workers
from qcml_sdk._running import provenance
from qcml_sdk._running.call import WORKERS, Call, vocabularies_for
from qcml_sdk._running.plan import RunPlan, Sorted, kind_of
from qcml_sdk._running.reading import Reading, table_options
from qcml_sdk._running.search_file import search_file

Configured = Sequence[tuple[Generator, dict[str, Any]]]
_INPUT_REFERENCE = "MS:4000086"


@dataclass
class Outcome:
    entry: qcml.Quality
    failures: list[tuple[str, str]] = field(default_factory=list)
    """The generator's name and the cause."""
    remarks: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    files: list[File] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What the readers assumed, by file. Runs that share a file share its notes."""
    plan: RunPlan | None = None
    """Of a run."""
    of_runs: list[tuple[Identifications | Path, Call]] = field(default_factory=list)
    """What a set's generator gave for single runs."""

    def collect(self, calls: Sequence[Call], debug: bool) -> "Outcome":
        for call in calls:
            if call.error and debug:
                raise call.error
            call.add_to(self.entry)
            self.of_runs += call.of_runs
            self.failures += [(call.generator.name, cause) for cause in call.failures]
            self.remarks += [f"{call.generator.name}: {remark}" for remark in call.remarks]
            self.tables += call.tables
            self.files += call.files
        return self


def can_run(generator: Generator, plan: RunPlan) -> bool:
    present = set(filter(plan.has, generator._kinds))
    return bool(present - {"fasta"}) and all(
        kind in present for kind, needed in generator._kinds.items() if needed
    )


def file_types_of(configured: Configured) -> list[FileType]:
    return list(dict.fromkeys(each for generator, _ in configured for each in generator.file_types.values()))


def work_on_run(
    plan: RunPlan,
    configured: Configured,
    debug: bool,
    choices: Mapping[str, Any],
    workers: Workers | None = None,
) -> Outcome:
    """A file that cannot be read is raised; what goes wrong in a generator is in the outcome.

    `choices` are the table options.
    """
    known = vocabularies_for([generator for generator, _ in configured])
    calls = [Call(generator, settings) for generator, settings in configured if can_run(generator, plan)]
    wanted = {name for call in calls for name in call.generator._kinds if plan.has(name)}
    outcome = Outcome(qcml.Run(label=plan.label))
    files, reading = outcome.entry.input_files, Reading(table_options(choices), outcome.notes)
    inputs: dict[str, Any] = {"vendor_file": plan.vendor_file, WORKERS: workers}
    is_streamed = "spectra" in wanted and plan.spectra == plan.vendor_file
    if plan.vendor_file and "vendor_file" in wanted and not is_streamed:
        files.append(provenance.input_file(plan.vendor_file, "vendor_file"))
    results = None
    if plan.identifications and "identifications" in wanted:
        results = search_file(plan.identifications, reading.options)
        inputs["identifications"] = results.of_run(plan.ms_run, plan.spectra)
        files.append(provenance.input_file(plan.identifications, "identifications"))
        files += [provenance.input_file(each, None) for each in results.companions]
    for kind, path in plan.claimed.items():
        if kind in wanted:
            inputs[kind] = path
            files.append(provenance.input_file(path, kind))
    if "fasta" in wanted:
        inputs["fasta"] = _fasta(tuple(plan.fasta), str(list(map(fingerprint, plan.fasta))))
        files += [provenance.input_file(path, "fasta") for path in plan.fasta]
    streaming = [call for call in calls if plan.spectra and "spectra" in call.generator.inputs]
    if plan.spectra and streaming:
        consumers = [partial(_gather_with_spectra, call, inputs, known, reading) for call in streaming]
        files.insert(0, _stream(plan.spectra, consumers, reading))
    for call in calls:
        if not any(call is each for each in streaming):
            with reading.applied():
                call.gather(inputs, known)
    reading.notes += results.notes if results else ()
    outcome.remarks += [
        f"{each.name}: not run, for lack of {_lacking(each, plan)}"
        for each, _ in configured
        if not can_run(each, plan)
    ]
    return outcome.collect(calls, debug)


def work_on_set(
    generator: Generator,
    settings: dict[str, Any],
    inputs: Sorted,
    of_runs: list[Outcome],
    debug: bool,
    choices: Mapping[str, Any],
    workers: Workers,
) -> Outcome:
    """`of_runs` are what this same call has made so far, which count as other runs' metrics."""
    computed = [each.entry for each in of_runs if isinstance(each.entry, qcml.Run) and each.entry.metrics]
    entry, reading = qcml.RunSet(label=generator.name), Reading(table_options(choices))
    given: dict[str, Any] = {
        "sources": [each for each in inputs.sources if each not in inputs.by_kind.get("fasta", ())],
        WORKERS: workers,
    }
    kinds = {"fasta"} & generator.inputs.keys() | (
        {*inputs.by_kind} - {"fasta"} if "sources" in generator.inputs else {"runs"}
    )
    entry.input_files = [
        provenance.input_file(each, kind)
        for kind, found in inputs.by_kind.items()
        if kind in kinds
        for each in found
    ]
    if "fasta" in inputs.by_kind:
        given["fasta"] = Fasta(inputs.paths("fasta"))
    if "runs" in generator.inputs:
        given["runs"] = _all_runs(inputs.by_kind.get("runs", []), computed, reading)
        entry.input_files += [run.input_files[0] for run in computed if run.input_files]
    if lacking := [
        name
        for name, needed in generator.inputs.items()
        if needed and not (given["runs"].runs if name == "runs" else given.get(name))
    ]:
        raise qcml.UsageError(f"{generator.name} needs {describe_kind(lacking[0])} among its inputs")
    call = Call(generator, settings)
    with reading.applied():
        call.gather(given, vocabularies_for([generator]))
    if isinstance(call.error, qcml.UsageError):
        raise call.error
    outcome = Outcome(entry, notes=reading.notes).collect([call], debug)
    _share_out(outcome, of_runs, inputs, debug)
    _add_referred_runs(entry, {each.entry.label for each in of_runs if each.entry.metrics})
    return outcome


def _share_out(of_set: Outcome, of_runs: list[Outcome], inputs: Sorted, debug: bool) -> None:
    """Adds a set's values for single runs to those runs, and the runs that are new to the list."""
    known: dict[tuple[Path, int | None], Outcome] = {}
    labels = UniqueNames()
    for each in of_runs:
        labels.claim(each.entry.label)
        for path in each.plan.paths if each.plan else ():
            index = each.plan.ms_run if each.plan and path == each.plan.identifications else None
            known.setdefault((path, index), each)
    for run, call in of_set.of_runs:
        key = (run.path, run.run) if isinstance(run, Identifications) else (run, None)
        if key not in known:
            known[key] = _new_run(run, inputs.file_types)
            known[key].entry.label = labels.claim(known[key].entry.label)
            of_runs.append(known[key])
        known[key].collect([call], debug)
    of_set.of_runs = []


def _new_run(run: Identifications | Path, file_types: Sequence[FileType]) -> Outcome:
    if isinstance(run, Identifications):
        plan = RunPlan(run.label, identifications=run.path, ms_run=run.run)
        file = provenance.input_file(run.path, "identifications")
    elif stem := next(filter(None, (each.stem(run) for each in file_types)), None):
        plan, file = RunPlan(stem, claimed={"": run}), provenance.input_file(run, None)
    elif kind_of(str(run)) in ("spectra", "vendor_file"):
        plan = RunPlan(run_name(run.name), spectra=run)
        with qcml.spectra.open(run) as spectra:
            file = provenance.input_file(run, spectra.format)
            provenance.describe_acquisition(file, spectra.metadata)
    else:
        plan, file = RunPlan(run_name(run.name), claimed={"": run}), provenance.input_file(run, None)
    return Outcome(qcml.Run(label=plan.label, input_files=[file]), plan=plan)


_DESCRIPTIONS = {
    "spectra": "a spectra file (mzML, mzXML or MGF), or a Thermo or timsTOF run",
    "identifications": "search results (mzTab, mzIdentML, pepXML or a search engine's table)",
    "fasta": "a FASTA file",
    "vendor_file": "a vendor's file (.raw or .d)",
    "runs": "runs with metrics (mzQC, qcML, a database or a table)",
    "sources": "a file",
}


def describe_kind(kind: str) -> str:
    return _DESCRIPTIONS.get(kind) or f"a {kind}"


def _gather_with_spectra(
    call: Call, inputs: dict[str, Any], known: Any, reading: Reading, spectra: Any
) -> None:
    with reading.applied():
        call.gather(inputs | {"spectra": spectra}, known)


def _stream(path: Path, consumers: Sequence[Any], reading: Reading) -> qcml.InputFile:
    from qcml import spectra
    from qcml.spectra import SpectraFile
    from qcml_sdk._running.shared_pass import feed

    # A vendor's file is not read from start to end, so its checksum takes a pass of its own.
    source = None if kind_of(str(path)) == "vendor_file" else Source(path, digest=hashlib.sha256())
    with SpectraFile(source) if source else spectra.open(path) as file:
        feed(path, file, consumers)
        reading.tell(str(path), file.notes)
        described = provenance.input_file(path, file.format, source.checksum() if source else None)
        provenance.describe_acquisition(described, file.metadata)
    return described


@lru_cache(maxsize=1)
def _fasta(paths: tuple[Path, ...], _state: str) -> Fasta:
    return Fasta(paths)


def _lacking(generator: Generator, plan: RunPlan) -> str:
    absent = [kind for kind in generator._kinds if not plan.has(kind)]
    return describe_kind(next((kind for kind in absent if generator._kinds[kind]), absent[0]))


def _all_runs(sources: list[str], computed: list[qcml.Run], reading: Reading) -> qcml.Document:
    """Labels are made unique, since results refer to runs by them."""
    labels = UniqueNames()
    runs = [*computed, *(run for source in sources for run in reading.runs(source).runs)]
    for run in runs:
        if (label := labels.claim(run.label)) != run.label:
            run.label = label
    return qcml.Document(runs=runs)


def _add_referred_runs(entry: qcml.RunSet, present: set[str]) -> None:
    """mzQC lets a table name only the runs and inputs of its own file, so runs from other sources are listed as inputs."""
    present = present | {file.name for file in entry.input_files}
    tables = (metric.value for metric in entry.metrics if isinstance(metric.value, dict))
    kind = qcml.Parameter.of("MS:1001459")
    for name in dict.fromkeys(name for table in tables for name in table.get(_INPUT_REFERENCE, ())):
        if name not in present:
            entry.input_files.append(
                qcml.InputFile(
                    name=name,
                    location=as_uri("urn:run:" + name.replace("%", "%25").replace("\\", "%5C")),
                    format=kind,
                )
            )
